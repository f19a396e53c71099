-- A long plain scan returns its later rows in batches, each in the order of the heap.
CREATE SCHEMA heap_order;
SET search_path = heap_order, public;
SET jit = off;
SET max_parallel_workers_per_gather = 0;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET work_mem = '4MB';

-- A shuffled lattice of 250 by 250 points, some of them in the inbox.
CREATE TABLE dots (id integer, geom geometry(Point), note text) WITH (autovacuum_enabled = off);
INSERT INTO dots
SELECT i, ST_Point(i % 250, i / 250), repeat('x', 100) FROM generate_series(0, 62499) AS i
ORDER BY hashint4(i);
CREATE INDEX dots_index ON dots USING xtree (geom);
INSERT INTO dots SELECT -id, geom FROM dots WHERE id % 100 = 1;
INSERT INTO dots VALUES (NULL, NULL), (NULL, 'POINT EMPTY');
SELECT $$geom && ST_MakeEnvelope(0, 0, 199, 249)$$ AS most \gset

-- The buffers that the xtree scan of a query uses.
CREATE FUNCTION buffers(query text, kind scan DEFAULT 'Index Scan') RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	IF xtree_scans(query) <> ARRAY[kind::text] THEN
		RAISE 'plan has no %', kind USING DETAIL = query;
	END IF;
	EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || query INTO plan;
	RETURN sum(value::integer) FROM jsonb_each_text(plan #> '{0, Plan}')
		WHERE key ~ '^(Shared|Local) (Hit|Read) Blocks$';
END
$$;

-- How often a scan goes back to an earlier heap page.
CREATE FUNCTION steps_back(condition text) RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
	query text := 'SELECT (ctid::text::point)[0] FROM dots WHERE ' || condition;
	pages integer[];
BEGIN
	ASSERT xtree_scans(query) = '{Index Scan}';
	EXECUTE format('SELECT ARRAY(%s)', query) INTO pages;
	RETURN count(*) FROM unnest(pages, pages[2:]) AS p(page, next) WHERE next < page;
END
$$;

CREATE FUNCTION visits() RETURNS bigint RETURN (xtree_stat_get_index('dots_index'::regclass)).node_visits;

SELECT compare_covered('SELECT geom FROM dots WHERE ' || :'most');
SELECT compare('SELECT id FROM dots WHERE geom IS NOT NULL');
SELECT compare($$SELECT id FROM dots WHERE ST_Within(geom, 'POLYGON((0 0, 249 249, 0 200, 0 0))')$$);
SELECT steps_back(:'most') < 10 AS in_order, buffers('SELECT id FROM dots WHERE ' || :'most') < 8000 AS few_buffers;

-- With little memory there are more batches.
SET work_mem = '64kB';
SELECT compare_covered('SELECT geom FROM dots WHERE ' || :'most'), steps_back(:'most') BETWEEN 15 AND 40 AS more;
SET work_mem = '4MB';

-- Rescans, of which some come in the middle of a batch.
SELECT compare($$SELECT n, (SELECT count(id) FROM (
	SELECT id FROM dots WHERE geom && ST_MakeEnvelope(0, 0, n, 99) LIMIT 3000) AS s)
	FROM unnest('{99, 0, 40, 20, 200, 5}'::integer[]) AS n$$);

-- A LIMIT fetches only its own rows, and reads a bounded share of the tree in vain.
SELECT visits() AS before \gset
SELECT buffers('SELECT id FROM dots WHERE ' || :'most' || ' LIMIT 10') < 20 AS few_buffers,
	visits() - :before < 6 AS few_nodes;
SELECT visits() AS before \gset
SELECT buffers('SELECT id FROM dots WHERE ' || :'most' || ' LIMIT 1000') < 1020 AS few_buffers,
	visits() - :before < 30 AS few_nodes;

-- A cursor changes its own row, also in a batch.
BEGIN;
DECLARE walk CURSOR FOR SELECT id FROM dots WHERE :most;
MOVE 5000 IN walk;
FETCH walk \gset
DELETE FROM dots WHERE CURRENT OF walk RETURNING id = :id AS same_row;
MOVE ALL IN walk;
\echo :ROW_COUNT
ROLLBACK;

-- Open scans share one work_mem. A scan that ends gives its share back, even by an error.
CREATE FUNCTION scan_memory() RETURNS numeric
RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name = 'xtree scan');
BEGIN;
SET LOCAL work_mem = '512kB';
DO $$
DECLARE
	walk refcursor;
BEGIN
	FOR i IN 1 .. 20 LOOP
		walk := 'walk' || i;
		OPEN walk FOR SELECT id FROM dots WHERE geom && ST_MakeEnvelope(0, 0, 199, 249);
		MOVE FORWARD 20000 FROM walk;
	END LOOP;
END
$$;
SELECT scan_memory() BETWEEN 512 * 1024 AND (512 + 20 * 32) * 1024 AS shared;
SELECT compare('SELECT id FROM dots WHERE ' || :'most'), steps_back(:'most') > 100 AS none_left;
SELECT 1 / 0;
ROLLBACK;
SET work_mem = '512kB';
SELECT steps_back(:'most') < 12 AS in_order;
SET work_mem = '4MB';

-- SERIALIZABLE, and in parallel.
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT compare_covered('SELECT geom FROM dots WHERE ' || :'most');
COMMIT;
BEGIN;
SET LOCAL max_parallel_workers_per_gather = 2;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL min_parallel_index_scan_size = 0;
EXPLAIN (COSTS OFF) SELECT sum(id) FROM dots WHERE geom IS NOT NULL AND id > 0;
SELECT compare('SELECT count(*), sum(id) FROM dots WHERE geom IS NOT NULL AND id > 0');
COMMIT;

-- CLUSTER follows the tree, so that a small window then lies on few pages.
CLUSTER dots USING dots_index;
SELECT count(DISTINCT (ctid::text::point)[0]) < 40 AS few_pages
FROM dots WHERE geom && ST_MakeEnvelope(100, 100, 119, 119) AND id > 0;

-- An index-only scan gathers while it has to ask the heap. No other session can keep
-- the rows of a temporary table from being dead.
CREATE TEMP TABLE fresh AS SELECT * FROM dots WHERE id >= 0 ORDER BY hashint4(id);
CREATE INDEX ON fresh USING xtree (geom) INCLUDE (id);
SELECT 'SELECT id, geom FROM fresh WHERE ' || :'most' AS covered,
	'SELECT id, note FROM fresh WHERE ' || :'most' AS plain \gset
SELECT compare_covered(:'covered'), buffers(:'covered', 'Index Only Scan') < 8000 AS few_buffers;

-- The dead rows of a batch are hinted, and no others; also if the scan stops in the batch.
DELETE FROM fresh WHERE id % 2 = 0;
SELECT buffers(:'plain' || ' LIMIT 5000') > 1000 AS visited;
SELECT compare_covered(:'covered');
DELETE FROM fresh WHERE id % 1000 <> 1;
SELECT buffers(:'covered', 'Index Only Scan') > 1000 AS visited;
SELECT buffers(:'plain') < 100 AS hinted, compare_covered(:'covered');
TRUNCATE fresh;
INSERT INTO fresh SELECT * FROM dots WHERE id >= 0 ORDER BY hashint4(id);
SELECT xtree_flush('fresh_geom_id_idx') IS NOT NULL AS flushed;
DELETE FROM fresh WHERE id % 1000 <> 1;
SELECT buffers(:'plain') > 1000 AS visited;
SELECT buffers(:'plain') < 100 AS hinted, compare_covered(:'covered');

DROP TABLE fresh;
SET client_min_messages = warning;
DROP SCHEMA heap_order CASCADE;
