-- Every planar operator between every two of the awkward geometries.
CREATE SCHEMA geometry;
SET search_path = geometry, public;

CREATE FUNCTION from_bytes(bytea) RETURNS geometry STRICT LANGUAGE internal AS 'byteasend';
CREATE FUNCTION bytes(geometry) RETURNS bytea STRICT LANGUAGE internal AS 'byteasend';

CREATE TABLE samples (v geometry);
INSERT INTO samples VALUES
	(NULL), ('POINT EMPTY'), ('LINESTRING EMPTY'), ('POLYGON Z EMPTY'), ('MULTIPOINT(EMPTY)'),
	('GEOMETRYCOLLECTION EMPTY'), ('GEOMETRYCOLLECTION(POINT EMPTY, POLYGON EMPTY)'),
	('GEOMETRYCOLLECTION(POINT EMPTY, POINT(5 5))'),
	('GEOMETRYCOLLECTION(POINT(1 1), LINESTRING EMPTY, POINT(9 9))'),
	('POINT(0 0)'), ('POINT(-0 -0)'), ('POINT(1 1)'), ('POINT(0.1 -0.1)'),
	('POINT(1e-46 -1e-46)'), ('POINT(1e-310 0)'), ('POINT(16777217 -16777217)'),
	('POINT Z(1 1 5)'), ('POINT M(1 1 5)'), ('POINT ZM(2 2 5 6)'),
	('LINESTRING(0 0, 1 1)'), ('LINESTRING(2.1 0.1, -0.1 3.3)'),
	('LINESTRING ZM(3 1 1 1, 1 3 0 0)'), ('LINESTRING(0 0, 5 0, 5 5)'),
	('MULTIPOINT(0.3 0.7)'), ('MULTIPOINT(0 0, 9 9)'), ('MULTILINESTRING((0.3 4, 4 0.3))'),
	('POLYGON((0 0, 0 9, 9 9, 9 0, 0 0), (2 2, 2 7, 7 7, 7 2, 2 2))'),
	('POLYGON((0 0, 0 1, 1 1, 0 0), (20 20, 20 21, 21 21, 20 20))'),
	('MULTIPOLYGON(((0 0, 0 1, 1 1, 0 0)), ((-5 -5, -5 -4, -4 -4, -5 -5)))'),
	('TRIANGLE((1 1, 1 2, 2 2, 1 1))'), ('CIRCULARSTRING(0 0, 1 3, 6 0)'),
	('CIRCULARSTRING(10 10, 14 10, 10 10)'), ('COMPOUNDCURVE((-3 0, -2 0), CIRCULARSTRING(-2 0, -1 1, 0 0))'),
	('CURVEPOLYGON(CIRCULARSTRING(-9 0, -5 0, -9 0))');

-- Beyond float32, infinite and not a number: alone, at an end, and inside a line
-- whose cached box does not show it.
INSERT INTO samples
SELECT unnest(ARRAY[p, ST_MakePoint(1, x), ST_MakePoint(x, x), ST_MakePoint(3, 3, x),
	ST_MakeLine(p, 'POINT(2 2)'), ST_MakeLine('POINT(2 2)', p),
	ST_MakeLine(ARRAY['POINT(0 0)', ST_MakePoint(x, x), 'POINT(30 30)', 'POINT(31 31)'])])
FROM unnest('{NaN, Infinity, -Infinity, 1e39, -1e300, 3.4028234663852886e38, 9e36}'::float8[]) AS x,
	ST_MakePoint(x, 1) AS p;

-- The other ways to store a value: with and without a box, and as PostGIS 2 did.
INSERT INTO samples
SELECT other
FROM samples, unnest(ARRAY[postgis_addbbox(v), postgis_dropbbox(v),
	from_bytes(set_byte(bytes(v), 3, get_byte(bytes(v), 3) & 15))]) AS other
WHERE bytes(other) <> bytes(v);

-- A solid has eight more bytes of flags before its box.
INSERT INTO samples
SELECT from_bytes(overlay(b PLACING '\x550100000000000000' FROM 4 FOR 1))
FROM bytes('TIN Z(((3 3 0, 3 4 0, 4 4 1, 3 3 0)))') AS b
RETURNING ST_AsText(v), Box2D(v);

CALL create_probes('geometry', 'TABLE samples');
CALL create_subject('shapes', 'geometry', 'TABLE samples');

-- Twelve of the probes are empty.
SELECT operator, probes - from_3_5(12) * (operator ~ '^[~@] ')::integer AS probes
FROM compare_operators('shapes_index');

-- The same where the index returns the points, and their exact distances.
CALL create_subject('points', 'geometry(Point)',
	$$SELECT v FROM samples WHERE v IS NULL OR (GeometryType(v), ST_NDims(v)) = ('POINT', 2)$$);
SELECT operator, probes - from_3_5(12) * (operator ~ '^[~@] ')::integer AS probes
FROM compare_operators('points_index');

-- Arcs that bulge far beyond their vertices, and nearly straight ones, from points.
CALL create_probes('geometry',
	'SELECT ST_Point(i * 7 % 40 + 0.5, i * 11 % 30) FROM generate_series(1, 20) AS i');
CALL create_subject('arcs', 'geometry', $$
	SELECT format('CIRCULARSTRING(%s %s, %s %s, %s %2$s)', x, y, x + bend_x, y + bend_y, x + 2)::geometry
	FROM generate_series(0, 40, 5) AS x, generate_series(0, 30, 5) AS y,
		(VALUES (1, 1), (4, -3), (1, 1e-4), (1, -1e-7), (1, 0)) AS b(bend_x, bend_y)$$);
SELECT sum(probes) FROM compare_operators('arcs_index');
