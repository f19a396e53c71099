-- The planner's estimates of rows, which come from the tree.
CREATE SCHEMA estimates;
SET search_path = estimates, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- A number from 0 to 1 that looks random.
CREATE FUNCTION noise(id bigint, seed bigint) RETURNS float8 IMMUTABLE
RETURN (hashint8extended(id, seed) & 16777215) / 16777216::float8;

-- Sixty towns, of which the first has a quarter of the people. Each is densest at its centre.
CREATE TABLE people (id integer, town integer, geom geometry(Point, 4326))
WITH (autovacuum_enabled = off);
INSERT INTO people
SELECT id, town, ST_Point(100 * noise(town, 1) - 50 + reach * cos(angle),
	80 * noise(town, 2) - 20 + reach * sin(angle), 4326)
FROM generate_series(1, 40000) AS id,
	LATERAL (SELECT floor(60 * noise(id, 3) ^ 3)::integer, 0.002 * 1000 ^ noise(id, 4),
		2 * pi() * noise(id, 5)) AS s(town, reach, angle);
CREATE INDEX ON people USING xtree (geom);
CREATE INDEX ON people USING xtree ((geom::geography));

-- Values around some of the people, with sizes over three decades.
CREATE TABLE spots WITH (autovacuum_enabled = off) AS
SELECT id, geom, 0.005 * 1000 ^ noise(id, 6) AS size FROM people WHERE id <= 40;

-- The same rows under an index of two columns, in partitions, and in an index's journal.
CREATE TABLE by_town WITH (autovacuum_enabled = off) AS
SELECT id, nullif(town, 0) AS town, geom FROM people;
CREATE INDEX ON by_town USING xtree (town, geom);
CREATE TABLE parted (LIKE people) PARTITION BY LIST ((town % 20));
DO $$
BEGIN
	FOR i IN 0 .. 19 LOOP
		EXECUTE format('CREATE TABLE parted_%s PARTITION OF parted FOR VALUES IN (%1$s)
			WITH (autovacuum_enabled = off)', i);
	END LOOP;
END
$$;
INSERT INTO parted TABLE people;
CREATE INDEX ON parted USING xtree (geom);
CREATE TABLE few (LIKE people) WITH (autovacuum_enabled = off);
CREATE INDEX ON few USING xtree (geom);
INSERT INTO few SELECT * FROM people WHERE id <= 1500;

-- Counties tile the land and are small where people are dense. An empire is two islands far
-- apart, so its box is nearly empty. A road is a long diagonal.
CREATE TABLE counties WITH (autovacuum_enabled = off) AS
SELECT path[1] AS id, geom
FROM ST_Dump((SELECT ST_VoronoiPolygons(ST_Collect(geom)) FROM people WHERE id <= 300));
CREATE TABLE empires WITH (autovacuum_enabled = off) AS
SELECT id, ST_Collect(ST_Buffer(geom, 1), ST_Buffer(ST_Point(-70, -40 + id, 4326), 1)) AS geom
FROM spots;
CREATE TABLE roads WITH (autovacuum_enabled = off) AS
SELECT id, ST_MakeLine(ST_Translate(geom, -3, -6 * noise(id, 7)), ST_Translate(geom, 3, 3)) AS geom
FROM people WHERE id <= 3000;
CREATE INDEX ON roads USING xtree (geom);
ANALYZE people, spots, by_town, parted, few, counties, empires, roads;

CREATE FUNCTION plan(rest text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) SELECT FROM ' || rest INTO plan;
	RETURN plan -> 0 -> 'Plan';
END
$$;
CREATE FUNCTION estimate(rest text) RETURNS float8 RETURN (plan(rest) -> 'Plan Rows')::float8;
CREATE FUNCTION truth(rest text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
	rows float8;
BEGIN
	EXECUTE 'SELECT count(*) FROM ' || rest INTO rows;
	RETURN rows;
END
$$;
CREATE FUNCTION is_near(estimate float8, truth float8) RETURNS boolean
RETURN estimate / greatest(truth, 1) BETWEEN 1 / 3.0 AND 3;
CREATE FUNCTION is_good(rest text) RETURNS boolean RETURN is_near(estimate(rest), truth(rest));

-- Windows. A form gets a point, a size, a square of that size, and an empire. The planner
-- expects a row from each partition, so those have only large windows.
SELECT form, avg(is_good(format(form, s.geom, size, ST_Expand(s.geom, size), e.geom))::integer) >= 0.9 AS good
FROM spots AS s JOIN empires AS e USING (id), unnest(ARRAY[
	'people WHERE geom && %3$L::geometry',
	'people WHERE ST_Expand(%L::geometry, %s) && geom',
	'people WHERE ST_Within(geom, %3$L::geometry)',
	'people WHERE ST_Contains(%4$L::geometry, geom)',
	'people WHERE ST_DWithin(geom, %L::geometry, %s)',
	'people WHERE ST_DWithin(geom::geography, %L::geography, %s * 1e5)',
	'people WHERE geom::geography && %3$L::geography',
	'by_town WHERE ST_Intersects(geom, %3$L::geometry)',
	'parted WHERE ST_DWithin(%L::geometry, geom, %s + 0.1)',
	'few WHERE geom && %3$L::geometry',
	'roads WHERE ST_Intersects(geom, ST_Expand(%L::geometry, %s + 0.1))']) WITH ORDINALITY AS f(form, n)
GROUP BY n, form ORDER BY n;

-- The index condition finds all that lies in the box, whatever the call makes of that.
BEGIN;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_indexscan = off;
SET LOCAL enable_indexonlyscan = off;
SELECT call, avg(is_near(
	(plan(format('people WHERE ' || call, geom)) #> '{Plans, 0, Plan Rows}')::float8,
	truth(format('people WHERE ' || box, geom)))::integer) >= 0.9 AS good
FROM empires, (VALUES
	('ST_Contains(%L::geometry, geom)', 'geom && %L::geometry'),
	('ST_DWithin(geom, %L::geometry, 5)', 'geom && ST_Expand(%L::geometry, 5)')) AS cases(call, box)
GROUP BY call ORDER BY call COLLATE "C";
ROLLBACK;

-- The value of a stable function is known.
SELECT geom AS place FROM spots WHERE id = 1 \gset
SET estimates.place = :'place';
SELECT is_good($$people WHERE ST_DWithin(geom, current_setting('estimates.place')::geometry, 2)$$);

-- Joins.
SELECT rest, is_good(rest) FROM unnest(ARRAY[
	'counties c JOIN people p ON ST_Contains(c.geom, p.geom)',
	'counties c JOIN people p ON c.geom && p.geom',
	'counties c JOIN parted p ON ST_Intersects(p.geom, c.geom)',
	'counties c LEFT JOIN few p ON ST_Covers(c.geom, p.geom)',
	'counties c JOIN roads r ON ST_Intersects(c.geom, r.geom)',
	'counties c JOIN roads r ON ST_Crosses(r.geom, c.geom)',
	'few f JOIN people p ON ST_Equals(f.geom, p.geom)',
	'empires e JOIN people p ON ST_Within(p.geom, e.geom)',
	'spots s JOIN people p ON ST_DWithin(s.geom, p.geom, 0.001)',
	'spots s JOIN people p ON ST_DWithin(s.geom, p.geom, 1)',
	'spots s JOIN people p ON ST_DWithin(s.geom::geography, p.geom::geography, 5000)',
	'spots s JOIN roads r ON ST_DWithin(s.geom, r.geom, 0.05)',
	'few f JOIN parted p ON ST_DWithin(f.geom, p.geom, 0.001)',
	'spots s LEFT JOIN few f USING (id) LEFT JOIN people p ON ST_DWithin(f.geom, p.geom, 1)',
	'few f WHERE EXISTS (SELECT FROM roads r WHERE ST_DWithin(f.geom, r.geom, 0.001))',
	'few f WHERE NOT EXISTS (SELECT FROM roads r WHERE ST_DWithin(f.geom, r.geom, 0.01))',
	'few f WHERE EXISTS (SELECT FROM counties c WHERE ST_Contains(c.geom, f.geom))',
	'counties c WHERE EXISTS (SELECT FROM people p WHERE ST_Contains(c.geom, p.geom) AND p.id > 39960)',
	'counties c WHERE NOT EXISTS (SELECT FROM people p WHERE ST_Contains(c.geom, p.geom) AND p.id > 39600)'])
	AS rest;

-- The rows of one probe, and of its index condition.
BEGIN;
SET LOCAL xtree.enable_join = off;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_indexscan = off;
SET LOCAL enable_indexonlyscan = off;
SELECT call,
	is_near((probe -> 'Plan Rows')::float8, truth('empires e, people p WHERE ' || call) / 40) AS rows,
	is_near((probe #> '{Plans, 0, Plan Rows}')::float8, truth('empires e, people p WHERE ' || box) / 40) AS boxes
FROM (VALUES
	('ST_Contains(e.geom, p.geom)', 'p.geom && e.geom'),
	('ST_DWithin(e.geom, p.geom, 0.5)', 'p.geom && ST_Expand(e.geom, 0.5)')) AS cases(call, box),
	jsonb_path_query_first(plan('empires e, people p WHERE ' || call),
		'strict $.** ? (@."Relation Name" == "people")') AS probe;
ROLLBACK;

-- With both settings off a join has PostGIS's estimate, which ignores the radius.
CREATE FUNCTION minds_radius(tables text) RETURNS boolean
RETURN estimate(tables || ' WHERE ST_DWithin(d.geom, c.geom, 0.01)')
	<> estimate(tables || ' WHERE ST_DWithin(d.geom, c.geom, 8)');
BEGIN;
SET LOCAL xtree.enable_join = off;
SELECT minds_radius('spots d, people c');
SET LOCAL xtree.enable_outlines = off;
SELECT minds_radius('spots d, people c');
ROLLBACK;

-- So has a table without an xtree index.
SELECT minds_radius('spots d, counties c');

-- A table that has not changed gives the same estimate, also in another session.
CREATE TABLE first_estimates AS
SELECT rest, estimate(rest) FROM unnest(ARRAY[
	'people WHERE ST_DWithin(geom, ST_Point(0, 20, 4326), 30)',
	'counties c JOIN people p ON ST_Contains(c.geom, p.geom)']) AS rest;
\connect
SET search_path = estimates, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;
SELECT bool_and(estimate(rest) = estimate) AS same FROM first_estimates;

-- What a session remembers of a join is dropped when a table has grown, or is filled anew.
CREATE TABLE districts WITH (autovacuum_enabled = off) AS
SELECT id, ST_Expand(geom, 0.001) AS geom FROM people WHERE id <= 100;
ANALYZE districts;
\set join 'districts d JOIN people c ON ST_Contains(d.geom, c.geom)'
SELECT is_good(:'join') AS small;
TRUNCATE districts;
INSERT INTO districts SELECT id, ST_Expand(geom, 0.05) FROM people WHERE id <= 100;
ANALYZE districts;
SELECT is_good(:'join') AS filled_anew;
INSERT INTO districts SELECT id, ST_Expand(geom, 30) FROM people WHERE id <= 100;
ANALYZE districts;
SELECT is_good(:'join') AS grown;

-- Estimates take no predicate lock.
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT estimate('districts d JOIN roads r ON ST_Intersects(d.geom, r.geom)') > 0 AS of_a_join,
	estimate(format('roads WHERE ST_DWithin(geom, %L::geometry, 0.01)', :'place')) > 0 AS of_a_window;
SELECT count(*) AS locks FROM pg_locks WHERE mode = 'SIReadLock' AND pid = pg_backend_pid();
ROLLBACK;

-- The sample passes over NULL, empty and odd values, dead rows, and an empty table.
BEGIN;
UPDATE districts SET geom = (ARRAY[NULL, 'POLYGON EMPTY', 'POINT(NaN 1)'])[id % 3 + 1]::geometry;
SELECT estimate('districts d JOIN people c ON ST_Covers(d.geom, c.geom)') > 0 AS odd;
TRUNCATE districts;
SELECT estimate('districts d JOIN people c ON ST_Covers(d.geom, c.geom)') > 0 AS empty;
ROLLBACK;
SELECT bool_and(estimate(format('people WHERE ST_DWithin(geom, %L::geometry, %L)', value, radius)) > 0) AS planned
FROM unnest(ARRAY['POINT(1 1)', 'POINT EMPTY', 'POINT(NaN 1)', 'POINT(1e300 1)', 'LINESTRING(-1e36 0, 1e36 1)',
		'CIRCULARSTRING(0 0, 20 20, 40 0)', 'SRID=3857;POLYGON((0 0, 50 0, 0 50, 0 0))']) AS value,
	unnest(ARRAY['0', '-1', '1e-320', '1e308', 'Infinity', 'NaN']) AS radius;
SELECT bool_and(estimate(format('spots s, people p WHERE ST_DWithin(s.geom, p.geom, %L)', radius)) > 0) AS planned
FROM unnest(ARRAY['0', '-1', '1e-320', '1e308', 'Infinity', 'NaN']) AS radius;

-- It asks PostGIS for no box, which fails for half a great circle: the query may not
-- mean that row. ANALYZE fails there too, so VACUUM counts the rows.
CREATE TABLE ports WITH (autovacuum_enabled = off) AS
SELECT i AS id, ST_Point(i % 60 * 0.25, i / 60 * 0.25)::geography AS geog FROM generate_series(0, 2999) AS i;
CREATE INDEX ON ports USING xtree (geog);
CREATE TABLE routes WITH (autovacuum_enabled = off) AS
SELECT i AS id, format('LINESTRING(0 0, %s 0)', CASE WHEN i < 50 THEN 1 ELSE 180 END)::geography AS geog
FROM generate_series(0, 99) AS i;
VACUUM ports, routes;
SELECT truth('routes r, ports p WHERE ST_DWithin(r.geog, p.geog, 1000) AND r.id < 50');

-- Costs can be seen even without the right to run a query, and would tell where the
-- sampled rows lie. So there is a sample only if the role may read all of both tables.
-- Each call has a new radius, so that no earlier sample serves.
CREATE SEQUENCE radii;
CREATE FUNCTION is_sampled(outer_table text, inner_table text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	before bigint := pg_stat_get_xact_blocks_fetched('districts'::regclass);
BEGIN
	BEGIN
		PERFORM plan(format('%s AS d, %s AS c WHERE ST_DWithin(d.geom, c.geom, %s)',
			outer_table, inner_table, 1e-9 * 2 ^ nextval('radii')));
	EXCEPTION WHEN insufficient_privilege THEN
	END;
	RETURN pg_stat_get_xact_blocks_fetched('districts'::regclass) > before;
END
$$;
BEGIN;
CREATE ROLE regress_xtree_planner;
GRANT USAGE ON SCHEMA estimates TO regress_xtree_planner;
GRANT USAGE ON SEQUENCE radii TO regress_xtree_planner;
CREATE VIEW open_districts AS TABLE districts;
CREATE VIEW open_people AS TABLE people;
CREATE VIEW closed_people AS TABLE people;
CREATE VIEW some_columns AS TABLE people;
CREATE VIEW invoked WITH (security_invoker) AS TABLE people;
CREATE VIEW twice AS TABLE people UNION ALL TABLE people;
CREATE TABLE beings (LIKE people);
ALTER TABLE people INHERIT beings;
GRANT SELECT ON open_districts, open_people, invoked, twice, beings TO regress_xtree_planner;
GRANT SELECT (geom) ON some_columns, few TO regress_xtree_planner;
SET LOCAL ROLE regress_xtree_planner;
SELECT d, c, is_sampled(d, c) FROM (VALUES
	('districts', 'open_people'),
	('open_districts', 'people'),
	('open_districts', '(TABLE people UNION ALL TABLE people)'),
	('open_districts', 'closed_people'),
	('open_districts', 'some_columns'),
	('open_districts', 'invoked'),
	('open_districts', 'few'),
	('open_districts', 'open_people'),
	('open_districts', 'twice'),
	('open_districts', 'beings')) AS cases(d, c);

-- A window needs the same right.
SELECT name, estimate(name || ' WHERE ST_DWithin(geom, ST_Point(0, 0, 4326), 0.01)')
	<> estimate(name || ' WHERE ST_DWithin(geom, ST_Point(0, 0, 4326), 100)') AS from_the_tree
FROM unnest(ARRAY['open_people', 'beings', 'some_columns', 'few']) AS name;

-- What the session remembers for the owner is not given to a role under a policy.
RESET ROLE;
GRANT SELECT ON districts TO regress_xtree_planner;
ALTER TABLE districts ENABLE ROW LEVEL SECURITY;
CREATE POLICY most ON districts USING (id > 0);
SELECT is_sampled('districts', 'beings') AS for_the_owner, minds_radius('districts d, beings c');
SET LOCAL ROLE regress_xtree_planner;
SELECT is_sampled('districts', 'beings') AS under_a_policy, minds_radius('districts d, beings c');
ROLLBACK;

DROP SCHEMA estimates CASCADE;
