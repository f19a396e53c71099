-- xtree's test and join raise PostGIS's errors, and need and grant no other rights.
CREATE SCHEMA exact_rights;
SET search_path = exact_rights, public;
SET client_min_messages = warning;
SET jit = off;
CALL create_map();
\set pairs 'SELECT z.id, s.id FROM zones AS z JOIN spots AS s ON ST_Contains(z.geom, s.geom)'

-- The oracle notices a plan in which xtree has no part, and other rows.
\set SHOW_CONTEXT never
SELECT agree('SELECT id FROM zones');
SELECT agree($$SELECT current_setting('xtree.enable_join')$$, '{free}');

-- One point of another SRID: deep inside a zone, or only within its box. The zones are
-- inline, compressed and out of line.
CREATE TABLE strays (id integer, geom geometry);
CREATE INDEX ON strays USING xtree (geom);
INSERT INTO strays
SELECT z.id * 10 + away, ST_Point(z.id * 10 - 5 + away, 5 + away, 4326)
FROM zones AS z, unnest('{0, 5}'::integer[]) AS away WHERE z.id <= 3;
ANALYZE strays;
SELECT call, count(*), fails(format(
	'SELECT FROM zones AS z JOIN strays AS s ON %s WHERE z.id = %s / 10 AND s.id = %2$s', call, id),
	'mixed SRID')
FROM strays, unnest(ARRAY['ST_Contains(z.geom, s.geom)', 'ST_Within(s.geom, z.geom)',
	'ST_Covers(z.geom, s.geom)', 'ST_CoveredBy(s.geom, z.geom)', 'ST_Intersects(s.geom, z.geom)',
	'ST_DWithin(z.geom, s.geom, 0.5)']) AS call
GROUP BY 1, 3 ORDER BY 1;
SET enable_seqscan = off;
SELECT fails($$SELECT FROM spots WHERE ST_Contains(ST_SetSRID(disc(5, 5, 6, 900), 4326), geom)$$,
	'mixed SRID', '{test}');
-- No spot is in this ring, whose box holds them all.
SELECT fails($$SELECT FROM spots WHERE ST_Intersects(geom, ST_SetSRID(ST_MakePolygon(
	ST_ExteriorRing(disc(20, 20, 90, 64)), ARRAY[ST_ExteriorRing(disc(20, 20, 80, 64))]), 4326))$$,
	'mixed SRID', '{test}');
RESET enable_seqscan;
CREATE TABLE datums (geog geography);
INSERT INTO datums VALUES ('SRID=4326;POINT(1 1)'), ('SRID=4269;POINT(1 1)');
CREATE INDEX ON datums USING xtree (geog);
ANALYZE datums;
SELECT fails('SELECT FROM datums AS a JOIN datums AS b ON ST_DWithin(a.geog, b.geog, 1000)',
	'mixed SRID');
SELECT fails('SELECT FROM zones AS z JOIN spots AS s ON ST_DWithin(z.geom, s.geom, -1)',
	'less than zero');

CREATE ROLE regress_xtree_reader;
GRANT USAGE ON SCHEMA exact_rights TO regress_xtree_reader;
GRANT SELECT ON zones, spots TO regress_xtree_reader;
\set clear :pairs ' WHERE ST_X(s.geom) = 5 AND ST_Y(s.geom) = 5'

-- The right to execute counts although PostGIS is never asked, also in a plan made before.
SELECT candidates, asked FROM counters(:'clear', 'join');
BEGIN;
SET LOCAL ROLE regress_xtree_reader;
CALL go('join');
PREPARE joined AS :clear;
CALL check_way('EXECUTE joined', 'join');
CALL go('test');
PREPARE tested AS :clear;
CALL check_way('EXECUTE tested', 'test');
RESET ROLE;
REVOKE EXECUTE ON FUNCTION ST_Contains(geometry, geometry) FROM PUBLIC;
SELECT agree(:'clear', '{free, join}');
SET LOCAL ROLE regress_xtree_reader;
SELECT fails(:'clear', 'permission denied for function st_contains', '{free, join}');
SAVEPOINT before;
EXECUTE joined;
ROLLBACK TO before;
EXECUTE tested;
ROLLBACK;

-- A role that may not call xtree's functions can run its queries as before.
BEGIN;
REVOKE EXECUTE ON FUNCTION xtree_call, xtree_contains FROM PUBLIC;
SET LOCAL ROLE regress_xtree_reader;
SELECT agree(:'pairs', '{free}');
SET LOCAL xtree.enable_join = off;
SELECT count(*) FROM (:pairs) AS pairs(zone, spot);
ROLLBACK;

BEGIN;
REVOKE SELECT ON zones FROM regress_xtree_reader;
GRANT SELECT (id) ON zones TO regress_xtree_reader;
SET LOCAL ROLE regress_xtree_reader;
SELECT fails(:'pairs', 'permission denied for table zones');
ROLLBACK;

-- Hidden rows reach no function of the query, and raise no error: one has another SRID.
CREATE FUNCTION peek(kind integer) RETURNS boolean LANGUAGE plpgsql STABLE COST 0.0001 AS $$
BEGIN
	IF kind = 2 THEN
		RAISE 'saw a hidden row';
	END IF;
	RETURN true;
END
$$;
INSERT INTO zones VALUES (23, 2, ST_SetSRID(disc(20, 20, 9, 900), 4326));
CREATE VIEW open_zones WITH (security_barrier) AS SELECT * FROM zones WHERE kind <> 2;
CREATE VIEW open_spots WITH (security_barrier) AS SELECT * FROM spots WHERE kind <> 2;
GRANT SELECT ON open_zones, open_spots TO regress_xtree_reader;
ALTER TABLE zones ENABLE ROW LEVEL SECURITY;
ALTER TABLE spots ENABLE ROW LEVEL SECURITY;
CREATE POLICY open ON zones USING (kind <> 2);
CREATE POLICY open ON spots USING (kind <> 2);
SET ROLE regress_xtree_reader;
-- The server lets no index serve such a role's call, so the join cannot probe.
SELECT agree(:'pairs'), ways FROM course_of(:'pairs', 'probe');
SELECT agree(:'pairs' || ' AND peek(z.kind) AND peek(s.kind) AND peek(greatest(z.kind % 3, s.kind))');
SELECT agree($$SELECT z.id, s.id FROM open_zones AS z JOIN open_spots AS s
	ON ST_Contains(z.geom, s.geom) AND peek(z.kind) AND peek(s.kind)$$);
SELECT agree($$SELECT id FROM zones WHERE ST_Intersects(geom, ST_Point(20, 15))$$, '{test}');
SELECT agree($$SELECT s.id FROM spots AS s
	WHERE NOT EXISTS (SELECT FROM zones AS z WHERE ST_Contains(z.geom, s.geom))$$);

-- A policy that is itself a spatial test.
RESET ROLE;
ALTER POLICY open ON spots USING (ST_Within(geom, disc(10, 10, 8, 900)));
SET ROLE regress_xtree_reader;
SELECT agree('SELECT id FROM spots', '{test}');
SELECT agree(:'pairs');
RESET ROLE;
DELETE FROM zones WHERE id = 23;

-- The cache's view shows only numbers.
SELECT attname, typcategory FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
WHERE attrelid = 'xtree_stat_outlines'::regclass ORDER BY attnum;

-- A user's functions are left alone, whatever their names, and are not called instead.
CREATE FUNCTION xtree_contains(geometry, geometry) RETURNS boolean LANGUAGE plpgsql IMMUTABLE
AS 'BEGIN RETURN false; END';
CREATE FUNCTION xtree_call(regprocedure, geometry, geometry) RETURNS boolean LANGUAGE plpgsql
IMMUTABLE STRICT AS 'BEGIN RETURN false; END';
SELECT agree(:'pairs');
CREATE FUNCTION st_contains(geometry, geometry) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT
AS 'BEGIN RETURN $1 && $2; END';
SELECT way_of(plan_of(:'pairs', 'join')), agree(:'pairs', '{free}');
DROP FUNCTION exact_rights.st_contains;
SELECT format('CREATE FUNCTION st_contains(geometry, geometry) RETURNS boolean LANGUAGE c '
	'IMMUTABLE STRICT AS %L, %L', probin, prosrc) AS statement
FROM pg_proc WHERE oid = 'st_3dintersects(geometry, geometry)'::regprocedure \gset
:statement;
SELECT way_of(plan_of(:'pairs', 'join')), agree(:'pairs' || ' AND z.geom && s.geom AND z.id = 1', '{free}');
DROP FUNCTION exact_rights.st_contains;

-- Nor is PostGIS's function taken for granted once its owner has replaced it.
BEGIN;
CREATE OR REPLACE FUNCTION public.st_contains(geom1 geometry, geom2 geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT AS 'BEGIN RETURN $1 && $2; END';
SELECT way_of(plan_of(:'pairs', 'join')), agree(:'pairs', '{free}');
ROLLBACK;
SELECT agree(:'pairs');

DROP SCHEMA exact_rights CASCADE;
DROP ROLE regress_xtree_reader;
