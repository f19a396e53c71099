-- Every ST_ predicate that PostGIS can answer from an index uses this one: with the
-- column as either argument, against a constant and in a join.
CREATE SCHEMA predicates;
SET search_path = predicates, public;

CREATE TABLE shapes AS
SELECT i AS id, ST_Force3D(CASE i % 3
	WHEN 0 THEN p
	WHEN 1 THEN ST_MakeLine(p, ST_Translate(p, 2, i % 5 - 2))
	ELSE ST_Expand(p, 1 + i % 2) END, i % 2) AS v
FROM generate_series(0, 399) AS i, ST_Point(i % 20, i / 20) AS p;
CREATE TABLE solids AS TABLE shapes;
CREATE TABLE regions AS SELECT id, ST_Force2D(v)::geography AS v FROM shapes;
CREATE INDEX ON shapes USING xtree (v);
CREATE INDEX ON solids USING xtree (v xtree_geometry_ops_nd);
CREATE INDEX ON regions USING xtree (v);
INSERT INTO shapes VALUES (400, NULL), (401, 'POINT Z EMPTY');

-- Returns the rows of each query. The two tests for equality become ~=, which has no
-- commutator, so PostGIS gives no index their second argument.
CREATE FUNCTION compare_predicate(subject regclass, call text) RETURNS integer[]
LANGUAGE plpgsql AS $$
DECLARE
	orders integer := CASE WHEN call ~ 'Equals' THEN 1 ELSE 2 END;
	constant text;
	counts integer[];
	arguments text[];
BEGIN
	EXECUTE format('CREATE TABLE probes AS SELECT * FROM %s WHERE id BETWEEN 205 AND 213', subject);
	ANALYZE probes;
	SELECT format('%L::%s', v, pg_typeof(v)) INTO constant FROM probes ORDER BY id % 3 DESC, id;
	FOREACH arguments SLICE 1 IN ARRAY (ARRAY[['t.v', constant], [constant, 't.v']])[:orders] LOOP
		counts := counts || compare(
			format('SELECT id FROM %s AS t WHERE ', subject) || format(call, VARIADIC arguments));
	END LOOP;
	FOREACH arguments SLICE 1 IN ARRAY (ARRAY[['t.v', 'p.v'], ['p.v', 't.v']])[:orders] LOOP
		counts := counts || compare(
			format('SELECT p.id, t.id FROM probes AS p LEFT JOIN %s AS t ON ', subject)
			|| format(call, VARIADIC arguments));
	END LOOP;
	DROP TABLE probes;
	RETURN counts;
END
$$;

-- Later releases of PostGIS find a few more segments that meet in 3-D. For those
-- predicates, counts are shown only up to a number that every release reaches.
CREATE TABLE calls (subject regclass, call text, up_to integer);
INSERT INTO calls
SELECT 'shapes', name || '(%s, %s)'
FROM unnest('{ST_Intersects, ST_Contains, ST_ContainsProperly, ST_Within, ST_Covers, ST_CoveredBy,
	ST_Touches, ST_Crosses, ST_Overlaps, ST_Equals, ST_OrderingEquals}'::text[])
	AS name;
INSERT INTO calls VALUES
	('shapes', 'ST_3DIntersects(%s, %s)', 77), ('shapes', 'ST_3DDWithin(%s, %s, 1.5)', 278),
	('solids', 'ST_3DIntersects(%s, %s)', 77), ('solids', 'ST_3DDWithin(%s, %s, 0.5)', 78);
INSERT INTO calls VALUES
	('shapes', 'ST_DWithin(%s, %s, 1.5)'), ('shapes', 'ST_3DDFullyWithin(%s, %s, 5)'),
	('solids', 'ST_3DDFullyWithin(%s, %s, 5)'),
	('regions', 'ST_Intersects(%s, %s)'), ('regions', 'ST_Covers(%s, %s)'),
	('regions', 'ST_CoveredBy(%s, %s)'), ('regions', 'ST_DWithin(%s, %s, 150000)'),
	('regions', 'ST_DWithin(%s, %s, 150000, false)');
SELECT subject, call,
	ARRAY(SELECT least(n, up_to) FROM unnest(compare_predicate(subject, call)) AS n) AS counts
FROM calls;

-- From 3.5, PostGIS derives a wrong index condition from ST_DFullyWithin, and every kind
-- of index loses rows. There the oracle is GiST.
CREATE TABLE under_gist AS TABLE shapes;
CREATE INDEX ON under_gist USING gist (v);
CREATE FUNCTION gist_answer(query text) RETURNS text[] LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
	result text[];
BEGIN
	EXECUTE format('SELECT ARRAY(SELECT r::text FROM (%s) AS r ORDER BY 1)', query) INTO result;
	RETURN result;
END
$$;
CREATE TABLE probes AS SELECT * FROM shapes WHERE id BETWEEN 205 AND 213;
ANALYZE probes;
SELECT arguments, source, kind, cardinality(by_table) >= 25 AS found,
	answer(format(query, 'shapes'), kind) = CASE WHEN from_3_5(1) = 0 THEN by_table
		ELSE gist_answer(format(query, 'under_gist')) END AS right_rows
FROM unnest(ARRAY['t.v, p.v', 'p.v, t.v']) AS arguments,
	unnest(ARRAY['probes', '(SELECT 0, ST_MakeEnvelope(5, 9, 7, 11))']) AS source,
	unnest('{Index Scan, Bitmap Index Scan}'::scan[]) AS kind,
	format('SELECT p.id, t.id FROM %s AS p(id, v) LEFT JOIN %%s AS t ON ST_DFullyWithin(%s, 5)',
		source, arguments) AS query,
	answer(format(query, 'shapes'), 'Seq Scan') AS by_table;

-- The way round that the reference gives.
SELECT arguments, compare(format('SELECT id FROM shapes
	WHERE ST_DFullyWithin(%s, 5) IS TRUE AND ST_DWithin(%1$s, 5)', arguments)) >= 25 AS found
FROM unnest(ARRAY['v, ST_MakeEnvelope(5, 9, 7, 11)', 'ST_MakeEnvelope(5, 9, 7, 11), v']) AS arguments;

-- That was all of the predicates, but for one that is no condition since it returns a number.
SELECT DISTINCT proname FROM pg_proc
WHERE prosupport = 'postgis_index_supportfn'::regproc AND proname <> 'st_dfullywithin'
	AND NOT EXISTS (SELECT FROM calls WHERE call ILIKE proname || '(%');

-- Through a partitioned table, and with parameters in a generic plan.
CREATE TABLE parts (id integer, v geometry) PARTITION BY HASH (id);
CREATE TABLE part_0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE part_1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parts TABLE shapes;
CREATE INDEX ON parts USING xtree (v);
SELECT compare($$SELECT id FROM parts WHERE ST_DWithin(v, 'POINT(5 5)', 2)$$);
SELECT compare_ordered($$SELECT v <-> 'POINT(5.5 25)' FROM parts ORDER BY 1 LIMIT 30$$);

SET plan_cache_mode = force_generic_plan;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
PREPARE near (geometry, float8) AS SELECT count(*) FROM shapes WHERE ST_DWithin(v, $1, $2);
EXPLAIN (COSTS OFF) EXECUTE near ('POINT(5 5)', 2);
EXECUTE near ('POINT(5 5)', 2);
EXECUTE near (NULL, 2);
