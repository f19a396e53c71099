-- The N-D class, with XY, XYZ, XYM and XYZM mixed in one column.
CREATE SCHEMA geometry_nd;
SET search_path = geometry_nd, public;

CREATE TABLE samples AS
SELECT unnest(ARRAY[v, ST_Force2D(v), ST_Force3DZ(v), ST_Force3DM(v)]) AS v
FROM (VALUES
	('POINT ZM(0 0 0 0)'::geometry), ('POINT ZM(-0 -0 -0 -0)'), ('POINT ZM(1 1 5 -7)'),
	('POINT ZM(1 1 0.1 1.7e9)'), ('POINT ZM EMPTY'), ('MULTIPOINT ZM(1 1 5 0)'),
	('LINESTRING ZM(0 0 0 0, 2 2 2 2)'), ('LINESTRING ZM(2 2 9 -9, 0 0 4 -3, 0 1 4 -3)'),
	('POLYGON ZM((0 0 5 1, 0 3 5 2, 3 3 5 3, 0 0 5 1))'),
	('GEOMETRYCOLLECTION ZM(POINT ZM EMPTY, POINT ZM(50 50 50 50))'),
	('GEOMETRYCOLLECTION ZM(POINT ZM(-9 -9 -9 -9), LINESTRING ZM(1 1 1 1, 4 4 4 4))')) AS s(v);

-- The operators take an axis that reaches FLT_MAX for a missing one.
INSERT INTO samples
SELECT unnest(ARRAY[ST_MakePoint(x, 1), ST_MakePoint(1, 1, x), ST_MakePointM(1, 1, x),
	ST_MakePoint(1, 1, x, 0),
	ST_MakeLine(ARRAY['POINT(0 0 0)', ST_MakePoint(1, 1, x), 'POINT(2 2 80)', 'POINT(3 3 81)'])])
FROM unnest('{NaN, Infinity, -Infinity, 1e39, 3.4028234663852886e38, -3e38}'::float8[]) AS x;
INSERT INTO samples
SELECT other FROM samples, unnest(ARRAY[postgis_addbbox(v), postgis_dropbbox(v)]) AS other
WHERE fingerprint(other) <> fingerprint(v);
INSERT INTO samples VALUES (NULL);

CALL create_probes('geometry', 'TABLE samples');
CALL create_subject('mixed', 'geometry', 'TABLE samples', 'xtree_geometry_ops_nd');
SELECT * FROM compare_operators('mixed_index', skip => '{<<->>, |=|}');

-- With M on both sides, <<->> cannot take a line together with an empty value or one
-- that is not finite, and for an empty point it reads an M that is not there.
CREATE VIEW measurable AS
SELECT v FROM samples WHERE ST_Zmflag(v) IN (0, 2) OR (ST_Dimension(v) <> 1 AND NOT ST_IsEmpty(v));
CALL create_probes('geometry', 'TABLE measurable');
CALL create_subject('distant', 'geometry', 'TABLE measurable', 'xtree_geometry_ops_nd');
SELECT * FROM compare_operators('distant_index', skip => '{&&&, ~~, @@, ~~=, |=|}');

CALL create_subject('points', 'geometry(PointZM)',
	$$SELECT v FROM measurable WHERE (GeometryType(v), ST_NDims(v)) = ('POINT', 4)$$,
	'xtree_geometry_ops_nd');
SELECT * FROM compare_operators('points_index', skip => '{|=|}');

-- Trajectories, with and without Z. |=| is NULL for those that share no time, and
-- never more than the root of FLT_MAX.
CREATE VIEW journeys AS
SELECT CASE WHEN i % 3 = 0 THEN ST_Force3DM(v) ELSE v END AS v
FROM generate_series(1, 300) AS i,
	ST_MakeLine(ARRAY[ST_MakePoint(i % 17, i % 23, i % 5, i), ST_MakePoint(i % 13, i % 7, 3, i + 20),
		ST_MakePoint(i % 29, 40, i % 11, i + 50)]) AS v
UNION ALL VALUES ('LINESTRING M(1e25 0 0, 1e25 1 400)'::geometry),
	('LINESTRING M(1e30 0 0, 1e30 1 400)');
CALL create_probes('geometry', 'SELECT v FROM journeys OFFSET 285');
CALL create_subject('tracks', 'geometry', 'TABLE journeys', 'xtree_geometry_ops_nd');
SELECT * FROM compare_operators('tracks_index');

-- Of many short trips, only the few that share a moment with the argument are read.
-- Those that end as it begins are among them, and a NULL in another column is no bar.
CREATE TABLE trips AS
SELECT ST_MakeLine(ST_MakePointM(i * 37 % 101, i * 59 % 103, i), ST_MakePointM(50, i % 97, i + 10)) AS v,
	nullif(i % 2, 0) AS fleet
FROM generate_series(1, 5000) AS i;
CREATE INDEX trips_index ON trips USING xtree (v xtree_geometry_ops_nd, fleet);
CREATE VIEW approaches AS
SELECT v |=| 'LINESTRING M(50 50 2500, 54 54 2510)' FROM trips ORDER BY 1;
BEGIN;
SELECT compare_ordered('TABLE approaches LIMIT 31');
SELECT pg_stat_get_xact_tuples_returned('trips_index'::regclass) AS entries_read;
COMMIT;
SELECT compare_ordered('TABLE approaches');
