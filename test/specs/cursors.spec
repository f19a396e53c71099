# A cursor keeps its epoch while the index is merged, vacuumed and compacted,
# and while new rows take the heap positions of entries that it has yet to read.
# It returns the rows of its snapshot, each once; an index-only one too, though
# VACUUM has marked the dead rows' pages all-visible.
#
# What a scan learns about dead rows never hides their successors.

setup
{
	CREATE TABLE places (id integer, geom geometry(Point))
		WITH (autovacuum_enabled = off, vacuum_truncate = off, vacuum_index_cleanup = on);
	CREATE TABLE freed (position tid) WITH (autovacuum_enabled = off);
	CREATE TABLE seen (id integer) WITH (autovacuum_enabled = off);

	CREATE FUNCTION add_places(first integer, last integer) RETURNS void LANGUAGE sql AS $$
		INSERT INTO places SELECT i, ST_Point(i % 50, i % 47) FROM generate_series(first, last) i
	$$;

	-- Some in the base and some in the inbox.
	SELECT add_places(1, 3000);
	CREATE INDEX places_xtree ON places USING xtree (geom) INCLUDE (id);
	SELECT xtree_flush('places_xtree');
	SELECT add_places(3001, 4000);

	CREATE FUNCTION fetch_ids(c refcursor, most integer) RETURNS SETOF integer
	LANGUAGE plpgsql AS $$
	DECLARE
		id integer;
	BEGIN
		FOR i IN 1..most LOOP
			FETCH c INTO id;
			EXIT WHEN NOT FOUND;
			RETURN NEXT id;
		END LOOP;
	END $$;

	-- A background process with an older snapshot would keep VACUUM from the rows.
	CREATE FUNCTION await_old_snapshots() RETURNS void LANGUAGE plpgsql AS $$
	BEGIN
		WHILE EXISTS (SELECT FROM pg_stat_activity
			WHERE backend_type <> 'client backend' AND backend_xmin IS NOT NULL)
		LOOP
			PERFORM pg_sleep(0.01), pg_stat_clear_snapshot();
		END LOOP;
	END $$;
}
setup { VACUUM places; }
setup { DO $$ BEGIN PERFORM add_places(4001, 5000); END $$; }

teardown
{
	DROP TABLE places, freed, seen;
	DROP FUNCTION add_places, fetch_ids, await_old_snapshots;
}

session reader
setup
{
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SET enable_sort = off;
	SET jit = off;
	BEGIN ISOLATION LEVEL REPEATABLE READ;
}
step plain { SET LOCAL enable_indexonlyscan = off; }
step window
{
	EXPLAIN (COSTS OFF) SELECT id FROM places WHERE geom && 'LINESTRING(0 0, 99 99)';
	DECLARE c CURSOR FOR SELECT id FROM places WHERE geom && 'LINESTRING(0 0, 99 99)';
}
step nearest
{
	EXPLAIN (COSTS OFF) SELECT id FROM places ORDER BY geom <-> 'POINT(20 20)';
	DECLARE c CURSOR FOR SELECT id FROM places ORDER BY geom <-> 'POINT(20 20)';
}
step some { INSERT INTO seen SELECT fetch_ids('c', 10); }
step rest
{
	INSERT INTO seen SELECT fetch_ids('c', 99999);
	SET LOCAL enable_seqscan = on;
	SET LOCAL enable_indexonlyscan = off;
	SELECT count(*) AS fetched, count(DISTINCT id) AS different,
		count(*) FILTER (WHERE id NOT IN (SELECT id FROM places)) AS wrong,
		(SELECT count(*) FROM places) AS in_table
	FROM seen;
	COMMIT;
}
step again
{
	SELECT count(ctid) AS by_index FROM places WHERE geom && 'LINESTRING(0 0, 99 99)';
}

session writer
step delete
{
	WITH gone AS (DELETE FROM places WHERE id % 3 > 0 RETURNING ctid)
	INSERT INTO freed SELECT * FROM gone;
}
step thin
{
	WITH gone AS (DELETE FROM places WHERE id > 1500 RETURNING ctid)
	INSERT INTO freed SELECT * FROM gone;
}
step reindex { REINDEX INDEX places_xtree; }
step no_store { SELECT epoch, inbox_entries FROM xtree_stat_indexes WHERE indexrelid = 'places_xtree'::regclass; }
step settle { SELECT await_old_snapshots(); }
step vacuum { VACUUM places; }
step all_visible
{
	SELECT relallvisible > relpages * 0.9 AS all_visible FROM pg_class WHERE relname = 'places';
}
step refill
{
	SELECT add_places(5001, 8000);
	SELECT count(*) > 2000 AS reused FROM places JOIN freed ON places.ctid = position;
}
step merge { SELECT xtree_flush('places_xtree'); }
step compact { SELECT xtree_compact('places_xtree'); }
step lagging
{
	SELECT oldest_pin_epoch < epoch AS lagging FROM xtree_stat_indexes
	WHERE indexrelid = 'places_xtree'::regclass;
}
step check { SELECT xtree_check('places_xtree', true); }

permutation delete settle plain window some merge vacuum refill merge compact lagging rest again check
permutation delete settle plain nearest some merge vacuum refill merge compact lagging rest again check

# Index-only, with the rows deleted before the snapshot and after it.
permutation delete settle window some vacuum all_visible rest
permutation delete settle nearest some vacuum all_visible compact rest
permutation window some delete vacuum compact rest

# The cursor finds its entries dead: before VACUUM, and after it.
permutation delete settle plain window rest again vacuum refill again merge again check
permutation delete settle plain window some vacuum rest refill again merge again check

# The same in an index without a store, whose journal VACUUM writes anew.
permutation thin settle vacuum reindex delete settle window some vacuum no_store all_visible rest
permutation thin settle vacuum reindex delete settle nearest some vacuum no_store all_visible rest
permutation thin settle vacuum reindex delete settle plain window some vacuum no_store refill rest again check
permutation thin settle vacuum reindex delete settle plain window rest again vacuum no_store refill again check
