-- Empty geometries match ~ and @ from PostGIS 3.5 on. One index follows whichever
-- operator is installed, and reads empty rows only for an operator that can match them.
CREATE SCHEMA empties;
SET search_path = empties, public;

-- The last two have a ring without vertices. Some releases take them for empty in one
-- function and not in another, and later ones cannot make them from WKB.
CREATE FUNCTION from_bytes(bytea) RETURNS geometry STRICT LANGUAGE internal AS 'byteasend';
CREATE TABLE samples (v geometry);
INSERT INTO samples VALUES
	('POINT(1 1)'), ('POLYGON((0 0, 0 2, 2 2, 2 0, 0 0))'), ('POINT(9 9)'), (NULL),
	('POINT EMPTY'), ('POLYGON EMPTY'), ('GEOMETRYCOLLECTION(LINESTRING EMPTY)'),
	(from_bytes('\x00000040 03000000 01000000 00000000 00000000')),
	(from_bytes('\x00000000 03000000 01000000 00000000 00000000'));
CALL create_probes('geometry', 'TABLE samples');
CALL create_subject('shapes', 'geometry', 'TABLE samples');
CALL create_subject('points', 'geometry(Point)', $$SELECT v FROM samples WHERE GeometryType(v) = 'POINT'$$);
CREATE TABLE pairs AS SELECT a.v AS a, b.v AS b FROM samples AS a, samples AS b;
CREATE INDEX ON pairs USING xtree (a, b);

-- Returns the number of queries that it compared beside the single operators.
CREATE FUNCTION compare_all() RETURNS bigint LANGUAGE sql AS $$
	SELECT FROM compare_operators('shapes_index');
	SELECT FROM compare_operators('points_index');
	SELECT count(compare(format(query, first, second)))
	FROM unnest('{~, @, ~=}'::text[]) AS first, unnest('{~, @, ~=, &&}'::text[]) AS second,
		unnest(ARRAY[
			'SELECT p.id, q.id, n FROM probe_geometry AS p, probe_geometry AS q,
				LATERAL (SELECT count(*) AS n FROM pairs WHERE a %s p.v AND b %s q.v) AS s',
			'SELECT p.id, q.id, n FROM probe_geometry AS p, probe_geometry AS q,
				LATERAL (SELECT count(*) AS n FROM shapes WHERE v %s p.v AND v %s q.v) AS s']) AS query;
$$;
SELECT compare_all();
SELECT compare_ordered($$SELECT v <#> 'POINT(5 5)' FROM shapes WHERE v ~ 'POINT(1 1)' ORDER BY 1$$) >= 4
	AS found;

-- How many entries the index returns for a condition, and how many rows meet it.
CREATE FUNCTION reads(condition text, OUT entries numeric, OUT matches numeric)
LANGUAGE plpgsql SET enable_seqscan = off SET enable_indexscan = off AS $$
DECLARE
	query text := 'SELECT id FROM shapes WHERE ' || condition;
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
	entries := round((plan #> '{0, Plan, Plans, -1, Actual Rows}')::numeric);
	matches := compare(query);
END
$$;

-- The predicates are false with an empty operand, so they read no empty row. The polygons
-- with an empty ring are left out: PostGIS 3.3.2 finds any point on their boundary.
CREATE VIEW predicates AS
SELECT call, argument, r.*
FROM unnest(ARRAY['ST_Contains(v, %L::geometry)', 'ST_Within(v, %L::geometry)',
		'ST_Covers(%L::geometry, v)', 'ST_CoveredBy(%L::geometry, v)',
		'ST_ContainsProperly(v, %L::geometry)']) AS call,
	unnest('{POINT(1 1), POINT EMPTY}'::text[]) AS argument,
	reads(format(call, argument) || ' AND id % 9 BETWEEN 1 AND 7') AS r;
TABLE predicates;

-- An upgrade and a downgrade under the open index, whichever release is installed.
CREATE FUNCTION covers(a geometry, b geometry, if_empty boolean) RETURNS boolean
RETURN CASE WHEN ST_NPoints(a) = 0 OR ST_NPoints(b) = 0 THEN if_empty
	ELSE ST_XMin(a) <= ST_XMin(b) AND ST_XMax(a) >= ST_XMax(b)
		AND ST_YMin(a) <= ST_YMin(b) AND ST_YMax(a) >= ST_YMax(b) END;
CREATE PROCEDURE install_operators(if_empty boolean) LANGUAGE plpgsql AS $$
DECLARE
	definition text := 'CREATE OR REPLACE FUNCTION public.%s(geom1 geometry, geom2 geometry)
		RETURNS boolean IMMUTABLE STRICT LANGUAGE plpgsql AS ''BEGIN RETURN covers(%s, %s); END''';
BEGIN
	EXECUTE format(definition, 'geometry_contains', 'geom1, geom2', if_empty::text);
	EXECUTE format(definition, 'geometry_within', 'geom2, geom1', if_empty::text);
END
$$;
CREATE VIEW operators AS
SELECT condition, r.*
FROM unnest(ARRAY[$$v ~ 'POINT(1 1)'$$, $$v @ 'POINT(1 1)'$$, $$v ~ 'POINT EMPTY'$$,
	$$v @ 'POINT EMPTY'$$]) AS condition, reads(condition) AS r;

BEGIN;
CALL install_operators(if_empty => true);
TABLE operators;
SELECT sum(entries) FROM predicates;
SELECT compare_all();
ROLLBACK;
SELECT compare_all();

BEGIN;
CALL install_operators(if_empty => false);
TABLE operators;
ROLLBACK;
SELECT compare_all();
