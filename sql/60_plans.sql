-- Which scan the planner picks, on a table whose heap follows the tree and on one
-- whose heap does not, beside its choice for the same tables under GiST.
-- scripts/bench --only plans times these choices.
CREATE FUNCTION chosen(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	line text;
	scan text;
BEGIN
	-- A spatial join lists last the scan that it starts with.
	FOR line IN EXECUTE 'EXPLAIN (COSTS OFF) ' || query LOOP
		IF line ~ 'Scan.* on (clustered|shuffled)' THEN
			scan := substring(line FROM '(Seq|Bitmap|Index) ');
		END IF;
	END LOOP;
	RETURN scan;
END
$$;

CREATE TABLE clustered AS
SELECT x * 400 + y AS id, ST_Point(x, y) AS geom
FROM generate_series(0, 399) x, generate_series(0, 399) y
ORDER BY x / 20, y / 20;
CREATE TABLE shuffled AS SELECT * FROM clustered ORDER BY hashint4(id);
CREATE TABLE probes AS SELECT geom FROM shuffled LIMIT 100;
CREATE INDEX ON clustered USING xtree (geom);
CREATE INDEX ON shuffled USING xtree (geom);
CREATE TABLE clustered_gist AS TABLE clustered;
CREATE TABLE shuffled_gist AS TABLE shuffled;
CREATE INDEX ON clustered_gist USING gist (geom);
CREATE INDEX ON shuffled_gist USING gist (geom);
VACUUM ANALYZE clustered, shuffled, clustered_gist, shuffled_gist, probes;

CREATE VIEW choices AS
SELECT asked, chosen(format(query, 'clustered')) AS clustered,
       chosen(format(query, 'shuffled')) AS shuffled,
       chosen(format(query, 'clustered_gist')) <> 'Seq' AS clustered_uses_gist,
       chosen(format(query, 'shuffled_gist')) <> 'Seq' AS shuffled_uses_gist
FROM (VALUES
	('one row', 'SELECT id FROM %s WHERE geom && ST_Point(7, 7)'),
	('1%', 'SELECT id FROM %s WHERE geom && ST_MakeEnvelope(0, 0, 39, 39)'),
	('half', 'SELECT id FROM %s WHERE geom && ST_MakeEnvelope(0, 0, 199, 399)'),
	('all', 'SELECT id FROM %s WHERE geom && ST_MakeEnvelope(0, 0, 399, 399)'),
	('join', 'SELECT id FROM probes p JOIN %s t ON t.geom && p.geom'),
	('nearest', 'SELECT id FROM %s ORDER BY geom <-> ST_Point(7, 7) LIMIT 10')) q (asked, query);

SET max_parallel_workers_per_gather = 0;
SELECT * FROM choices;

-- As is usual on solid-state disks. For half of the clustered table, GiST's cost is
-- within 2% of the table scan's, so ANALYZE's random sample decides between them.
SET random_page_cost = 1.1;
SELECT asked, clustered, shuffled,
       CASE WHEN asked <> 'half' THEN clustered_uses_gist END AS clustered_uses_gist,
       shuffled_uses_gist
FROM choices;

DROP VIEW choices;
DROP TABLE clustered, shuffled, clustered_gist, shuffled_gist, probes;
DROP FUNCTION chosen;
