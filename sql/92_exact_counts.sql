-- What EXPLAIN says of xtree's tests and join: the counts are of that statement alone.
CREATE SCHEMA exact_counts;
SET search_path = exact_counts, public;
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;
CALL create_map();

-- A function reads rows that its caller may not. 42 of them are in the box.
CREATE TABLE secret AS SELECT ST_Point(i % 100, i / 100) AS geom FROM generate_series(0, 9999) AS i;
CREATE TABLE mine AS SELECT ST_Point(1, 1) AS geom, ST_MakeEnvelope(0.5, 0.5, 7.5, 6.5) AS area;
CREATE INDEX ON secret USING xtree (geom);
ANALYZE secret, mine;
CREATE FUNCTION by_query(area geometry) RETURNS bigint LANGUAGE plpgsql SECURITY DEFINER PARALLEL SAFE
AS 'BEGIN RETURN (SELECT count(*) FROM secret WHERE ST_Contains(area, geom)); END';
CREATE FUNCTION by_sql(area geometry) RETURNS bigint LANGUAGE sql SECURITY DEFINER PARALLEL SAFE
AS 'SELECT count(*) FROM secret WHERE ST_Contains(area, geom)';
CREATE FUNCTION by_expression(area geometry) RETURNS bigint LANGUAGE plpgsql SECURITY DEFINER PARALLEL SAFE
AS $$
DECLARE
	point geometry;
	found bigint := 0;
BEGIN
	FOR point IN SELECT geom FROM secret WHERE geom && area LOOP
		found := found + ST_Contains(area, point)::integer;
	END LOOP;
	RETURN found;
END
$$;
CREATE FUNCTION by_explain(area geometry) RETURNS bigint LANGUAGE plpgsql SECURITY DEFINER PARALLEL SAFE
AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) SELECT FROM secret WHERE ST_Contains($1, geom)'
	INTO plan USING area;
	RETURN jsonb_path_query_first(plan, 'strict $.** ? (exists (@.Candidates)).Candidates');
END
$$;
CREATE ROLE regress_xtree_visitor;
GRANT USAGE ON SCHEMA exact_counts TO regress_xtree_visitor;
GRANT SELECT ON mine TO regress_xtree_visitor;
CREATE VIEW visits AS
SELECT name, plan_of(query, 'test')::text ~ 'Gather' AS parallel, candidates,
	(SELECT candidates FROM counters(format('SELECT %s(area) FROM mine', name), 'test')) AS with_no_test
FROM unnest('{by_query, by_sql, by_expression}'::text[]) AS name,
	format('SELECT sum(%s(area)) FROM mine WHERE ST_DWithin(geom, ST_Point(1, 1), 1)', name) AS query,
	counters(query, 'test');
GRANT SELECT ON visits TO regress_xtree_visitor;
SET ROLE regress_xtree_visitor;
SELECT by_query(area), by_sql(area), by_expression(area) FROM mine;
TABLE visits;
SELECT by_explain(area) FROM mine;
SELECT candidates FROM counters('SELECT by_explain(area) FROM mine WHERE ST_DWithin(geom, ST_Point(1, 1), 1)', 'test');

-- The same in workers, and twice, since the leader's sums must start from nothing.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
RESET ROLE;
INSERT INTO mine SELECT NULL, NULL FROM generate_series(1, 2000);
ANALYZE mine;
SET ROLE regress_xtree_visitor;
TABLE visits;
TABLE visits;
RESET ROLE;
RESET parallel_leader_participation;
SET max_parallel_workers_per_gather = 0;

-- Candidates are the pairs whose boxes pass, in any way and with any index or none.
CREATE TABLE plain_zones AS TABLE zones;
CREATE TABLE plain_spots AS TABLE spots;
ANALYZE plain_zones, plain_spots;
SELECT call, cardinality(rows_of(format(query, '', boxes), 'off')) AS by_boxes, ARRAY(
	SELECT DISTINCT candidates
	FROM unnest('{"", plain_}'::text[]) AS prefix, unnest(join_ways()) AS join_way,
		counters(format(query, prefix, call), 'join', join_way)) AS candidates
FROM concat('SELECT FROM %1$szones AS z JOIN %1$sspots AS s ON %2$s WHERE z.id < 21 AND s.id < 1601') AS query,
	(VALUES ('ST_Intersects(z.geom, s.geom)', 'z.geom && s.geom'),
		('ST_Contains(z.geom, s.geom)', 'z.geom ~ s.geom'),
		('ST_Contains(s.geom, z.geom)', 's.geom ~ z.geom'),
		('ST_DWithin(z.geom, s.geom, 1.5)', 'z.geom && ST_Expand(s.geom, 1.5)'),
		('z.geom && s.geom', 'z.geom && s.geom')) AS calls(call, boxes);

-- Each of them is removed by an earlier condition, decided, or asked.
SELECT join_way, node -> 'Candidates' AS candidates, node -> 'Removed Before Test' AS removed,
	node -> 'Decided by xtree' AS decided, node -> 'Asked of PostGIS' AS asked
FROM unnest(join_ways()) AS join_way, joins_in(plan_of($$
	SELECT FROM (SELECT 1 AS one, ST_MakeEnvelope(1, 1, 10, 10) AS geom OFFSET 0) AS b
	JOIN spots AS s ON ST_X(s.geom) > b.one + 4 AND ST_Covers(b.geom, s.geom)$$,
	'join', 'ANALYZE', join_way)) AS node;

-- PostgreSQL 18 labels what is turned off. The join is not, whatever its children are.
CREATE FUNCTION labels(query text, OUT has_join boolean, OUT on_scans boolean, OUT on_others boolean)
LANGUAGE plpgsql SET enable_seqscan = off SET enable_nestloop = off AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
	has_join := way_of(plan) = 'join';
	on_scans := plan @? 'strict $.** ? (@.Disabled == true && @."Node Type" == "Seq Scan")'
		OR current_setting('server_version_num')::integer < 180000;
	on_others := plan @? 'strict $.** ? (@.Disabled == true && @."Node Type" != "Seq Scan")';
END
$$;
SELECT z, s, l.*
FROM (VALUES ('plain_zones', 'spots'), ('plain_zones', 'plain_spots')) AS sides(z, s),
	labels(format('SELECT count(s.id) FROM %s AS z JOIN %s AS s ON ST_DWithin(z.geom, s.geom, 1)', z, s)) AS l;

DROP SCHEMA exact_counts CASCADE;
DROP ROLE regress_xtree_visitor;
