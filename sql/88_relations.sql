-- xtree's verdict on every relation and distance, against PostGIS's answer. The figures are drawn
-- on one small net, so that they share many vertices and edges. XTREE_SEED picks the values, and
-- XTREE_LONG=1 more of them.
CREATE SCHEMA relations;
SET search_path = relations, public;
SET client_min_messages = warning;
SET jit = off;

\set seed 1
\set long 0
\getenv seed XTREE_SEED
\getenv long XTREE_LONG
SELECT CASE WHEN :'long' = '1' THEN 12 ELSE 1 END AS rounds,
	setseed(hashtext(:'seed') / 2147483648.0) \gset

CREATE FUNCTION below(n integer) RETURNS integer RETURN floor(random() * n);

-- The knots of a net of 4 by 4 meshes. A bent net has no three knots on a line.
CREATE FUNCTION knot(i integer, j integer, bend float8) RETURNS geometry IMMUTABLE
RETURN ST_Point(i + bend * sin(7 * i * i + 3 * j + 1), j + bend * sin(5 * j * j + 11 * i * j + i + 2));

-- Some halves of the meshes in a window. Their union has holes and parts that touch at a knot.
CREATE FUNCTION tiles(bend float8) RETURNS geometry[] LANGUAGE sql AS $$
	WITH view AS MATERIALIZED (
		SELECT size, below(5 - size) AS x, below(5 - size) AS y, 0.4 + random() * 0.7 AS share
		FROM (SELECT 1 + below(4) OFFSET 0) AS s(size))
	SELECT array_agg(ST_MakePolygon(ST_MakeLine(ARRAY[knot(i, j, bend), knot(i + 1, j + 1, bend),
		knot(i + half, j + 1 - half, bend), knot(i, j, bend)])))
	FROM view, generate_series(x, x + size - 1) AS i, generate_series(y, y + size - 1) AS j,
		generate_series(0, 1) AS half
	WHERE random() < share OR (i, j, half) = (x, y, 0)
$$;

-- A walk from knot to knot, which may cross itself, turn back, or rest after its first step.
CREATE FUNCTION walk(steps integer, bend float8) RETURNS geometry LANGUAGE sql AS $$
	WITH RECURSIVE way(step, i, j) AS (
		SELECT 0, below(4), below(5)
		UNION ALL
		SELECT step + 1, CASE step WHEN 0 THEN i + 1 ELSE least(4, abs(i + below(3) - 1)) END,
			least(4, abs(j + below(3) - 1))
		FROM way WHERE step < steps)
	SELECT ST_MakeLine(knot(i, j, bend) ORDER BY step) FROM way
$$;
CREATE FUNCTION closed(line geometry) RETURNS geometry RETURN ST_AddPoint(line, ST_StartPoint(line));

CREATE FUNCTION figure(kind text, bend float8) RETURNS geometry LANGUAGE plpgsql AS $$
BEGIN
	RETURN CASE kind
		WHEN 'point' THEN knot(below(5), below(5), bend)
		WHEN 'points' THEN ST_Points(walk(1 + below(3), bend))
		WHEN 'line' THEN walk(1 + below(5), bend)
		WHEN 'closed line' THEN closed(walk(2, bend))
		WHEN 'lines' THEN ST_Collect(ARRAY[walk(1, bend), walk(1 + below(2), bend), walk(1, bend)])
		WHEN 'border' THEN ST_Boundary(ST_Union(tiles(bend)))
		WHEN 'polygons' THEN ST_Union(tiles(bend))
		WHEN 'reversed' THEN ST_Reverse(ST_Union(tiles(bend)))
		WHEN 'loose tiles' THEN ST_Collect(tiles(bend))
		WHEN 'stacked' THEN ST_CollectionExtract(
			ST_Collect(ST_Union(tiles(bend)), ST_Union(tiles(bend))), 3)
		WHEN 'tangle' THEN ST_MakePolygon(closed(walk(3 + below(5), bend)))
		WHEN 'stray hole' THEN ST_MakePolygon(
			ST_ExteriorRing(ST_GeometryN(ST_Multi(ST_Union(tiles(bend))), 1)),
			ARRAY[ST_ExteriorRing((tiles(bend))[1])]) END;
END
$$;
CREATE TABLE kinds (kind text, family text);
INSERT INTO kinds VALUES ('point', 'points'), ('points', 'points'), ('line', 'lines'),
	('closed line', 'lines'), ('lines', 'lines'), ('border', 'lines'), ('polygons', 'polygons'),
	('reversed', 'polygons'), ('loose tiles', NULL), ('stacked', NULL), ('tangle', NULL),
	('stray hole', NULL);

-- How a figure is put on the page. The second of a pair may be moved beside the first.
CREATE FUNCTION placed(g geometry, setting text, second boolean) RETURNS geometry
RETURN CASE
	WHEN setting = 'far out' THEN ST_Affine(g, 0.3, 0, 0, 0.3, 1e7, -3e6)
	WHEN setting = 'tiny' THEN ST_Affine(g, 3e-11, 0, 0, 3e-11, 0, 0)
	WHEN setting = 'turned' THEN ST_Affine(g, 0.8, -0.6, 0.6, 0.8, 0.1, -2.3)
	WHEN setting = 'long' THEN ST_Segmentize(g, 0.125)
	WHEN setting = 'z and m' THEN CASE WHEN second THEN ST_Force4D(g, 1, 2) ELSE ST_Force3DM(g, 3) END
	WHEN NOT second THEN g
	WHEN setting = 'moved' THEN ST_Translate(g, 0.37, 0.19)
	WHEN setting = 'shrunk' THEN ST_Affine(g, 0.1, 0, 0, 0.1, 1.71, 2.23)
	WHEN setting = 'a step aside' THEN ST_Scale(g, 1 + 2 ^ -52::float8, 1)
	WHEN setting = 'a margin aside' THEN ST_Translate(g, 3e-11, 1e-11)
	WHEN setting = 'junctions' THEN ST_SimplifyPreserveTopology(g, 0)
	ELSE g END;
CREATE TABLE settings (setting text, bend float8, ordinary boolean);
INSERT INTO settings VALUES ('bent', 0.2, true), ('far out', 0.2, true), ('z and m', 0.2, true),
	('moved', 0.2, true), ('shrunk', 0.2, true), ('straight', 0, false), ('turned', 0, false),
	('long', 0, false), ('junctions', 0, false), ('tiny', 0.2, false), ('a step aside', 0.2, false),
	('a margin aside', 0.2, false);

CREATE TABLE figures AS
SELECT bend, kind, n, figure(kind, bend) AS geom
FROM (SELECT DISTINCT bend FROM settings) AS b, kinds, generate_series(0, 30 * :rounds - 1) AS n;
ALTER TABLE figures ADD PRIMARY KEY (bend, kind, n);
CREATE FUNCTION drawn(float8, text, integer) RETURNS geometry
RETURN (SELECT geom FROM figures WHERE (bend, kind, n) = ($1, $2, $3));

-- Each pair of kinds in each setting, and some figures against themselves.
CREATE TABLE pairs AS
WITH draws AS MATERIALIZED (
	SELECT s.*, a.kind AS first, b.kind AS second, a.family || ', ' || b.family AS families,
		below(30 * :rounds) AS m, below(30 * :rounds) AS n, a.kind = b.kind AND below(4) = 0 AS same
	FROM settings AS s, kinds AS a, kinds AS b,
		generate_series(1, :rounds * CASE WHEN a.family || b.family IS NULL THEN 1
			WHEN (a.family, b.family) = ('polygons', 'polygons') THEN 12 ELSE 2 END))
SELECT row_number() OVER () AS id, setting, families, ordinary AND families IS NOT NULL AS ordinary,
	placed(drawn(bend, first, m), setting, false) AS a,
	placed(drawn(bend, second, CASE WHEN same THEN m ELSE n END), setting, true) AS b,
	NULL::text AS pattern, NULL::float8 AS radius
FROM draws;

-- Cases in which the obvious answer is not that of every PostGIS.
INSERT INTO pairs (id, setting, ordinary, a, b, pattern, radius)
SELECT -row_number() OVER (), 'chosen', false, * FROM (VALUES
	-- GEOS since 3.13 overlooks the ends of the second line.
	('MULTILINESTRING((0 0, 1 0, 0 1, 0 0), (8 8, 9 9))'::geometry, 'POLYGON((2 2, 3 2, 2 3, 2 2))'::geometry,
		'*****F***', 1),
	-- GEOS before 3.13 bends a line where it crosses itself.
	('LINESTRING(0 0, 7 3, 9 0, 0 1)', 'LINESTRING(0 0, 7 3)', '1********', 1),
	-- A line ends just where two others cross.
	('MULTILINESTRING((0 0, 2 2), (1 1, 1 5))', 'LINESTRING(0 2, 2 0)', '0********', 1),
	-- The hole is not measured, since the line begins outside the shell.
	('POLYGON((0 0, 9 0, 0 9, 0 0), (7 7, 8 7, 7 8, 7 7))', 'LINESTRING(8.5 7, 8.5 8)', 'FF*FF****', 1))
	AS v;
-- The distance of edges on one slanting line is sometimes zero, however far apart they are.
INSERT INTO pairs (id, setting, ordinary, a, b, pattern, radius)
SELECT -100 - i, 'collinear', false, ST_Rotate('LINESTRING(0.1 0, 1 0)'::geometry, i),
	ST_Rotate('LINESTRING(2 0, 3.3 0, 3.3 3, -3 3, -3 -3, 3 -3)'::geometry, i), '0********', 0.5
FROM generate_series(1, 200) AS i;

-- A pattern that fits the true matrix, or misses it in one cell.
CREATE FUNCTION pattern_for(a geometry, b geometry) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	odd integer := below(18);
BEGIN
	RETURN (
		SELECT string_agg(CASE WHEN place = odd THEN substr('TFtf012', 1 + below(7), 1)
			WHEN below(2) = 0 THEN '*' WHEN cell <> 'F' AND below(2) = 0 THEN 'T' ELSE cell END,
			'' ORDER BY place)
		FROM string_to_table(ST_Relate(a, b), NULL) WITH ORDINALITY AS c(cell, place));
EXCEPTION WHEN internal_error THEN
	RETURN 'T*T******';
END
$$;
UPDATE pairs SET pattern = pattern_for(a, b),
	radius = ST_Distance(a, b) * (1 + (below(3) - 1) * 10 ^ -(6 + below(11))::float8)
WHERE id > 0;

CREATE TABLE tests (name text, function regprocedure, third text);
INSERT INTO tests
SELECT name, format('st_%s(geometry,geometry)', name)::regprocedure, ''
FROM unnest('{intersects, disjoint, contains, within, covers, coveredby, containsproperly, touches,
	crosses, overlaps, equals}'::text[]) AS name;
INSERT INTO tests VALUES
	('its pattern', 'st_relate(geometry,geometry,text)', ', p.pattern'),
	('shared edge', 'st_relate(geometry,geometry,text)', $$, 'F***1****'::text$$),
	('dwithin', 'st_dwithin(geometry,geometry,float8)', ', 0.3::float8'),
	('dwithin zero', 'st_dwithin(geometry,geometry,float8)', ', 0::float8'),
	('dwithin its radius', 'st_dwithin(geometry,geometry,float8)', ', p.radius');

-- PostGIS prepares a geometry that comes again, so it gets each pair three times. Its answers
-- are NULL if it raises an error.
CREATE TABLE verdicts (test text, pair bigint, xtree boolean, postgis boolean[]);
CREATE FUNCTION judge(test tests) RETURNS boolean LANGUAGE plpgsql AS $judge$
BEGIN
	EXECUTE format($$
		CREATE OR REPLACE FUNCTION by_postgis(p pairs) RETURNS boolean[]
		LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS $body$
		BEGIN
			RETURN (SELECT array_agg(DISTINCT %s(p.a, p.b%s)) FROM generate_series(1, 3));
		EXCEPTION WHEN internal_error THEN
			RETURN NULL;
		END $body$ $$, split_part(test.function::text, '(', 1), test.third);
	EXECUTE format($$
		INSERT INTO verdicts
		SELECT %L, (p).id, verdict, CASE WHEN verdict IS NOT NULL THEN by_postgis(p) END
		FROM (SELECT p, xtree_verdict(%L::regprocedure, p.a, p.b%s) AS verdict
			FROM pairs AS p OFFSET 0) AS v$$, test.name, test.function, test.third);
	RETURN true;
END
$judge$;
SELECT every(judge(tests)) FROM tests;
ANALYZE pairs, verdicts;

-- xtree is unsure, or else gives PostGIS's only answer. Where PostGIS raises an error, xtree
-- may answer only if a geometry is invalid.
SELECT test, setting, xtree, postgis, pattern, radius, ST_AsText(a, 17), ST_AsText(b, 17)
FROM verdicts JOIN pairs ON id = pair
WHERE CASE WHEN xtree IS NULL THEN false
	WHEN postgis IS NULL THEN ST_IsValid(a, 0) AND ST_IsValid(b, 0)
	ELSE postgis <> ARRAY[xtree] END
ORDER BY 1, 2 LIMIT 10;

-- A verdict on a radius above zero also tells on which side of it the distance lies.
SELECT setting, xtree, radius, ST_Distance(a, b), ST_AsText(a, 17), ST_AsText(b, 17)
FROM verdicts JOIN pairs ON id = pair
WHERE test = 'dwithin its radius' AND radius > 0
	AND CASE xtree WHEN true THEN ST_Distance(a, b) >= radius WHEN false THEN ST_Distance(a, b) <= radius END
LIMIT 10;

-- It decides most ordinary cases: of each test both ways, and of each pair of types.
SELECT test, count(xtree) > 0.7 * count(*) AS mostly, bool_or(xtree) AND NOT every(xtree) AS yes_and_no
FROM verdicts JOIN pairs ON id = pair
WHERE ordinary AND test !~ 'radius' GROUP BY 1 ORDER BY test COLLATE "C";
SELECT families, count(xtree) > 0.85 * count(*) AS mostly
FROM verdicts JOIN pairs ON id = pair
WHERE ordinary AND test !~ 'radius' GROUP BY 1 ORDER BY families COLLATE "C";

-- Neighbours in a layer are all decided, and each cell against itself.
CREATE TABLE cells AS
SELECT (ST_Dump(ST_VoronoiPolygons(ST_Collect(ST_Point(sin(i * i), cos(i * i * i)))))).geom
FROM generate_series(1, 60) AS i;
SELECT count(*) FILTER (WHERE ST_Touches(a.geom, b.geom)) > 250 AS neighbours,
	every((xtree_verdict('st_touches(geometry,geometry)'::regprocedure, a.geom, b.geom)
		= ST_Touches(a.geom, b.geom)) IS TRUE) AS touches,
	every((xtree_verdict('st_equals(geometry,geometry)'::regprocedure, a.geom, b.geom)
		= ST_Equals(a.geom, b.geom)) IS TRUE) AS equals
FROM cells AS a, cells AS b;

-- What it must never decide: malformed patterns, empty values, curves, and mixed SRIDs.
SELECT count(*) AS tried, count(xtree_verdict('st_relate(geometry,geometry,text)'::regprocedure,
	'POINT(0 0)'::geometry, 'POINT(1 1)'::geometry, pattern)) AS decided
FROM unnest('{"", T*******, T*********, T*******3, T*******x, "T******* "}'::text[]) AS pattern;
CREATE FUNCTION verdict(function regprocedure, a geometry, b geometry, OUT answer boolean)
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('SELECT xtree_verdict(%L, $1, $2)', function) INTO answer USING a, b;
END $$;
SELECT count(*) AS tried,
	count(verdict(function, square, odd)) + count(verdict(function, odd, square)) AS decided
FROM tests, ST_MakeEnvelope(0, 0, 2, 2) AS square, unnest(ARRAY['POINT EMPTY', 'LINESTRING EMPTY',
	'POLYGON EMPTY', 'MULTIPOLYGON(EMPTY, ((0 0, 2 0, 2 2, 0 0)))', 'CIRCULARSTRING(0 0, 2 2, 0 0)',
	'SRID=4326;POINT(1 1)']::geometry[]) AS odd
WHERE third = '';

DROP SCHEMA relations CASCADE;
