-- The join works out an argument of its call no earlier than the conditions that guard it, and
-- only once for a row.
CREATE SCHEMA join_guards;
SET search_path = join_guards, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- To divide by k fails for a fifth of the rows. Those have a tag that the other table lacks.
CREATE TABLE lefts WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 5 AS k, CASE WHEN i % 5 = 0 THEN -1 ELSE i % 4 END AS tag, ST_Point(i % 20, i / 20) AS g
FROM generate_series(1, 200) AS i;
CREATE TABLE rights WITH (autovacuum_enabled = off) AS
SELECT id, k, CASE WHEN k = 0 THEN -2 ELSE tag END AS tag, ST_Translate(g, 0.1, 0) AS g FROM lefts;
CREATE TABLE nothing (LIKE rights) WITH (autovacuum_enabled = off);
ANALYZE lefts, rights;

CREATE TABLE joins (id serial, query text);
INSERT INTO joins (query) VALUES
	('SELECT a.id, b.id FROM lefts AS a JOIN rights AS b ON @'),
	('SELECT a.id, b.id FROM lefts AS a LEFT JOIN rights AS b ON @'),
	('SELECT a.id, b.id FROM lefts AS a RIGHT JOIN rights AS b ON @'),
	('SELECT a.id FROM lefts AS a WHERE EXISTS (SELECT FROM rights AS b WHERE @)'),
	('SELECT a.id FROM lefts AS a WHERE NOT EXISTS (SELECT FROM rights AS b WHERE @)');
CREATE TABLE cases (id serial, name text, condition text, ways way[] DEFAULT '{test, join}');
INSERT INTO cases (name, condition) VALUES
	('a radius, by its side', 'a.k > 0 AND ST_DWithin(a.g, b.g, 1.0 / a.k)'),
	('the other side''s', 'b.k > 0 AND ST_DWithin(a.g, b.g, 1.0 / b.k)'),
	('a shape, by its side', 'a.k > 0 AND ST_Intersects(ST_Expand(a.g, 1.0 / a.k), b.g)'),
	('a guard of a guard', 'a.k > 0 AND 4 / a.k > 1 AND ST_DWithin(a.g, b.g, 1.0 / a.k)'),
	('by both sides', 'a.k > b.k AND ST_DWithin(a.g, b.g, 2.0 / a.k)'),
	('the other, by both', 'b.k > a.k AND ST_Intersects(a.g, ST_Expand(b.g, 2.0 / b.k))'),
	('both, by both', 'a.k * b.k > 0 AND ST_Intersects(ST_Expand(a.g, 1.0 / a.k), ST_Expand(b.g, 1.0 / b.k))'),
	('by both, for few pairs', 'a.k * 1000 > b.k + 200 AND a.id + b.id > 390 AND ST_DWithin(a.g, b.g, 9.0 / a.k)'),
	('a guard of one side behind one of both', 'a.k > b.k AND 4 / a.k > 0 + 0 * b.k AND ST_DWithin(a.g, b.g, 2)'),
	('a bound', 'a.k > b.k AND ST_Distance(a.g, b.g) < 2.0 / a.k');
INSERT INTO cases (name, ways, condition) VALUES
	('by an equality', '{test, either}', 'a.tag = b.tag AND ST_DWithin(a.g, b.g, 4.0 / a.k)'),
	('both, by an equality', '{test, either}',
		'a.tag = b.tag AND ST_Intersects(ST_Expand(a.g, 1.0 / a.k), ST_Expand(b.g, 1.0 / b.k))'),
	('by a subquery', '{test, join}',
		'(SELECT a.k > b.k) AND ST_DWithin(a.g, b.g, 2.0 / a.k)'),
	('by a volatile condition', '{test, either}',
		'a.k > b.k * (1 + 0 * random()) AND ST_DWithin(a.g, b.g, 2.0 / a.k)');
CREATE VIEW counts AS
SELECT name, ARRAY(SELECT agree(replace(query, '@', condition), ways) FROM joins ORDER BY joins.id)
FROM cases ORDER BY id;
TABLE counts;

-- The other side has no row: none at all, or none that its scan lets through.
CREATE VIEW empty_sides AS
SELECT condition, side,
	ARRAY(SELECT agree(replace(replace(query, 'rights', side), '@', condition))
		FROM joins WHERE id <> 3 ORDER BY id)
FROM unnest(ARRAY['ST_DWithin(a.g, b.g, 1.0 / a.k)', 'ST_Intersects(ST_Expand(a.g, 1.0 / a.k), b.g)',
		'ST_DWithin(a.g, b.g, (SELECT k::float8 FROM lefts))']) AS condition,
	unnest(ARRAY['nothing', '(SELECT * FROM rights WHERE id + 0 < 0)']) AS side;
TABLE empty_sides;
SELECT agree('SELECT FROM nothing AS a LEFT JOIN rights AS b ON ST_DWithin(a.g, b.g, 1.0 / b.k)');
-- Nor is a subquery run for pairs that a guard rejects.
SELECT guard, agree(format('SELECT FROM lefts AS a LEFT JOIN rights AS b
	ON %s AND ST_DWithin(a.g, b.g, (SELECT k::float8 FROM lefts))', guard))
FROM unnest(ARRAY['a.k < 0', 'a.k + b.k < 0']) AS guard;
-- It is run when the first pair gets past the guard, and again for each rescan.
SELECT agree('SELECT n, j.* FROM unnest(ARRAY[1, NULL, 3]::float8[]) AS n, LATERAL (
	SELECT a.id, b.id FROM lefts AS a JOIN rights AS b
		ON a.id + b.id > 390 AND ST_DWithin(a.g, b.g, (SELECT n)) OFFSET 0) AS j');

-- With no guard, the error is the server's.
SELECT DISTINCT fails(replace(query, '@', condition), 'division by zero')
FROM joins, unnest(ARRAY['ST_DWithin(a.g, b.g, 1.0 / a.k)', 'a.k <= b.k AND ST_DWithin(a.g, b.g, 1.0 / a.k)'])
	AS condition;

-- An index scan works out its keys first. So the join has one only where the server's would.
CREATE INDEX ON rights USING xtree (g);
ANALYZE rights;
\set hashed 'SELECT a.id, b.id FROM rights AS b JOIN (SELECT * FROM lefts WHERE id + 0 < 7) AS a '
\set hashed :hashed 'ON a.id = b.id * 5 + 1 AND ST_Intersects(ST_Expand(a.g, 20.0 / a.k), b.g)'
SELECT plan_of(:'hashed', 'off')::text ~ 'Hash Join' AS hashed, agree(:'hashed', '{test, either}');
DROP INDEX rights_g_idx;

-- Nor does xtree derive a search of its own from a call whose arguments may have a guard.
CREATE TABLE field (k integer, g geometry(Point, 4326)) WITH (autovacuum_enabled = off);
INSERT INTO field SELECT 1 + i % 4, ST_Point(i % 100 * 0.2, i / 100 * 0.2, 4326) FROM generate_series(1, 3000) AS i;
CREATE INDEX ON field USING xtree (g);
CREATE TABLE posts AS SELECT id, k, ST_SetSRID(g, 4326) AS g FROM lefts WHERE id <= 20;
ANALYZE field, posts;
SELECT condition, plan_of(joined, 'test')::text ~ 'xtree_windows' AS searches, agree(joined, '{test, either}'),
	agree(format('SELECT (SELECT count(*) FROM field AS b WHERE %s) FROM posts AS a', condition), '{test}')
		AS correlated
FROM unnest(ARRAY['a.k > b.k AND ST_Distance(a.g, b.g) < 1.0 / a.k',
		'a.k = b.k AND ST_Distance(ST_Expand(a.g, 1.0 / a.k), b.g) < 0.1',
		'a.k > 0 AND ST_DWithin(a.g::geography, b.g::geography, 100000.0 / a.k)',
		'a.id > b.k AND ST_DWithin(a.g::geography, b.g::geography, 100000.0 / (a.k + 1))']) AS condition,
	format('SELECT a.id, b.g FROM posts AS a LEFT JOIN field AS b ON %s', condition) AS joined;
SELECT agree('SELECT a.id, b.g FROM posts AS a JOIN field AS b ON a.k = b.k AND ST_Distance(a.g, b.g) < 1.0 / a.k',
	'{test, either}');

-- PostGIS cannot find the box of half a great circle.
CREATE TABLE routes WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 2 AS k, format('LINESTRING(0 0, %s 0)', CASE i % 2 WHEN 1 THEN 1 ELSE 180 END)::geography AS g
FROM generate_series(1, 20) AS i;
CREATE TABLE ports WITH (autovacuum_enabled = off) AS
SELECT id, 0 AS k, ST_Point(id / 10.0, 0, 4326)::geography AS g FROM routes;
VACUUM routes, ports;
SELECT agree('SELECT r.id, p.id FROM routes AS r LEFT JOIN ports AS p ON r.k > p.k AND ST_DWithin(r.g, p.g, 1000)');

-- A costly argument is worked out once for each row, not for each pair: 200 rows on each side.
CREATE SEQUENCE calls;
CREATE FUNCTION costly(g geometry) RETURNS geometry LANGUAGE plpgsql IMMUTABLE
AS $$ BEGIN PERFORM nextval('calls'); RETURN ST_ForceCurve(ST_Buffer(g, 1.2, 4)); END $$;
CREATE FUNCTION calls_in(query text, join_way text) RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
	PERFORM setval('calls', 1);
	PERFORM rows_of(query, 'join', join_way);
	RETURN currval('calls') - 1;
END
$$;
SELECT condition, ARRAY(SELECT DISTINCT calls_in(replace(query, '@', condition), join_way)
	FROM joins, unnest('{auto, keep_outer, keep_inner}'::text[]) AS join_way WHERE id <= 3) AS calls
FROM unnest(ARRAY['ST_Intersects(costly(a.g), b.g)', 'ST_Intersects(costly(a.g), costly(b.g))',
	'a.id + b.id > 0 AND ST_DWithin(costly(a.g), costly(b.g), 1)']) AS condition;
-- A probe searches the index by the same value.
CREATE INDEX ON rights USING xtree (g);
ANALYZE rights;
SELECT ways, calls_in(query, 'probe')
FROM concat('SELECT FROM lefts AS a LEFT JOIN rights AS b ON ST_Intersects(costly(a.g), b.g)') AS query,
	course_of(query, 'probe');

DROP SCHEMA join_guards CASCADE;
