-- Values that xtree cannot read: of a later PostGIS, or damaged. It reads nothing past
-- their end, and leaves them to the operators.
CREATE SCHEMA unknown_values;
SET search_path = unknown_values, public;
SET client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS xtree_cube SCHEMA public CASCADE;
RESET client_min_messages;
\set SHOW_CONTEXT never

CREATE FUNCTION bytes(geometry) RETURNS bytea STRICT LANGUAGE internal AS 'byteasend';
CREATE FUNCTION bytes(geography) RETURNS bytea STRICT LANGUAGE internal AS 'byteasend';
CREATE FUNCTION to_geometry(bytea) RETURNS geometry STRICT LANGUAGE internal AS 'byteasend';
CREATE FUNCTION to_geography(bytea) RETURNS geography STRICT LANGUAGE internal AS 'byteasend';

-- A little-endian uint32, and the head of a part.
CREATE FUNCTION word(n bigint) RETURNS bytea
RETURN (SELECT string_agg(substr(int8send(n), i, 1), '' ORDER BY i DESC) FROM generate_series(5, 8) AS i);
CREATE FUNCTION part(type bigint, count bigint) RETURNS bytea RETURN word(type) || word(count);
CREATE FUNCTION repeated(b bytea, times integer) RETURNS bytea
RETURN decode(repeat(encode(b, 'hex'), times), 'hex');

-- The head of a planar value: plain, and with a cached box from (1 1) to (3 3). And a
-- NURBS curve of PostGIS 3.7: type 16, of degree 2, with three control points.
SELECT '\x00000040'::bytea AS plain,
	substr(bytes('LINESTRING(1 1, 2 2, 3 3)'::geometry), 1, 20) AS boxed,
	substr(bytes('POINT(1 1)'::geometry), 5) AS point,
	part(16, 3) || word(2) || repeated('\x00', 12)
		|| substr(bytes('LINESTRING(1 1, 2 2, 3 3)'::geometry), 29) AS nurbs \gset

-- With a cached box, PostGIS's box operators take any type. Its distances do not.
CREATE TABLE curves (id serial, v geometry);
INSERT INTO curves (v) VALUES (to_geometry(:'boxed'::bytea || :'nurbs')),
	(to_geometry(:'boxed'::bytea || part(7, 2) || :'point' || :'nurbs')), ('POINT(2 2)'), ('POINT(9 9)');
CREATE INDEX curves_index ON curves USING xtree (v);
INSERT INTO curves (v) SELECT v FROM curves;
CALL create_probes('geometry', 'SELECT v FROM curves WHERE id <= 4');
SELECT * FROM compare_operators('curves_index', skip => '{<->}');
\set VERBOSITY sqlstate
SELECT answer($$SELECT id FROM curves ORDER BY v <-> 'POINT(9 9)' LIMIT 1$$, 'Seq Scan');
SELECT answer($$SELECT id FROM curves ORDER BY v <-> 'POINT(9 9)' LIMIT 1$$, 'Index Scan');
\set VERBOSITY default

CREATE TABLE samples (kind text, b bytea);

-- Sound values, for comparison, and then cut short at every byte, and one part too long.
INSERT INTO samples
SELECT 'sound', b
FROM unnest(ARRAY['POINT(1 1)', 'POINT ZM(1 1 1 1)', 'POINT EMPTY', 'MULTIPOINT(1 1)',
		'LINESTRING(1 1, 2 2)', 'MULTILINESTRING((1 1, 2 2))', 'POLYGON((1 1, 1 2, 2 2, 1 1))',
		'GEOMETRYCOLLECTION(GEOMETRYCOLLECTION(POINT(1 1), POLYGON EMPTY), LINESTRING(1 1, 2 2))'
		]::geometry[]) AS g,
	unnest(ARRAY[bytes(postgis_addbbox(g)), bytes(postgis_dropbbox(g)), bytes(g::geography)]) AS b
UNION VALUES ('sound', '\x000000500100000000000000'::bytea || :'point'),
	('sound', '\x00000030'::bytea || :'point');
INSERT INTO samples
SELECT 'cut short', substr(b, 1, size) FROM samples, generate_series(0, length(b) - 1) AS size
UNION ALL SELECT 'too long', b || :'point' FROM samples;

INSERT INTO samples
SELECT kind, head || repeated(part(7, 1), depth) || tail
FROM unnest(ARRAY[:'plain', :'boxed', '\x00000048']::bytea[]) AS head,
	unnest('{0, 1, 2, 100, 50000}'::integer[]) AS depth,
	(VALUES ('unknown type', :'nurbs'::bytea), ('unknown type', part(16, 0)),
		('unknown type', part(0, 0)), ('unknown type', part(17, 1) || :'point'),
		('unknown type', part(257, 1) || substr(:'point'::bytea, 9)),
		('wrong count', part(1, 2) || repeated('\x00', 32)), ('wrong count', part(2, 4294967295)),
		('wrong count', part(2, 268435456)), ('wrong count', part(3, 4294967295)),
		('wrong count', part(3, 1073741824)),
		('wrong count', part(3, 2) || word(4294967295) || word(1)),
		('wrong count', part(7, 4294967295) || :'point'), ('wrong count', part(4, 1))) AS t(kind, tail)
-- The cached box of a large value is trusted, and its parts are not read.
WHERE head <> :'boxed' OR depth <= 100;

INSERT INTO samples
SELECT 'unknown flag', head || :'point'
FROM unnest(ARRAY['\x000000c0', '\x00000080', '\x00000060', '\x000000500800000000000000',
	'\x000000500000000000000080', set_byte(:'boxed', 3, 196), set_byte(:'boxed', 3, 100)]::bytea[]) AS head;

CREATE TABLE subjects (kind text, planar geometry, spatial geometry, geodetic geography);
INSERT INTO subjects
SELECT kind, g, g, CASE WHEN geodetic THEN to_geography(b) END
FROM samples,
	LATERAL (SELECT CASE WHEN length(b) > 3 THEN get_byte(b, 3) & 8 > 0 END AS geodetic) AS f,
	LATERAL (SELECT CASE WHEN geodetic IS NOT TRUE THEN to_geometry(b) END AS g) AS p;
ALTER TABLE subjects SET (autovacuum_enabled = off);
CREATE INDEX planar ON subjects USING xtree (planar);
CREATE INDEX spatial ON subjects USING xtree (spatial xtree_geometry_ops_nd);
CREATE INDEX geodetic ON subjects USING xtree (geodetic);
INSERT INTO subjects TABLE subjects;
SELECT xtree_check('planar', true), xtree_check('spatial', true), xtree_check('geodetic', true);

-- PostGIS itself would read past the end, so operators that accept all take its place.
-- A search far from every value then finds the rows that the index leaves to them. Of
-- the sound values, that is only the N-D collection with an empty member.
BEGIN;
CREATE OR REPLACE FUNCTION public.geometry_overlaps(geom1 geometry, geom2 geometry) RETURNS boolean
IMMUTABLE STRICT LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE OR REPLACE FUNCTION public.geometry_overlaps_nd(geometry, geometry) RETURNS boolean
IMMUTABLE STRICT LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE OR REPLACE FUNCTION public.geography_overlaps(geography, geography) RETURNS boolean
IMMUTABLE STRICT LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE FUNCTION rows_found(kind text, condition text) RETURNS integer RETURN cardinality(
	answer(format('SELECT 1 FROM subjects WHERE kind = %L AND %s', kind, condition), 'Index Scan'));
SELECT kind, count(planar) AS geometries,
	rows_found(kind, $$planar && 'POINT(50 50)'$$) AS planar,
	rows_found(kind, $$spatial &&& 'POINT(50 50)'$$) AS spatial,
	count(geodetic) AS geographies, rows_found(kind, $$geodetic && 'POINT(50 50)'$$) AS geodetic
FROM subjects GROUP BY kind ORDER BY kind;

-- As an argument, such a value rules out no row unless it has a cached box.
CREATE TABLE one AS SELECT 'POINT(50 50)'::geometry AS v;
CREATE INDEX ON one USING xtree (v);
SELECT answer($$
	SELECT kind, bool_and(EXISTS (SELECT FROM one WHERE v && planar OFFSET 0)) FROM subjects
	WHERE CASE WHEN length(bytes(planar)) > 3 THEN get_byte(bytes(planar), 3) & 4 = 0 END
	GROUP BY kind$$, 'Index Scan');
ROLLBACK;

-- An index on points does not return a damaged value as if it were two coordinates.
CREATE TABLE points (v geometry(Point));
CREATE INDEX ON points USING xtree (v);
INSERT INTO points VALUES (to_geometry(:'plain'::bytea || part(1, 1) || word(0)));
SELECT answer('SELECT bytes(v) FROM points WHERE v IS NOT NULL', 'Index Only Scan');

-- The other types of variable length, with far less than their heads announce.
CREATE FUNCTION to_cube(bytea) RETURNS cube STRICT LANGUAGE internal AS 'byteasend';
CREATE FUNCTION to_polygon(bytea) RETURNS polygon STRICT LANGUAGE internal AS 'byteasend';
CREATE TABLE others WITH (autovacuum_enabled = off) AS
SELECT to_cube(b) AS c, to_polygon(b) AS p
FROM unnest(ARRAY['', word(2147483647), word(4294967295), word(2) || repeated('\x00', 31)]) AS b;
CREATE INDEX others_index ON others USING xtree (c, p);
SELECT xtree_check('others_index', true), compare('SELECT 1 FROM others WHERE c IS NOT NULL');

-- A later ANALYZE of the database must not meet these values.
DROP TABLE curves, probe_geometry, subjects, points, others;
