-- Index-only scans give values back byte for byte.
CREATE SCHEMA index_only;
SET search_path = index_only, public;

CREATE TABLE kinds (a geometry, b geometry(Point, 4326), c geometry(PointZM), d geometry(Polygon),
	e geography, f geography(Point), g point, h box, i polygon, j circle, k int2, l float4, m date);
CREATE INDEX kinds_index ON kinds USING xtree (a, b, c, d, e, f, g, h, i, j, k, l, m);
SELECT format_type(atttypid, atttypmod) AS type,
	pg_index_column_has_property('kinds_index', attnum, 'returnable') AS returnable
FROM pg_attribute WHERE attrelid = 'kinds'::regclass AND attnum > 0 ORDER BY attnum;

-- Points of each declared kind: usual ones, and ones that differ in any way.
CREATE FUNCTION compare_points(type text, class text, force text, srid integer) RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
	rows integer;
BEGIN
	CALL create_subject('points', type, format($source$
		SELECT unnest(ARRAY[v, postgis_addbbox(v)])
		FROM unnest(ARRAY['POINT ZM(0.1 -0.2 0.3 4)', 'POINT ZM(-0 0 -0 1e-320)', 'POINT ZM EMPTY',
				ST_MakePoint('NaN', 1, 2, 3), ST_MakePoint(1, 2, 'Infinity', 'NaN'), NULL]) AS p,
			ST_SetSRID(%s(p), %s) AS v$source$, force, srid), class);
	rows := compare('SELECT fingerprint(v), v FROM points', '{Index Only Scan}', keyed => false);
	PERFORM xtree_check('points_index', true);
	DROP TABLE points;
	RETURN rows;
END
$$;
SELECT type, class, array_agg(compare_points(format('%s(%s%s)', type, shape, declared), class,
	force, srid)) AS rows
FROM (VALUES ('geometry', 'xtree_geometry_ops_2d'), ('geometry', 'xtree_geometry_ops_nd'),
		('geography', 'xtree_geography_ops')) AS t(type, class),
	(VALUES ('Point', 'ST_Force2D'), ('PointZ', 'ST_Force3DZ'), ('PointM', 'ST_Force3DM'),
		('PointZM', 'ST_Force4D')) AS s(shape, force),
	(VALUES ('', 0), ('', 4326), (', 4269', 4269)) AS d(declared, srid)
GROUP BY type, class ORDER BY class;

-- Ordinates of every kind that the index stores differently, mixed in one leaf: alone,
-- before another key, and before INCLUDE columns.
CREATE TABLE ordinates AS
SELECT row_number() OVER () AS id, point(x, y) AS p, ST_Point(x, y)::geometry(Point) AS g,
	ST_MakePoint(x, y, x, y)::geometry(PointZM) AS zm
FROM (SELECT ARRAY[0, '-0', 1, 0.1, 0.1::float8 + 0.2, -179.9999999, 1234567 * 1e-7::float8,
		5812345.678, 93.99339284351, pi(), -exp(80::float8), 1e-40, 5e-324, 1e38, 'NaN',
		'-Infinity', NULL]::float8[] AS a) AS s, unnest(a) AS x, unnest(a) AS y;
CREATE FUNCTION compare_ordinates(definition text, columns text) RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
	query text := format('SELECT %s FROM ordinates',
		regexp_replace(columns, '\w+', 'fingerprint(\&)', 'g'));
	rows integer;
BEGIN
	EXECUTE 'CREATE INDEX ordinates_index ON ordinates USING xtree ' || definition;
	PERFORM compare(query, '{Index Only Scan}', keyed => false);
	PERFORM xtree_flush('ordinates_index'), xtree_check('ordinates_index', true);
	rows := compare(query, '{Index Only Scan}', keyed => false);
	DROP INDEX ordinates_index;
	RETURN rows;
END
$$;
SELECT definition, compare_ordinates(definition, columns)
FROM (VALUES ('(p)', 'p'), ('(g)', 'g'), ('(zm)', 'zm'), ('(zm xtree_geometry_ops_nd)', 'zm'),
	('(id, g, p)', 'id, g, p'), ('(g) INCLUDE (id)', 'g, id')) AS t(definition, columns);

-- What the values add to an index, in bytes a row: 59 bits for any, and less for decimals.
CREATE FUNCTION value_bytes(value text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	bytes numeric;
BEGIN
	EXECUTE format($source$CREATE TABLE sized AS
		SELECT v::geometry(Point) AS declared, v AS plain
		FROM generate_series(1, 10000) AS i, float8(sin(i) * 179) AS x, float8(cos(i * i) * 89) AS y,
			%s AS v$source$, value);
	CREATE INDEX sized_declared ON sized USING xtree (declared);
	CREATE INDEX sized_plain ON sized USING xtree (plain);
	PERFORM compare('SELECT fingerprint(declared) FROM sized', '{Index Only Scan}', keyed => false);
	bytes := (xtree_index_size('sized_declared') - xtree_index_size('sized_plain')) / 10000.0;
	DROP TABLE sized;
	RETURN bytes;
END
$$;
SELECT value, value_bytes(value) BETWEEN 1 AND most AS small
FROM (VALUES ('ST_Point(x, y)', 7.6), ('ST_Point(x::numeric(10, 7), y::numeric(10, 7))', 3),
	('ST_SnapToGrid(ST_Point(x, y), 1e-7)', 3),
	('ST_Point(x, CASE WHEN i % 2 = 0 THEN y ELSE round(y) END)', 8)) AS t(value, most);

-- A window on a table of points.
CREATE TABLE stops (id serial, g geometry(Point, 3857)) WITH (autovacuum_enabled = off);
INSERT INTO stops (g) SELECT ST_Point(i % 50, i / 50, 3857) FROM generate_series(1, 2500) AS i;
CREATE INDEX stops_index ON stops USING xtree (g);
SET enable_seqscan = off;
SET enable_bitmapscan = off;
EXPLAIN (COSTS OFF) SELECT g FROM stops WHERE g && 'SRID=3857;POINT(1 1)';

-- Deleted rows stay away, before and after VACUUM.
DELETE FROM stops WHERE id % 3 = 0;
SELECT compare_covered('SELECT g FROM stops WHERE g && ST_MakeEnvelope(0, 0, 9, 9, 3857)');
VACUUM stops;
INSERT INTO stops (g) SELECT ST_Point(100, i, 3857) FROM generate_series(1, 500) AS i;
VACUUM stops;
SELECT compare_covered('SELECT g FROM stops WHERE g && ST_MakeEnvelope(0, 0, 9, 9, 3857)');
SELECT compare_ordered(
	$$SELECT g <-> 'SRID=3857;POLYGON((3 3, 3 9, 9 9, 3 3))' FROM stops ORDER BY 1 LIMIT 99$$,
	'{Index Scan, Index Only Scan}');

-- An argument of another SRID is the operator's to refuse.
SELECT g FROM stops ORDER BY g <-> 'SRID=4326;POINT(0 0)' LIMIT 1;

-- A rollback brings the declaration back, and leaves entries that are not points.
INSERT INTO stops (g) SELECT ST_Point(i + 0.1, i, 3857) FROM generate_series(1, 8) AS i;
BEGIN;
ALTER TABLE stops ALTER g TYPE geometry;
INSERT INTO stops (g) SELECT ST_Buffer(ST_Point(i, i, 3857), 0.25) FROM generate_series(1, 8) AS i;
INSERT INTO stops (g) VALUES ('SRID=3857;LINESTRING(0.5 0.5, 0.5 9)'), ('SRID=4326;POINT(1 2)');
ROLLBACK;
SELECT compare('SELECT g FROM stops WHERE g && ST_MakeEnvelope(0, 0, 9, 9, 3857)', '{Index Only Scan}');
SELECT compare_ordered($$SELECT g <-> 'SRID=3857;POINT(4 4)' FROM stops ORDER BY 1 LIMIT 99$$,
	'{Index Only Scan}');
DELETE FROM stops WHERE ST_X(g) <> round(ST_X(g));

-- Dropping the declaration keeps the index, which must then take any geometry.
ALTER TABLE stops ALTER g TYPE geometry;
INSERT INTO stops (g) VALUES ('SRID=3857;LINESTRING(0.5 0.5, 0.5 90)'),
	(ST_Buffer('SRID=3857;POINT(4.5 4.5)'::geometry, 0.25)), ('SRID=3857;POINT Z(2.5 2.5 1)');
SELECT pg_index_column_has_property('stops_index', 1, 'returnable');
SELECT compare('SELECT g FROM stops WHERE g && ST_MakeEnvelope(0, 0, 9, 9, 3857)');
SELECT compare_ordered($$SELECT g <-> 'SRID=3857;POINT(4 4.5)' FROM stops ORDER BY 1$$);
SELECT xtree_flush('stops_index'), xtree_check('stops_index', true);

-- And the other way.
DELETE FROM stops WHERE GeometryType(g) <> 'POINT' OR ST_NDims(g) > 2;
ALTER TABLE stops ALTER g TYPE geometry(Point, 3857);
SELECT compare_covered('SELECT g FROM stops WHERE g && ST_MakeEnvelope(0, 0, 9, 9, 3857)');

-- After VACUUM the heap is not read. No other session can keep it from marking the
-- pages of a temporary table.
CREATE TEMP TABLE marked AS SELECT g::geometry(Point, 3857) FROM stops;
CREATE INDEX ON marked USING xtree (g);
VACUUM marked;
CREATE FUNCTION heap_fetches(query text, OUT node text, OUT rows integer, OUT fetches integer)
LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
	SELECT scan ->> 'Node Type', (scan -> 'Actual Rows')::integer, scan ->> 'Heap Fetches'
	INTO STRICT node, rows, fetches
	FROM jsonb_path_query(plan,
		'strict $.** ? (exists (@."Index Cond") || exists (@."Order By"))') AS scan;
END
$$;
SELECT * FROM heap_fetches($$SELECT g FROM marked WHERE g >> 'SRID=3857;POINT(1 1)'$$);
SELECT * FROM heap_fetches($$SELECT g FROM marked ORDER BY g <-> 'SRID=3857;POINT(1 1)' LIMIT 500$$);
