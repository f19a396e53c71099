-- The planner knows how much of a tree a search on some of its columns reads.
CREATE SCHEMA some_columns;
SET search_path = some_columns, public;
SET max_parallel_workers_per_gather = 0;

CREATE FUNCTION chosen(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
	RETURN string_agg(DISTINCT name #>> '{}', ', ') FROM jsonb_path_query(plan, 'strict $.**."Index Name"', silent => true) AS name;
END
$$;

CREATE TABLE pings AS
SELECT i AS id, ST_Point(x / 1e4, y / 1e4) AS geom, 1 AS fleet,
	timestamptz '2024-01-01 UTC' + t * interval '30 s' AS ts
FROM generate_series(1, 30000) AS i, abs(hashint8extended(i, 1) % 1000000) AS x,
	abs(hashint8extended(i, 2) % 1000000) AS y, abs(hashint8extended(i, 3) % 1000000) AS t;
CREATE TABLE probes AS SELECT geom, ts FROM pings LIMIT 200;
CREATE INDEX by_time ON pings (ts);
CREATE INDEX by_both ON pings USING xtree (geom, ts);
VACUUM ANALYZE pings, probes;

CREATE VIEW choices AS
SELECT asked, chosen(query) FROM (VALUES
	('a minute', $$SELECT sum(id) FROM pings WHERE ts BETWEEN '2024-03-01' AND '2024-03-01 0:01'$$),
	('a moment', $$SELECT sum(id) FROM pings WHERE ts = '2024-03-01'$$),
	('minutes by subquery', $$SELECT (SELECT sum(id) FROM pings e
		WHERE e.ts BETWEEN p.ts AND p.ts + '1 min') FROM probes p$$),
	('minutes by join', $$SELECT sum(id) FROM probes p
		JOIN pings e ON e.ts BETWEEN p.ts AND p.ts + '1 min'$$),
	('a place', $$SELECT sum(id) FROM pings WHERE geom && 'LINESTRING(1 1, 2 2)'$$),
	('a place and a month', $$SELECT sum(id) FROM pings
		WHERE geom && 'LINESTRING(1 1, 3 3)' AND ts BETWEEN '2024-03-01' AND '2024-04-01'$$),
	('nearest', $$SELECT id FROM pings ORDER BY geom <-> 'POINT(1 1)' LIMIT 1$$)) AS q(asked, query);
TABLE choices;
SET random_page_cost = 1.1;
TABLE choices;
RESET random_page_cost;

CREATE INDEX by_place ON pings USING xtree (geom);
SELECT * FROM choices WHERE asked IN ('a place', 'nearest');
DROP INDEX by_time, by_both, by_place;

-- The estimate comes from the tree. A column with one value is never cut along, and
-- costs a search by time nothing.
CREATE FUNCTION leaves_expected(key text) RETURNS float8 LANGUAGE plpgsql
SET enable_seqscan = off SET cpu_operator_cost = 1 AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE format('CREATE INDEX tried ON pings USING xtree (%s)', key);
	EXPLAIN (FORMAT JSON) SELECT id FROM pings WHERE ts = '2024-03-01' INTO plan;
	DROP INDEX tried;
	RETURN (plan #>> '{0, Plan, Startup Cost}')::float8 / 40;
END
$$;
SELECT leaves_expected('fleet, ts') < 2 AS beside_a_constant,
	leaves_expected('id, ts') BETWEEN 6 AND 18 AS beside_a_number,
	leaves_expected('geom, ts') BETWEEN 18 AND 45 AS beside_a_place;

DROP TABLE pings, probes CASCADE;
