-- xtree's join gives the rows of a nested loop: of each type, with further conditions, when it
-- is run again, when it spills and in parallel.
CREATE SCHEMA joins;
SET search_path = joins, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;
CALL create_map();

-- In a query, @ stands for the spatial condition.
CREATE TABLE cases (id serial, name text, query text, ways way[] DEFAULT '{test, join}');
INSERT INTO cases (name, query) VALUES
	('inner', 'SELECT z.id, s.id FROM zones AS z JOIN spots AS s ON @'),
	('left', 'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z ON @'),
	('right', 'SELECT z.id, s.id FROM spots AS s RIGHT JOIN zones AS z ON @'),
	('semi', 'SELECT s.id FROM spots AS s WHERE EXISTS (SELECT FROM zones AS z WHERE @)'),
	('anti', 'SELECT s.id FROM spots AS s WHERE NOT EXISTS (SELECT FROM zones AS z WHERE @)'),
	('semi, of zones', 'SELECT z.id FROM zones AS z WHERE EXISTS (SELECT FROM spots AS s WHERE @)'),
	('anti, of zones', 'SELECT z.id FROM zones AS z WHERE NOT EXISTS (SELECT FROM spots AS s WHERE @)');
CREATE VIEW queries AS
SELECT id, name, replace(query, '@', 'ST_Covers(z.geom, s.geom)') AS query, ways FROM cases;
CREATE VIEW types AS SELECT * FROM queries WHERE id <= 7;
SELECT name, agree(query), node ->> 'Join Type' AS type
FROM types, joins_in(plan_of(query, 'join')) AS node ORDER BY id;
SELECT join_way, array_agg(DISTINCT c.ways) AS ways
FROM unnest((join_ways())[2:]) AS join_way, types, course_of(query, join_way) AS c GROUP BY 1 ORDER BY 1;

INSERT INTO cases (name, query)
SELECT name || ', and more', replace(query, '@', '@ AND z.kind > s.kind') FROM cases ORDER BY id;
INSERT INTO cases (name, query) VALUES
	-- A condition in ON keeps the row that it rejects, and one in WHERE does not.
	('ON, of the kept side', 'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z ON @ AND s.kind = 1'),
	('ON, of the other side', 'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z ON @ AND z.kind = 1'),
	('WHERE, of both', 'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z ON @
		WHERE coalesce(z.kind, 2) > s.kind'),
	('ON and WHERE', 'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z ON @ AND z.kind <> s.kind
		WHERE z.id IS NULL OR z.kind > s.kind'),
	('right, ON', 'SELECT z.id, s.id FROM zones AS z LEFT JOIN spots AS s ON @ AND z.kind = 1'),
	('right, WHERE', 'SELECT z.id, s.id FROM zones AS z LEFT JOIN spots AS s ON @
		WHERE coalesce(s.kind, 2) > z.kind'),
	('anti by IS NULL', 'SELECT s.id, z.id FROM spots AS s LEFT JOIN zones AS z ON @ WHERE z.geom IS NULL'),
	('anti, of the kept side', 'SELECT s.id FROM spots AS s
		WHERE NOT EXISTS (SELECT FROM zones AS z WHERE @ AND s.kind = 1)'),
	('a second test', 'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z
		ON @ AND NOT ST_Contains(z.geom, s.geom) AND ST_DWithin(z.geom, s.geom, 1)'),
	('a subquery in ON', 'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z
		ON @ AND (SELECT count(*) FROM zones WHERE kind = s.kind AND id < z.id) > 1'),
	-- A later condition sees no pair that the call rejects, although xtree is unsure of curves.
	('guarded by the call', 'SELECT z.id, s.id FROM (SELECT id, ST_ForceCurve(geom) AS geom FROM zones
		WHERE id % 3 = 1 AND id < 9 OFFSET 0) AS z JOIN spots AS s
		ON @ AND 1 / ST_NPoints(ST_Intersection(ST_CurveToLine(z.geom), s.geom)) > 0'),
	-- What the join returns.
	('no column', 'SELECT count(*) FROM zones AS z JOIN spots AS s ON @'),
	('the geometries', 'SELECT fingerprint(z.geom), s.geom FROM spots AS s LEFT JOIN zones AS z ON @'),
	('whole rows', 'SELECT md5(z::text), s, z.ctid, s.tableoid FROM spots AS s LEFT JOIN zones AS z ON @
		WHERE s.id % 20 = 0'),
	('a constant that becomes NULL', 'SELECT s.id, z.one, z.known FROM spots AS s
		LEFT JOIN (SELECT geom, 1 AS one, coalesce(kind, 0) AS known FROM zones) AS z ON @'),
	('a volatile column', 'SELECT z.id, s.id, random() < 2 FROM zones AS z JOIN spots AS s ON @'),
	('sorted', 'SELECT array_agg(id) FROM (SELECT s.id FROM zones AS z RIGHT JOIN spots AS s ON @
		ORDER BY s.id) AS sorted'),
	('LIMIT', 'SELECT count(*) FROM (SELECT FROM zones AS z JOIN spots AS s ON @ OFFSET 5 LIMIT 7) AS l'),
	-- What it joins.
	('no zones', 'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z ON @ AND z.kind + 0 > 9'),
	('no spots', 'SELECT z.id, s.id FROM zones AS z LEFT JOIN spots AS s ON @ AND s.kind + 0 > 9'),
	('only NULL and empty', 'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z ON @ AND z.id + 0 > 20'),
	('an expression', 'SELECT z.id, s.id FROM zones AS z
		JOIN spots AS s ON ST_Contains(z.geom, ST_Translate(s.geom, s.kind, 0.5))'),
	('zones with zones', 'SELECT a.id, b.id FROM zones AS a JOIN zones AS b ON ST_Intersects(a.geom, b.geom)'),
	('spots with spots', 'SELECT a.id, b.id FROM spots AS a JOIN spots AS b ON ST_DWithin(a.geom, b.geom, 1)'),
	('three tables', 'SELECT z.id, s.id, o.id FROM spots AS s LEFT JOIN zones AS z ON @
		LEFT JOIN zones AS o ON ST_Intersects(o.geom, z.geom) AND o.id > z.id WHERE s.kind = 0');
INSERT INTO cases (name, ways, query) VALUES
	('the test in WHERE', '{free}', 'SELECT z.id, s.id FROM spots AS s
		LEFT JOIN zones AS z ON z.kind > s.kind + 1 WHERE (@) IS NOT FALSE'),
	('a test that is not of the two sides', '{free}', 'SELECT z.id, s.id, o.id
		FROM zones AS z JOIN spots AS s ON s.id = z.id * 9 LEFT JOIN zones AS o ON @ AND o.id < 3'),
	('a radius from the zone', '{test, join}', 'SELECT z.id, s.id FROM spots AS s
		LEFT JOIN zones AS z ON ST_DWithin(z.geom, s.geom, nullif(z.kind, 2))'),
	('a radius from the spot', '{test, join}', 'SELECT z.id, s.id FROM spots AS s
		LEFT JOIN zones AS z ON ST_DWithin(z.geom, s.geom, nullif(s.kind, 1))'),
	('an infinite radius', '{test, join}', 'SELECT z.id, s.id FROM spots AS s
		LEFT JOIN zones AS z ON ST_DWithin(z.geom, s.geom, ''Infinity'') WHERE s.id > 1590'),
	('a radius from both', '{free}', 'SELECT z.id, s.id FROM zones AS z
		JOIN spots AS s ON ST_DWithin(z.geom, s.geom, z.kind + s.kind)'),
	('a NULL radius', '{test, join}', 'SELECT z.id, s.id FROM spots AS s
		LEFT JOIN zones AS z ON ST_DWithin(z.geom, s.geom, (SELECT NULL::float8))'),
	-- Conditions without a column, which the planner tests once.
	('pseudoconstant, true', '{test, either}',
		'SELECT z.id, s.id FROM zones AS z JOIN spots AS s ON @ AND (SELECT true)'),
	('pseudoconstant, false', '{test, either}',
		'SELECT z.id, s.id FROM zones AS z JOIN spots AS s ON @ AND now() IS NULL'),
	('pseudoconstant in ON', '{test, either}',
		'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z ON @ AND now() IS NULL'),
	('pseudoconstant in WHERE', '{test, either}',
		'SELECT z.id, s.id FROM spots AS s LEFT JOIN zones AS z ON @ WHERE (SELECT false)'),
	('pseudoconstant in anti', '{test, either}',
		'SELECT s.id FROM spots AS s WHERE NOT EXISTS (SELECT FROM zones AS z WHERE @ AND now() IS NULL)'),
	('pseudoconstant below an outer join', '{test, either}', 'SELECT o.id, z.id FROM zones AS o
		LEFT JOIN (zones AS z JOIN spots AS s ON @ AND now() IS NULL) ON z.id = o.id'),
	('a condition from outside the join', '{test, either}', 'SELECT o.id, z.id, s.id FROM zones AS o
		LEFT JOIN (zones AS z JOIN spots AS s ON @) ON z.id = o.id AND s.kind + z.kind > o.kind'),
	('a lateral reference', '{test, either}', 'SELECT o.id, j.* FROM zones AS o LEFT JOIN LATERAL (
		SELECT z.id, s.id, o.kind FROM zones AS z JOIN spots AS s ON @ AND s.kind + z.kind > o.kind) AS j
		ON true WHERE o.id < 4');
-- Each is run again with another parameter: on one side, on the other, between them, on neither.
INSERT INTO cases (name, query)
SELECT format('again, %s: %s', more, name), format(
	'SELECT n, ARRAY(SELECT j FROM (%s) AS j ORDER BY 1 LIMIT 1000 + n)::text
	FROM unnest(ARRAY[1, 2, 9, 1]) AS n', replace(query, '@', '@ AND ' || more))
FROM cases, unnest('{z.kind = n, s.kind = n, z.kind + s.kind = n, true}'::text[]) AS more
WHERE id <= 5 ORDER BY more, id;
INSERT INTO cases (name, query) VALUES
	('again, with another radius', 'SELECT n, (SELECT count(*) FROM zones AS z
		JOIN spots AS s ON ST_DWithin(z.geom, s.geom, n)) FROM unnest(ARRAY[0, 3, NULL, 1]) AS n'),
	('again, after a part', 'SELECT n, (SELECT count(*) FROM (SELECT FROM zones AS z
		LEFT JOIN spots AS s ON @ LIMIT n) AS l) FROM unnest(ARRAY[3, 5000, 0, 700, 5000]) AS n');
SELECT name, agree(query, ways) FROM queries WHERE id > 7 ORDER BY id;

-- Generic plans.
SELECT name, agree_prepared('integer, float8',
	replace(query, '@', 'ST_DWithin(z.geom, s.geom, $2) AND z.kind >= $1'),
	ARRAY['0, 0', '2, 1.5', '9, 1', '0, NULL', '0, 0'])
FROM cases WHERE id <= 5 ORDER BY id;

-- The join needs no outlines.
BEGIN;
CALL go('join');
SET LOCAL xtree.enable_outlines = off;
SELECT count(*) FROM zones AS z JOIN spots AS s ON ST_Covers(z.geom, s.geom);
EXPLAIN (COSTS OFF) SELECT FROM spots AS s WHERE NOT EXISTS (SELECT FROM zones AS z WHERE ST_Covers(z.geom, s.geom));
COMMIT;

-- Its counts. Of the 100 spots in the box, 32 are on its edges between corners.
CREATE TABLE boxes AS SELECT ST_MakeEnvelope(1, 1, 10, 10) AS geom;
ANALYZE boxes;
SELECT * FROM unnest(join_ways()) AS join_way,
	counters('SELECT FROM boxes AS b JOIN spots AS s ON ST_Covers(b.geom, s.geom)', 'join', join_way);

-- Spills. The planner takes each side for a few rows, and neither fits in memory.
CREATE TABLE crowd WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 3 AS kind, ST_Point(i % 250 * 0.16, i / 250 * 0.2) AS geom
FROM generate_series(0, 49999) AS i;
CREATE INDEX ON crowd USING xtree (geom);
ANALYZE crowd;
CREATE TABLE tiles WITH (autovacuum_enabled = off) AS
SELECT id, id % 4 AS kind, ST_Expand(geom, 0.1 + kind * 0.2) AS geom FROM crowd WHERE id % 13 = 0
UNION ALL SELECT -id, kind, geom FROM zones WHERE id IN (2, 3, 5, 21, 22);
CREATE INDEX ON tiles USING xtree (geom);
ANALYZE tiles;
CREATE VIEW many_zones AS SELECT * FROM tiles WHERE id + 0 = id;
CREATE TABLE some_crowd WITH (autovacuum_enabled = off) AS
SELECT * FROM crowd WHERE id % 11 = 0 UNION ALL SELECT -id, kind, geom FROM spots WHERE id > 1500;
CREATE INDEX ON some_crowd USING xtree (geom);
ANALYZE some_crowd;
CREATE VIEW many_spots AS SELECT * FROM some_crowd WHERE id + 0 = id;
CREATE VIEW large_types AS
SELECT id, name, replace(replace(query, 'zones', 'many_zones'), 'spots', 'many_spots') AS query
FROM queries WHERE id <= 14 OR name ~ 'ON and WHERE|right, |again, (true|z.kind = n): (anti|left|right)';
SET enable_seqscan = off;
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
SELECT name, agree(query, '{join}'), o.spilled AS outer_spills, i.spilled AS inner_spills
FROM large_types, course_of(query, 'keep_outer') AS o, course_of(query, 'keep_inner') AS i ORDER BY id;

-- A row that is larger than that memory.
INSERT INTO tiles VALUES (-99, 3, disc(20, 20, 3, 20000));
SELECT name, agree(query, '{join}') FROM large_types WHERE id <= 3 ORDER BY id;
DELETE FROM tiles WHERE id = -99;
RESET enable_seqscan;

-- Memory stays near the limit, however wrong the estimate.
SET work_mem = '256kB';
CREATE FUNCTION memory_in_use() RETURNS numeric
RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts
	WHERE name ~ '^(xtree (join|operands)|ExecutorState|ExprContext|TupleSort|Caller tuples|tuplestore)');
CREATE FUNCTION memory_of(query text, join_way text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	before numeric := memory_in_use();
	grown numeric;
BEGIN
	CALL check_way(query, 'join', join_way);
	CALL go('join', join_way);
	EXECUTE 'DECLARE halfway NO SCROLL CURSOR FOR ' || query;
	EXECUTE 'MOVE 20000 IN halfway';
	grown := memory_in_use() - before;
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
	RETURN grown;
END
$$;
\set wrong 'SELECT a.id, b.id FROM crowd AS a JOIN crowd AS b ON ST_DWithin(a.geom, b.geom, 0.1) '
\set wrong :wrong 'WHERE a.id + 0 = a.id AND b.id + 0 = b.id'
SELECT join_way, memory_of(:'wrong', join_way) / (256 * 1024) BETWEEN lowest AND 2 AS within
FROM (VALUES ('auto', 0), ('probe', 0), ('keep_outer', 0.5), ('keep_inner', 0.5)) AS v(join_way, lowest);
RESET work_mem;

-- Nor does it grow from one rescan to the next.
CREATE FUNCTION growth(query text, join_way text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	memory numeric[];
BEGIN
	CALL check_way(query, 'join', join_way);
	CALL go('join', join_way);
	EXECUTE 'DECLARE again NO SCROLL CURSOR FOR ' || query;
	FOR i IN 1 .. 2 LOOP
		EXECUTE 'MOVE 150 IN again';
		memory[i] := memory_in_use();
	END LOOP;
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
	RETURN memory[2] - memory[1];
END
$$;
SELECT condition, max(growth(format('SELECT (SELECT sum(ST_NPoints(z.geom) + s.id) FROM zones AS z
		LEFT JOIN spots AS s ON %s AND s.id BETWEEN n %% 7 AND 20 WHERE z.id BETWEEN n %% 3 AND 4)
	FROM generate_series(1, 400) AS n', condition), join_way))
FROM unnest(join_ways()) AS join_way, unnest(ARRAY['ST_Covers(z.geom, s.geom)',
	'z.kind + s.kind > 1 AND ST_Covers(ST_Envelope(z.geom), ST_Reverse(s.geom))',
	'ST_DWithin(ST_Envelope(z.geom)::geography, s.geom::geography, n)']) AS condition
GROUP BY 1 ORDER BY condition COLLATE "C";

-- In parallel, with parameters that the leader computes.
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET max_parallel_workers_per_gather = 2;
CREATE FUNCTION in_workers(query text) RETURNS boolean
RETURN plan_of(query, 'join') @? 'strict $.** ? (@."Node Type" starts with "Gather").**
	? (@."Custom Plan Provider" == "XtreeJoin")';
CREATE VIEW parallel_types AS
SELECT id, name, replace(replace(query, 'spots', 'some_crowd'), '@',
	'ST_DWithin(z.geom, s.geom, (SELECT 0.5::float8)) AND z.kind + s.kind > (SELECT min(id) FROM zones)')
	AS query
FROM cases WHERE id <= 7;
SELECT name, agree(query), CASE WHEN name !~ 'right|zones' THEN in_workers(query) END AS in_workers
FROM parallel_types ORDER BY id;
SET parallel_leader_participation = off;
SELECT name, agree(query, '{join}') FROM parallel_types WHERE id <= 5 ORDER BY id;
-- The workers' counts reach the leader.
SET seq_page_cost = 0;
\set counted 'SELECT count(b.geom) FROM spots AS s LEFT JOIN boxes AS b ON ST_Covers(b.geom, s.geom)'
SELECT join_way, in_workers(:'counted'), c.*
FROM unnest(join_ways()) AS join_way, counters(:'counted', 'join', join_way) AS c;
RESET seq_page_cost;
RESET parallel_leader_participation;
SET work_mem = '64kB';
\set spilling 'SELECT z.id, s.id FROM crowd AS s LEFT JOIN tiles AS z '
\set spilling :spilling 'ON ST_Covers(z.geom, s.geom) AND z.id % 2 = 0 WHERE s.id % 3 < 1'
SELECT agree(:'spilling', '{join}'), in_workers(:'spilling'), spilled
FROM course_of(:'spilling', 'keep_inner');

DROP SCHEMA joins CASCADE;
