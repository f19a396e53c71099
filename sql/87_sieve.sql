-- A long scan for one polygon or line skips the entries that lie clear of it.
CREATE SCHEMA sieve;
SET search_path = sieve, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;
SET enable_seqscan = off;

-- A lattice of 150 by 150 points, with short lines and squares among them.
CREATE TABLE things (id integer, geom geometry(Geometry, 3857)) WITH (autovacuum_enabled = off);
INSERT INTO things
SELECT i, CASE i % 23 WHEN 0 THEN ST_Expand(p, 1.5) WHEN 1 THEN ST_MakeLine(p, ST_Translate(p, 2, 1)) ELSE p END
FROM generate_series(0, 22499) AS i, ST_Point(i % 150, i / 150, 3857) AS p;
CREATE INDEX things_xtree ON things USING xtree (geom);
INSERT INTO things SELECT -id, geom FROM things WHERE id % 50 = 0;
INSERT INTO things VALUES (NULL, NULL), (NULL, 'POINT EMPTY'), (NULL, ST_MakeEnvelope(-9, -9, 999, 999));
ANALYZE things;

-- ST_Intersects is sifted only in a column that takes no polygon.
CREATE TABLE spots (id integer, geom geometry(Point, 3857)) WITH (autovacuum_enabled = off);
CREATE TABLE strokes (id integer, geom geometry(LineString, 3857)) WITH (autovacuum_enabled = off);
INSERT INTO spots SELECT * FROM things WHERE GeometryType(geom) = 'POINT';
INSERT INTO strokes SELECT id, ST_MakeLine(geom, ST_Translate(geom, 2, 1)) FROM spots WHERE id > 0;
CREATE INDEX ON spots USING xtree (geom);
CREATE INDEX ON strokes USING xtree (geom);
ANALYZE spots, strokes;

CREATE TABLE shapes (name text, geom geometry);
INSERT INTO shapes SELECT name, ST_SetSRID(geom, 3857) FROM (VALUES
	('triangle', 'POLYGON((0 0, 149 149, 0 30, 0 0))'::geometry),
	('diagonal', 'LINESTRING(0 149, 149 0)'),
	('circle', ST_Boundary(disc(75, 75, 70, 300))),
	('ring', ST_MakePolygon(ST_Boundary(disc(75, 75, 70, 300)), ARRAY[ST_Boundary(disc(75, 75, 64, 900))])),
	('islands', ST_Collect(disc(10, 10, 9, 2000), disc(140, 140, 9, 40))),
	('bow tie', 'POLYGON((0 0, 149 20, 0 20, 149 0, 149 149, 148 149, 148 1, 0 0))'),
	('rectangle', ST_MakeEnvelope(20, 20, 90, 90))) AS s(name, geom);

CREATE FUNCTION search(name text, call text, source text DEFAULT 'things') RETURNS text
RETURN (SELECT format('SELECT id FROM %s WHERE ', source) || format(call, geom)
	FROM shapes WHERE shapes.name = search.name);
CREATE FUNCTION sifted(name text, source text DEFAULT 'things',
	call text DEFAULT 'ST_Within(geom, %L::geometry)') RETURNS boolean LANGUAGE sql AS $$
	SELECT candidates < 0.7 * cardinality(rows_of(search(name, 'geom @ %L::geometry', source), 'off'))
	FROM counters(search(name, call, source), 'test')
$$;
SELECT name, sifted(name),
	agree(search(name, 'ST_Intersects(geom, %L::geometry)'), '{test}') AS intersects,
	agree(search(name, 'ST_Covers(%L::geometry, geom)'), '{test}') AS covers,
	agree(search(name, 'ST_Within(geom, %L::geometry)'), '{test}') AS within,
	agree(search(name, 'ST_Contains(geom, %L::geometry)'), '{test}') AS contains
FROM shapes WHERE name <> 'bow tie' ORDER BY name;
SELECT name, source, sifted(name, source, call), agree(search(name, call, source), '{test}')
FROM shapes, unnest('{spots, strokes}'::text[]) AS source, concat('ST_Intersects(geom, %L::geometry)') AS call
WHERE name <> 'bow tie' ORDER BY name, source;
SELECT agree(search('bow tie', 'ST_Intersects(geom, %L::geometry)', 'spots'), '{test}');

-- Polygons whose shell and hole are swapped, so that only the hole meets the line.
CREATE TABLE plots (id integer, geom geometry(Polygon, 3857)) WITH (autovacuum_enabled = off);
INSERT INTO plots SELECT id, ST_Expand(geom, 0.2) FROM spots WHERE id > 0;
INSERT INTO plots
SELECT -x, ST_MakePolygon(ST_Boundary(ST_Expand(p, 0.1)), ARRAY[ST_Boundary(ST_Expand(p, 40))])
FROM (VALUES (40, 50), (100, 110), (20, 70), (130, 80)) AS v(x, y), ST_Point(x, y, 3857) AS p;
CREATE INDEX ON plots USING xtree (geom);
ANALYZE plots;
SELECT sifted('diagonal', 'plots', 'ST_Intersects(geom, %L::geometry)'), sifted('diagonal', 'plots');
SELECT agree(search('diagonal', 'ST_Intersects(geom, %L::geometry)', 'plots'), '{test}');

-- Nothing is skipped for a distance, nor for a box.
SELECT agree(search('diagonal', 'ST_DWithin(geom, %L::geometry, 30)'), '{test}');
SELECT compare(search('diagonal', 'geom && %L::geometry'));
SELECT compare(search('diagonal', 'geom && %1$L::geometry AND NOT ST_Intersects(geom, %1$L::geometry)'));

-- Another shape at each rescan; two shapes in one scan; either of two.
SELECT agree($$SELECT name, (SELECT array_agg(id ORDER BY id) FROM spots AS t
	WHERE ST_Intersects(s.geom, t.geom)) FROM shapes AS s WHERE name <> 'bow tie'$$, '{test}');
SELECT operator, agree(search('ring', 'ST_Intersects(geom, %L::geometry) ' || operator ||
	$$ ST_Within(geom, 'SRID=3857;POLYGON((0 0, 149 149, 0 30, 0 0))'::geometry)$$, 'spots'), '{test}')
FROM unnest('{AND, OR}'::text[]) AS operator;

-- In parallel.
BEGIN;
SET LOCAL max_parallel_workers_per_gather = 2;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL min_parallel_index_scan_size = 0;
SET LOCAL enable_bitmapscan = off;
SELECT plan_of(query, 'test') #>> '{0, Plan, Plans, 0, Parallel Aware}' AS parallel, agree(query, '{test}')
FROM search('ring', 'ST_Intersects(geom, %L::geometry)', 'spots') AS query;
COMMIT;

-- As the second column of a key.
CREATE TABLE keyed WITH (autovacuum_enabled = off) AS SELECT *, 'same' AS tag FROM things;
CREATE INDEX ON keyed USING xtree (tag, geom);
ANALYZE keyed;
SELECT sifted('ring', 'keyed'),
	agree(search('ring', $$tag = 'same' AND ST_Within(geom, %L::geometry)$$, 'keyed'), '{test}');

-- A column that takes any SRID is not sifted, so PostGIS still sees a row of another.
ALTER TABLE things ALTER geom TYPE geometry;
SELECT sifted('ring');
INSERT INTO things VALUES (0, ST_Point(75, 75, 4326));
SELECT fails(search('ring', 'ST_Within(geom, %L::geometry)'), 'mixed SRID', '{test}');

DROP SCHEMA sieve CASCADE;
