-- Random values against every operator of every class, as the index is built, added
-- to, merged and vacuumed. XTREE_SEED picks the values, and XTREE_LONG=1 more of them.
CREATE SCHEMA differential;
SET search_path = differential, public;
SET client_min_messages = warning;
SET timezone = 'America/New_York';
CREATE EXTENSION IF NOT EXISTS xtree_cube SCHEMA public CASCADE;

\set seed 1
\set long 0
\getenv seed XTREE_SEED
\getenv long XTREE_LONG
SELECT CASE WHEN :'long' = '1' THEN 5000 ELSE 1000 END AS rows,
	CASE WHEN :'long' = '1' THEN 10 ELSE 6 END AS probes,
	setseed(hashtext(:'seed') / 2147483648.0) \gset

CREATE FUNCTION below(n integer) RETURNS integer RETURN floor(random() * n);
CREATE FUNCTION one_of(choices float8[]) RETURNS float8
RETURN choices[1 + below(cardinality(choices))];

-- Many ties, near ties, and a cluster where float32 is coarse.
CREATE FUNCTION finite() RETURNS float8 RETURN CASE below(8)
	WHEN 0 THEN below(10)
	WHEN 1 THEN below(10) + (random() - 0.5) * 4e-6
	WHEN 2 THEN 1e7 + random() * 3
	ELSE random() * 200 - 100 END;
CREATE FUNCTION number() RETURNS float8 RETURN CASE below(80)
	WHEN 0 THEN one_of('{NaN, Infinity, -Infinity, -0, 1e39, -1e60, 1e-50, 3e38}')
	ELSE finite() END;
CREATE FUNCTION extent() RETURNS float8 RETURN one_of('{0, 1e-6, 1, 1, 5, 5, 60}') * below(9) / 4;

-- A shape about a point, flat in Z and M. The ninth kind is an arc.
CREATE FUNCTION around(p geometry, w float8, h float8, kinds integer) RETURNS geometry
LANGUAGE plpgsql AS $$
DECLARE
	a geometry := ST_Translate(p, w, 0);
	b geometry := ST_Translate(p, w / 2, h);
BEGIN
	RETURN CASE below(kinds)
		WHEN 0 THEN ST_MakeLine(p, b)
		WHEN 1 THEN ST_MakeLine(ARRAY[p, a, b])
		WHEN 2 THEN ST_MakePolygon(ST_MakeLine(ARRAY[p, a, b, p]))
		WHEN 3 THEN ST_Collect(a, b)
		WHEN 4 THEN ST_Collect(p, ST_MakeLine(a, b))
		WHEN 5 THEN ST_Multi(p)
		WHEN 8 THEN replace(ST_AsText(ST_MakeLine(ARRAY[p, b, a])), 'LINE', 'CIRCULAR')::geometry
		ELSE p END;
END
$$;

-- No line has both Z and M: PostGIS 3.3 crashes on <<->> of such a segment and itself.
CREATE FUNCTION any_dimensions(g geometry) RETURNS geometry
RETURN CASE below(CASE GeometryType(g) WHEN 'LINESTRING' THEN 3 ELSE 4 END)
	WHEN 0 THEN ST_Force2D(g) WHEN 1 THEN ST_Force3DZ(g) WHEN 2 THEN ST_Force3DM(g) ELSE g END;
CREATE FUNCTION planar_point() RETURNS geometry
RETURN CASE below(40) WHEN 0 THEN 'POINT EMPTY' ELSE ST_MakePoint(number(), number()) END;
CREATE FUNCTION planar(kinds integer) RETURNS geometry RETURN CASE below(12)
	WHEN 0 THEN planar_point()
	WHEN 1 THEN ST_MakeLine(ARRAY[planar_point(), planar_point(), planar_point()])
	ELSE around(ST_MakePoint(finite(), finite()), extent(), extent(), kinds) END;
CREATE FUNCTION spatial() RETURNS geometry RETURN any_dimensions(
	around(ST_MakePoint(finite(), finite(), finite(), finite()), extent() + 1, extent() + 1, 8));
CREATE FUNCTION track() RETURNS geometry RETURN ST_MakeLine(
	ST_MakePoint(finite(), finite(), finite(), below(50)),
	ST_MakePoint(finite(), finite(), finite(), 50 + below(50)));
CREATE FUNCTION place() RETURNS geometry RETURN ST_MakePoint(
	one_of(ARRAY[180, -180, random() * 360 - 180, random() * 360 - 180, random() * 1e-4]),
	one_of(ARRAY[90, -90, random() * 180 - 90, random() * 180 - 90, random() * 180 - 90, 0]));
CREATE FUNCTION region() RETURNS geography RETURN around(
	ST_MakePoint(random() * 360 - 180, random() * 160 - 90), extent() / 4 + 0.01, extent() / 7 + 0.01, 8);
CREATE FUNCTION some_box(p point) RETURNS box LANGUAGE plpgsql
AS $$ BEGIN RETURN box(p, p + point(extent(), extent())); END $$;
CREATE FUNCTION some_cube(ndims integer) RETURNS cube RETURN cube_enlarge(
	cube(ARRAY(SELECT number() FROM generate_series(1, ndims))), extent() * below(3), 0);
CREATE FUNCTION some_time() RETURNS timestamp RETURN CASE below(50)
	WHEN 0 THEN 'infinity'
	WHEN 1 THEN '-infinity'
	ELSE timestamp '2021-03-10' + below(20) * interval '12 h' * (1 + 40 * below(2))
		+ below(2) * below(8) * interval '30 min' + below(2) * below(2) * interval '1 us' END;

-- Values that often begin alike, or are equal in other bytes.
CREATE FUNCTION some_uuid() RETURNS uuid RETURN translate(
	substr(md5(below(20)::text), 1, 16) || substr(md5(below(9)::text), 1, 16),
	CASE below(3) WHEN 0 THEN '123456789abcde' ELSE '' END, '0000000fffffff')::uuid;
CREATE FUNCTION some_text() RETURNS text RETURN repeat('é', below(3) * below(3))
	|| repeat('a', below(2) * below(9)) || left(md5(below(30)::text), below(4));
CREATE FUNCTION some_numeric() RETURNS numeric RETURN CASE below(40)
	WHEN 0 THEN ('{NaN, Infinity, -Infinity, 1e400, -1e-400}'::numeric[])[1 + below(5)]
	ELSE round((below(3) - 1) * 1e25 + (below(40) - 20) / 4.0, 2 + below(3)) END;

-- Case and accents count for nothing, if the server was built with ICU.
DO $$
BEGIN
	CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
EXCEPTION WHEN feature_not_supported THEN
	CREATE COLLATION loose FROM "POSIX";
END
$$;
CREATE DOMAIN loose_text AS text COLLATE loose;

-- The labels' OIDs are not in their order.
CREATE TYPE grade AS ENUM ('b', 'd', 'e', 'g');
ALTER TYPE grade ADD VALUE 'a' BEFORE 'b';
ALTER TYPE grade ADD VALUE 'f' BEFORE 'g';
ALTER TYPE grade ADD VALUE 'c' AFTER 'b';

-- The expression for a range of a type between two draws of an element.
CREATE TYPE textrange AS RANGE (subtype = text);
CREATE FUNCTION range_of(type text, element text) RETURNS text RETURN format($$(
	SELECT %s(CASE WHEN below(12) > 0 THEN least(a, b) END,
		CASE WHEN below(12) > 0 THEN greatest(a, b) END, ('{"[)", "[]", "(]", "()"}'::text[])[1 + below(4)])
	FROM (SELECT %s, %2$s WHERE i > 0) AS e(a, b))$$, type, element);

-- PostGIS 3.3 may find no distance between an arc and a line that are far apart, which
-- no index can know; so curves go without <->.
CREATE TABLE subjects (name text, type text, value text, class text, skip name[], element text);
INSERT INTO subjects VALUES
	('planar', 'geometry', 'planar(8)', '', '{}'),
	('curves', 'geometry', 'planar(9)', '', '{<->}'),
	('planar_points', 'geometry(Point)', 'planar_point()', '', '{}'),
	('spatial', 'geometry', 'spatial()', 'xtree_geometry_ops_nd', '{|=|}'),
	('spatial_points', 'geometry(PointZ)', 'ST_MakePoint(number(), number(), number())',
		'xtree_geometry_ops_nd', '{|=|}'),
	('tracks', 'geometry', 'track()', 'xtree_geometry_ops_nd', '{<<->>}'),
	('regions', 'geography', 'region()', '', '{}'),
	('places', 'geography(Point)', 'place()', '', '{}'),
	('points', 'point', 'point(number(), number())', '', '{}'),
	('boxes', 'box', 'some_box(point(number(), number()))', '', '{}'),
	('polygons', 'polygon',
		'polygon(3 + below(4), circle(point(finite(), finite()), extent() + 0.01))', '', '{}'),
	('circles', 'circle', 'circle(point(number(), number()), extent())', '', '{}'),
	('mixed_cubes', 'cube', 'some_cube(1 + below(5))', '', '{}'),
	('wide_cubes', 'cube', 'some_cube(16)', '', '{}'),
	('int2s', 'int2', 'below(400) - 200', '', '{}'),
	('int4s', 'int4', '(below(400) - 200) * (1 + below(2) * 9999999)', '', '{}'),
	('int8s', 'int8', 'below(400) - 200 + (below(3) - 1) * 4611686018427387904', '', '{}'),
	('float4s', 'float4', $$one_of(ARRAY[finite(), finite(), finite(), 'NaN', '-0'])$$, '', '{}'),
	('float8s', 'float8', 'number()', '', '{}'),
	('dates', 'date', 'some_time()', '', '{}'),
	('timestamps', 'timestamp', 'some_time()', '', '{}'),
	('timestamptzs', 'timestamptz', 'some_time()', '', '{}'),
	('bools', 'bool', 'below(4) = 0', '', '{}'),
	('uuids', 'uuid', 'some_uuid()', '', '{}'),
	('texts', 'text', 'some_text()', '', '{}'),
	('varchars', 'varchar(12)', 'some_text()', '', '{}'),
	('loose_texts', 'loose_text', $$translate(some_text(), left('éab', below(4)), 'EAB')$$, '', '{}'),
	('grades', 'grade', 'chr(97 + below(7))', '', '{}'),
	('numerics', 'numeric', 'some_numeric()', '', '{}');
INSERT INTO subjects
SELECT type || 's', type, range_of(type, element), '', '{}', element
FROM (VALUES ('int4range', 'below(40) - 20'),
	('int8range', 'below(20) + (below(3) - 1) * 4611686018427387904'),
	('numrange', 'some_numeric()'), ('daterange', 'some_time()::date'), ('tsrange', 'some_time()'),
	('tstzrange', 'some_time()::timestamptz'), ('textrange', 'some_text()')) AS r(type, element);
INSERT INTO subjects
SELECT 'int4multiranges', 'int4multirange', format('int4multirange(%s) - int4multirange(%1$s)', value),
	'', '{}', element
FROM subjects WHERE type = 'int4range';

CREATE FUNCTION values_of(subject subjects, rows integer) RETURNS text RETURN format(
	'SELECT (CASE WHEN below(50) > 0 THEN %s END)::%s FROM generate_series(1, %s) AS i',
	subject.value, subject.type, rows);

CREATE PROCEDURE add_rows(rows integer) LANGUAGE plpgsql AS $$
DECLARE
	subject subjects;
BEGIN
	FOR subject IN TABLE subjects LOOP
		EXECUTE format('INSERT INTO %I (v) %s', subject.name, values_of(subject, rows));
	END LOOP;
END
$$;

-- Run a statement for each table, with its name, class and type as arguments.
CREATE PROCEDURE for_each(statement text) LANGUAGE plpgsql AS $$
DECLARE
	subject subjects;
BEGIN
	FOR subject IN TABLE subjects LOOP
		EXECUTE format(statement, subject.name, subject.class, subject.type);
	END LOOP;
END
$$;

-- Half of the probes are new values and half are rows, so that equality finds some.
CREATE PROCEDURE draw_probes(subject subjects, probes integer) LANGUAGE plpgsql AS $$
DECLARE
	type text := split_part(subject.type, '(', 1);
	source text := format(
		'%s UNION ALL (SELECT v FROM %I WHERE v IS NOT NULL ORDER BY random() LIMIT %s)',
		values_of(subject, probes / 2), subject.name, probes / 2);
BEGIN
	IF subject.element IS NULL THEN
		CALL create_probes(type, source,
			CASE WHEN type = 'grade' THEN 'anyenum' WHEN type IN ('varchar', 'loose_text') THEN 'text' END);
		RETURN;
	END IF;
	IF type ~ 'multi' THEN
		CALL create_probes(type, source, 'anymultirange');
		CALL create_probes(replace(type, 'multi', ''),
			'SELECT range_merge(v) FROM probe_anymultirange', 'anyrange');
	ELSE
		CALL create_probes(type, source, 'anyrange');
		CALL create_probes(replace(type, 'range', 'multirange'), $source$
			SELECT multirange(v) - coalesce(multirange(lag(v) OVER ()), '{}') FROM probe_anyrange$source$,
			'anymultirange');
	END IF;
	SELECT rngsubtype::regtype INTO type FROM pg_range WHERE type::regtype IN (rngtypid, rngmultitypid);
	CALL create_probes(type,
		format('SELECT %s FROM generate_series(1, %s)', subject.element, probes), 'anyelement');
END
$$;

-- Returns how many operators it compared, and whether nearly all found rows.
CREATE FUNCTION compare_all(probes integer, names text DEFAULT '', OUT operators bigint,
	OUT fruitful boolean) LANGUAGE plpgsql AS $$
DECLARE
	subject subjects;
	counts integer[];
BEGIN
	FOR subject IN SELECT * FROM subjects WHERE element IS NULL LOOP
		CALL draw_probes(subject, probes);
	END LOOP;
	FOR subject IN SELECT * FROM subjects WHERE name ~ names LOOP
		CALL draw_probes(subject, probes);
		IF subject.type = 'cube' THEN
			CALL create_probes('int4', 'VALUES (1 + below(10)), (-1 - below(10)), (1 + below(40))');
		END IF;
		counts := counts || ARRAY(SELECT c.probes
			FROM compare_operators((subject.name || '_index')::regclass, 12, subject.skip) AS c);
	END LOOP;
	SELECT count(*), avg((n > 0)::integer) > 0.9 INTO operators, fruitful FROM unnest(counts) AS n;
END
$$;

-- Small: built into the journal, vacuumed there, and added to.
CALL for_each('CREATE TABLE %s (id serial, v %3$s) WITH (autovacuum_enabled = off)');
CALL add_rows(500);
CALL for_each('CREATE INDEX %s_index ON %1$s USING xtree (v %s)');
CALL for_each('DELETE FROM %s WHERE below(10) < 2');
SELECT 'VACUUM ' || string_agg(name, ', ') AS vacuum FROM subjects \gset
:vacuum;
CALL add_rows(100);
SELECT relname AS with_store FROM xtree_stat_indexes WHERE schemaname = 'differential' AND epoch > 0;
SELECT * FROM compare_all(:probes);

-- Built into a store, as a strict index is.
CALL add_rows(:rows - 500);
CALL for_each($$ALTER INDEX %s_index SET (durability = strict); REINDEX INDEX %1$s_index;
	ALTER INDEX %1$s_index RESET (durability)$$);
SELECT relname AS without_store FROM xtree_stat_indexes WHERE schemaname = 'differential' AND epoch = 0;
SELECT * FROM compare_all(:probes);

-- Inserted, and few enough to be merged into the tree rather than rebuild it.
CALL add_rows(:rows / 6);
SET xtree.simd = portable;
SELECT * FROM compare_all(:probes);

-- Merged. A processor without AVX2 stays with the portable kernels.
CALL for_each($$SELECT xtree_flush('%s_index')$$);
DO $$
BEGIN
	SET xtree.simd = avx2;
EXCEPTION WHEN invalid_parameter_value OR feature_not_supported THEN
	NULL;
END
$$;
SELECT * FROM compare_all(:probes);

-- Vacuumed, with new rows in the places of the old.
RESET xtree.simd;
CALL for_each('DELETE FROM %s WHERE below(10) < 6');
:vacuum;
CALL add_rows(:rows / 10);
SELECT * FROM compare_all(:probes);

-- Read through the node cache.
SET xtree.read_method = pread;
SELECT * FROM compare_all(:probes, 'planar|cubes|int8');
