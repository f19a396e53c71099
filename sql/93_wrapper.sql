-- The wrapper stands for a known call wherever a plan has one, and nowhere else.
CREATE SCHEMA wrapper;
SET search_path = wrapper, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;
\set SHOW_CONTEXT never

-- No table has an index. Of the 400 spots, 100 are in the area, 32 of those on edges between corners.
CREATE TABLE spots (id integer PRIMARY KEY, mark integer, geom geometry) WITH (autovacuum_enabled = off);
INSERT INTO spots SELECT i, 0, ST_Point(i % 20, i / 20) FROM generate_series(0, 399) AS i;
INSERT INTO spots VALUES (400, 0, NULL), (401, 0, 'POINT EMPTY');
CREATE TABLE areas AS SELECT 1 AS id, ST_MakeEnvelope(1, 1, 10, 10) AS area;
ANALYZE spots, areas;

-- In a query, @ stands for the call.
SELECT name, agree(query, '{free}'), decided
FROM (VALUES
	('NOT', 'SELECT id FROM spots WHERE NOT @'),
	('IS NOT TRUE', 'SELECT id FROM spots WHERE @ IS NOT TRUE'),
	('CASE', 'SELECT id FROM spots WHERE CASE WHEN @ THEN id % 2 = 0 ELSE id = 0 END'),
	('select list', 'SELECT id, @ FROM spots'),
	('FILTER', 'SELECT count(*) FILTER (WHERE @), count(*) FILTER (WHERE id > 9) FROM spots'),
	('aggregates', 'SELECT bool_or(@), count(DISTINCT @) FROM spots'),
	('HAVING', 'SELECT min(id) FROM spots GROUP BY geom HAVING @ OR count(*) > 1'),
	('window', 'SELECT id, count(*) FILTER (WHERE @) OVER (ORDER BY id) FROM spots'),
	('ORDER BY', 'SELECT id FROM spots ORDER BY @ DESC NULLS LAST, id LIMIT 7'),
	('DISTINCT', 'SELECT DISTINCT @ FROM spots'),
	('beside a set', 'SELECT id, generate_series(1, (@)::integer) FROM spots'),
	('a hashed join', 'SELECT s.id FROM spots AS s JOIN (SELECT id AS n FROM spots) AS t ON n = id
		AND (@ OR n = 0)'),
	('tested once', 'SELECT id, (SELECT count(*) FROM areas WHERE @) FROM spots'),
	('SET', 'UPDATE spots SET mark = (@)::integer RETURNING id, mark'),
	('RETURNING', 'DELETE FROM spots RETURNING id, @'),
	('ON CONFLICT, SET', 'INSERT INTO spots AS s SELECT id FROM spots ON CONFLICT (id)
		DO UPDATE SET mark = (ST_Covers(ST_MakeEnvelope(1, 1, 10, 10), s.geom))::integer RETURNING id, mark'),
	('ON CONFLICT, WHERE', 'INSERT INTO spots AS s SELECT id FROM spots ON CONFLICT (id)
		DO UPDATE SET mark = 1 WHERE ST_Covers(ST_MakeEnvelope(1, 1, 10, 10), s.geom) RETURNING id'),
	('a subquery as argument', 'SELECT id FROM spots WHERE ST_Covers((SELECT area FROM areas), geom)'),
	('a correlated one', 'SELECT id FROM spots AS s
		WHERE ST_Covers((SELECT area FROM areas WHERE id <= s.id), geom)'),
	('a volatile argument', 'SELECT id FROM spots
		WHERE ST_Covers(ST_MakeEnvelope(1, 1, 10, 10 + 0 * random()), geom)'),
	('a call in an argument', 'SELECT id FROM spots WHERE ST_DWithin(geom, ST_Point(5, 5), 2.5 + (@)::integer)'),
	('ANY', 'SELECT id FROM spots WHERE ST_Distance(geom, ST_Point(0, 0)) < ANY (SELECT id + 2.5 FROM areas)')
) AS cases(name, template), replace(template, '@', 'ST_Covers(ST_MakeEnvelope(1, 1, 10, 10), geom)') AS query,
	LATERAL (SELECT decided >= 300 FROM counters(query, 'test')) AS c(decided);

\set merge 'MERGE INTO spots USING areas ON true WHEN MATCHED AND ST_Covers(area, geom) '
\set merge :merge 'THEN UPDATE SET mark = 1 + ST_Contains(area, geom)::integer'
SELECT * FROM counters(:'merge', 'test');
BEGIN;
:merge;
SELECT mark, count(*) FROM spots GROUP BY 1 ORDER BY 1;
ROLLBACK;

-- Each argument is worked out once, whoever answers, and also beside a NULL.
CREATE SEQUENCE calls;
CREATE FUNCTION counted(value anyelement) RETURNS anyelement LANGUAGE plpgsql
AS $$ BEGIN PERFORM nextval('calls'); RETURN value; END $$;
SELECT call, way, setval('calls', 1) AS first,
	cardinality(rows_of('SELECT FROM spots, areas WHERE ' || call, way)) AS rows, currval('calls') - 1 AS calls
FROM unnest(ARRAY['ST_Covers(counted(area), counted(geom))',
		'ST_DWithin(counted(area), counted(geom), counted(1.0::float8))',
		'ST_Distance(counted(area), counted(geom)) <= counted(1.0::float8)']) AS call,
	unnest('{off, test}'::way[]) AS way;

-- A costly argument that is the same for many rows is worked out when it changes: for each of
-- the four radii, of which one is NULL and one gives NULL.
CREATE FUNCTION costly(radius integer) RETURNS geometry LANGUAGE plpgsql STABLE STRICT
AS $$ BEGIN PERFORM nextval('calls'); RETURN CASE WHEN radius > 0 THEN disc(9, 9, radius, 100) END; END $$;
CREATE FUNCTION calls_in(query text) RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
	PERFORM setval('calls', 1);
	PERFORM rows_of(query, 'test');
	RETURN currval('calls') - 1;
END
$$;
CREATE TABLE radii AS SELECT unnest('{2, NULL, 0, 5}'::integer[]) AS radius;
SELECT name, agree(query, '{test}'), calls_in(query) FROM (VALUES
	('a nested loop', 'SELECT radius, id FROM radii LEFT JOIN spots ON ST_Contains(costly(radius), geom)'),
	('a subquery', 'SELECT (SELECT sum(id) FROM spots WHERE ST_Within(geom, ST_Reverse(costly(radius))))
		FROM radii')) AS cases(name, query);

-- A simple expression of PL/pgSQL is wrapped: PostGIS is called only for the spots on those edges.
CREATE FUNCTION count_covered() RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
	area geometry := area FROM areas;
	spot geometry;
	covered integer := 0;
BEGIN
	FOR spot IN SELECT geom FROM spots WHERE id < 400 LOOP
		IF ST_Covers(area, spot) THEN
			covered := covered + 1;
		END IF;
	END LOOP;
	RETURN covered;
END
$$;
BEGIN;
SET LOCAL track_functions = 'all';
SELECT count_covered();
SELECT pg_stat_get_xact_function_calls('st_covers(geometry, geometry)'::regprocedure) AS asked;
COMMIT;
-- Its shapes may change, or be gone, between two uses in a transaction.
CREATE TABLE rings (geom geometry);
CREATE FUNCTION in_ring(spot geometry) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	ring geometry := geom FROM rings;
BEGIN
	RETURN ST_Contains(ring, spot);
END
$$;
BEGIN;
INSERT INTO rings VALUES (disc(5, 5, 3.5, 2000));
SELECT count(*) FROM spots WHERE in_ring(geom);
SAVEPOINT before;
TRUNCATE rings;
INSERT INTO rings VALUES (disc(5, 5, 2.5, 2000));
SELECT count(*) FROM spots WHERE in_ring(geom);
SELECT in_ring(ST_Point(5, 5, 4326));
ROLLBACK TO before;
SELECT count(*) FROM spots WHERE in_ring(geom);
COMMIT;
SELECT pinned FROM xtree_stat_outlines;

-- A distance that is compared: below, at and beyond the bound, and NULL for an empty value.
SELECT comparison, ARRAY(
	SELECT (agree(format('SELECT id, %s FROM spots', test), '{test}') > 0
		AND cardinality(rows_of(format('SELECT FROM spots WHERE (%s) IS NULL', test), 'test')) = 2)::integer
		* cardinality(rows_of('SELECT FROM spots WHERE ' || test, 'test'))
	FROM unnest('{5, 0, -1, NaN, Infinity}'::text[]) AS bound,
		format(comparison, quote_literal(bound) || '::float8') AS test) AS rows
FROM unnest(ARRAY[
	'ST_Distance(geom, ST_Point(0, 0)) < %s', 'ST_Distance(geom, ST_Point(0, 0)) <= %s',
	'ST_Distance(geom, ST_Point(0, 0)) > %s', 'ST_Distance(geom, ST_Point(0, 0)) >= %s',
	'%s > ST_Distance(geom, ST_Point(0, 0))', '%s >= ST_Distance(geom, ST_Point(0, 0))',
	'%s < ST_Distance(geom, ST_Point(0, 0))', '%s <= ST_Distance(geom, ST_Point(0, 0))',
	'geom <-> ST_Point(0, 0) <= %s', 'ST_Distance(ST_MakeEnvelope(1, 1, 10, 10), geom) < %s',
	'ST_Distance(geom::geography, ST_Point(0, 0)::geography) < %s * 100000',
	'ST_Distance(geom::geography, ST_Point(0, 0)::geography, false) >= %s * 100000']) AS comparison;
SELECT agree('SELECT id, ST_Distance(geom, ST_Point(0, 0)) < nullif(id % 9, 0),
	ST_Distance(geom, ST_Point(0, 0)) < ST_Distance(geom, ST_Point(9, 9)),
	ST_Distance(geom, ''POLYGON EMPTY'') > 1 FROM spots', '{test}');
SELECT way_of(plan_of('SELECT FROM spots WHERE ST_Distance(geom, ST_Point(0, 0)) = 5', 'test'));

-- What is stored keeps PostGIS's bare call, and so does not depend on xtree.
CREATE TABLE stored (
	geom geometry CHECK (NOT ST_Contains(ST_MakeEnvelope(50, 50, 60, 60), geom)),
	inside boolean GENERATED ALWAYS AS (ST_Covers(ST_MakeEnvelope(1, 1, 10, 10), geom)) STORED);
CREATE INDEX stored_near ON stored (ST_DWithin(geom, ST_Point(0, 0), 3))
WHERE ST_Intersects(geom, ST_MakeEnvelope(0, 0, 9, 9));
CREATE VIEW covered AS SELECT geom FROM stored WHERE ST_Covers(ST_MakeEnvelope(0, 0, 20, 20), geom)
WITH CHECK OPTION;
SELECT * FROM counters('INSERT INTO covered SELECT geom FROM spots WHERE id < 400', 'test');
INSERT INTO covered SELECT geom FROM spots WHERE id < 400;
INSERT INTO stored VALUES (ST_Point(55, 55));
INSERT INTO covered VALUES (ST_Point(30, 30));
CREATE MATERIALIZED VIEW snapshot AS SELECT count(*) FROM covered WHERE ST_DWithin(geom, ST_Point(0, 0), 3);
SELECT (TABLE snapshot), count(*) FILTER (WHERE inside) AS inside FROM stored;
SELECT count(*) AS definitions, count(*) FILTER (WHERE definition ~ 'xtree') AS wrapped FROM (
	SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 'stored'::regclass
	UNION ALL SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = 'stored'::regclass
	UNION ALL VALUES (pg_get_indexdef('stored_near'::regclass)), (pg_get_viewdef('covered')),
		(pg_get_viewdef('snapshot'))) AS d(definition);
-- The planner sees that call too, and so finds the index.
SET enable_seqscan = off;
\set near 'SELECT geom FROM stored WHERE ST_DWithin(geom, ST_Point(0, 0), 3) '
\set near :near 'AND ST_Intersects(geom, ST_MakeEnvelope(0, 0, 9, 9))'
SELECT plan_of(:'near', 'test') @? 'strict $.** ? (@."Index Name" == "stored_near" && exists (@."Index Cond"))'
	AS by_index, agree(:'near', '{free}');
RESET enable_seqscan;

-- Anyone may call the wrapper, and gets PostGIS's answer; or xtree's verdict, which is NULL on an edge.
\set covers '''st_covers(geometry, geometry)'''
\set distance '''st_distance(geometry, geometry)'''
SELECT x, xtree_call(:covers, area, spot) AS call, xtree_verdict(:covers, area, spot) AS verdict,
	xtree_covers(area, spot) AS released, xtree_call(:distance, area, spot, 1::float8, '<'::text) AS near
FROM areas, unnest('{5, 10, 11, 15, NULL}'::float8[]) AS x, ST_Point(x, 5) AS spot;
SELECT xtree_intersects(a, b), xtree_contains(a, b), xtree_within(b, a), xtree_covers(a, b),
	xtree_coveredby(b, a), xtree_dwithin(a, b, 0)
FROM ST_MakeEnvelope(1, 1, 10, 10) AS a, unnest(ARRAY[ST_Point(5, 5), ST_Point(15, 5), ST_Point(5, 5, 4326),
	ST_ForceCurve(ST_MakeEnvelope(2, 2, 3, 3))]) AS b;
SELECT xtree_call('int4eq(integer, integer)', 1, 1);
SELECT xtree_call('st_union(geometry, geometry)', area, area) FROM areas;
SELECT xtree_verdict('geometry_overlaps(geometry, geometry)', area, area) FROM areas;
SELECT xtree_call(0, area, area) FROM areas;
SELECT xtree_call((SELECT :covers::regprocedure), area, area) FROM areas;
SELECT xtree_call(:covers, VARIADIC ARRAY[area, area]) FROM areas;
SELECT xtree_call(:covers, area) FROM areas;
SELECT xtree_verdict(:covers, area, area, 1) FROM areas;
SELECT xtree_call(:covers, area, id) FROM areas;
SELECT xtree_call(:covers, area, 'POINT(1 1)') FROM areas;
SELECT xtree_call(:covers, area, area::geography) FROM areas;
SELECT xtree_call('st_dwithin(geometry, geometry, float8)', area, area, id) FROM areas;
SELECT xtree_call(:distance, area, area) FROM areas;
SELECT xtree_call(:distance, area, area, 1::float8, '='::text) FROM areas;
SELECT xtree_call(:distance, area, area, 1::float8, id::text) FROM areas;

-- The right to execute PostGIS's function is needed as without xtree: also where xtree decides,
-- where no row comes, for a costly argument, and in a call of the wrapper itself.
BEGIN;
CREATE ROLE regress_xtree_caller;
GRANT USAGE ON SCHEMA wrapper TO regress_xtree_caller;
GRANT ALL ON spots, areas, radii, calls TO regress_xtree_caller;
REVOKE EXECUTE ON FUNCTION ST_Covers(geometry, geometry), ST_Distance(geometry, geometry), costly FROM PUBLIC;
CREATE VIEW attempts AS
SELECT fails(query, 'permission denied for function (st_covers|st_distance|costly)', ways::way[]) FROM (VALUES
	('SELECT ST_Covers(area, ST_Point(5, 5)) FROM areas', '{free}'),
	('SELECT FROM areas WHERE id + 0 < 0 AND NOT ST_Covers(area, area)', '{free}'),
	('SELECT FROM areas WHERE ST_Distance(area, ST_Point(5, 5)) < 1', '{free}'),
	('SELECT FROM radii LEFT JOIN spots ON ST_Contains(costly(radius), geom) WHERE radius = 2', '{test}'),
	('SELECT FROM areas JOIN spots ON ST_Distance(area, geom) < 0.5', '{free, join}')
) AS cases(query, ways)
UNION ALL
SELECT ARRAY[outcome(format('SELECT %s(%L, area, ST_Point(5, 5)) FROM areas', name, :covers),
	'permission denied for function st_covers', 'free')]
FROM unnest('{xtree_call, xtree_verdict}'::text[]) AS name;
GRANT SELECT ON attempts TO regress_xtree_caller;
CREATE FUNCTION lend(query text) RETURNS refcursor LANGUAGE plpgsql SECURITY DEFINER AS $$
DECLARE
	lent refcursor := 'lent';
BEGIN
	OPEN lent FOR EXECUTE query;
	RETURN lent;
END $$;
SET LOCAL ROLE regress_xtree_caller;
TABLE attempts;

-- The right that counts is that of the role that opens a cursor.
CALL go('free');
SELECT lend($$SELECT bool_and(ST_Covers(area, area)) FROM areas$$);
FETCH lent;
CLOSE lent;
CALL go('join');
SELECT lend($$SELECT count(*) > 0 AS found FROM areas JOIN spots ON ST_Covers(area, geom)$$);
FETCH lent;
RESET ROLE;
GRANT EXECUTE ON FUNCTION ST_Covers(geometry, geometry), ST_Distance(geometry, geometry), costly
TO regress_xtree_caller;
SET LOCAL ROLE regress_xtree_caller;
TABLE attempts;
ROLLBACK;

-- A large constant has one outline, however many partitions have a copy of the condition.
CREATE TABLE parts (id integer, geom geometry) PARTITION BY HASH (id);
DO $$ BEGIN
	FOR i IN 0 .. 29 LOOP
		EXECUTE format('CREATE TABLE part_%s PARTITION OF parts FOR VALUES WITH (MODULUS 30, REMAINDER %1$s)', i);
	END LOOP;
END $$;
INSERT INTO parts SELECT id, geom FROM spots WHERE id < 400;
SELECT large, ST_MemSize(large) AS size
FROM ST_Segmentize(ST_MakeEnvelope(0.5, 0.5, 10.5, 10.5), 0.002) AS large \gset
BEGIN;
DECLARE inside CURSOR FOR SELECT FROM parts WHERE ST_Intersects(geom, :'large'::geometry);
SELECT sum(total_bytes) AS before FROM pg_backend_memory_contexts \gset
MOVE ALL IN inside;
SELECT :ROW_COUNT AS rows, (sum(total_bytes) - :before) / :size BETWEEN 1 AND 5 AS one_outline
FROM pg_backend_memory_contexts;
COMMIT;

DROP SCHEMA wrapper CASCADE;
