-- The forms that a scan can take, and the tables that it can meet.
CREATE SCHEMA scans;
SET search_path = scans, public;

CREATE TABLE places (id integer, g geometry) WITH (autovacuum_enabled = off);
INSERT INTO places
SELECT i, CASE
	WHEN i % 97 = 0 THEN NULL
	WHEN i % 89 = 0 THEN 'POINT EMPTY'
	WHEN i % 499 = 0 THEN ST_MakePoint('NaN', i)
	WHEN i % 3 = 0 THEN ST_Expand(ST_Point(i % 100, i / 100), 1.5)
	ELSE ST_Point(i % 100, i / 100) END
FROM generate_series(1, 10000) AS i;
CREATE INDEX places_index ON places USING xtree (g);
INSERT INTO places SELECT -id, g FROM places WHERE id % 7 = 0;
ANALYZE places;

-- Several conditions, contradictory ones, arrays and tests for NULL.
SELECT condition, compare('SELECT id FROM places WHERE ' || condition)
FROM (VALUES
	($$g && 'LINESTRING(10 10, 30 30)' AND g && 'LINESTRING(20 20, 40 40)'$$),
	($$g >> 'POINT(10 0)' AND g << 'POINT(20 0)' AND g |&> 'POINT(0 90)'$$),
	($$g << 'POINT(10 0)' AND g >> 'POINT(20 0)'$$),
	($$g ~= 'POINT EMPTY' AND g && 'POINT(1 1)'$$),
	($$g && (SELECT NULL::geometry)$$),
	($$g IS NULL$$),
	($$g IS NOT NULL$$),
	($$g IS NULL AND g IS NOT NULL$$),
	($$g IS NULL AND g && 'POINT(1 1)'$$),
	($$g IS NOT NULL AND g && 'POINT(1 1)'$$)) AS c(condition);
SELECT condition, compare('SELECT id FROM places WHERE ' || condition, '{Bitmap Index Scan}')
FROM (VALUES
	($$g && ANY ('{POINT(5 5):POINT(5 6):POINT(5 5):NULL:POINT EMPTY}'::geometry[])$$),
	($$g && ANY ((SELECT '{}'::geometry[])::geometry[])$$),
	($$g && ANY ('{POINT(5 5):POINT(70 70)}'::geometry[]) AND g << 'POINT(50 0)'$$),
	($$g && 'POINT(5 5)' OR g IS NULL$$)) AS c(condition);

-- The same with conditions that the 127 empty rows may meet, or the 22 with NaN.
SELECT condition, compare('SELECT id FROM places WHERE ' || condition) - from_3_5(more) AS compare
FROM (VALUES
	($$g ~ 'POINT(50 50)' AND g @ 'LINESTRING(40 40, 60 60)'$$, 127),
	($$'POINT(50 50)' @ g$$, 127),
	($$g ~= 'POINT EMPTY' AND g ~= 'LINESTRING EMPTY'$$, 22)) AS c(condition, more);
SELECT compare($$SELECT id FROM places WHERE g ~= ANY ('{POINT(7 7):POINT EMPTY}'::geometry[])$$,
	'{Bitmap Index Scan}') - from_3_5(22) AS compare;

-- Ordered scans: to the end, with conditions, by NULL, and by two distances.
SELECT distances, clauses, compare_ordered(format('SELECT %s FROM places %s ORDER BY %1$s %3$s',
	distances, clauses, tail))
FROM (VALUES
	($$g <-> 'POINT(33.3 44.4)'$$, '', ''),
	($$g <#> 'POINT(33.3 44.4)'$$, 'WHERE g IS NOT NULL', ''),
	($$g <-> 'POINT(33.3 44.4)'$$, 'WHERE g IS NULL', ''),
	($$g <-> 'POINT(0 0)'$$, $$WHERE g >> 'POINT(50 0)'$$, 'LIMIT 20'),
	($$g <-> 'POINT(0 0)'$$, 'WHERE id % 1000 = 1', 'LIMIT 5'),
	($$g <-> (SELECT NULL::geometry)$$, '', ''),
	($$g <#> 'LINESTRING(20 20, 30 30)', g <-> 'POINT(0 99)'$$, '', ''),
	($$g <-> (SELECT NULL::geometry), g <#> 'POINT(0 99)'$$, '', ''),
	($$g <-> 'LINESTRING(20 20, 20 60)', g <#> 'POINT(0 99)'$$, '', 'LIMIT 300'))
	AS c(distances, clauses, tail);

-- Read to its end, one returns each row once.
SELECT compare($$SELECT id FROM (SELECT id FROM places ORDER BY g <-> 'POINT(1 1)' OFFSET 0) AS o$$,
	'{Index Scan}');

-- Left to itself the planner chooses the index.
SELECT query, xtree_scans(query) <> '{}' AS uses_index
FROM (VALUES
	($$SELECT id FROM places WHERE g && 'POINT(5 5)'$$),
	($$SELECT id FROM places WHERE ST_DWithin(g, 'POINT(5 5)', 1)$$),
	($$SELECT id FROM places ORDER BY g <-> 'POINT(5 5)' LIMIT 1$$)) AS q(query);
CREATE FUNCTION cost(query text) RETURNS float8 LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
	line text;
BEGIN
	EXECUTE 'EXPLAIN ' || query INTO line;
	RETURN substring(line FROM '[.][.](\S+) rows');
END
$$;

-- Spoil the number of features in PostGIS's histograms, so that it estimates NaN.
BEGIN;
UPDATE pg_statistic SET stanumbers4[17] = 'NaN', stanumbers5[17] = 'NaN'
WHERE starelid = 'places'::regclass AND staattnum = 2;
SELECT _postgis_selectivity('places', 'g', 'LINESTRING(1 1, 9 9)'),
	cost(query) < 1e6 AS sane_cost, compare(query, '{Index Scan}')
FROM (VALUES ($$SELECT id FROM places WHERE g && 'LINESTRING(1 1, 9 9)'$$)) AS q(query);
ROLLBACK;
DROP INDEX places_index;

-- Partial and expression indexes.
CREATE INDEX partial ON places USING xtree (g) WHERE id % 2 = 0;
CREATE INDEX expression ON places USING xtree (ST_Translate(g, 1000, 0));
INSERT INTO places VALUES (20000, 'POINT(5 5)'), (20001, 'POINT(5 5)');
SELECT compare($$SELECT id FROM places WHERE id % 2 = 0 AND g && 'LINESTRING(0 0, 9 9)'$$);
SELECT compare('SELECT id FROM places WHERE id % 2 = 0', keyed => false);
SELECT compare($$SELECT id FROM places WHERE ST_Translate(g, 1000, 0) && 'POINT(1005 5)'$$);
SELECT compare_ordered($$
	SELECT ST_Translate(g, 1000, 0) <-> 'POINT(0 0)' FROM places ORDER BY 1 LIMIT 9$$);
SELECT xtree_check('partial', true), xtree_check('expression', true);

-- An empty table, and one with nothing that has a box.
CALL create_probes('geometry', $$VALUES ('POINT(0 0)'::geometry), ('POINT EMPTY')$$);
CALL create_subject('nothing', 'geometry', 'SELECT NULL WHERE false');
SELECT sum(probes) FROM compare_operators('nothing_index');
CALL create_subject('boxless', 'geometry', 'SELECT v FROM probe_geometry WHERE id > 1');
SELECT * FROM compare_operators('boxless_index')
WHERE probes <> from_3_5(2) * (operator ~ '^[~@] ')::integer;

-- Rows updated in place before the build are found under their latest values.
CREATE TABLE moved (id integer, g geometry) WITH (fillfactor = 25, autovacuum_enabled = off);
INSERT INTO moved SELECT i, ST_Point(i, 0) FROM generate_series(1, 1000) AS i;
BEGIN;
UPDATE moved SET g = ST_Point(id, 1) WHERE id % 2 = 0;
UPDATE moved SET g = ST_Point(id, 2) WHERE id % 4 = 0;
SELECT pg_stat_get_xact_tuples_hot_updated('moved'::regclass);
COMMIT;
CREATE INDEX moved_index ON moved USING xtree (g);

-- The planner shuns such an index while a transaction older than it runs anywhere.
DO $$
BEGIN
	WHILE (SELECT indcheckxmin AND age(xmin) <= age(pg_snapshot_xmin(pg_current_snapshot())::xid)
		FROM pg_index WHERE indexrelid = 'moved_index'::regclass)
	LOOP
		PERFORM pg_sleep(0.05);
		COMMIT;
	END LOOP;
END
$$;
SELECT y, compare(format('SELECT id FROM moved WHERE g && ST_MakeEnvelope(0, %s, 999, %1$s)', y))
FROM generate_series(0, 2) AS y;
SELECT xtree_check('moved_index', true);
