-- Several columns as one key: any subset can be searched, with NULLs in any.
CREATE SCHEMA multicolumn;
SET search_path = multicolumn, public;
SET timezone = 'UTC';

CREATE FUNCTION sightings(first integer, last integer)
RETURNS TABLE (id integer, g geometry, seen timestamptz, serial int8, price float8) AS $$
	SELECT i,
		CASE WHEN i % 11 = 0 THEN NULL
			WHEN i % 31 = 0 THEN 'POINT EMPTY'
			WHEN i % 101 = 0 THEN ST_Point('NaN', 1)
			ELSE ST_Point(i * 37 % 100, i * 53 % 97) END,
		CASE WHEN i % 13 = 0 THEN NULL
			WHEN i % 103 = 0 THEN 'infinity'
			ELSE timestamptz '2024-01-01' + i / 3 * interval '1 hour' + i % 3 * interval '1 us' END,
		CASE WHEN i % 7 > 0 THEN 9007199254740992 + i % 50 END,
		CASE WHEN i % 5 = 0 THEN NULL WHEN i % 107 = 0 THEN 'NaN' ELSE i % 1000 * 1e-9::float8 END
	FROM generate_series(first, last) AS i
$$ LANGUAGE sql;

CREATE TABLE events (id integer, g geometry(Point), seen timestamptz, serial int8, price float8)
WITH (autovacuum_enabled = off);
INSERT INTO events SELECT * FROM sightings(1, 3000);
CREATE INDEX events_index ON events USING xtree (g, seen, serial, price);

-- Later times lie beyond all that the build saw. Some are merged, and some not.
INSERT INTO events SELECT * FROM sightings(3001, 3400);
SELECT xtree_flush('events_index');
INSERT INTO events SELECT * FROM sightings(3401, 3800);
VACUUM (INDEX_CLEANUP OFF) events;

-- Every combination of one condition or none for each column.
CREATE VIEW conditions AS
SELECT concat_ws(' AND ', g, seen, serial, price) AS condition
FROM unnest(ARRAY[NULL, 'g IS NULL', $$g ~= 'POINT EMPTY'$$, $$g && 'LINESTRING(0 0, 60 60)'$$]) AS g,
	unnest(ARRAY[NULL, 'seen IS NULL', $$seen > '2024-02-05 00:00:00.000001'$$]) AS seen,
	unnest(ARRAY[NULL, 'serial IS NOT NULL', 'serial = 9007199254740993']) AS serial,
	unnest(ARRAY[NULL, 'price IS NULL', 'price >= 5e-7']) AS price
WHERE num_nonnulls(g, seen, serial, price) > 0;
SELECT count(*) AS queries, sum(compare_covered(
	'SELECT fingerprint(g), seen, serial, price FROM events WHERE ' || condition))
	- from_3_5(139) AS rows
FROM conditions;

-- Microseconds still count, in the part that was merged and in the inbox.
SELECT id, compare_covered(format('SELECT seen FROM events WHERE seen = %L', seen))
FROM events WHERE id IN (1, 3301, 3700) ORDER BY id;

-- Nearest first, among the rows that other columns select.
SELECT condition, compare_ordered(
	format($$SELECT g <-> 'POINT(50 50)' FROM events WHERE %s ORDER BY 1$$, condition),
	'{Index Scan, Index Only Scan}')
FROM (VALUES ('true'), ('seen IS NULL'), ($$seen < '2024-01-09' AND price <> 'NaN'$$)) AS c(condition);
SELECT xtree_check('events_index', true);

-- A spatial column that is not the first, two of them, and the same one twice.
CREATE TABLE trips AS
SELECT id, id % 4 AS kind, g AS origin, ST_Point(id % 90, id % 80)::geography AS goal
FROM sightings(1, 2000) WHERE id % 101 > 0;
CREATE INDEX trips_index ON trips USING xtree (kind, origin, goal, origin xtree_geometry_ops_nd);
SELECT condition, compare('SELECT id FROM trips WHERE ' || condition)
FROM (VALUES ($$ST_DWithin(origin, 'POINT(9 9)', 9)$$),
	($$kind = 1 AND ST_DWithin(goal, 'POINT(9 9)', 2e6)$$),
	($$origin &&& 'LINESTRING(0 0, 50 50)' AND origin >> 'POINT(40 0)' AND kind <> 2$$))
	AS c(condition);
SELECT distances, compare_ordered(format('SELECT %s FROM trips ORDER BY %1$s', distances))
FROM (VALUES ($$goal <-> 'POINT(9 9)'$$), ($$origin <<->> 'POINT(9 9)'$$),
	($$origin <#> 'LINESTRING(0 0, 50 50)', goal <-> 'POINT(9 9)'$$)) AS d(distances);
SELECT xtree_check('trips_index', true);

-- No column dominates by its unit: a hundredth of any spares most of the tree.
CREATE TABLE units AS
SELECT ST_Point(a * 1e-9, 0) AS g, b * 1e-20::float8 AS small, c * 1000000000000 AS large
FROM generate_series(1, 100000) AS i, abs(hashint8extended(i, 1) % 1000) AS a,
	abs(hashint8extended(i, 2) % 1000) AS b, abs(hashint8extended(i, 3) % 1000) AS c;
CREATE INDEX units_index ON units USING xtree (g, small, large);
CREATE FUNCTION share_visited(condition text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
	before bigint := node_visits FROM xtree_stat_indexes WHERE indexrelname = 'units_index';
BEGIN
	PERFORM compare('SELECT * FROM units WHERE ' || condition, '{Index Scan}');
	RETURN (node_visits - before)::float8 / nodes
	FROM xtree_stat_indexes WHERE indexrelname = 'units_index';
END
$$;
SELECT condition, share_visited(condition) BETWEEN 0.01 AND 0.3 AS spares_most
FROM (VALUES ($$g && 'LINESTRING(1e-7 0, 1.1e-7 0)'$$), ('small BETWEEN 1e-18 AND 1.1e-18'),
	('large BETWEEN 100000000000000 AND 110000000000000')) AS c(condition);
