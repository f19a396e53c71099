-- Geography at the poles, across the antimeridian and on other spheres.
CREATE SCHEMA geography;
SET search_path = geography, public;

CREATE TABLE samples (v geography);
INSERT INTO samples VALUES
	(NULL), ('POINT EMPTY'), ('POLYGON EMPTY'), ('GEOMETRYCOLLECTION(POINT EMPTY, POINT(5 5))'),
	('POINT(0 90)'), ('POINT(123 90)'), ('POINT(0 -90)'), ('POINT(45 89.9999999)'),
	('POINT(180 0)'), ('POINT(-180 0)'), ('POINT(179.9999999 10)'), ('POINT(-179.9999999 10)'),
	('POINT(0 0)'), ('POINT(-0 -0)'), ('POINT(1e-9 0)'), ('POINT(90 0)'), ('POINT(10 -45)'),
	('POINT Z(10 45 1000)'), ('POINT M(10 45 7)'), ('POINT ZM(10 -45 1 2)'), ('MULTIPOINT(10 45)'),
	('LINESTRING(170 10, -170 10)'), ('LINESTRING(0 80, 180 80)'), ('LINESTRING(0 0, 1e-7 0)'),
	('LINESTRING(-60 50, 0 50, 60 50)'), ('LINESTRING Z(9 44 0, 11 46 0, 12 46 0)'),
	('POLYGON((0 80, 120 80, -120 80, 0 80))'), ('POLYGON((0 -80, -120 -80, 120 -80, 0 -80))'),
	('POLYGON((175 -5, -175 -5, -175 15, 175 15, 175 -5))'),
	('POLYGON((-20 -20, 20 -20, 20 20, -20 20, -20 -20), (-5 -5, -5 5, 5 5, 5 -5, -5 -5))'),
	('MULTIPOLYGON(((1 1, 2 1, 2 2, 1 1)), ((-179 1, -178 1, -178 2, -179 1)))'),
	(ST_MakePoint('NaN', 0)),
	-- PostGIS misreads the cached box of a value with M and no Z.
	('LINESTRING M(9 44 0, 11 46 1, 12 46 2)'), ('LINESTRING M(9 -44 0, 11 -46 1, 12 -46 2)');

CALL create_probes('geography', 'TABLE samples UNION ALL SELECT _ST_Expand(v, 1e6) FROM samples');
CALL create_subject('shapes', 'geography', 'TABLE samples');
SELECT * FROM compare_operators('shapes_index');

CREATE VIEW grid AS
SELECT ST_Point(longitude, latitude) AS v
FROM generate_series(-180, 180, 12) AS longitude, generate_series(-90, 90, 10) AS latitude;
CALL create_subject('points', 'geography(Point, 4326)',
	$$TABLE grid UNION ALL VALUES ('POINT EMPTY'::geometry), (ST_MakePoint('NaN', 0))$$);
SELECT * FROM compare_operators('points_index', nearest => 40);

SELECT place, compare_covered(format('SELECT v FROM points WHERE ST_DWithin(v, %L, 1.4e6)
	AND ST_X(v::geometry) <> ''NaN''', place))
FROM unnest(ARRAY['POINT(0 90)', 'POINT(77 -89)', 'POINT(180 0)', 'POINT(-179 40)']) AS place;
SELECT area, compare_covered(format('SELECT v FROM points WHERE ST_Covers(%L::geography, v)
	AND ST_X(v::geometry) <> ''NaN''', area))
FROM unnest(ARRAY['POLYGON((1 65, 121 65, -119 65, 1 65))',
	'POLYGON((165 -5, -165 -5, -165 15, 165 15, 165 -5))']) AS area;

-- The box of a line of two points is not cached, and if they are micrometres apart it
-- depends on PostGIS's release. The index stores no such box, so it has no extent here.
CREATE VIEW tiny_lines AS
SELECT ST_MakeLine(ST_Point(x, y), ST_Point(x + step, y + step * slope))::geography AS v
FROM unnest('{0.01, 89.99, 179.9}'::float8[]) AS x, unnest('{0, 0.02, 89.9}'::float8[]) AS y,
	unnest('{5e-12, 2e-11}'::float8[]) AS step, generate_series(-1, 1) AS slope;
CALL create_probes('geography', 'TABLE tiny_lines UNION ALL TABLE samples');
CALL create_subject('tiny', 'geography', 'TABLE tiny_lines');
SELECT probes > 54 AS found, xtree_extent('tiny_index')
FROM compare_operators('tiny_index', skip => '{<->}');

-- The distance depends on the SRID: a small moon, then a large planet in one index.
INSERT INTO spatial_ref_sys (srid, proj4text) VALUES
	(990001, '+proj=longlat +a=11100 +b=11000 +no_defs'),
	(990002, '+proj=longlat +a=71492000 +b=66854000 +no_defs');
CREATE TABLE worlds AS
SELECT ST_SetSRID(v, srid)::geography AS v FROM grid, generate_series(990001, 990002) AS srid;
CREATE INDEX ON worlds USING xtree (v, ST_SRID(v));
SELECT srid, compare_ordered(format($$
	SELECT v <-> ST_Point(5, 5, %s)::geography FROM worlds WHERE ST_SRID(v) = %1$s ORDER BY 1$$, srid))
FROM unnest('{990002, 990001, 990002}'::integer[]) AS srid;
DROP TABLE worlds;
DELETE FROM spatial_ref_sys WHERE srid IN (990001, 990002);
