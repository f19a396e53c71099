-- The planner's choice between xtree's join and a nested loop, and the grid that the join
-- puts before its tree after some thousand probes.
CREATE SCHEMA join_probes;
SET search_path = join_probes, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- A shuffled lattice of 200 by 200 points, a quarter apart.
CREATE TABLE crowd WITH (autovacuum_enabled = off) AS
SELECT i AS id, ST_Point(n % 200 * 0.25, n / 200 * 0.25)::geometry(Point) AS geom
FROM generate_series(0, 39999) AS i, LATERAL (SELECT i * 7919 % 40000) AS s(n);
CREATE INDEX ON crowd USING xtree (geom);
ANALYZE crowd;

-- Tables that differ only in the size of their shapes, which PostGIS's estimates ignore.
CREATE TABLE districts WITH (autovacuum_enabled = off) AS
SELECT id, ST_Expand(geom, 4) AS geom FROM crowd WHERE id < 100;
CREATE TABLE houses WITH (autovacuum_enabled = off) AS
SELECT id, ST_Expand(geom, 0.01) AS geom FROM crowd WHERE id < 100;
ANALYZE districts, houses;

CREATE FUNCTION chosen(query text) RETURNS way LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
	RETURN way_of(plan);
END
$$;
SELECT name, chosen('SELECT sum(c.id) FROM crowd AS c, ' || rest)
FROM (VALUES
	('large shapes', 'districts AS d WHERE ST_Contains(d.geom, c.geom)'),
	('small shapes', 'houses AS d WHERE ST_Contains(d.geom, c.geom)'),
	('one large shape', 'districts AS d WHERE ST_Contains(d.geom, c.geom) AND d.id = 1'),
	('a long reach', 'houses AS d WHERE ST_DWithin(d.geom, c.geom, 5)'),
	('a short reach', 'houses AS d WHERE ST_DWithin(d.geom, c.geom, 0.1)'),
	('ten probes of unknown size', 'generate_series(1, 10) AS i WHERE ST_DWithin(ST_Point(i, i), c.geom, 1)'),
	('all with all', 'crowd AS d WHERE ST_DWithin(d.geom, c.geom, 0.3)')) AS cases(name, rest);

-- A house holds one point. PostGIS expects a ten-thousandth of the table, which on a large
-- one would make some thousand probes look dearer than reading it all.
CREATE FUNCTION rows_of_probe(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
	RETURN jsonb_path_query_first(plan, 'strict $.** ? (@."Relation Name" == "crowd")."Plan Rows"');
END
$$;
SELECT rows_of_probe('SELECT c.id FROM crowd AS c, houses AS d WHERE ST_Contains(d.geom, c.geom)') AS sampled;
SET xtree.enable_join = off;
SELECT rows_of_probe('SELECT c.id FROM crowd AS c, houses AS d WHERE ST_Contains(d.geom, c.geom)') AS assumed;
RESET xtree.enable_join;

-- The sample passes over NULL, empty and odd values, dead rows, and an empty table.
BEGIN;
UPDATE districts SET geom = (ARRAY[NULL, 'POLYGON EMPTY', 'POINT(NaN 1)'])[id % 3 + 1]::geometry;
SELECT chosen('SELECT FROM crowd AS c, districts AS d WHERE ST_Contains(d.geom, c.geom)');
TRUNCATE districts;
SELECT agree('SELECT c.id FROM crowd AS c, districts AS d WHERE ST_Contains(d.geom, c.geom)');
ROLLBACK;

-- It asks PostGIS for no box, which fails for half a great circle: the query may not
-- mean that row. ANALYZE fails there too, so VACUUM counts the rows.
CREATE TABLE ports WITH (autovacuum_enabled = off) AS
SELECT id, geom::geography AS geog FROM crowd WHERE id < 3000;
CREATE INDEX ON ports USING xtree (geog);
CREATE TABLE routes WITH (autovacuum_enabled = off) AS
SELECT i AS id, format('LINESTRING(0 0, %s 0)', CASE WHEN i < 50 THEN 1 ELSE 180 END)::geography AS geog
FROM generate_series(0, 99) AS i;
VACUUM ports, routes;
SELECT agree('SELECT r.id, p.id FROM routes AS r, ports AS p
	WHERE ST_DWithin(r.geog, p.geog, 1000) AND r.id < 50', '{free}');

-- Costs can be seen even without the right to run a query, and would tell where the
-- sampled rows lie. So there is a sample only if the role may read all of both tables.
CREATE FUNCTION is_sampled(outer_table text, inner_table text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	before bigint := pg_stat_get_xact_blocks_fetched('districts'::regclass);
BEGIN
	BEGIN
		PERFORM chosen(format('SELECT FROM %s AS d, %s AS c WHERE ST_Contains(d.geom, c.geom)',
			outer_table, inner_table));
	EXCEPTION WHEN insufficient_privilege THEN
	END;
	RETURN pg_stat_get_xact_blocks_fetched('districts'::regclass) > before;
END
$$;
BEGIN;
CREATE ROLE regress_xtree_planner;
GRANT USAGE ON SCHEMA join_probes TO regress_xtree_planner;
CREATE VIEW open_districts AS TABLE districts;
CREATE VIEW open_crowd AS TABLE crowd;
CREATE VIEW two_crowds AS TABLE crowd UNION ALL TABLE crowd;
CREATE TABLE people (LIKE crowd);
ALTER TABLE crowd INHERIT people;
GRANT SELECT ON open_districts, open_crowd, two_crowds, people TO regress_xtree_planner;
SET LOCAL ROLE regress_xtree_planner;
SELECT d, c, is_sampled(d, c) FROM (VALUES
	('districts', 'open_crowd'),
	('open_districts', 'crowd'),
	('open_districts', '(TABLE crowd UNION ALL TABLE crowd)'),
	('open_districts', 'open_crowd'),
	('open_districts', 'two_crowds'),
	('open_districts', 'people')) AS cases(d, c);
RESET ROLE;
GRANT SELECT ON districts TO regress_xtree_planner;
ALTER TABLE districts ENABLE ROW LEVEL SECURITY;
CREATE POLICY most ON districts USING (id > 0);
SELECT is_sampled('districts', 'people') AS for_the_owner;
SET LOCAL ROLE regress_xtree_planner;
SELECT is_sampled('districts', 'people') AS under_a_policy;
ROLLBACK;

-- The grid. Each kept table is smaller than the streamed one, whose points lie on the sides
-- of its boxes, within them and beyond them all.
CREATE TABLE shapes (kind text, id integer, geom geometry) WITH (autovacuum_enabled = off);
INSERT INTO shapes
SELECT 'tiles', i, ST_MakeEnvelope(x, y, x + 2, y + 1.5)
FROM generate_series(0, 99) AS i, LATERAL (SELECT 10 + i % 10 * 2, 10 + i / 10 * 1.5) AS s(x, y)
UNION ALL SELECT 'specks', id, ST_Expand(geom, 1e-9) FROM crowd WHERE id < 300
UNION ALL SELECT 'crowded', i, ST_Expand(ST_Point(20, 20), 0.2 + i * 0.001) FROM generate_series(1, 150) AS i
UNION ALL SELECT 'crowded', 0, ST_Expand(ST_Point(25, 25), 1000)
UNION ALL SELECT 'in a row', i, ST_MakeLine(ST_Point(i, 5), ST_Point(i + 0.5, 5)) FROM generate_series(1, 40) AS i
UNION ALL SELECT 'far apart', i, ST_Expand(ST_Point(10 ^ i, 10 ^ i), 2) FROM generate_series(0, 12) AS i;
CREATE VIEW grid_cases AS
SELECT kind, call, format('SELECT s.id, c.id FROM crowd AS c JOIN shapes AS s ON %s AND s.kind = %L
	WHERE c.id < 12000', call, kind) AS query
FROM (SELECT DISTINCT kind FROM shapes) AS kinds,
	unnest(ARRAY['ST_Intersects(s.geom, c.geom)', 'ST_DWithin(s.geom, c.geom, 0.25)',
		'ST_DWithin(s.geom, c.geom, c.id % 2 * 0.25)']) AS call;
CREATE INDEX ON shapes USING xtree (geom);
ANALYZE shapes;
SELECT kind, call, agree(query, '{join}'),
	(SELECT node #>> '{Plans, 0, Relation Name}' FROM joins_in(plan_of(query, 'join')) AS node) AS streamed
FROM grid_cases ORDER BY kind COLLATE "C", call COLLATE "C";

DROP SCHEMA join_probes CASCADE;
