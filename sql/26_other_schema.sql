-- PostGIS, cube and xtree each in a schema of its own, with awkward names, beside
-- objects that would catch a careless reference.
\set original :DBNAME
SET client_min_messages = warning;
DROP DATABASE IF EXISTS regression_xtree_schemas;
CREATE DATABASE regression_xtree_schemas TEMPLATE template0;
\connect regression_xtree_schemas
CREATE SCHEMA "Post GIS %s";
CREATE SCHEMA "the.cube";
CREATE SCHEMA "X tree";

CREATE TYPE "X tree".geometry AS ();
CREATE TYPE "X tree".cube AS ();
CREATE TYPE "X tree".point AS ();
CREATE TYPE "X tree".int4 AS ();
CREATE FUNCTION "X tree".format(text, name) RETURNS text RETURN 'SELECT 1 / 0';
CREATE FUNCTION "X tree".format(text, text, text) RETURNS text RETURN 'SELECT 1 / 0';
CREATE FUNCTION "X tree".never(integer, integer) RETURNS boolean RETURN false;
CREATE OPERATOR "X tree".< (LEFTARG = integer, RIGHTARG = integer, FUNCTION = "X tree".never);

CREATE EXTENSION postgis SCHEMA "Post GIS %s";
CREATE EXTENSION cube SCHEMA "the.cube";
CREATE EXTENSION xtree SCHEMA "X tree";
CREATE EXTENSION xtree_cube SCHEMA "X tree";

SELECT DISTINCT oprnamespace::regnamespace::text
FROM pg_amop JOIN pg_operator AS o ON o.oid = amopopr JOIN pg_am AS a ON a.oid = amopmethod
WHERE amname = 'xtree' ORDER BY 1;

SET search_path = public, "Post GIS %s", "the.cube";
\getenv source PG_ABS_SRCDIR
\set ECHO none
\set setup :source '/sql/00_setup.sql'
\include :setup
\set ECHO all

-- A line of two points has no cached box as a geography, so PostGIS is asked for it.
CREATE TABLE roads AS
SELECT i AS id, g, g::geography AS h, cube(i) AS c
FROM generate_series(1, 80) AS i, ST_MakeLine(ST_Point(i, i), ST_Point(i + 1, i)) AS g;

-- None of the three schemas is on the path from here on.
RESET search_path;
CREATE INDEX ON roads USING xtree (g "Post GIS %s".gist_geometry_ops_2d);
CREATE INDEX ON roads USING xtree (h);
CREATE INDEX ON roads USING xtree (c);
SELECT compare($$SELECT id FROM roads
	WHERE "Post GIS %s".ST_DWithin(g, 'POINT(9 9)'::"Post GIS %s".geometry, 2)$$);
SELECT compare($$SELECT id FROM roads
	WHERE "Post GIS %s".ST_DWithin('POINT(9 9)'::"Post GIS %s".geography, h, 2e5)$$);
SELECT compare($$SELECT id FROM roads WHERE c OPERATOR("the.cube".<@) '(3),(5)'$$);

-- Dropping the extension leaves nothing in PostGIS's schema.
SET client_min_messages = warning;
DROP EXTENSION xtree CASCADE;
SELECT count(*) FROM pg_opclass WHERE opcname = 'gist_geometry_ops_2d';

\connect :original
DROP DATABASE regression_xtree_schemas;
