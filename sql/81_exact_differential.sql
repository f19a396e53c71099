-- Random and awkward geometries against PostGIS: first xtree's functions on each pair, then
-- each kind of join. XTREE_SEED picks the values, and XTREE_LONG=1 more of them.
CREATE SCHEMA exact_differential;
SET search_path = exact_differential, public;
SET client_min_messages = warning;
SET jit = off;
-- A call of PostGIS's is the oracle, except where go() says otherwise.
SET xtree.enable_outlines = off;
SET xtree.enable_join = off;

\set seed 1
\set long 0
\getenv seed XTREE_SEED
\getenv long XTREE_LONG
SELECT CASE WHEN :'long' = '1' THEN 12 ELSE 1 END AS rounds,
	setseed(hashtext(:'seed') / 2147483648.0) \gset

CREATE FUNCTION below(n integer) RETURNS integer RETURN floor(random() * n);
CREATE FUNCTION spread(reach float8) RETURNS float8 RETURN (random() * 2 - 1) * reach;
-- The same number, or one that is a rounding step or two away.
CREATE FUNCTION nudged(x float8) RETURNS float8 RETURN x * (1 + (below(3) - 1) * 2 ^ -52::float8);

-- A closed line around the origin, between two distances from it.
CREATE FUNCTION ring(vertices integer, near float8, far float8) RETURNS geometry
RETURN (
	SELECT ST_AddPoint(line, ST_StartPoint(line)) FROM (
		SELECT ST_MakeLine(ST_Point(radius * cosd(angle), radius * sind(angle)) ORDER BY angle)
		FROM (SELECT 360 * (i + random() / 2) / vertices, near + random() * (far - near)
			FROM generate_series(1, vertices) AS i) AS v(angle, radius)) AS l(line));
CREATE FUNCTION blob(vertices integer) RETURNS geometry
RETURN ST_MakePolygon(ring(vertices, greatest(0.6, 1 - 20.0 / vertices), 1));
CREATE FUNCTION scribble(vertices integer) RETURNS geometry
RETURN (SELECT ST_MakeLine(ST_Point(spread(1), spread(1))) FROM generate_series(1, vertices));
CREATE FUNCTION closed(line geometry) RETURNS geometry RETURN ST_AddPoint(line, ST_StartPoint(line));

-- Each kind of shape, about the origin and within about 1 of it. The ordinary ones come first.
CREATE VIEW kinds (kind, ordinary, geom) AS VALUES
	('small', true, blob(5 + below(20))),
	('clockwise', true, ST_Reverse(blob(5 + below(100)))),
	('compressed', true, disc(0, 0, 1, 600, 2 ^ -8)),
	('large', true, blob(700 + below(300))),
	('box', true, ST_MakeEnvelope(-1, -0.5, 1, 0.75)),
	('holes', true, ST_MakePolygon(ring(30, 0.9, 1),
		ARRAY[ST_Translate(ring(8, 0.2, 0.3), 0.4, 0), ST_Translate(ring(40, 0.2, 0.3), -0.4, 0)])),
	('island in a lake', true, ST_Collect(ST_MakePolygon(ring(600, 0.98, 1), ARRAY[ring(20, 0.6, 0.7)]),
		ST_MakePolygon(ring(9, 0.3, 0.4)))),
	('z', true, ST_Force3DZ(blob(12), 7)),
	('m', true, ST_Force3DM(blob(12), 7)),
	('zm', true, ST_Force4D(ST_Multi(blob(400)), 7, 8)),
	('stairs', false, ST_SnapToGrid(blob(60), 0.25)),
	('sliver', false, ST_Rotate(ST_Scale(blob(10), 1, 10 ^ -(8 + below(9))), below(2) * random())),
	('repeated vertices', false, 'POLYGON((-1 -1, -1 -1, 1 -1, 1 0, 1 0, 1 0, 0 1, -1 -1, -1 -1))'),
	('short edges', false, 'POLYGON((-1 -1, 1 -1, 1 0, 1 0.0000000000005, 1 1, -1 1, -1 -1))'),
	('no area', false, 'POLYGON((-1 -1, 1 1, 0 0, -1 -1))'),
	('spike', false, 'POLYGON((-1 -1, 0 -1, 0 0, 1 0, 0 0, 0 1, -1 1, -1 -1))'),
	('self-crossing', false, ST_MakePolygon(closed(scribble(4 + below(12))))),
	('wound twice', false, ST_MakePolygon(closed(ST_MakeLine(ring(350, 0.98, 1), ring(350, 0.6, 0.62))))),
	('stray holes', false, ST_MakePolygon(ring(12, 0.5, 0.6),
		ARRAY[ST_Translate(ring(8, 0.3, 0.4), 0.5, 0), ST_Translate(ring(8, 0.3, 0.4), 0.2, 0.2)])),
	('overlapping parts', false, ST_Collect(blob(10), ST_Translate(blob(10), 0.4, 0))),
	('a part over a hole', false, ST_Collect(
		ST_MakePolygon(ring(600, 0.98, 1), ARRAY[ring(9, 0.4, 0.5)]), ST_Translate(blob(9), 0.7, 0))),
	('an empty part', false, 'MULTIPOLYGON(EMPTY, ((-1 -1, 1 -1, 0 1, -1 -1)))'),
	('line', false, scribble(2 + below(10))),
	('long line', false, ring(700, 0.97, 1)),
	('lines', false, ST_Collect(scribble(3), ST_Force2D(scribble(2)))),
	('line of no length', false, 'LINESTRING(0.5 0.5, 0.5 0.5)'),
	('point', false, ST_Point(spread(1), spread(1))),
	('points', false, ST_Points(scribble(5))),
	('triangle', false, 'TRIANGLE((-1 -1, 1 -1, 0 1, -1 -1))'),
	('arc', false, 'CIRCULARSTRING(-1 0, 0 1, 1 0)'),
	('circle', false, 'CURVEPOLYGON(CIRCULARSTRING(-1 0, 1 0, -1 0))'),
	('collection', false, ST_ForceCollection(ST_Collect(blob(8), scribble(3)))),
	('empty', false, 'POLYGON EMPTY'),
	('null', false, NULL);

-- The first place is the ordinary one. Arcs stay there: PostGIS strokes them without end
-- or fails when their coordinates are extreme.
CREATE TABLE shapes (id serial, kind text, ordinary boolean, unit float8, x float8, y float8,
	geom geometry) WITH (autovacuum_enabled = off);
CREATE FUNCTION add_shapes(width integer) RETURNS boolean LANGUAGE sql AS $$
	INSERT INTO shapes (kind, ordinary, unit, x, y, geom)
	SELECT kind, ordinary AND place = 1, unit, x, y, ST_Affine(geom, unit, 0, 0, unit, x, y)
	FROM (
		SELECT kind, ordinary, geom, place, unit, (start + below(width)) * unit AS x,
			(start + below(width)) * unit AS y
		FROM kinds, (VALUES (1, 1::float8, 0), (2, 1, 1e7), (3, 1e-7, 1e3), (4, 1e-13, 1e3),
			(5, 1e-300, 1e3), (6, 1e297, 1e3)) AS p(place, unit, start)
		WHERE place = 1 OR (kind NOT IN ('arc', 'circle')
			AND (kind = 'small' OR place = 2 AND below(4) = 0 OR below(24) = 0))
		OFFSET 0) AS placed
	RETURNING true
$$;
SELECT FROM generate_series(1, :rounds) HAVING every(add_shapes(ceil(14 * sqrt(:rounds))::integer)) \gset
SELECT DISTINCT storage_of(pg_column_size(geom), pg_column_compression(geom))
FROM shapes WHERE ordinary ORDER BY 1;

-- What to test against a shape: points anywhere and on its edges, and other geometries.
CREATE FUNCTION probes_for(s shapes) RETURNS TABLE (kind text, geom geometry)
LANGUAGE plpgsql AS $$
DECLARE
	vertices geometry := ST_Points(s.geom);
	corner integer := 1 + below(ST_NumGeometries(vertices) - 1);
	centre geometry := ST_Point(s.x, s.y);
	a geometry := ST_Force2D(coalesce(ST_GeometryN(vertices, corner), centre));
	b geometry := ST_Force2D(coalesce(ST_GeometryN(vertices, corner + 1), centre));
	along float8 := below(8) / 8.0 + below(2) * random() / 8;
	x float8 := ST_X(a) + (ST_X(b) - ST_X(a)) * along;
	y float8 := ST_Y(a) + (ST_Y(b) - ST_Y(a)) * along;
	some_x float8 := s.x + spread(s.unit);
	some_y float8 := s.y + spread(s.unit);
	anywhere geometry := ST_Point(some_x, some_y);
BEGIN
	RETURN QUERY
	SELECT 'anywhere', ST_Point(s.x + spread(s.unit), s.y + spread(s.unit))
	FROM generate_series(1, 4)
	UNION ALL VALUES
		('vertex', a),
		('beside a vertex', ST_Point(nudged(ST_X(a)), nudged(ST_Y(a)))),
		('level with a vertex', ST_Point(some_x, ST_Y(a))),
		('edge', ST_Point(x, y)),
		('beside an edge', ST_Point(nudged(x), nudged(y))),
		('near an edge', ST_Point(x * (1 + spread(1e-13)), y * (1 + spread(1e-11)))),
		('at the radius', ST_Point(nudged(ST_XMax(a) + 0.25 * s.unit), ST_Y(a))),
		('building', ST_Affine(blob(5), s.unit / 50, 0, 0, s.unit / 50, some_x, some_y)),
		('road', ST_Affine(scribble(3), s.unit / 2, 0, 0, s.unit / 2, some_x, some_y))
	UNION ALL (
		SELECT * FROM (VALUES
			('point with z and m', ST_Force4D(anywhere, 1, 2)),
			('two points', ST_Collect(anywhere, ST_Point(x, y))),
			('two points anywhere', ST_Collect(anywhere, centre)),
			('an edge', ST_MakeLine(a, b)),
			('line to an edge', ST_MakeLine(anywhere, ST_Point(nudged(x), y))),
			('neighbour', ST_MakePolygon(ST_MakeLine(ARRAY[a, b, anywhere, a]))),
			('district', ST_Affine(blob(30), s.unit, 0, 0, s.unit, some_x, some_y)),
			('surrounding', ST_Expand(centre, 1.5 * s.unit)),
			('its box', ST_Envelope(s.geom)),
			('itself', s.geom),
			('collection', ST_ForceCollection(anywhere)),
			('empty', 'POINT EMPTY'),
			('null', NULL)) AS v
		ORDER BY random() LIMIT 4);
END
$$;

CREATE FUNCTION radius_for(a geometry, b geometry, unit float8) RETURNS float8
LANGUAGE plpgsql AS $$
BEGIN
	RETURN CASE below(4) WHEN 0 THEN 0 WHEN 1 THEN random() * unit / 2
		ELSE least(nudged(ST_Distance(a, b)), unit) END;
EXCEPTION WHEN internal_error THEN
	RETURN 0;
END
$$;

CREATE TABLE probes (id serial, shape integer, kind text, geom geometry, radius float8)
	WITH (autovacuum_enabled = off);
INSERT INTO probes (shape, kind, geom, radius)
SELECT (s).id, p.kind, p.geom, radius_for((s).geom, p.geom, (s).unit)
FROM (SELECT s FROM shapes AS s UNION ALL SELECT s FROM shapes AS s WHERE ordinary OFFSET 0) AS t,
	probes_for(s) AS p;

-- A probe is paired with its own shape, and with each shape that an index would offer.
CREATE TABLE pairs AS
SELECT s.id AS shape, p.id AS probe FROM shapes AS s, probes AS p
WHERE p.shape = s.id OR s.geom && ST_Expand(p.geom, greatest(p.radius, 0.25));

-- In a call, %1$s stands for st or xtree. It is usual unless it asks whether the shape is in the probe.
CREATE TABLE tests AS
SELECT name || CASE WHEN swapped THEN ', swapped' ELSE '' END AS name,
	coalesce(swapped = inward, true) AS usual,
	format(call, '%1$s', (ARRAY['s.geom', 'p.geom'])[swapped::integer + 1],
		(ARRAY['p.geom', 's.geom'])[swapped::integer + 1]) AS call
FROM (VALUES
	('intersects', '%s_intersects(%s, %s)', NULL),
	('contains', '%s_contains(%s, %s)', false),
	('covers', '%s_covers(%s, %s)', false),
	('within', '%s_within(%s, %s)', true),
	('coveredby', '%s_coveredby(%s, %s)', true),
	('dwithin', '%s_dwithin(%s, %s, 0.25)', NULL),
	('dwithin its radius', '%s_dwithin(%s, %s, p.radius)', NULL)) AS t(name, call, inward),
	(VALUES (false), (true)) AS o(swapped);

-- Each different answer that xtree and PostGIS give for a pair; for PostGIS, NULL if it
-- raises an error. Both may keep a geometry that comes again, and then take another path. So
-- PostGIS gets each pair three times, and xtree the pairs in runs of one shape and shuffled.
CREATE TABLE verdicts (test text, shape integer, probe integer, xtree boolean[], postgis boolean[]);
CREATE FUNCTION judge(name text, call text) RETURNS boolean LANGUAGE plpgsql AS $judge$
BEGIN
	EXECUTE format($$
		CREATE OR REPLACE FUNCTION by_postgis(s shapes, p probes) RETURNS boolean[]
		LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS '
		BEGIN
			RETURN (SELECT array_agg(DISTINCT %s) FROM generate_series(1, 3));
		EXCEPTION WHEN internal_error OR feature_not_supported OR data_exception THEN
			RETURN NULL;
		END'$$, format(call, 'st'));
	EXECUTE format($$
		WITH calls AS MATERIALIZED (
			SELECT s.id AS shape, p.id AS probe, %s AS verdict
			FROM pairs JOIN shapes AS s ON s.id = pairs.shape JOIN probes AS p ON p.id = probe,
				(VALUES (false), (true)) AS o(shuffled)
			ORDER BY shuffled, CASE WHEN shuffled THEN random() ELSE s.id END)
		INSERT INTO verdicts
		SELECT %L, s.id, p.id, xtree, by_postgis(s, p)
		FROM (SELECT shape, probe, array_agg(DISTINCT verdict) AS xtree FROM calls GROUP BY 1, 2) AS c
			JOIN shapes AS s ON s.id = c.shape JOIN probes AS p ON p.id = probe$$,
		-- A volatile expression is evaluated after the sort.
		format('CASE WHEN random() < 2 THEN %s END', format(call, 'xtree')), name);
	RETURN true;
END
$judge$;
ANALYZE shapes, probes, pairs;
SELECT every(judge(name, call)) FROM tests;

-- xtree is unsure, or else gives PostGIS's only answer. Where PostGIS raises an error, xtree
-- may answer only if a geometry is invalid.
SELECT test, s.kind, p.kind, xtree, postgis, p.radius, left(ST_AsText(s.geom, 17), 200),
	left(ST_AsText(p.geom, 17), 200)
FROM verdicts AS v JOIN shapes AS s ON s.id = v.shape JOIN probes AS p ON p.id = probe
WHERE CASE WHEN array_remove(xtree, NULL) = '{}' THEN false
	WHEN postgis IS NULL THEN ST_IsValid(s.geom, 0) AND ST_IsValid(p.geom, 0)
	ELSE array_remove(xtree, NULL) <> postgis OR cardinality(postgis) > 1 END
ORDER BY 1, 2, 3 LIMIT 10;

-- It decides most ordinary cases, both ways.
SELECT p.kind, split_part(test, ',', 1) AS test,
	avg((array_remove(xtree, NULL) = xtree)::integer) > CASE p.kind WHEN 'anywhere' THEN 0.95 ELSE 0.6 END
		AS mostly,
	bool_or(true = ANY (xtree)) AND bool_or(false = ANY (xtree)) AS yes_and_no
FROM verdicts AS v JOIN shapes AS s ON s.id = v.shape JOIN probes AS p ON p.id = probe
	JOIN tests ON name = test
WHERE s.ordinary AND usual AND test !~ 'radius' AND (p.kind = 'anywhere'
	OR p.kind = 'building' AND test !~ 'dwithin' OR p.kind = 'road' AND test ~ 'intersects')
GROUP BY 1, 2 ORDER BY 1, 2;

-- What it must never decide.
SELECT count(*) > 100 AS tried, count(*) FILTER (WHERE xtree <> '{NULL}') AS decided
FROM verdicts AS v JOIN shapes AS s ON s.id = v.shape
WHERE s.kind IN ('arc', 'circle', 'null');
SELECT count(*) AS tried, count(verdict) AS decided
FROM unnest('{NaN, Infinity, -Infinity}'::float8[]) AS odd, disc(0, 0, 1, 8) AS disc,
	ST_Point(0, 0) AS centre,
	LATERAL (SELECT ST_MakePolygon(ST_SetPoint(ST_ExteriorRing(disc), 3, ST_Point(odd, 0)))) AS b(broken),
	LATERAL (VALUES (xtree_intersects(disc, ST_Point(0, odd))), (xtree_contains(broken, centre)),
		(xtree_dwithin(ST_Point(0, odd), centre, 1)), (xtree_dwithin(broken, centre, 1)),
		(xtree_dwithin(disc, centre, -1)), (xtree_dwithin(disc, centre, 'NaN'))) AS v(verdict);

-- A query has one right answer only without the probes on which PostGIS fails or wavers.
CREATE TABLE fickle AS
SELECT DISTINCT probe FROM verdicts WHERE postgis IS NULL OR cardinality(postgis) > 1;
DELETE FROM probes WHERE id IN (TABLE fickle);
SELECT count(*) > 2 * (SELECT count(*) FROM fickle) AS most_are_left FROM probes;
CREATE INDEX ON shapes USING xtree (geom);
CREATE INDEX ON probes USING xtree (geom);
ANALYZE shapes, probes;

CREATE TABLE joins (type text, query text);
INSERT INTO joins VALUES
	('inner', 'SELECT s.id, p.id FROM shapes AS s JOIN probes AS p ON %s'),
	('left', 'SELECT s.id, p.id FROM probes AS p LEFT JOIN shapes AS s ON %s'),
	('right', 'SELECT s.id, p.id FROM probes AS p RIGHT JOIN shapes AS s ON %s'),
	('semi', 'SELECT p.id FROM probes AS p WHERE EXISTS (SELECT FROM shapes AS s WHERE %s)'),
	('anti', 'SELECT p.id FROM probes AS p WHERE NOT EXISTS (SELECT FROM shapes AS s WHERE %s)');
-- The oracle then sees the pairs that were judged above, and no others.
SET enable_seqscan = off;
SELECT type, count(*) AS tests, every(agree(format(query, format(call, 'st'))) > 0) AS found
FROM joins, tests WHERE name !~ 'dwithin' GROUP BY 1 ORDER BY 1;
-- PostGIS's distance overflows to 0 between the largest shapes and any other, so that its
-- table scan finds pairs that its index scan does not.
DELETE FROM probes WHERE shape IN (SELECT id FROM shapes WHERE unit > 1);
DELETE FROM shapes WHERE unit > 1;
SELECT type, count(*) AS tests, every(agree(format(query, format(call, 'st'))) > 0) AS found
FROM joins, tests WHERE name ~ 'dwithin' AND (type <> 'right' OR name !~ 'radius') -- no index serves that
GROUP BY 1 ORDER BY 1;
RESET enable_seqscan;

SELECT way, join_way, candidates = decided + asked AS add_up, decided > 10 * asked AS mostly
FROM unnest('{test, join}'::way[]) AS way, unnest(join_ways(way)) AS join_way, counters($$
	SELECT FROM shapes AS s JOIN probes AS p ON ST_Contains(s.geom, p.geom)
	WHERE s.ordinary AND p.kind = 'anywhere' AND p.shape = ANY (ARRAY(SELECT id FROM shapes WHERE ordinary))$$,
	way, join_way);

-- Geography: anywhere, at the poles, across the date line, and opposite.
CREATE FUNCTION place(lon float8, lat float8) RETURNS geography
RETURN ST_Point(lon - 360 * round(lon / 360), greatest(-90, least(90, lat)), 4326);
CREATE TABLE journeys AS
SELECT row_number() OVER () AS id, a, b, spheroid, clear,
	ST_Distance(a, b, spheroid) * CASE WHEN clear THEN 0.5 + below(2)
		ELSE nudged(1 + below(2) * spread(10 ^ -(2 + below(12))::float8)) END AS radius
FROM (
	SELECT place(lon, lat) AS a, spheroid, below(3) = 0 AS clear,
		CASE below(8) WHEN 0 THEN place(lon + 180 + spread(reach), spread(reach) - lat)
			ELSE place(lon + below(4) * spread(reach), lat + below(4) * spread(reach)) END AS b
	FROM (
		SELECT CASE below(4) WHEN 0 THEN 180 ELSE spread(180) END AS lon,
			CASE below(6) WHEN 0 THEN 90 WHEN 1 THEN 0 ELSE spread(91) END AS lat,
			10 ^ (1.5 - random() ^ 3 * 11) AS reach, below(2) = 0 AS spheroid
		FROM generate_series(1, 3000 * :rounds) OFFSET 0) AS starts OFFSET 0) AS ends;
SELECT ST_AsText(a, 17), ST_AsText(b, 17), radius, spheroid FROM journeys
WHERE xtree_dwithin(a, b, radius, spheroid) <> ST_DWithin(a, b, radius, spheroid)
	OR xtree_dwithin(b, a, radius, spheroid) <> ST_DWithin(b, a, radius, spheroid)
	OR xtree_dwithin(a, b, radius, spheroid) <> _ST_DWithinUnCached(a, b, radius, spheroid)
LIMIT 10;
SELECT count(xtree_dwithin(a, b, radius, spheroid)) > 0.95 * count(*) AS mostly
FROM journeys WHERE clear AND radius BETWEEN 1 AND 1e6;

CREATE TABLE starts AS SELECT id, a AS geog FROM journeys WHERE id <= 200 * sqrt(:rounds);
CREATE TABLE ends AS SELECT id, b AS geog FROM journeys WHERE id <= 400 * sqrt(:rounds);
INSERT INTO starts VALUES (-1, NULL), (-2, 'POINT EMPTY'), (-3, 'LINESTRING(170 0, -170 5)'),
	(-4, 'POLYGON((0 0, 40 0, 0 40, 0 0))'), (-5, 'POINT Z (180 0 9000)');
INSERT INTO ends SELECT * FROM starts WHERE id < 0;
CREATE INDEX ON starts USING xtree (geog);
CREATE INDEX ON ends USING xtree (geog);
ANALYZE starts, ends;
SET enable_seqscan = off;
SELECT type, every(agree(format(replace(replace(query, 'shapes', 'starts'), 'probes', 'ends'),
	call)) > 0) AS found
FROM joins, (VALUES ('ST_DWithin(s.geog, p.geog, 300000)'), ('ST_DWithin(p.geog, s.geog, 1)'),
	('ST_DWithin(p.geog, s.geog, 2000000, false)')) AS c(call)
WHERE type <> 'anti' OR call !~ 'false'
GROUP BY 1 ORDER BY 1;

DROP SCHEMA exact_differential CASCADE;
