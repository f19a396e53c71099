-- Searches that xtree derives from ST_Distance(a, b) < r, and from a radius around a column
-- that is cast to geography. The oracle is the table scan, with xtree's settings off.
CREATE SCHEMA derived;
SET search_path = derived, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;

CREATE FUNCTION noise(id bigint, seed bigint) RETURNS float8 IMMUTABLE
RETURN (hashint8extended(id, seed) & 16777215) / 16777216::float8;

-- Whether a plan searches an index by xtree's windows, if it can avoid a table scan so.
CREATE FUNCTION is_searched(query text) RETURNS boolean LANGUAGE plpgsql
SET enable_seqscan = off SET xtree.enable_join = off AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
	RETURN jsonb_path_exists(plan, 'strict $.** ? (@."Index Cond" like_regex "xtree_windows")');
END
$$;

-- The sorted rows of a query, or else its error's SQLSTATE.
CREATE FUNCTION outcome(query text, searching boolean) RETURNS text[] LANGUAGE plpgsql
SET enable_seqscan = on SET xtree.enable_outlines = on SET xtree.enable_join = off AS $$
DECLARE
	result text[];
BEGIN
	PERFORM set_config('enable_seqscan', (NOT searching)::text, true),
		set_config('xtree.enable_outlines', searching::text, true);
	EXECUTE format('SELECT ARRAY(SELECT r::text FROM (%s) AS r ORDER BY 1)', query) INTO result;
	RETURN result;
EXCEPTION WHEN internal_error OR data_exception THEN
	RETURN ARRAY['error ' || SQLSTATE];
END
$$;

-- Returns the number of rows, or -1 for an error.
CREATE FUNCTION same(query text) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
	expected text[] := outcome(query, false);
	actual text[] := outcome(query, true);
BEGIN
	IF NOT is_searched(query) THEN
		RAISE 'no index is searched' USING DETAIL = query;
	ELSIF actual <> expected THEN
		RAISE 'the search differs from the table scan' USING DETAIL = format(
			E'%s\nmissing: %s\nextra: %s', query, surplus(expected, actual), surplus(actual, expected));
	END IF;
	RETURN CASE WHEN expected[1] LIKE 'error%' THEN -1 ELSE cardinality(expected) END;
END
$$;

-- Points all over, around the poles and the antimeridian, and beyond the valid range.
CREATE TABLE points (id serial, geom geometry(Point, 4326)) WITH (autovacuum_enabled = off);
INSERT INTO points (geom)
SELECT ST_Point(360 * noise(i, 1) - 180, 180 * noise(i, 2) - 90, 4326) FROM generate_series(1, 600) AS i
UNION ALL
SELECT ST_Point(x, y, 4326)
FROM unnest('{-540, -190, -180, -179.99, -170, 0, 10, 170, 179.99, 180, 190, 370}'::float8[]) AS x,
	unnest('{-100, -90, -89.99, -80, 0, 50, 80, 89.99, 90, 100}'::float8[]) AS y
UNION ALL VALUES (NULL::geometry), ('SRID=4326;POINT EMPTY');

-- Edges that bulge out of their planar box or take the other way round, and polar caps.
CREATE TABLE shapes (id serial, geom geometry(Geometry, 4326)) WITH (autovacuum_enabled = off);
INSERT INTO shapes (geom)
SELECT ST_MakeLine(geom, ST_Point(least(ST_X(geom) + 170 * noise(id, 3) ^ 3, 180), ST_Y(geom), 4326))
FROM points WHERE id <= 150
UNION ALL SELECT ST_Expand(geom, 0.5) FROM points WHERE id BETWEEN 151 AND 200 AND abs(ST_Y(geom)) < 85
UNION ALL SELECT ST_SetSRID(wkt::geometry, 4326) FROM unnest(ARRAY[NULL, 'POLYGON EMPTY', 'POINT(190 50)',
	'LINESTRING(-70 50, 90 50)', 'LINESTRING(-80 -30, 80 -30)', 'LINESTRING(170 0, -170 0)',
	'LINESTRING(0 80, 180 80)', 'LINESTRING(185 49, 195 51)', 'LINESTRING(10 95, 20 100)',
	'POLYGON((0 70, 120 70, -120 70, 0 70))', 'POLYGON((0 -75, -90 -75, 180 -75, 90 -75, 0 -75))',
	'POLYGON((175 -5, -175 -5, -175 5, 175 5, 175 -5))', 'MULTIPOINT(-170 50, 10 50)',
	'GEOMETRYCOLLECTION(POINT(0 0), LINESTRING(-40 60, 60 60))']) AS wkt;
CREATE TABLE globe (id integer, geog geography(Geometry, 4326)) WITH (autovacuum_enabled = off);
INSERT INTO globe SELECT id, geom FROM shapes UNION ALL SELECT -id, geom FROM points WHERE id > 500;

CREATE TABLE centres (id serial, geom geometry(Geometry, 4326)) WITH (autovacuum_enabled = off);
INSERT INTO centres (geom)
SELECT ST_SetSRID(wkt::geometry, 4326) FROM unnest(ARRAY[
	'POINT(0 0)', 'POINT(10 50)', 'POINT(-170 50)', 'POINT(180 0)', 'POINT(-179.999 0)',
	'POINT(0 90)', 'POINT(33 -90)', 'POINT(170 89.99)', 'POINT(10 80)', 'POINT(190 80)',
	'POINT(10 81.7)', 'POINT(0 -73.2)', 'POINT(10 69.6)', 'LINESTRING(175 50, -165 50)',
	'LINESTRING(-60 60, 60 60, 70 0)', 'POLYGON((0 85, 120 85, -120 85, 0 85))', 'POINT EMPTY']) AS wkt;

CREATE INDEX points_index ON points USING xtree (geom);
CREATE INDEX shapes_index ON shapes USING xtree (geom);
CREATE INDEX globe_index ON globe USING xtree (geog);
ANALYZE points, shapes, globe, centres;

-- Each form gets a centre and a radius: in metres, or else in degrees.
CREATE TABLE forms (n serial, form text);
INSERT INTO forms (form) VALUES
	('points WHERE ST_DWithin(geom::geography, %L::geography, %L)'),
	('points WHERE ST_Distance(%L::geography, geom::geography, false) <= %L'),
	('shapes WHERE ST_DWithin(%L::geography, geom::geography, %L, false)'),
	('shapes WHERE ST_Distance(geom::geography, %L::geography) < %L'),
	('globe WHERE ST_Distance(geog, %L::geography) <= %L'),
	('points WHERE ST_Distance(geom, %L::geometry) <= %L::float8 / 1e5'),
	('shapes WHERE %2$L::float8 / 1e5 > ST_Distance(%1$L::geometry, geom)');
CREATE VIEW all_forms AS
SELECT form, sum(same(format('SELECT id FROM ' || form, geom, radius))) > 100 AS finds_rows
FROM forms, centres, unnest('{0, 30000, 1.5e6}'::float8[]) AS radius GROUP BY n, form ORDER BY n;
TABLE all_forms;

-- Odd radii. Every distance is less than NaN.
SELECT radius, array_agg(sign(same(format('SELECT id FROM ' || form, 'SRID=4326;POINT(5 5)', radius))) ORDER BY n)
FROM forms, unnest('{-1, 2.1e7, Infinity, NaN}'::float8[]) AS radius
WHERE form !~ 'DWithin' OR radius <> 'NaN' GROUP BY radius ORDER BY radius;
SELECT same(format('SELECT id FROM ' || form, 'POINT(5 5)', 'NaN')) >= 0 AS agrees
FROM forms WHERE form ~ 'DWithin';

-- A value of another SRID raises PostGIS's error, however far away it is.
SELECT form, same(format('SELECT id FROM ' || form, 'SRID=4269;POINT(-33.3 -44.4)', 1)) AS point,
	same(format('SELECT id FROM ' || form, 'SRID=4269;POINT EMPTY', 1)) AS empty
FROM forms ORDER BY n;

-- A value with NaN has no box, but may have a distance.
BEGIN;
INSERT INTO shapes (geom) SELECT ST_SetSRID(ST_MakeLine(ARRAY[ST_Point(x, 7), ST_Point(1, 1), ST_Point(2, 2)]), 4326)
FROM unnest('{NaN, Infinity, 1e300}'::float8[]) AS x;
SELECT same($$SELECT id FROM shapes WHERE ST_Distance(geom, 'SRID=4326;POINT(2 2)'::geometry) < 0.1$$) > 0 AS rows,
	same(format('SELECT id FROM points WHERE ST_Distance(geom, %L::geometry) < 5',
		(SELECT geom FROM shapes ORDER BY id DESC OFFSET 2 LIMIT 1))) >= 0 AS argument;
ROLLBACK;

-- Joins, with the radius from either table.
CREATE TABLE joins (n serial, rest text);
INSERT INTO joins (rest) VALUES
	('centres c JOIN points t ON ST_DWithin(t.geom::geography, c.geom::geography, 5e5)'),
	('centres c LEFT JOIN shapes t ON ST_DWithin(c.geom::geography, t.geom::geography, c.id * 1e4)'),
	('centres c JOIN globe t ON ST_Distance(c.geom::geography, t.geog) < 1e5'),
	('centres c LEFT JOIN points t ON ST_Distance(c.geom, t.geom) < nullif(c.id, 3)'),
	('centres c JOIN LATERAL (SELECT id FROM points WHERE ST_Distance(geom, c.geom) < 3 OFFSET 0) t ON true'),
	('centres c LEFT JOIN centres d ON d.id = c.id + 9 LEFT JOIN points t ON ST_Distance(d.geom, t.geom) < 3');
SELECT rest, same('SELECT c.id, t.id FROM ' || rest) > 17 AS finds_rows FROM joins ORDER BY n;
SELECT test, same(format('SELECT id FROM centres c WHERE %s (SELECT FROM points t
	WHERE ST_DWithin(t.geom::geography, c.geom::geography, 1000))', test)) > 0 AS finds_rows
FROM unnest(ARRAY['EXISTS', 'NOT EXISTS']) AS test;

-- One generic plan serves any centre and radius.
PREPARE near (geography, float8) AS
SELECT count(*) FROM points WHERE ST_DWithin(geom::geography, $1, $2);
SET plan_cache_mode = force_generic_plan;
SELECT is_searched($$EXECUTE near ('POINT(0 0)', 1)$$);
EXECUTE near ('POINT(-170 50)', 1);
EXECUTE near ('POINT(0 90)', 2000);
EXECUTE near (NULL, 1);
EXECUTE near ('POINT(0 0)', NULL);
RESET plan_cache_mode;
SELECT count(*) FILTER (WHERE ST_DWithin(geom::geography, 'POINT(-170 50)', 1)) AS wrapped,
	count(*) FILTER (WHERE ST_DWithin(geom::geography, 'POINT(0 90)', 2000)) AS polar
FROM points;

-- Partitions, a domain, a partial index, a second column, and an expression with an SRID.
CREATE DOMAIN place AS geometry(Point, 4326);
CREATE TABLE parted (id integer, geom place) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE points;
CREATE INDEX ON parted USING xtree (id, geom);
CREATE TABLE others AS SELECT id, geom, geom::geometry AS untyped, geom AS partial FROM points;
CREATE INDEX ON others USING xtree (untyped);
CREATE INDEX ON others USING xtree (partial) WHERE id > 300;
CREATE INDEX ON others USING xtree ((ST_SetSRID(geom, 3857)::geometry(Point, 3857)));
ANALYZE parted, others;
SELECT rest, same('SELECT t.id FROM ' || rest) > 0 AS finds_rows FROM unnest(ARRAY[
	$$parted t WHERE ST_DWithin(geom::geography, 'POINT(180 0)', 1e6)$$,
	$$centres c JOIN parted t ON ST_Distance(c.geom, t.geom) < 3$$,
	$$others t WHERE ST_Distance(partial, ST_Point(0, 0, 4326)) < 20 AND id > 400$$,
	$$others t WHERE ST_Distance(ST_SetSRID(geom, 3857)::geometry(Point, 3857), ST_Point(0, 0, 3857)) < 20$$])
	AS rest;

-- No search would be right for these.
SELECT rest, is_searched('SELECT FROM ' || rest) FROM unnest(ARRAY[
	$$others WHERE ST_Distance(untyped, ST_Point(0, 0, 4326)) < 1$$,
	$$others WHERE ST_DWithin(untyped::geography, 'POINT(0 0)', 1)$$,
	$$others WHERE ST_Distance(partial, ST_Point(0, 0, 4326)) < 1$$,
	$$points WHERE ST_Distance(geom, ST_Point(0, 0, 4326)) > 1$$,
	$$points WHERE ST_Distance(geom, ST_Point(0, 0, 4326)) < id$$,
	$$points WHERE ST_Distance(geom, ST_Point(0, 0, 4326)) < random()$$,
	$$points WHERE ST_Distance(geom, ST_Point(random(), 0, 4326)) < 1$$,
	$$points WHERE ST_Distance(geom, ST_Point(id, 0, 4326)) < 1$$,
	$$points TABLESAMPLE BERNOULLI (50) WHERE ST_Distance(geom, ST_Point(0, 0, 4326)) < 1$$,
	$$points t LEFT JOIN centres c ON ST_Distance(t.geom, c.geom) < 1 WHERE c.id IS NULL$$]) AS rest;

-- A policy comes before a condition that is not leakproof.
\set query 'SELECT id FROM points WHERE ST_Distance(geom, ST_Point(0, 0, 4326)) < 30'
BEGIN;
CREATE ROLE regress_xtree_searcher;
GRANT USAGE ON SCHEMA derived TO regress_xtree_searcher;
GRANT SELECT ON points TO regress_xtree_searcher;
SET LOCAL ROLE regress_xtree_searcher;
SELECT same(:'query') > 0 AS without_a_policy;
RESET ROLE;
ALTER TABLE points ENABLE ROW LEVEL SECURITY;
CREATE POLICY even ON points USING (id % 2 = 0);
SET LOCAL ROLE regress_xtree_searcher;
SELECT is_searched(:'query') AS under_a_policy;

-- The policy's own condition may be searched.
RESET ROLE;
ALTER POLICY even ON points USING (ST_DWithin(geom::geography, 'POINT(0 0)', 2e6));
SET LOCAL ROLE regress_xtree_searcher;
SELECT same('SELECT id FROM points') > 0 AS by_the_policy;
ROLLBACK;

BEGIN;
SET LOCAL xtree.enable_outlines = off;
SELECT is_searched(:'query') AS turned_off;
ROLLBACK;

-- Estimates are those of ST_DWithin, and the planner needs no urging to search.
CREATE TABLE crowd (id integer, geom geometry(Point, 4326)) WITH (autovacuum_enabled = off);
INSERT INTO crowd
SELECT i, ST_Point(10 + 20 * noise(i, 4) ^ 4, 50 + 20 * noise(i, 5) ^ 4, 4326) FROM generate_series(1, 20000) AS i;
CREATE INDEX ON crowd USING xtree (geom);
CREATE TABLE spots WITH (autovacuum_enabled = off) AS SELECT * FROM centres WHERE ST_Dimension(geom) = 0;
ANALYZE crowd, spots;
CREATE FUNCTION judge(rest text, OUT searched boolean, OUT within_3_times boolean) LANGUAGE plpgsql
SET xtree.enable_join = off AS $$
DECLARE
	plan jsonb;
	truth float8;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) SELECT FROM ' || rest INTO plan;
	EXECUTE 'SELECT count(*) FROM ' || rest INTO truth;
	searched := plan::text ~ 'xtree_windows';
	within_3_times := (plan #> '{0, Plan, Plan Rows}')::float8 / truth BETWEEN 1 / 3.0 AND 3;
END
$$;
SELECT rest, judge.* FROM unnest(ARRAY[
	$$crowd WHERE ST_Distance(geom, ST_Point(10, 50, 4326)) < 0.001$$,
	$$crowd WHERE ST_Distance(geom, ST_Point(25, 65, 4326)) < 2$$,
	$$crowd WHERE ST_DWithin(geom::geography, 'POINT(10 50)', 100)$$,
	$$crowd WHERE ST_Distance(geom::geography, 'POINT(25 65)') <= 1e5$$,
	$$parted WHERE ST_Distance(geom, ST_Point(0, 0, 4326)) < 20$$,
	$$centres c JOIN crowd t ON ST_Distance(t.geom, c.geom) < 0.01$$,
	$$spots c JOIN crowd t ON ST_DWithin(t.geom::geography, c.geom::geography, 1000)$$,
	$$centres c WHERE EXISTS (SELECT FROM crowd t WHERE ST_Distance(t.geom, c.geom) < 0.1)$$]) AS rest,
	judge(rest);

-- GiST is searched too, unless xtree is to keep to its own indexes.
DROP INDEX points_index, shapes_index, globe_index;
CREATE INDEX ON points USING gist (geom);
CREATE INDEX ON shapes USING gist (geom);
CREATE INDEX ON globe USING gist (geog);
SET xtree.require_index = off;
TABLE all_forms;
SELECT bool_and(same('SELECT c.id, t.id FROM ' || rest) > 17) AS joins FROM joins;
SET xtree.require_index = on;
SELECT is_searched(:'query') AS gist, is_searched(replace(:'query', 'points', 'crowd')) AS xtree;

DROP SCHEMA derived CASCADE;
