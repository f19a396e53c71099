-- Points against random and awkward geographies: xtree's verdict must be the only answer that
-- PostGIS gives, with its cache and without. XTREE_SEED picks the values, and XTREE_LONG=1
-- more of them.
CREATE SCHEMA globe;
SET search_path = globe, public;
SET client_min_messages = warning;
SET jit = off;

\set seed 1
\set long 0
\getenv seed XTREE_SEED
\getenv long XTREE_LONG
SELECT CASE WHEN :'long' = '1' THEN 24 ELSE 2 END AS rounds,
	setseed(hashtext(:'seed') / 2147483648.0) \gset

CREATE FUNCTION below(n integer) RETURNS integer RETURN floor(random() * n);
CREATE FUNCTION spread(reach float8) RETURNS float8 RETURN (random() * 2 - 1) * reach;
-- The same number, or one that is a rounding step or two away.
CREATE FUNCTION nudged(x float8) RETURNS float8 RETURN x * (1 + (below(3) - 1) * 2 ^ -52::float8);

-- Places are easier to reckon with as vectors, which here are points with Z.
CREATE FUNCTION vector(lon float8, lat float8) RETURNS geometry
RETURN ST_MakePoint(cosd(lat) * cosd(lon), cosd(lat) * sind(lon), sind(lat));
CREATE FUNCTION vector(p geometry) RETURNS geometry RETURN vector(ST_X(p), ST_Y(p));
CREATE FUNCTION place(x float8, y float8, z float8) RETURNS geometry
RETURN ST_Point(atan2d(y, x), atan2d(z, sqrt(x * x + y * y)));
-- A place on the great circle from a to b, moved off it by up to an angle.
CREATE FUNCTION along(a geometry, b geometry, share float8, miss float8) RETURNS geometry
RETURN place(ST_X(a) + (ST_X(b) - ST_X(a)) * share + spread(miss),
	ST_Y(a) + (ST_Y(b) - ST_Y(a)) * share + spread(miss),
	ST_Z(a) + (ST_Z(b) - ST_Z(a)) * share + spread(miss));

-- Lay a plane figure on the globe, so that straight lines become great circles.
CREATE FUNCTION laid(p geometry, lon float8, lat float8, unit float8) RETURNS geometry
RETURN place((cosd(lat) - sind(lat) * unit * ST_Y(p)) * cosd(lon) - unit * ST_X(p) * sind(lon),
	(cosd(lat) - sind(lat) * unit * ST_Y(p)) * sind(lon) + unit * ST_X(p) * cosd(lon),
	sind(lat) + cosd(lat) * unit * ST_Y(p));
CREATE FUNCTION laid_line(line geometry, lon float8, lat float8, unit float8) RETURNS geometry
RETURN (SELECT ST_MakeLine(laid(geom, lon, lat, unit) ORDER BY path) FROM ST_DumpPoints(line));
CREATE FUNCTION laid_shape(shape geometry, lon float8, lat float8, unit float8) RETURNS geometry
RETURN (
	SELECT CASE WHEN ST_IsCollection(shape) THEN ST_Collect(part) ELSE (array_agg(part))[1] END
	FROM ST_Dump(shape) AS d, LATERAL (
		SELECT CASE WHEN ST_Dimension(d.geom) = 1 THEN laid_line(d.geom, lon, lat, unit) ELSE (
			SELECT ST_MakePolygon(rings[1], rings[2:]) FROM (
				SELECT array_agg(laid_line(ST_ExteriorRing(geom), lon, lat, unit) ORDER BY path)
				FROM ST_DumpRings(d.geom)) AS r(rings)) END) AS p(part));

CREATE FUNCTION closed(line geometry) RETURNS geometry RETURN ST_AddPoint(line, ST_StartPoint(line));
-- A closed line around the origin, between two distances from it.
CREATE FUNCTION ring(vertices integer, near float8, far float8) RETURNS geometry
RETURN (
	SELECT closed(ST_MakeLine(ST_Point(radius * cosd(angle), radius * sind(angle)) ORDER BY angle))
	FROM (SELECT 360 * (i + random() / 2) / vertices, near + random() * (far - near)
		FROM generate_series(1, vertices) AS i) AS v(angle, radius));
CREATE FUNCTION blob(vertices integer) RETURNS geometry
RETURN ST_MakePolygon(ring(vertices, greatest(0.6, 1 - 20.0 / vertices), 1));
CREATE FUNCTION scribble(vertices integer) RETURNS geometry
RETURN (SELECT ST_MakeLine(ST_Point(spread(1), spread(1))) FROM generate_series(1, vertices));

-- Each kind of shape, about the origin and within about 1 of it. The ordinary ones come first.
CREATE VIEW kinds (kind, ordinary, geom) AS VALUES
	('small', true, blob(5 + below(20))),
	('clockwise', true, ST_Reverse(blob(5 + below(40)))),
	('large', true, blob(100 + below(100))),
	('box', true, ST_MakeEnvelope(-1, -1, 1, 1)),
	('one part', true, ST_Multi(blob(9))),
	('holes', true, ST_MakePolygon(ring(30, 0.9, 1),
		ARRAY[ST_Translate(ring(8, 0.2, 0.3), 0.4, 0), ST_Translate(ring(40, 0.2, 0.3), -0.4, 0)])),
	('island in a lake', true, ST_Collect(ST_MakePolygon(ring(12, 0.98, 1), ARRAY[ring(9, 0.6, 0.7)]),
		ST_MakePolygon(ring(9, 0.3, 0.4)))),
	('islands', true, (SELECT ST_Collect(ST_Affine(blob(7), 0.2, 0, 0, 0.2, x / 2.0, y / 2.0))
		FROM generate_series(-2, 1) AS x, generate_series(-1, 2) AS y)),
	('line', true, scribble(2 + below(6))),
	('long line', true, ring(100, 0.9, 1)),
	('lines', true, (SELECT ST_Collect(ST_Affine(scribble(3), 0.3, 0, 0, 0.3, spread(1), spread(1)))
		FROM generate_series(1, 20))),
	('stairs', false, ST_SnapToGrid(blob(60), 0.25)),
	('diamond', false, 'POLYGON((-1 0, 0 -1, 1 0, 0 1, -1 0))'),
	('touching hole', false, 'POLYGON((-1 -1, 1 -1, 1 1, -1 1, -1 -1), (-1 -1, 0 0.5, 0.5 0, -1 -1))'),
	('chessboard', false, (SELECT ST_Collect(ST_MakeEnvelope(x, y, x + 0.5, y + 0.5))
		FROM generate_series(-1, 1, 0.5) AS x, generate_series(-1, 1, 0.5) AS y WHERE (x + y) % 1 = 0)),
	('sliver', false, ST_Rotate(ST_Scale(blob(10), 1, 10 ^ -(4 + below(9))), below(2) * random())),
	('repeated vertices', false, 'POLYGON((-1 -1, -1 -1, 1 -1, 1 0, 1 0, 1 0, 0 1, -1 -1, -1 -1))'),
	('short edges', false, ST_Multi(ST_MakePolygon(closed(ST_MakeLine(ARRAY[ST_Point(-1, -1),
		ST_Point(1, -1), ST_Point(1, 0), ST_Point(1, 10 ^ -(4 + below(9))), ST_Point(0, 1)]))))),
	('no area', false, 'POLYGON((-1 -1, 1 1, 0 0, -1 -1))'),
	('spike', false, 'POLYGON((-1 -1, 0 -1, 0 0, 1 0, 0 0, 0 1, -1 1, -1 -1))'),
	('self-crossing', false, ST_MakePolygon(closed(scribble(4 + below(12))))),
	('stray holes', false, ST_MakePolygon(ring(12, 0.5, 0.6),
		ARRAY[ST_Translate(ring(8, 0.3, 0.4), 0.5, 0), ST_Translate(ring(8, 0.3, 0.4), 0.2, 0.2)])),
	('overlapping parts', false, ST_Collect(blob(10), ST_Translate(blob(10), 0.4, 0))),
	('graticule', false, (SELECT ST_Collect(ST_Rotate(ST_MakeLine(ST_Point(-size, at), ST_Point(size, at)), turn))
		FROM generate_series(-1, 1, 0.5) AS at, unnest(ARRAY[0, pi() / 2]) AS turn,
			unnest('{0.25, 1}'::float8[]) AS size)),
	('line of no length', false, 'LINESTRING(0.5 0.5, 0.5 0.5)');

-- A shape is either laid on the globe, or drawn in degrees from a point of a whole grid.
-- The argument only makes the planner draw the sites anew for each kind.
CREATE FUNCTION sites(text) RETURNS TABLE (site text, lon float8, lat float8, unit float8)
LANGUAGE sql AS $$ VALUES
	('anywhere', spread(180), spread(60), 10 ^ -(0.7 + random() * 3.3)),
	('antimeridian', 180, spread(60), 10 ^ -(0.7 + random() * 3.3)),
	('grid', 45 * (below(8) - 4) + 4 * below(2), (ARRAY[0, 0, 4, 45, 86, -86])[1 + below(6)], 0.07),
	('pole', 45 * below(4), 90 - 180 * below(2), 10 ^ -(random() * 6)),
	('tiny', 90 * below(3) * random() ^ below(2), below(2) * spread(89), 10 ^ -(5 + random() * 4)),
	('vast', 45 * below(4), 45 * below(3), 0.5 + random() * 2)
$$;
CREATE TABLE shapes (id serial, kind text, ordinary boolean, lon float8, lat float8, unit float8,
	geog geography) WITH (autovacuum_enabled = off);
CREATE FUNCTION add_shapes() RETURNS boolean LANGUAGE sql AS $$
	INSERT INTO shapes (kind, ordinary, lon, lat, unit, geog)
	SELECT kind, ordinary AND site IN ('anywhere', 'antimeridian'), lon, lat, unit,
		CASE below(8) WHEN 0 THEN ST_Force3DZ(geom, 7) WHEN 1 THEN ST_Force3DM(geom, 7)
			WHEN 2 THEN ST_Force4D(geom, 7, 8) ELSE geom END
	FROM (
		SELECT kind, ordinary, site, lon, lat, unit, CASE site
			WHEN 'grid' THEN ST_Affine(geom, 4, 0, 0, 4, lon, lat)
			ELSE laid_shape(geom, lon, lat, unit) END AS geom
		FROM kinds, sites(kind)
		WHERE ordinary AND site = 'anywhere' OR site = 'grid' OR random() < 0.4
		OFFSET 0) AS placed;

	-- Parts all over the globe leave PostGIS no corner of their box to stab from.
	INSERT INTO shapes (kind, ordinary, lon, lat, unit, geog)
	SELECT 'empire', true, 0, 0, 0.4, ST_Collect(laid_shape(blob(20), lon, lat, 0.3))
	FROM (VALUES (0, 0), (90, 10), (170, -5), (-85, 0), (40, 60), (-140, -60)) AS v(lon, lat)
	RETURNING true
$$;
SELECT FROM generate_series(1, :rounds) HAVING every(add_shapes()) \gset

-- A box's low side as PostGIS stores it, in a float rounded down, less a minute of arc.
CREATE FUNCTION low(x float8) RETURNS float8
RETURN (SELECT floor(x / step) * step - pi() / 180 / 60
	FROM (SELECT 2 ^ (floor(ln(abs(x) + 1e-30) / ln(2)) - 23)) AS s(step));
-- The direction of the box's low corner. PostGIS usually counts the edges from a point to there.
CREATE FUNCTION corner_of(shape geography) RETURNS geometry
RETURN (
	SELECT vector(place(low(min(ST_X(v))), low(min(ST_Y(v))), low(min(ST_Z(v)))))
	FROM ST_DumpPoints(shape::geometry), vector(geom) AS v);

-- The points to test against a shape.
CREATE FUNCTION probes_for(s shapes) RETURNS TABLE (kind text, geom geometry)
LANGUAGE plpgsql AS $$
DECLARE
	vertices geometry := ST_Points(ST_Force2D(ST_SetSRID(s.geog::geometry, 0)));
	corner integer := 1 + below(ST_NumGeometries(vertices) - 1);
	vertex geometry := ST_GeometryN(vertices, corner);
	a geometry := vector(vertex);
	b geometry := vector(ST_GeometryN(vertices, corner + 1));
	opposite geometry := ST_Scale(a, -1, -1, -1);
	outside geometry := corner_of(s.geog);
	t float8 := spread(1.5);
BEGIN
	RETURN QUERY
	SELECT 'anywhere', laid(ST_Point(spread(1.2), spread(1.2)), s.lon, s.lat, s.unit)
	FROM generate_series(1, CASE WHEN s.ordinary THEN 40 ELSE 8 END)
	UNION ALL VALUES
		('far away', ST_Point(spread(180), spread(90))),
		('on the grid', ST_Point(s.lon + below(13) - 6, greatest(-90, least(90, s.lat + below(13) - 6)))),
		('on a diagonal', laid(ST_Scale(ST_Point(1, 1 - 2 * below(2)), t, t), s.lon, s.lat, s.unit)),
		('vertex', vertex),
		('beside a vertex', ST_Point(nudged(ST_X(vertex)), nudged(ST_Y(vertex)))),
		('edge', along(a, b, below(8) / 8.0, 0)),
		('near an edge', along(a, b, random(), 10 ^ -(6 + random() * 10))),
		('past an end', along(a, b, -(10 ^ -(random() * 8)), 0)),
		('opposite an edge', along(opposite, ST_Scale(b, -1, -1, -1), random(), 0)),
		('behind a vertex', along(a, outside, -random() * s.unit / ST_3DDistance(a, outside),
			10 ^ -(9 + random() * 8)));
END
$$;

CREATE TABLE probes (id serial, shape integer, kind text, geog geography, spheroid boolean,
	clear boolean, radius float8) WITH (autovacuum_enabled = off);
INSERT INTO probes (shape, kind, geog, spheroid, clear, radius)
SELECT shape, kind, geog, spheroid, clear, CASE WHEN clear THEN distance * (0.5 + below(2)) + 0.1 * metres
	ELSE nudged(distance * (1 + below(4) * spread(10 ^ -(2 + random() ^ 3 * 10)))) END
FROM (
	SELECT s.id AS shape, p.kind, p.geom::geography AS geog, s.geog AS other, below(4) > 0 AS spheroid,
		below(3) = 0 AS clear, s.unit * 6e5 AS metres
	FROM shapes AS s,  probes_for(s) AS p OFFSET 0) AS drawn,
	ST_Distance(other, geog, spheroid) AS distance;

-- The ways to ask PostGIS. A shape comes in call after call, so those that can will cache it.
CREATE TABLE tests (name text, arguments text, postgis text[]);
INSERT INTO tests VALUES
	('st_intersects', '', '{"ST_Intersects(%s)", "_ST_DWithinUnCached(%s, 0)"}'),
	('st_covers', '', '{"ST_Covers(%s)"}'),
	('st_coveredby', '', '{"ST_CoveredBy(%s)"}'),
	('st_dwithin', ', radius, spheroid', ARRAY['ST_DWithin(%s, radius, spheroid)',
		'_ST_DWithinUnCached(%s, radius, spheroid)',
		'CASE WHEN radius > 0 THEN ST_Distance(%s, spheroid) < radius END',
		'CASE WHEN radius > 0 THEN ST_Distance(%s, spheroid) <= radius END']);

CREATE TABLE verdicts (test text, shape_first boolean, probe integer, xtree boolean, postgis boolean[]);
CREATE FUNCTION judge(test tests, shape_first boolean) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	operands text := CASE WHEN shape_first THEN 's.geog, p.geog' ELSE 'p.geog, s.geog' END;
BEGIN
	EXECUTE format($query$
		INSERT INTO verdicts
		SELECT %L, %L, p.id, xtree_verdict(%L::regprocedure, %s), array_remove(ARRAY[%s], NULL)
		FROM shapes AS s, LATERAL (SELECT * FROM probes WHERE shape = s.id OFFSET 0) AS p$query$,
		test.name, shape_first,
		format('%s(geography,geography%s)', test.name,
			CASE WHEN test.arguments <> '' THEN ',float8,boolean' END),
		operands || test.arguments,
		(SELECT string_agg(format(call, operands), ', ') FROM unnest(test.postgis) AS call));
	RETURN true;
END
$$;
CREATE INDEX ON probes (shape);
ANALYZE shapes, probes;
SELECT every(judge(tests, shape_first)) FROM tests, (VALUES (true), (false)) AS o(shape_first);

-- xtree is unsure, or else gives PostGIS's only answer.
SELECT test, shape_first, s.kind, p.kind, xtree, postgis, radius, spheroid, ST_AsText(p.geog, 17),
	left(ST_AsText(s.geog, 17), 300)
FROM verdicts AS v JOIN probes AS p ON p.id = probe JOIN shapes AS s ON s.id = p.shape
WHERE xtree <> ANY (postgis) ORDER BY 1, 2, 3, 4 LIMIT 10;

-- It decides most ordinary cases. Only a polygon can give a yes without a radius.
SELECT test, shape_first, ST_Dimension(s.geog::geometry) AS dimension,
	count(xtree) > 0.9 * count(*) AS mostly, bool_or(xtree) AS yes, bool_or(NOT xtree) AS no
FROM verdicts AS v JOIN probes AS p ON p.id = probe JOIN shapes AS s ON s.id = p.shape
WHERE s.ordinary AND p.kind = 'anywhere' AND (clear OR test <> 'st_dwithin')
GROUP BY 1, 2, 3 ORDER BY 1, 2, 3;

SELECT bool_or(NOT xtree) AS outside_an_empire
FROM verdicts AS v JOIN probes AS p ON p.id = probe JOIN shapes AS s ON s.id = p.shape
WHERE s.kind = 'empire' AND test = 'st_intersects';

-- Two points: anywhere, at the poles, across the antimeridian, and the same.
SELECT count(verdict) > 0.4 * count(*) AS many, count(*) FILTER (WHERE verdict <> postgis) AS wrong
FROM (
	SELECT ST_Point(lon, lat)::geography,
		ST_Point(lon + below(2) * spread(reach), lat + below(2) * spread(reach))::geography
	FROM (
		SELECT CASE below(4) WHEN 0 THEN 180 ELSE spread(180) END AS lon,
			CASE below(6) WHEN 0 THEN 90 ELSE spread(90) END AS lat, 10 ^ -(random() ^ 2 * 16) AS reach
		FROM generate_series(1, 1000 * :rounds) OFFSET 0) AS starts OFFSET 0) AS pairs(a, b),
	LATERAL (VALUES
		(xtree_verdict('st_intersects(geography,geography)'::regprocedure, a, b), ST_Intersects(a, b)),
		(xtree_verdict('st_covers(geography,geography)'::regprocedure, a, b), ST_Covers(a, b)),
		(xtree_verdict('st_coveredby(geography,geography)'::regprocedure, a, b), ST_CoveredBy(a, b)))
		AS v(verdict, postgis);

-- After the first, these are what it must never decide.
SELECT name, xtree_verdict('st_intersects(geography,geography)'::regprocedure, shape::geography,
	'POINT(1 1)'::geography) AS verdict
FROM (VALUES
	('a polygon that it does decide', 'POLYGON((0 0, 4 0, 0 4, 0 0))'),
	('another SRID', 'SRID=4269;POLYGON((0 0, 4 0, 0 4, 0 0))'),
	('empty', 'POLYGON EMPTY'),
	('an empty part', 'MULTIPOLYGON(EMPTY, ((0 0, 4 0, 0 4, 0 0)))'),
	('a collection', 'GEOMETRYCOLLECTION(POLYGON((0 0, 4 0, 0 4, 0 0)))'),
	('an edge of 150 degrees', 'LINESTRING(0 20, 180 10)'),
	('nearly a hemisphere', 'POLYGON((-88 0, 0 -88, 88 0, 0 88, -88 0))'),
	('all round the globe', 'POLYGON((0 -9, 90 9, 180 -9, -90 9, 0 -9))')) AS v(name, shape);

DROP SCHEMA globe CASCADE;
