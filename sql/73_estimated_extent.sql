-- ST_EstimatedExtent reads an xtree index as it does GiST's, and is otherwise unchanged.
CREATE SCHEMA extents;
SET search_path = extents, public;

-- The island is too small for ANALYZE's sample to count.
CREATE TABLE towns (id int, geom geometry, other geometry(Point, 4326)) WITH (autovacuum_enabled = off);
INSERT INTO towns SELECT i, ST_Point(i % 100 / 10.0, i / 500.0), ST_Point(-1 - i % 3, 7, 4326)
FROM generate_series(0, 4999) AS i;
INSERT INTO towns (geom) VALUES ('LINESTRING(60.1 60.2, 61.3 61.4)'), ('POINT EMPTY'), (NULL);
CREATE TABLE twin WITH (autovacuum_enabled = off) AS TABLE towns;
CREATE INDEX towns_geom ON towns USING xtree (geom);
CREATE INDEX ON twin USING gist (geom);

SELECT form, by_xtree, by_xtree::text = by_gist::text AS as_gist
FROM (VALUES
	(2, ST_EstimatedExtent('towns', 'geom'), ST_EstimatedExtent('twin', 'geom')),
	(3, ST_EstimatedExtent('extents', 'towns', 'geom'), ST_EstimatedExtent('extents', 'twin', 'geom')),
	(4, ST_EstimatedExtent('extents', 'towns', 'geom', true), ST_EstimatedExtent('extents', 'twin', 'geom', true))
) AS forms(form, by_xtree, by_gist);

-- Rows that are still in the journal count, and statistics do not.
ANALYZE towns;
INSERT INTO towns (geom) VALUES ('POINT(-80 -70)');
SELECT inbox_entries, base_entries > 0 AS has_base FROM xtree_stat_indexes WHERE indexrelname = 'towns_geom';
SELECT ST_EstimatedExtent('towns', 'geom');

-- From PL/pgSQL, in the planner's estimate, and for names that vary from row to row.
DO $$ BEGIN RAISE NOTICE '%', ST_XMin(ST_EstimatedExtent('towns', 'geom')); END $$;
SELECT count(*) FROM towns WHERE geom && ST_EstimatedExtent('towns', 'geom');
SELECT name, ST_XMin(ST_EstimatedExtent(name, 'geom')) FROM unnest('{towns, twin, towns}'::text[]) AS name;

-- Any key column, in any number of dimensions; but no included one.
CREATE TABLE "Mixed up" (id int, a geometry, "B b" geometry, c geometry) WITH (autovacuum_enabled = off);
CREATE INDEX ON "Mixed up" USING xtree (id, a, "B b" gist_geometry_ops_nd) INCLUDE (c);
SELECT ST_EstimatedExtent('Mixed up', 'a') AS of_no_rows;
INSERT INTO "Mixed up" VALUES (1, 'POINT(1 2)', 'POINT(30 40 50)', 'POINT(0 0)'),
	(2, 'POINT(3 4)', NULL, NULL), (NULL, NULL, 'POINT(10 20)', NULL);
SELECT name, ST_EstimatedExtent('Mixed up', name) FROM unnest('{a, B b, c}'::text[]) AS name;

-- Geography is in degrees.
CREATE TABLE capitals (g geography);
INSERT INTO capitals VALUES ('POINT(2.35 48.86)'), ('POINT(13.4 52.52)'), ('POINT(12.5 41.9)');
CREATE INDEX ON capitals USING xtree (g);
SELECT bool_and(g::geometry @ box) AS covers_all, bool_and(box @ ST_MakeEnvelope(0, 41, 20, 53)) AS is_close
FROM capitals, ST_EstimatedExtent('capitals', 'g') AS box;

-- A partial index serves only for want of another.
DROP INDEX towns_geom;
CREATE INDEX ON towns USING xtree (geom) WHERE id = 1500;
SELECT ST_EstimatedExtent('towns', 'geom');
CREATE INDEX towns_gist ON towns USING gist (geom);
SELECT ST_XMin(ST_EstimatedExtent('towns', 'geom'));
DROP INDEX towns_gist;
CREATE INDEX ON towns USING gist (geom) WHERE false;
CREATE INDEX towns_geom ON towns USING xtree (geom);
CREATE INDEX ON towns USING xtree (geom) WHERE id = 2500;
SELECT ST_XMin(ST_EstimatedExtent('towns', 'geom'));

-- An invalid index does not serve.
CREATE TABLE unfinished (geom geometry) WITH (autovacuum_enabled = off);
INSERT INTO unfinished VALUES ('POINT(0 0)');
CREATE INDEX CONCURRENTLY ON unfinished USING xtree (geom) WHERE 1 / ST_X(geom) > 0;
SELECT ST_EstimatedExtent('unfinished', 'geom');

-- Partitions at every level count, whatever their columns' order.
CREATE TABLE trips (id int, geom geometry) PARTITION BY RANGE (id);
CREATE TABLE trips_low (geom geometry, id int);
ALTER TABLE trips ATTACH PARTITION trips_low FOR VALUES FROM (0) TO (10);
CREATE TABLE trips_high PARTITION OF trips FOR VALUES FROM (10) TO (99) PARTITION BY RANGE (id);
CREATE TABLE trips_teens PARTITION OF trips_high FOR VALUES FROM (10) TO (20);
CREATE TABLE trips_empty PARTITION OF trips_high DEFAULT;
CREATE INDEX ON trips USING xtree (geom);
INSERT INTO trips SELECT i, ST_Point(i, -i) FROM generate_series(1, 19) AS i;
SELECT name, ST_EstimatedExtent(name, 'geom')
FROM unnest('{trips, trips_low, trips_high, trips_empty}'::text[]) AS name;

-- So do children, unless the call says not.  One with rows but no index leaves all to PostGIS.
CREATE TABLE parent (geom geometry) WITH (autovacuum_enabled = off);
CREATE TABLE child (extra geometry) INHERITS (parent) WITH (autovacuum_enabled = off);
CREATE INDEX ON child USING xtree (geom, extra);
INSERT INTO child VALUES ('POINT(5 6)', 'POINT(0 0)');
SELECT ST_EstimatedExtent('parent', 'geom');
INSERT INTO parent VALUES ('POINT(1 2)');
SELECT ST_EstimatedExtent('parent', 'geom');
CREATE INDEX ON parent USING xtree (geom);
SELECT parent_only, ST_EstimatedExtent('extents', 'parent', 'geom', parent_only)
FROM unnest('{false, true}'::boolean[]) AS parent_only;

-- The answer, or the error's code and text, with the table's name left out.
CREATE FUNCTION public.extent_outcome(schema text, name text, col text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN coalesce(ST_XMax(ST_EstimatedExtent(schema, name, col))::int::text, 'null');
EXCEPTION WHEN OTHERS THEN
	RETURN SQLSTATE || ' ' || replace(SQLERRM, name, '');
END
$$;

-- Wrong arguments get PostGIS's own treatment, which differs between its releases.
SET client_min_messages = error;
ALTER TABLE towns ADD b box DEFAULT '(0, 0), (1, 1)';
ALTER TABLE twin ADD b box DEFAULT '(0, 0), (1, 1)';
CREATE INDEX ON towns USING xtree (b, id);
SELECT col, extent_outcome('extents', 'towns', col) = extent_outcome('extents', 'twin', col) AS as_gist
FROM unnest('{missing, id, b, ctid}'::text[]) AS col;
SELECT extent_outcome('extents', 'nowhere', 'geom'), extent_outcome('extents', NULL, 'geom'),
	left(extent_outcome('extents', 'parent', 'extra'), 5) AS of_a_childs_column;
RESET client_min_messages;

-- Without an index the statistics serve, as before.
SELECT ST_XMin(box) BETWEEN -3.1 AND -3 AS from_statistics FROM ST_EstimatedExtent('towns', 'other') AS box;

-- PostGIS asks for no right on the table.  From 3.4 it asks for that on the schema.
CREATE ROLE regress_xtree_surveyor;
SET ROLE regress_xtree_surveyor;
SELECT extent_outcome('extents', 'towns', 'geom') = extent_outcome('extents', 'twin', 'geom') AS as_gist;
RESET ROLE;
GRANT USAGE ON SCHEMA extents TO regress_xtree_surveyor;
SET ROLE regress_xtree_surveyor;
SELECT extent_outcome('extents', 'towns', 'geom'), extent_outcome('extents', 'twin', 'geom');
RESET ROLE;
BEGIN;
REVOKE EXECUTE ON FUNCTION ST_EstimatedExtent(text, text, text) FROM PUBLIC;
SET ROLE regress_xtree_surveyor;
SELECT extent_outcome('extents', 'towns', 'geom');
ROLLBACK;

SET client_min_messages = warning;
DROP FUNCTION extent_outcome;
DROP SCHEMA extents CASCADE;
DROP ROLE regress_xtree_surveyor;
