-- Random whole queries, in each of the join's ways and under random settings, against twin tables
-- that have no index and with xtree's settings off. XTREE_SEED picks the rows and the queries, and
-- XTREE_LONG=1 more queries.
CREATE SCHEMA queries;
CREATE SCHEMA queries_indexed;
CREATE SCHEMA queries_twins;
SET search_path = queries, public;
SET client_min_messages = warning;
SET jit = off;

\set seed 1
\set long 0
\getenv seed XTREE_SEED
\getenv long XTREE_LONG
SELECT CASE WHEN :'long' = '1' THEN 40 ELSE 4 END AS rounds,
	setseed(hashtext(:'seed') / 2147483648.0) \gset

CREATE FUNCTION below(n integer) RETURNS integer RETURN floor(random() * n);
CREATE FUNCTION one_of(VARIADIC choices text[]) RETURNS text RETURN choices[1 + below(cardinality(choices))];

-- Shapes are valid, so that PostGIS has one answer. They lie on a lattice, so that many touch.
CREATE FUNCTION shape(kind text, id integer) RETURNS geometry LANGUAGE plpgsql AS $$
DECLARE
	x float8 := below(32) / 2.0;
	y float8 := below(32) / 2.0;
	size float8 := (1 + below(4)) / 2.0;
BEGIN
	RETURN ST_SetSRID(CASE
		WHEN id % 41 = 0 THEN NULL
		WHEN id % 43 = 0 AND kind <> 'line' THEN 'POINT EMPTY'
		WHEN kind = 'point' OR kind = 'any' AND id % 3 = 0 THEN ST_Point(x, y)
		WHEN kind = 'line' OR kind = 'any' AND id % 3 = 1
			THEN ST_MakeLine(ST_Point(x, y), ST_Point(x + size, y + below(3) - 1))
		WHEN id = 20 THEN disc(x, y, 3, 600, 2 ^ -8)
		WHEN id = 50 THEN disc(x, y, 2, 1200, 2 ^ -40)
		WHEN id % 4 = 0 THEN disc(x, y, size, 24)
		WHEN id % 4 = 1 THEN ST_MakeEnvelope(x, y, x + size, y + 1)
		ELSE ST_MakePolygon(ST_MakeLine(
			ARRAY[ST_Point(x, y), ST_Point(x + size, y), ST_Point(x, y + size), ST_Point(x, y)]))
		END, 4326);
END
$$;

-- All tables have the same columns. The note is so long that a side which carries it can spill.
CREATE PROCEDURE create_twins(name text, kind text, rows integer, method text, type text DEFAULT 'geometry')
LANGUAGE plpgsql AS $$
DECLARE
	schema text;
BEGIN
	CREATE TEMPORARY TABLE source AS
	SELECT id, nullif(below(6), 5) AS k, nullif(below(8), 7) / 4.0::float8 AS r, repeat(md5(id::text), 24) AS note,
		shape(kind, id) AS g, CASE WHEN id % 37 > 0
			THEN ST_Point((352 + random() * 16)::numeric % 360 - 180, random() * 16, 4326) END AS place
	FROM generate_series(1, rows) AS id;
	FOREACH schema IN ARRAY '{queries_twins, queries_indexed}'::text[] LOOP
		EXECUTE format('CREATE TABLE %s.%s (id integer, k integer, r float8, note text, g %s, place geography) %s',
			schema, name, type,
			CASE name WHEN 'parts' THEN 'PARTITION BY LIST (k)' ELSE 'WITH (autovacuum_enabled = off)' END);
		IF name = 'parts' THEN
			EXECUTE format('CREATE TABLE %1$s.part_a PARTITION OF %1$s.parts FOR VALUES IN (0, 1);
				CREATE TABLE %1$s.part_b (place geography, g %2$s, note text, r float8, k integer, id integer);
				ALTER TABLE %1$s.parts ATTACH PARTITION %1$s.part_b FOR VALUES IN (2);
				CREATE TABLE %1$s.part_c PARTITION OF %1$s.parts DEFAULT', schema, type);
		END IF;
		EXECUTE format('INSERT INTO %1$s.%2$s TABLE source; ANALYZE %1$s.%2$s', schema, name);
	END LOOP;
	IF method IS NOT NULL THEN
		EXECUTE format('CREATE INDEX ON %1$s USING %2$s (g); CREATE INDEX ON %1$s USING %2$s (place);
			CREATE INDEX ON %1$s (id)', 'queries_indexed.' || name, method);
	END IF;
	DROP TABLE source;
END
$$;
CALL create_twins('points', 'point', 160, 'xtree', 'geometry(Point, 4326)');
CALL create_twins('polygons', 'polygon', 100, 'xtree');
CALL create_twins('lines', 'line', 100, 'gist', 'geometry(LineString, 4326)');
CALL create_twins('parts', 'any', 120, 'xtree', 'geometry(Geometry, 4326)');
CALL create_twins('bare', 'any', 120, NULL);
SELECT DISTINCT storage_of(pg_column_size(g), pg_column_compression(g)) FROM queries_indexed.polygons ORDER BY 1;

CREATE FUNCTION some_table() RETURNS text RETURN one_of('points', 'polygons', 'lines', 'parts', 'bare');
CREATE FUNCTION some_source() RETURNS text RETURN CASE WHEN below(2) = 0 THEN some_table() ELSE format(one_of(
	'(SELECT * FROM %s WHERE id + 0 < 4)',
	'(SELECT * FROM %s WHERE id + 0 = id)',
	'(SELECT * FROM %s WHERE k = (SELECT 2))',
	'(SELECT * FROM %s WHERE id < ' || below(3) * 30 || ' OFFSET 0)',
	'(SELECT * FROM %s ORDER BY id)',
	'(SELECT * FROM %s WHERE id < 50 UNION ALL SELECT -id, k, r, note, g, place FROM %s WHERE id < 70)',
	'(SELECT id, coalesce(k, 0) AS k, 1.0::float8 AS r, note, g, place FROM %s)',
	'(SELECT id, k, r, note, coalesce(g, ST_Point(8, 8, 4326)) AS g, place FROM %s)'),
	some_table(), some_table()) END;

-- Here x and y stand for the two sides, in either order.
CREATE FUNCTION some_call() RETURNS text RETURN one_of(
	'ST_Intersects(x.g, y.g)', 'ST_Intersects(x.g, y.g)', 'ST_Contains(x.g, y.g)', 'ST_Covers(x.g, y.g)',
	'ST_Within(x.g, y.g)', 'ST_CoveredBy(x.g, y.g)', 'ST_Touches(x.g, y.g)', 'ST_Crosses(x.g, y.g)',
	'ST_Overlaps(x.g, y.g)', 'ST_ContainsProperly(x.g, y.g)', 'ST_Equals(x.g, y.g)', 'x.g && y.g',
	'x.g && y.g AND ST_Intersects(x.g, y.g)', 'x.g && y.g AND ST_Relate(x.g, y.g, ''T********'')',
	'ST_DWithin(x.g, y.g, 0.5)', 'ST_DWithin(x.g, y.g, x.r)', 'ST_DWithin(x.g, y.g, y.r / 2)',
	'ST_DWithin(x.g, y.g, (SELECT 1.0::float8))', 'ST_Distance(x.g, y.g) < 1', 'x.r >= ST_Distance(x.g, y.g)',
	'ST_Intersects(ST_Expand(x.g, x.r + 0.25), y.g)',
	'ST_Covers(ST_Envelope(x.g), ST_PointN(ST_ExteriorRing(ST_Expand(y.g, 0.25)), 1))',
	'ST_DWithin(x.place, y.place, 120000)', 'ST_DWithin(x.place, y.place, y.r * 90000, false)',
	'ST_Distance(x.place, y.place) <= 100000', 'ST_DWithin(x.place::geometry, y.place::geometry, 1)');
CREATE FUNCTION some_companion() RETURNS text RETURN one_of(
	'x.k = y.k', 'x.k = y.k', 'x.k::bigint = y.id % 5', 'x.k = y.k AND left(x.note, 1) >= left(y.note, 1)',
	'x.k < y.k', 'x.id <> y.id', 'x.k > 1', 'x.k IS NULL', 'x.k IS DISTINCT FROM y.k', '(x.k = 0 OR y.k = 1)',
	'NOT ST_Contains(x.g, y.g)', 'ST_DWithin(x.place, y.place, 900000)', 'ST_Disjoint(x.g, y.g) IS NOT NULL',
	'x.k + y.k > (SELECT 2)', 'x.id % 5 IN (SELECT k FROM bare WHERE id < 5)');
CREATE FUNCTION with_sides(condition text, a text, b text, swapped boolean) RETURNS text
RETURN regexp_replace(regexp_replace(condition, '\mx\.', CASE WHEN swapped THEN b ELSE a END || '.', 'g'),
	'\my\.', CASE WHEN swapped THEN a ELSE b END || '.', 'g');
CREATE FUNCTION some_condition(a text, b text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN format(one_of('%1$s', '%1$s', '%2$s AND %1$s', '%1$s AND %2$s', '%2$s AND %1$s AND %3$s'),
		with_sides(some_call(), a, b, below(2) = 0), with_sides(some_companion(), a, b, below(2) = 0),
		with_sides(some_companion(), a, b, below(2) = 0));
END
$$;
-- An argument that fails without its guard. An index scan of the server's would fail anyway.
CREATE FUNCTION some_guarded() RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN with_sides(one_of('x.k > 0', 'x.k > y.k', 'x.k = y.k + 1', 'x.k * y.id > 110') || ' AND ' ||
		one_of('ST_DWithin(x.g, y.g, 2.0 / x.k)', 'ST_Intersects(ST_Expand(x.g, 2.0 / x.k), ST_Reverse(y.g))'),
		'a', 'b', below(2) = 0);
END
$$;

-- $A, $B and $C stand for sources, $T for a table, $AB and the like for conditions, $G for a guarded
-- one, $J and $K for kinds of join, and $OUT for columns of a and b.
CREATE TABLE templates (id serial, template text);
INSERT INTO templates (template) VALUES
	('SELECT $OUT FROM $A AS a JOIN $B AS b ON $AB'),
	('SELECT $OUT FROM $A AS a LEFT JOIN $B AS b ON $AB'),
	('SELECT $OUT FROM $A AS a RIGHT JOIN $B AS b ON $AB WHERE coalesce(a.k, 3) >= b.k'),
	('SELECT $OUT FROM $A AS a FULL JOIN $B AS b ON a.k = b.k AND $AB'),
	('SELECT a.id, a.note FROM $A AS a WHERE EXISTS (SELECT FROM $B AS b WHERE $AB)'),
	('SELECT a.id, a.note FROM $A AS a WHERE NOT EXISTS (SELECT FROM $B AS b WHERE $AB)'),
	('SELECT a.id, b.k FROM $A AS a LEFT JOIN $B AS b ON $AB WHERE b.g IS NULL'),
	('SELECT $OUT FROM bare AS a $J bare AS b ON $G'),
	('SELECT a.id FROM bare AS a WHERE NOT EXISTS (SELECT FROM bare AS b WHERE $G)'),
	('SELECT $OUT, c.id, c.r FROM $A AS a $J $B AS b ON $AB $K $C AS c ON $BC'),
	('SELECT $OUT, c.id, c.r FROM $A AS a $J ($B AS b $K $C AS c ON $BC) ON $AB'),
	('SELECT $OUT, c.id, c.k FROM $A AS a LEFT JOIN $B AS b ON $AB LEFT JOIN $C AS c ON $BC'),
	('SELECT $OUT, c.id, c.k FROM $A AS a $J $B AS b ON a.id = b.id + 1 $K $C AS c ON $BC'),
	('SELECT $OUT FROM $A AS a $J $B AS b ON $AB WHERE NOT EXISTS (SELECT FROM $C AS c WHERE $BC)'),
	('SELECT a.id FROM $A AS a WHERE EXISTS (SELECT FROM $B AS b $J $C AS c ON $BC WHERE $AB)'),
	('SELECT a.id, j.* FROM $A AS a LEFT JOIN LATERAL (SELECT b.id, a.k + b.k FROM $B AS b WHERE $AB) AS j ON true'),
	('SELECT a.id, j.id FROM $A AS a, LATERAL (SELECT b.id FROM $B AS b WHERE $AB ORDER BY b.id LIMIT 2) AS j'),
	('SELECT a.id, (SELECT sum(b.id) FROM $B AS b WHERE $AB) FROM $A AS a'),
	('SELECT n, j.* FROM unnest(ARRAY[2, 900, 0, 40]) AS n,
		LATERAL (SELECT $OUT FROM $A AS a $J $B AS b ON $AB WHERE a.id < n OFFSET 0) AS j'),
	('SELECT n, j.* FROM unnest(ARRAY[40, 2, 900]) AS n,
		LATERAL (SELECT $OUT FROM $A AS a $J $B AS b ON $AB AND b.id < n OFFSET 0) AS j'),
	('SELECT n, (SELECT sum(a.id) FROM $A AS a WHERE EXISTS (SELECT FROM $B AS b WHERE $AB AND a.id + b.id > n))
		FROM unnest(ARRAY[150, 0, 90]) AS n'),
	('SELECT n, (SELECT count(*) FROM (SELECT FROM $A AS a $J $B AS b ON $AB LIMIT n) AS l)
		FROM unnest(ARRAY[1, 9000, 30]) AS n'),
	('WITH a AS MATERIALIZED (SELECT * FROM $A AS a), b AS MATERIALIZED (SELECT * FROM $B AS b)
		SELECT $OUT FROM a $J b ON $AB'),
	('WITH RECURSIVE a AS (SELECT id, k, r, note, g::geometry, place, 0 AS step FROM $A AS a WHERE id < 3
		UNION ALL SELECT b.id, b.k, b.r, b.note, b.g, b.place, step + 1 FROM a JOIN $B AS b ON $AB WHERE step < 2)
		SELECT id, step FROM a'),
	('SELECT a.id, b.id FROM $A AS a $J $B AS b ON $AB ORDER BY a.id, b.id LIMIT 25'),
	('SELECT row_number() OVER (), id FROM (SELECT a.id FROM $A AS a $J $B AS b ON $AB ORDER BY a.id LIMIT 90) AS l'),
	('SELECT $OUT FROM $A AS a $J $B AS b ON $AB LIMIT 100000'),
	('SELECT a.k, count(*), count(*) FILTER (WHERE $AB) FROM $A AS a $J $B AS b ON $BA GROUP BY a.k'),
	('SELECT $OUT FROM parts AS a $J parts AS b ON a.k = b.k AND $AB'),
	('SELECT $OUT FROM points AS a $J points AS b
		ON a.id < 60 AND ST_DWithin(a.g::geography, b.g::geography, 90000)'),
	('SELECT $OUT FROM $T AS a LEFT JOIN $B AS b ON $AB FOR UPDATE OF a'),
	('UPDATE $T AS a SET k = 2, g = ST_Translate(a.g, 1, 0) FROM $B AS b WHERE $AB'),
	('DELETE FROM $T AS a USING $B AS b WHERE $AB'),
	('DELETE FROM $T AS a WHERE NOT EXISTS (SELECT FROM $B AS b WHERE $AB)'),
	('MERGE INTO $T AS a USING $B AS b ON $AB WHEN NOT MATCHED THEN INSERT (id, k) VALUES (-b.id, b.k)'),
	('MERGE INTO $T AS a USING (SELECT DISTINCT ON (id) * FROM bare ORDER BY id) AS b
		ON a.id = b.id AND ST_DWithin(a.g, b.g, 6) WHEN MATCHED AND $AB THEN DELETE
		WHEN MATCHED THEN UPDATE SET r = b.id WHEN NOT MATCHED THEN INSERT (id) VALUES (-b.id)');

CREATE FUNCTION filled(template text, target text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	part text[];
BEGIN
	FOREACH part SLICE 1 IN ARRAY ARRAY[
		['$AB', some_condition('a', 'b')], ['$BA', some_condition('b', 'a')], ['$BC', some_condition('b', 'c')],
		['$A', some_source()], ['$B', some_source()], ['$C', some_source()], ['$T', target],
		['$G', some_guarded()], ['$J', one_of('JOIN', 'LEFT JOIN', 'RIGHT JOIN')],
		['$K', one_of('JOIN', 'LEFT JOIN', 'RIGHT JOIN')],
		['$OUT', one_of('a.id, b.id', 'a.id, a.k, b.id, b.r', 'a.id, b.id, hashtext(a.note || b.note)',
			'a.id, b.id, hashtext(a.note), hashtext(b.note), fingerprint(a.g), fingerprint(b.g)')]]
	LOOP
		template := replace(template, part[1], part[2]);
	END LOOP;
	RETURN template;
END
$$;

CREATE FUNCTION some_settings(round integer, template integer) RETURNS text RETURN concat_ws('; ',
	CASE WHEN (round + template) % 2 = 0 THEN 'SET LOCAL work_mem = 64; SET LOCAL hash_mem_multiplier = 1' END,
	CASE WHEN (round + template) % 8 = 1 THEN 'SET LOCAL parallel_setup_cost = 0; '
		'SET LOCAL parallel_tuple_cost = 0; SET LOCAL min_parallel_table_scan_size = 0' END,
	'SET LOCAL enable_partitionwise_join = ' || one_of('on', 'off'),
	'SET LOCAL ' || one_of('enable_seqscan = off', 'enable_hashjoin = off', 'enable_indexscan = off',
		'enable_nestloop = off', 'enable_sort = off', 'random_page_cost = 1', 'geqo_threshold = 2',
		'join_collapse_limit = 1', 'xtree.enable_outlines = off', 'xtree.require_index = on',
		'xtree.enable_join = off', 'jit = off', 'jit = off', 'jit = off'));

CREATE TABLE cases (id serial, query text, target text, settings text DEFAULT '');
-- With any rows, these spill, run in workers, and change their way within a scan and between rescans.
INSERT INTO cases (query, settings) VALUES
	('SELECT a.note, b.note FROM points AS a JOIN bare AS b ON ST_DWithin(a.g, b.g, 1)',
		'SET LOCAL work_mem = 64; SET LOCAL hash_mem_multiplier = 1'),
	('SELECT count(b.id) FROM bare AS a LEFT JOIN bare AS b ON ST_DWithin(a.g, b.g, 1)',
		'SET LOCAL parallel_setup_cost = 0; SET LOCAL min_parallel_table_scan_size = 0'),
	('SELECT a.id, b.id FROM bare AS a LEFT JOIN bare AS b ON ST_DWithin(a.g, b.g, 1) LIMIT 100000', ''),
	('SELECT a.id, b.id FROM bare AS a LEFT JOIN points AS b ON ST_DWithin(a.g, b.g, 3) LIMIT 100000', ''),
	('SELECT n, (SELECT count(b.id) FROM bare AS a LEFT JOIN points AS b ON ST_DWithin(a.g, b.g, n / 40.0::float8)
		WHERE a.id <= n) FROM unnest(ARRAY[1, 120, 2]) AS n', '');
INSERT INTO cases (query, target, settings)
SELECT filled(template, target), CASE WHEN template ~ '^(UPDATE|DELETE|MERGE)' THEN target END,
	some_settings(round, id)
FROM (SELECT round, t.*, some_table() AS target FROM generate_series(1, :rounds) AS round, templates AS t
	ORDER BY round, id) AS drawn;

-- A case's rows, or those of the table that it changes, and the plan that gave them.
CREATE FUNCTION run(c cases, join_way text, OUT rows text[], OUT plan jsonb) LANGUAGE plpgsql AS $$
DECLARE
	explained text;
BEGIN
	IF join_way IS NULL THEN
		SET LOCAL search_path = queries_twins, public;
		SET LOCAL xtree.enable_outlines = off;
		SET LOCAL xtree.enable_join = off;
		SET LOCAL max_parallel_workers_per_gather = 0;
	ELSE
		SET LOCAL search_path = queries_indexed, public;
		EXECUTE format('SET LOCAL xtree.join_way = %s; %s', join_way, c.settings);
	END IF;
	EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) ' || CASE WHEN c.target IS NULL
		THEN format('CREATE TEMPORARY TABLE result AS SELECT q::text FROM (%s) AS q', c.query)
		ELSE c.query END INTO explained;
	-- The server puts the counts of a MERGE into a partitioned table where JSON allows none.
	plan := regexp_replace(explained, ',\s*"Tuples [A-Za-z]+": \d+', '', 'g');
	EXECUTE format('SELECT ARRAY(SELECT %s ORDER BY 1)', CASE WHEN c.target IS NULL THEN 'q FROM result'
		ELSE '(id, k, r, fingerprint(g))::text FROM ' || c.target END) INTO rows;
	RAISE SQLSTATE 'UNDO0';
EXCEPTION
	WHEN SQLSTATE 'UNDO0' THEN
		RETURN;
	WHEN OTHERS THEN
		rows := ARRAY['failed: ' || SQLERRM];
END
$$;

CREATE TABLE expected AS SELECT id, (run(c, NULL)).rows FROM cases AS c ORDER BY id;
CREATE TABLE runs AS
SELECT id, join_way, r.* FROM cases AS c, unnest(join_ways()) AS join_way, run(c, join_way) AS r;

-- No query fails, and none differs.
\x on
SELECT query, settings, join_way, surplus(e.rows, r.rows) AS missing, surplus(r.rows, e.rows) AS extra,
	e.rows[1] AS first
FROM cases JOIN expected AS e USING (id) JOIN runs AS r USING (id)
WHERE r.rows <> e.rows OR r.plan IS NULL ORDER BY id, join_way LIMIT 5;
\x off
SELECT avg((cardinality(rows) > 2)::integer) > 0.6 AS most_have_rows FROM expected;
SELECT avg((way_of(plan) = 'join')::integer) > 0.5 AS most_are_joins FROM runs;

-- What the joins have done.
CREATE VIEW nodes AS
SELECT id, join_way, plan, node ->> 'Join Type' AS type, node ->> 'Way' AS ways,
	(node -> 'Spilled')::bigint > 0 AS spilled, (node -> 'Actual Loops')::numeric AS loops
FROM runs, joins_in(plan) AS node;
SELECT way, array_agg(DISTINCT type) AS types
FROM nodes, unnest(string_to_array(ways, ', then ')) AS way WHERE way <> 'loop' GROUP BY 1 ORDER BY 1;
SELECT bool_or(ways = 'loop') AS loop,
	bool_or(ways ~ '^loop, then' AND loops = 1) AS change_from_loop,
	bool_or(ways ~ '^probe, then' AND loops = 1) AS change_from_probe,
	bool_or(ways ~ 'then' AND loops > 1 AND plan::text !~ 'Gather') AS change_with_rescans,
	bool_or(spilled AND ways = 'keep outer') AS outer_spills,
	bool_or(spilled AND ways = 'keep inner') AS inner_spills,
	bool_or(plan @? 'strict $.** ? (@."Workers Launched" > 0).** ? (@."Custom Plan Provider" == "XtreeJoin")')
		AS in_workers
FROM nodes;

DROP SCHEMA queries, queries_indexed, queries_twins CASCADE;
