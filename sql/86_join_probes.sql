-- The way that xtree's join takes by what it has seen, whatever the planner expected; and the
-- grid that it puts before its tree after some thousand searches.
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
CREATE TABLE areas WITH (autovacuum_enabled = off) AS
SELECT id, id % 10 = 0 AS is_house, ST_Expand(geom, CASE id % 10 WHEN 0 THEN 0.01 ELSE 4 END) AS geom
FROM crowd WHERE id < 1000;
CREATE TABLE sites WITH (autovacuum_enabled = off) AS SELECT * FROM crowd WHERE id < 20000;
ANALYZE districts, houses, areas, sites;

-- What a query does with no setting changed. Its rows are those of crowd that it reads.
CREATE FUNCTION effort_of(query text, OUT way text, OUT probes bigint, OUT kept bigint,
	OUT candidates bigint, OUT rows bigint) LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
	SELECT node ->> 'Way', node -> 'Probes', node -> 'Rows Kept', node -> 'Candidates'
	INTO way, probes, kept, candidates FROM joins_in(plan) AS node;
	SELECT sum((node -> 'Actual Rows')::numeric * (node -> 'Actual Loops')::numeric) INTO rows
	FROM jsonb_path_query(plan, 'strict $.** ? (@."Relation Name" == "crowd")') AS node;
END
$$;
SELECT name, substring(way FROM 'keep') IS NOT NULL AS streams, probes < 200 AS few_probes
FROM (VALUES
	('large shapes', 'districts AS d WHERE ST_Contains(d.geom, c.geom)'),
	('small shapes', 'houses AS d WHERE ST_Contains(d.geom, c.geom)'),
	('one large shape', 'districts AS d WHERE ST_Contains(d.geom, c.geom) AND d.id = 1'),
	('a long reach', 'houses AS d WHERE ST_DWithin(d.geom, c.geom, 5)'),
	('a short reach', 'houses AS d WHERE ST_DWithin(d.geom, c.geom, 0.1)'),
	('ten probes of unknown size', 'generate_series(1, 10) AS i WHERE ST_DWithin(ST_Point(i, i), c.geom, 1)'),
	('all with all', 'crowd AS d WHERE ST_DWithin(d.geom, c.geom, 0.3)'),
	('few, thought many', 'sites AS d WHERE ST_DWithin(d.geom, c.geom, 0.3) AND d.id + 0 < 10'),
	('many, thought few', 'sites AS d WHERE ST_DWithin(d.geom, c.geom, 0.3) AND d.id + 0 = d.id'),
	('small shapes among large', 'areas AS d WHERE ST_Contains(d.geom, c.geom) AND is_house')
) AS cases(name, rest), effort_of('SELECT sum(c.id) FROM crowd AS c, ' || rest);

-- Whoever needs only a row or so does not pay for a pass over the table.
SELECT name, way, rows < 2000 AS reads_little FROM (VALUES
	('NOT EXISTS', 'SELECT count(*) FROM districts AS d
		WHERE NOT EXISTS (SELECT FROM crowd AS c WHERE ST_Intersects(d.geom, c.geom))'),
	('EXISTS', 'SELECT count(*) FROM districts AS d
		WHERE EXISTS (SELECT FROM crowd AS c WHERE ST_Intersects(d.geom, c.geom))'),
	('LIMIT', 'SELECT c.id FROM districts AS d JOIN crowd AS c ON ST_Intersects(d.geom, c.geom) LIMIT 10'),
	('a join under EXISTS', 'SELECT count(*) FROM houses AS o WHERE o.id < 0 OR EXISTS (
		SELECT FROM districts AS d JOIN crowd AS c ON ST_Intersects(d.geom, c.geom)
		WHERE d.id >= o.id AND c.id > o.id)'),
	('recursion', 'WITH RECURSIVE walk AS (SELECT id, geom FROM sites WHERE id + 0 < 1
		UNION SELECT c.id, c.geom FROM walk JOIN crowd AS c
			ON ST_DWithin(walk.geom, c.geom, 0.3) AND ST_X(c.geom) = 0) SELECT count(*) FROM walk')
) AS cases(name, query), effort_of(query);

-- A bitmap would be filled with all matches before the first is used. The server's own join
-- is a plain loop here, since it expects a match at once.
CREATE TABLE continents WITH (autovacuum_enabled = off) AS
SELECT id, ST_Expand(geom, 20)::geometry(Polygon, 3857) AS geom
FROM (SELECT id, ST_SetSRID(geom, 3857) AS geom FROM crowd WHERE id < 10) AS c;
CREATE TABLE towns WITH (autovacuum_enabled = off) AS
SELECT id, ST_SetSRID(ST_Expand(geom, 0.01), 3857)::geometry(Polygon, 3857) AS geom FROM crowd WHERE id < 10000;
CREATE INDEX ON towns USING xtree (geom);
ANALYZE continents, towns;
SELECT negation, jsonb_path_query_array(plan_of(format('SELECT FROM continents AS c WHERE %s EXISTS (
	SELECT FROM towns AS t WHERE ST_Intersects(c.geom, t.geom))', negation), 'free', 'COSTS'),
	'strict $.** ? (@."Relation Name" == "towns")."Node Type"') AS scans
FROM unnest('{"", NOT}'::text[]) AS negation;

-- In any way, a semi or anti join tests a row no further once it has matched. Each of the 100
-- houses meets about twenty areas.
SELECT negation, join_way, candidates
FROM unnest('{"", NOT}'::text[]) AS negation, unnest(join_ways()) AS join_way,
	counters(format('SELECT FROM houses AS h WHERE %s EXISTS (
		SELECT FROM areas AS a WHERE a.geom && h.geom)', negation), 'join', join_way);

-- A kept side ends the stream when all its rows have matched.
SET xtree.join_way = keep_outer;
SELECT way, rows < 2000 AS reads_little FROM effort_of('SELECT count(*) FROM districts AS d
	WHERE NOT EXISTS (SELECT FROM crowd AS c WHERE ST_Intersects(d.geom, c.geom))');
RESET xtree.join_way;

-- PostGIS prepares a shape that comes again and again. A circle has few bytes but many edges.
CREATE TABLE circles AS
SELECT id, format('CURVEPOLYGON(CIRCULARSTRING(%1$s 9, %2$s 9, %1$s 9))', id, id + 3)::geometry AS geom
FROM generate_series(1, 20) AS id;
SET xtree.join_way = keep_outer;
SELECT count(*) FILTER (WHERE id IS DISTINCT FROM before) AS runs, count(DISTINCT id) AS circles
FROM (SELECT c.id, lag(c.id) OVER () AS before
	FROM circles AS c LEFT JOIN sites AS s ON ST_Intersects(c.geom, s.geom)) AS pairs;
RESET xtree.join_way;

-- A rescan keeps the side that has not changed.
SELECT join_way, kept FROM (VALUES ('keep_outer', 's'), ('keep_inner', 'd')) AS v(join_way, changed),
	course_of(format('SELECT (SELECT count(s.id) FROM districts AS d LEFT JOIN sites AS s
		ON ST_Contains(d.geom, s.geom) AND s.id < 300 %s) FROM generate_series(1, 5) AS n',
		CASE changed WHEN 's' THEN 'AND s.id > n' ELSE 'WHERE d.id > n' END), join_way);

-- A selective equality is not lost to a box that takes in everything.
CREATE TABLE shops WITH (autovacuum_enabled = off) AS
SELECT id, id % 500 AS tenant, 99::float8 AS reach, geom FROM crowd WHERE id < 2000;
CREATE TABLE homes WITH (autovacuum_enabled = off) AS TABLE shops;
CREATE INDEX ON shops USING xtree (geom);
CREATE INDEX ON homes (tenant);
ANALYZE shops, homes;
\set tenants 'SELECT count(*) FROM shops AS s JOIN homes AS h '
\set tenants :tenants 'ON s.tenant = h.tenant AND ST_DWithin(s.geom, h.geom, s.reach)'
SELECT join_way, candidates < 4 * 8000 AS few_pairs
FROM unnest('{auto, keep_outer, keep_inner}'::text[]) AS join_way, counters(:'tenants', 'join', join_way);

-- PostGIS prepares a shape only while it comes again and again, so a large one that is used
-- above the join comes in one run.
CREATE TABLE discs WITH (autovacuum_enabled = off) AS
SELECT id, disc(ST_X(geom), ST_Y(geom), 5, 100) AS geom FROM crowd WHERE id < 20;
ANALYZE discs;
SELECT join_way, rows_of('SELECT count(*) FILTER (WHERE id IS DISTINCT FROM previous), count(size)
	FROM (SELECT d.id, lag(d.id) OVER () AS previous, ST_NPoints(d.geom) AS size FROM discs AS d
		LEFT JOIN crowd AS c ON ST_Contains(d.geom, c.geom)) AS pairs', 'join', join_way)
FROM unnest(join_ways()) AS join_way;

-- The choice passes over NULL, empty and odd values, dead rows, and an empty table.
BEGIN;
UPDATE districts SET geom = (ARRAY[NULL, 'POLYGON EMPTY', 'POINT(NaN 1)'])[id % 3 + 1]::geometry
WHERE id > 0;
SELECT candidates > 0 AS runs FROM effort_of('SELECT FROM crowd AS c, districts AS d WHERE d.geom && c.geom');
TRUNCATE districts;
SELECT agree('SELECT c.id FROM crowd AS c, districts AS d WHERE ST_Contains(d.geom, c.geom)');
ROLLBACK;

-- PostGIS is asked for no box of a row that the query does not mean, since that fails for half
-- a great circle. ANALYZE fails there too, so VACUUM counts the rows.
CREATE TABLE ports WITH (autovacuum_enabled = off) AS
SELECT id, geom::geography AS geog FROM crowd WHERE id < 3000;
CREATE INDEX ON ports USING xtree (geog);
CREATE TABLE routes WITH (autovacuum_enabled = off) AS
SELECT i AS id, format('LINESTRING(0 0, %s 0)', CASE WHEN i < 50 THEN 1 ELSE 180 END)::geography AS geog
FROM generate_series(0, 99) AS i;
VACUUM ports, routes;
SELECT agree('SELECT r.id, p.id FROM routes AS r, ports AS p
	WHERE ST_DWithin(r.geog, p.geog, 1000) AND r.id < 50', '{test, join}');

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
SELECT kind, call, boxes, format('SELECT s.id, c.id FROM crowd AS c JOIN shapes AS s ON %s AND s.kind = %L
	WHERE c.id < 12000', call, kind) AS query
FROM (SELECT DISTINCT kind FROM shapes) AS kinds,
	(VALUES ('ST_Intersects(s.geom, c.geom)', 's.geom && c.geom'),
		('ST_Covers(s.geom, c.geom)', 's.geom ~ c.geom'),
		('ST_DWithin(s.geom, c.geom, 0.25)', 's.geom && ST_Expand(c.geom, 0.25 + 1e-9)'),
		('ST_DWithin(s.geom, c.geom, c.id % 2 * 0.25)',
			's.geom && ST_Expand(c.geom, c.id % 2 * (0.25 + 1e-9))')) AS calls(call, boxes);
CREATE INDEX ON shapes USING xtree (geom);
ANALYZE shapes;
CREATE FUNCTION keeping_shapes(query text) RETURNS text
RETURN (SELECT CASE WHEN node -> 'Plans' -> 0 @? 'strict $.** ? (@."Relation Name" == "shapes")'
		THEN 'keep_outer' ELSE 'keep_inner' END
	FROM joins_in(plan_of(query, 'join')) AS node);
-- The candidates are the pairs whose boxes pass, with the grid as without.
SELECT kind, call, agree(query, '{join}'), kept < 1000 AS keeps_shapes,
	candidates = cardinality(rows_of(replace(query, call, boxes), 'off')) AS by_boxes
FROM grid_cases, keeping_shapes(query) AS join_way, course_of(query, join_way),
	counters(query, 'join', join_way)
ORDER BY kind COLLATE "C", call COLLATE "C";

DROP SCHEMA join_probes CASCADE;
