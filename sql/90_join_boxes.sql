-- A box drops a pair only if the call would say false of it. Each join here has no index on its
-- inner side, so the server's own plan would test every pair.
CREATE SCHEMA join_boxes;
SET search_path = join_boxes, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- In a query, @ stands for the condition, and %1$s and %2$s for the tables.
CREATE TABLE joins (id serial, type text, query text);
INSERT INTO joins (type, query) VALUES
	('inner', 'SELECT a.id, b.id FROM %1$s AS a JOIN %2$s AS b ON @'),
	('left', 'SELECT a.id, b.id FROM %1$s AS a LEFT JOIN %2$s AS b ON @'),
	('semi', 'SELECT a.id FROM %1$s AS a WHERE EXISTS (SELECT FROM %2$s AS b WHERE @)'),
	('anti', 'SELECT a.id FROM %1$s AS a WHERE NOT EXISTS (SELECT FROM %2$s AS b WHERE @)');
CREATE FUNCTION queries(a text, b text, condition text) RETURNS TABLE (id integer, query text)
LANGUAGE sql AS $$ SELECT id, replace(format(query, a, b), '@', condition) FROM joins $$;
CREATE FUNCTION counts(a text, b text, condition text, ways way[] DEFAULT '{test, join}')
RETURNS integer[] RETURN ARRAY(SELECT agree(query, ways) FROM queries(a, b, condition) ORDER BY id);
CREATE FUNCTION outcomes(a text, b text, condition text, pattern text) RETURNS text[]
RETURN ARRAY(SELECT DISTINCT unnest(fails(query, pattern)) FROM queries(a, b, condition) ORDER BY 1);

-- Other spheroids. A hundredth of a degree is 593 m on Mars, 1 cm on the pebble and 174 km on
-- the giant. The lens is so flat that a degree of its meridian is a quarter of one of its equator.
INSERT INTO spatial_ref_sys (srid, proj4text) VALUES
	(900001, '+proj=longlat +a=3396190 +b=3376200 +no_defs'),
	(900002, '+proj=longlat +a=57.3 +b=57.3 +no_defs'),
	(900003, '+proj=longlat +a=1e9 +b=1e9 +no_defs'),
	(900004, '+proj=longlat +a=6378137 +b=3189068 +no_defs');
CREATE TABLE worlds (name text, srid integer, reach float8);
INSERT INTO worlds VALUES ('Earth', 4326, 1200), ('NAD 83', 4269, 1200), ('Mars', 900001, 700),
	('pebble', 900002, 0.011), ('giant', 900003, 180000), ('lens', 900004, 300);
CREATE TABLE craters AS
SELECT srid, reach, id, ST_Point(id, 0, srid)::geography AS g FROM worlds, generate_series(1, 20) AS id;
CREATE TABLE sites AS
SELECT srid, reach, id, ST_Point(id, 0.01 * (1 + id % 2 * 9), srid)::geography AS g
FROM worlds, generate_series(1, 20) AS id;
ANALYZE craters, sites;
SELECT name, call, counts(format('(SELECT * FROM craters WHERE srid = %s)', srid),
	format('(SELECT * FROM sites WHERE srid = %s)', srid), format(call, reach))
FROM worlds, unnest(ARRAY['ST_DWithin(a.g, b.g, %s)', 'ST_DWithin(a.g, b.g, b.reach)',
	'ST_Distance(a.g, b.g) < a.reach']) AS call;
-- All at once, and on spheres.
SELECT counts('craters', 'sites', 'a.srid = b.srid AND ST_DWithin(a.g, b.g, a.reach, false)', '{either}');

-- Two names of one place: on the date line, at a pole, and a turn further on.
CREATE TABLE east AS
SELECT i AS id, ST_Point(180, i * 8 - 80, 4326)::geography AS g FROM generate_series(1, 20) AS i
UNION ALL VALUES (21, 'POINT(0 90)'::geography), (22, 'POINT(17 -90)'), (23, 'POINT(0 0)');
CREATE TABLE west AS
SELECT i AS id, ST_Point(-180, i * 8 - 80, 4326)::geography AS g FROM generate_series(1, 20) AS i
UNION ALL VALUES (21, 'POINT(123 90)'::geography), (22, 'POINT(-101 -90)'), (23, 'POINT(-0 -0)');
ANALYZE east, west;
SELECT call, counts('east', 'west', call) FROM unnest(ARRAY['ST_DWithin(a.g, b.g, 0)',
	'ST_DWithin(a.g, b.g, 1e-9)', 'ST_DWithin(b.g, a.g, 0, false)', 'ST_Distance(a.g, b.g) <= 0',
	'ST_Intersects(a.g, b.g)']) AS call;

-- Two SRIDs are an error, however far apart the values lie, and also if one is empty.
CREATE TABLE degrees AS
SELECT i AS id, ST_Expand(ST_Point(i, 10, 4326), 0.5) AS g FROM generate_series(1, 20) AS i;
CREATE TABLE metres AS SELECT id, ST_Point(id * 1e5, 1e6, 3857) AS g FROM degrees;
CREATE TABLE one_stray AS SELECT id, ST_Point(id, 50, 4326) AS g FROM degrees
UNION ALL SELECT 0, ST_Point(1e5, 1e6, 3857);
CREATE TABLE first_stray AS SELECT * FROM one_stray ORDER BY id;
CREATE TABLE empty_stray AS SELECT id, CASE id WHEN 0 THEN 'SRID=3857;POINT EMPTY' ELSE g END AS g
FROM one_stray;
CREATE TABLE empties AS SELECT id, 'SRID=4326;POLYGON EMPTY'::geometry AS g FROM degrees;
CREATE TABLE nulls AS SELECT id, NULL::geometry AS g FROM degrees;
ANALYZE degrees, metres, one_stray, first_stray, empty_stray, empties, nulls;
CREATE TABLE calls AS SELECT unnest(ARRAY['ST_Contains(a.g, b.g)', 'ST_Intersects(b.g, a.g)',
	'ST_DWithin(a.g, b.g, 1)', 'ST_Distance(a.g, b.g) < 1']) AS call;
SELECT a, b, array_agg(DISTINCT outcome) AS outcomes
FROM (VALUES ('degrees', 'metres'), ('degrees', 'one_stray'), ('one_stray', 'degrees'),
		('degrees', 'first_stray'), ('first_stray', 'degrees'), ('degrees', 'empty_stray'),
		('empty_stray', 'degrees'), ('empties', 'one_stray'), ('one_stray', 'empties'),
		('empties', 'empty_stray')) AS sides(a, b),
	calls, unnest(outcomes(a, b, call, 'mixed SRID')) AS outcome
GROUP BY 1, 2 ORDER BY 1, 2;
SELECT outcomes('craters', 'east', 'ST_DWithin(a.g, b.g, 1)', 'mixed SRID');
-- Not so for NULL, for the operator, or behind a condition that keeps the two apart.
SELECT a, b, condition, counts(a, b, condition, '{join}') FROM (VALUES
	('nulls', 'one_stray', 'ST_Contains(a.g, b.g)'),
	('degrees', 'one_stray', 'a.g && b.g'),
	('degrees', 'one_stray', 'a.g && b.g AND ST_Contains(a.g, b.g)'),
	('degrees', 'one_stray', 'ST_SRID(a.g) - ST_SRID(b.g) = 0 AND ST_DWithin(a.g, b.g, 39.6)'),
	('first_stray', 'one_stray', 'ST_SRID(a.g) - ST_SRID(b.g) = 0 AND ST_Intersects(a.g, b.g)')
) AS cases(a, b, condition);

-- Radii that are negative, NaN or infinite: the same for all pairs, or of one row.
CREATE TABLE near AS SELECT id, ST_Point(id, 0) AS g, ST_Point(id, 0, 4326)::geography AS place FROM degrees;
CREATE TABLE far AS SELECT id, ST_Point(id, 50) AS g, ST_Point(id, 50, 4326)::geography AS place FROM degrees;
INSERT INTO far VALUES (21, 'POINT EMPTY', 'POINT EMPTY'), (22, NULL, NULL);
ANALYZE near, far;
SELECT call, radius, array_agg(outcome ORDER BY source) AS outcomes
FROM unnest(ARRAY['ST_DWithin(a.g, b.g, %s)', 'ST_Distance(a.g, b.g) < %s',
		'ST_DWithin(a.place, b.place, %s)', 'ST_Distance(a.place, b.place) <= %s']) AS call,
	unnest('{-1, NaN, Infinity, -Infinity}'::text[]) AS radius,
	(VALUES (1, '%L::float8'), (2, 'CASE a.id WHEN 7 THEN %L::float8 ELSE 1 END'),
		(3, 'CASE b.id WHEN 7 THEN %L::float8 ELSE 1 END')) AS sources(source, expression),
	LATERAL (SELECT string_agg(DISTINCT o, ' or ') FROM unnest(fails(
		'SELECT FROM near AS a JOIN far AS b ON ' || format(call, format(expression, radius)),
		'less than zero')) AS o) AS o(outcome)
GROUP BY 1, 2 ORDER BY call COLLATE "C", radius COLLATE "C";

-- With an index on the outer side alone, the server's left join still tests every pair.
CREATE TABLE mars AS SELECT id, g FROM craters WHERE srid = 900001;
CREATE INDEX ON mars USING xtree (g);
CREATE INDEX ON east USING xtree (g);
CREATE INDEX ON degrees USING xtree (g);
ANALYZE mars, east, degrees;
SELECT agree('SELECT b.id FROM mars AS a LEFT JOIN sites AS b ON b.srid = 900001 AND ST_DWithin(a.g, b.g, 700)
	WHERE coalesce(b.id, 0) > 0');
SELECT agree('SELECT b.id FROM east AS a LEFT JOIN west AS b ON ST_DWithin(a.g, b.g, 0)
	WHERE coalesce(b.id, 0) > 0');
SELECT fails('SELECT FROM degrees AS a LEFT JOIN metres AS b ON ST_Contains(a.g, b.g)', 'mixed SRID');

-- So does its hash join, although the inner side has an index.
SET random_page_cost = 1000;
CREATE TABLE many_degrees AS SELECT i AS id, ST_Point(i, 10, 4326) AS g FROM generate_series(1, 5000) AS i;
CREATE TABLE many_places AS
SELECT i AS id, ST_Point(i % 90, i / 90, 900001)::geography AS g FROM generate_series(1, 5000) AS i;
CREATE INDEX ON many_degrees USING xtree (g);
CREATE INDEX ON many_places USING xtree (g);
ANALYZE many_degrees, many_places;
SELECT plan_of(query, 'off')::text ~ 'Hash Join' AS hashed, fails(query, pattern, '{either}') FROM (VALUES
	('SELECT FROM sites AS a JOIN many_places AS b
		ON a.id = b.id AND a.srid = 900001 AND ST_DWithin(a.g, b.g, 700)', 'none'),
	('SELECT FROM metres AS a JOIN many_degrees AS b ON a.id = b.id AND ST_Intersects(a.g, b.g)', 'mixed SRID'),
	('SELECT FROM one_stray AS a JOIN many_degrees AS b ON a.id = b.id AND ST_DWithin(a.g, b.g, -1)',
		'less than zero')) AS cases(query, pattern);
RESET random_page_cost;

DELETE FROM spatial_ref_sys WHERE srid > 900000 AND srid < 900005;
DROP SCHEMA join_boxes CASCADE;
