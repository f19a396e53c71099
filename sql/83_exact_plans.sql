-- xtree's test stands in every kind of plan. With xtree.require_index, only where an argument has
-- an xtree index.
CREATE SCHEMA exact_plans;
SET search_path = exact_plans, public;
SET client_min_messages = warning;
SET jit = off;
CALL create_map();
VACUUM zones, spots;
SELECT storage_of(pg_column_size(geom), pg_column_compression(geom)), count(*)
FROM zones GROUP BY 1 ORDER BY 1;

-- Each kind of scan, with a constant, a subquery's value, a parameter and an outer row.
CREATE FUNCTION by_scan(kind scan) RETURNS TABLE (argument text, rows text) LANGUAGE plpgsql
SET enable_seqscan = on SET enable_indexscan = on SET enable_bitmapscan = on
SET enable_indexonlyscan = on AS $$
DECLARE
	query text;
BEGIN
	PERFORM set_config('enable_seqscan', (kind = 'Seq Scan')::text, true),
		set_config('enable_indexscan', (kind IN ('Index Scan', 'Index Only Scan'))::text, true),
		set_config('enable_bitmapscan', (kind = 'Bitmap Index Scan')::text, true),
		set_config('enable_indexonlyscan', (kind = 'Index Only Scan')::text, true);
	FOR argument, query IN VALUES
		('constant', 'SELECT geom FROM spots WHERE ST_Within(geom, ST_MakeEnvelope(3, 3, 20, 30))'),
		('subquery', 'SELECT geom FROM spots WHERE ST_Covers((SELECT geom FROM zones WHERE id = 3), geom)'),
		('outer row', 'SELECT z.id, s.geom FROM zones AS z, LATERAL (
			SELECT geom FROM spots WHERE ST_Intersects(z.geom, geom) OFFSET 0) AS s')
	LOOP
		ASSERT xtree_scans(query) = array_remove(ARRAY[kind::text], 'Seq Scan'), query;
		rows := agree(query, '{test}');
		RETURN NEXT;
	END LOOP;
	argument := 'parameter';
	rows := agree_prepared('geometry, float8', 'SELECT geom FROM spots WHERE ST_DWithin(geom, $1, $2)',
		ARRAY['disc(9, 9, 5, 900), 1', 'disc(29, 9, 5, 900), 0', 'NULL, 1', 'ST_Point(5, 5), 5',
			'ST_Point(5, 5), NULL'], '{test}');
	RETURN NEXT;
END
$$;
SELECT argument, rows, count(*) AS kinds
FROM unnest(enum_range(NULL::scan)) AS kind, by_scan(kind) GROUP BY 1, 2 ORDER BY 1;

CREATE VIEW covered AS
SELECT z.id AS zone, s.id AS spot FROM zones AS z JOIN spots AS s ON ST_Covers(z.geom, s.geom);
CREATE FUNCTION zones_at(geometry) RETURNS SETOF integer LANGUAGE sql STABLE
AS 'SELECT id FROM zones WHERE ST_Contains(geom, $1)';
CREATE TABLE plain_spots AS TABLE spots;
CREATE TABLE pairs_of_numbers AS SELECT id, ST_X(geom) AS x, ST_Y(geom) AS y FROM spots;
CREATE INDEX ON pairs_of_numbers USING xtree (ST_Point(x, y));
ANALYZE plain_spots, pairs_of_numbers;

SELECT name, agree(query, ways::way[]) FROM (VALUES
	('a point in the polygons', '{test}',
		'SELECT id FROM zones WHERE ST_Contains(geom, ST_Point(10, 5))'),
	('two tests', '{test}', 'SELECT id FROM spots
		WHERE ST_Within(geom, disc(9, 9, 6, 900)) AND ST_DWithin(geom, ST_Point(5, 5), 5)'),
	('scalar subquery', '{test}', 'SELECT id,
		(SELECT min(z.kind) FROM zones AS z WHERE ST_Contains(z.geom, s.geom)) FROM spots AS s'),
	('EXISTS under OR', '{test}', 'SELECT id FROM spots AS s
		WHERE kind = 0 OR EXISTS (SELECT FROM zones AS z WHERE ST_Contains(z.geom, s.geom))'),
	('IN', '{test, either}', 'SELECT id FROM spots AS s
		WHERE kind IN (SELECT kind FROM zones AS z WHERE ST_Contains(z.geom, s.geom))'),
	('uncorrelated subquery', '{test}', 'SELECT id FROM zones
		WHERE id < (SELECT count(*) FROM spots WHERE ST_DWithin(geom, ST_Point(5, 5), 2))'),
	('lateral with LIMIT', '{test}', 'SELECT s.id, z.id FROM spots AS s, LATERAL (SELECT id FROM zones
		WHERE ST_Intersects(geom, s.geom) ORDER BY kind, id LIMIT 1) AS z'),
	('nearest first', '{test}', 'SELECT geom <-> ST_Point(0, 0) FROM spots
		WHERE ST_Within(geom, disc(9, 9, 6, 900)) ORDER BY 1 LIMIT 20'),
	('view', '{test, join}', 'TABLE covered'),
	('UNION ALL', '{test, join}', 'TABLE covered UNION ALL SELECT 0, id FROM spots
		WHERE ST_Within(geom, disc(9, 9, 6, 8))'),
	('inlined function', '{test, join}', 'SELECT id, zone FROM spots, zones_at(geom) AS zone'),
	('recursion', '{test, either}', 'WITH RECURSIVE walk AS (SELECT id, geom FROM spots WHERE id = 1
		UNION ALL SELECT s.id, s.geom FROM walk JOIN spots AS s ON ST_DWithin(s.geom, walk.geom, 7)
			AND s.id = walk.id + 1) SELECT id FROM walk'),
	('one side has no index', '{test, join}',
		'SELECT z.id, s.id FROM zones AS z JOIN plain_spots AS s ON ST_Contains(z.geom, s.geom)'),
	('index on an expression', '{test}',
		'SELECT id FROM pairs_of_numbers WHERE ST_Within(ST_Point(x, y), disc(9, 9, 6, 900))'),
	('beside an equality', '{test, either}', 'SELECT z.id, s.id FROM zones AS z JOIN spots AS s
		ON z.kind = s.kind AND ST_Contains(z.geom, s.geom)'),
	('full join', '{test, either}', 'SELECT z.id, s.id FROM zones AS z FULL JOIN spots AS s
		ON z.kind = s.kind AND ST_Contains(z.geom, s.geom)'),
	('OR', '{test}', 'SELECT id FROM spots
		WHERE ST_Within(geom, disc(9, 9, 6, 900)) OR ST_Within(geom, disc(29, 9, 6, 8))'),
	('NOT', '{test}', 'SELECT id FROM spots WHERE NOT ST_Within(geom, disc(9, 9, 6, 900))'),
	('IS NULL', '{test}', 'SELECT id FROM spots WHERE ST_Within(geom, disc(9, 9, 6, 900)) IS NULL'),
	('grouped by the test', '{test}', 'SELECT ST_Within(geom, disc(9, 9, 6, 900)), count(*) FROM spots
		GROUP BY 1 HAVING ST_Within(geom, disc(9, 9, 6, 900)) IS NOT NULL'),
	('UPDATE', '{test}',
		'UPDATE spots SET kind = 9 WHERE ST_Within(geom, disc(9, 9, 6, 900)) RETURNING id'),
	('UPDATE FROM', '{test, join}', 'UPDATE spots AS s SET geom = ST_Translate(s.geom, 1, 0)
		FROM zones AS z WHERE ST_Contains(z.geom, s.geom) RETURNING s.id, s.geom'),
	('UPDATE by a subquery', '{test}', 'UPDATE spots AS s
		SET kind = (SELECT max(kind) FROM zones WHERE ST_Covers(geom, s.geom)) RETURNING id, kind'),
	('DELETE', '{test}', 'DELETE FROM zones WHERE ST_Intersects(geom, ST_Point(10, 5)) RETURNING id'),
	('DELETE USING', '{test, join}', 'DELETE FROM spots AS s USING zones AS z
		WHERE ST_Contains(z.geom, s.geom) AND z.kind = 1 RETURNING s.id'),
	('INSERT', '{test, join}',
		'INSERT INTO plain_spots SELECT spot, zone FROM covered RETURNING id, kind')
) AS cases(name, ways, query);

\set merge 'MERGE INTO spots AS s USING (SELECT * FROM zones WHERE id IN (1, 3, 5)) AS z '
\set merge :merge 'ON ST_Contains(z.geom, s.geom) WHEN MATCHED THEN UPDATE SET kind = -z.id '
\set merge :merge 'WHEN NOT MATCHED THEN INSERT VALUES (-z.id, -z.id)'
CREATE FUNCTION after(statement text, way way, join_way text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
	result text[];
BEGIN
	CALL check_way(statement, way, join_way);
	CALL go(way, join_way);
	EXECUTE statement;
	result := ARRAY(SELECT (kind, count(*), sum(id))::text FROM spots WHERE kind < 0 GROUP BY kind ORDER BY kind);
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
	RETURN result;
END
$$;
SELECT way, join_way, after(:'merge', way, join_way)
FROM unnest('{off, test, join}'::way[]) AS way, unnest(join_ways(way)) AS join_way;

-- An argument is computed once for each row, also where xtree is unsure.
CREATE SEQUENCE calls;
CREATE FUNCTION counted(g geometry) RETURNS geometry LANGUAGE plpgsql
AS $$ BEGIN PERFORM nextval('calls'); RETURN g; END $$;
SELECT way, setval('calls', 1),
	cardinality(rows_of('SELECT FROM spots WHERE ST_Covers(counted(ST_MakeEnvelope(0, 0, 9, 9)), geom)', way)),
	nextval('calls')
FROM unnest('{off, test}'::way[]) AS way;

-- A condition that is tested first without xtree still guards the next against an error.
CREATE FUNCTION alike(a geometry, b geometry) RETURNS boolean LANGUAGE plpgsql IMMUTABLE COST 1000
AS 'BEGIN RETURN ST_SRID(a) = ST_SRID(b); END';
BEGIN;
INSERT INTO zones VALUES (0, 0, ST_SetSRID(disc(20, 20, 3, 8), 4326));
SELECT name, agree(query, ways::way[]) FROM (VALUES
	('scan', '{test}', 'SELECT id FROM zones
		WHERE alike(geom, ST_Point(0, 0)) AND ST_Within(geom, ST_MakeEnvelope(-9, -9, 99, 99))'),
	('join', '{test, join}', 'SELECT z.id, s.id FROM zones AS z JOIN spots AS s
		ON ST_Contains(z.geom, s.geom) AND alike(z.geom, s.geom)'),
	('OR', '{test}', 'SELECT z.id, s.id FROM zones AS z JOIN spots AS s
		ON alike(z.geom, s.geom) AND (ST_Contains(z.geom, s.geom) OR s.id = z.id)')
) AS cases(name, ways, query);
INSERT INTO spots VALUES (0, 0, ST_Point(5, 5, 4326));
SET LOCAL enable_seqscan = off;
SET LOCAL enable_bitmapscan = off;
SET LOCAL cpu_tuple_cost = 1;
\set least 'SELECT min(id) FROM spots WHERE alike(geom, ST_Point(0, 0)) AND ST_Within(geom, disc(9, 9, 60, 8))'
SELECT plan_of(:'least', 'test')::text ~ 'spots_pkey' AS by_key, agree(:'least', '{test}');
ROLLBACK;

-- A partial index still serves the test that is its predicate.
CREATE TABLE near_spots AS TABLE spots;
CREATE INDEX ON near_spots USING xtree (geom) WHERE ST_Within(geom, ST_MakeEnvelope(0, 0, 4, 4));
ANALYZE near_spots;
\set near 'SELECT id FROM near_spots WHERE ST_Within(geom, ST_MakeEnvelope(0, 0, 4, 4))'
SELECT xtree_scans(:'near', false) <> '{}' AS used, agree(:'near', '{free}');

-- Partitions, whose columns differ in order; one is pruned when the plan runs.
CREATE TABLE parts (id integer, kind integer, geom geometry(Point)) PARTITION BY LIST (kind);
CREATE TABLE parts_0 PARTITION OF parts FOR VALUES IN (0);
CREATE TABLE parts_1 (geom geometry(Point), kind integer, id integer);
ALTER TABLE parts ATTACH PARTITION parts_1 FOR VALUES IN (1);
CREATE TABLE parts_2 PARTITION OF parts DEFAULT;
INSERT INTO parts TABLE spots;
CREATE INDEX ON parts USING xtree (geom);
CREATE TABLE plain_zones AS TABLE zones;
ANALYZE parts, plain_zones;
SELECT name, agree(query, ways::way[]) FROM (VALUES
	('scan', '{test}', 'SELECT id FROM parts WHERE ST_Within(geom, disc(9, 9, 6, 900))'),
	('pruned', '{test}',
		'SELECT id FROM parts WHERE ST_Within(geom, disc(9, 9, 6, 900)) AND kind = (SELECT 1)'),
	('join', '{test, join}',
		'SELECT z.id, p.id FROM plain_zones AS z JOIN parts AS p ON ST_Contains(z.geom, p.geom)'),
	('whole rows', '{test, join}',
		'SELECT z.id, p FROM plain_zones AS z LEFT JOIN parts AS p ON ST_Contains(z.geom, p.geom)'),
	('UPDATE FROM', '{test, either}', 'UPDATE parts AS p SET id = -p.id FROM plain_zones AS z
		WHERE ST_Contains(z.geom, p.geom) RETURNING p.id'),
	('UPDATE that moves rows', '{test}',
		'UPDATE parts SET kind = kind + 1 WHERE ST_Within(geom, disc(9, 9, 6, 900)) RETURNING id, kind')
) AS cases(name, ways, query);
-- A server with assertions would stop at a join that passes on the identity of these rows.
SELECT way_of(plan_of('DELETE FROM parts AS p USING plain_zones AS z
	WHERE ST_Contains(z.geom, p.geom)', 'join'));

BEGIN;
SET LOCAL enable_partitionwise_join = on;
SET LOCAL enable_hashjoin = off;
SET LOCAL enable_mergejoin = off;
SET LOCAL work_mem = '64kB';
SELECT type, agree(query), (SELECT count(*) FROM joins_in(plan_of(query, 'join'))) AS joins
FROM unnest('{INNER, LEFT}'::text[]) AS type, format('SELECT a.id, b.id, b.tableoid::regclass
	FROM parts AS a %s JOIN parts AS b ON a.kind = b.kind AND ST_DWithin(a.geom, b.geom, 1.5)
		AND a.id < b.id', type) AS query;
COMMIT;

-- Without an xtree index on an argument, xtree.require_index leaves the plan as it is with both
-- settings off.
CREATE INDEX ON plain_spots USING gist (geom);
CREATE INDEX ON plain_zones USING xtree (kind);
CREATE VIEW scopes AS
SELECT name, way_of(plan_of(query, 'join')), plan_of(query, 'test') = plan_of(query, 'off') AS same,
	agree(query, '{free}')
FROM (VALUES
	('scan', 'SELECT id FROM plain_spots WHERE ST_Within(geom, disc(9, 9, 6, 8))'),
	('select list', 'SELECT ST_Within(geom, disc(9, 9, 6, 8)) FROM plain_spots'),
	('join', 'SELECT z.id, s.id FROM plain_zones AS z JOIN plain_spots AS s ON ST_Contains(z.geom, s.geom)'),
	('indexed scan', 'SELECT id FROM spots WHERE ST_Within(geom, disc(9, 9, 6, 8))'),
	('indexed join', 'SELECT z.id, s.id FROM plain_zones AS z JOIN spots AS s ON ST_Contains(z.geom, s.geom)')
) AS cases(name, query);
TABLE scopes;
SET xtree.require_index = on;
TABLE scopes;
RESET xtree.require_index;

-- EXPLAIN names the test and the join.
BEGIN;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_bitmapscan = off;
CALL go('test');
EXPLAIN (COSTS OFF) SELECT id FROM zones WHERE ST_Contains(geom, 'POINT(1 2)'::geometry);
CALL go('join');
EXPLAIN (VERBOSE, COSTS OFF) SELECT s.id + 1 FROM spots AS s
WHERE EXISTS (SELECT FROM zones AS z WHERE ST_DWithin(z.geom, s.geom, 2) AND z.kind > s.kind);
COMMIT;

-- The counts of EXPLAIN ANALYZE. Of the 100 spots in this box, 32 are on its edges between corners.
SET enable_seqscan = off;
SELECT * FROM counters('SELECT FROM spots WHERE ST_Covers(ST_MakeEnvelope(1, 1, 10, 10), geom)', 'test');
SELECT * FROM counters('SELECT FROM spots WHERE ST_Covers(ST_MakeEnvelope(1, 1, 10, 10), geom)', 'off');
SELECT * FROM counters('SELECT FROM spots WHERE ST_Covers(ST_MakeEnvelope(1, 1, 10, 10), geom)
	UNION ALL SELECT FROM spots WHERE ST_Covers(ST_MakeEnvelope(21, 1, 30, 10), geom)', 'test');
RESET enable_seqscan;
-- Those of parallel workers reach the leader.
BEGIN;
SET LOCAL enable_indexscan = off;
SET LOCAL enable_bitmapscan = off;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL parallel_leader_participation = off;
\set counted 'SELECT count(*) FROM spots WHERE ST_Covers(ST_MakeEnvelope(1, 1, 10, 10), geom)'
SELECT plan_of(:'counted', 'test')::text ~ 'Gather' AS parallel, candidates, asked
FROM counters(:'counted', 'test');
COMMIT;

-- Compiled expressions, where the server has a compiler.
SET jit = on;
SET jit_above_cost = 0;
SET jit_inline_above_cost = -1;
SET jit_optimize_above_cost = -1;
BEGIN;
CALL go('test');
SELECT count(*), sum(zone * spot) FROM covered;
CALL go('join');
SELECT count(*), sum(zone * spot) FROM covered;
CALL go('off');
SELECT count(*), sum(zone * spot) FROM covered;
COMMIT;
SET jit = off;

DROP SCHEMA exact_plans CASCADE;
