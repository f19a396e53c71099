# A transaction finds its own rows at once, and those of others when its
# isolation level says so, wherever merges and VACUUM have put their entries.

setup
{
	CREATE TABLE places (id integer, geom geometry) WITH (autovacuum_enabled = off);
	CREATE INDEX places_xtree ON places USING xtree (geom);
	INSERT INTO places SELECT i, ST_Point(i, i) FROM generate_series(1, 3) i;
	CREATE VIEW found AS SELECT
		ARRAY(SELECT id FROM places WHERE geom && 'LINESTRING(0 0, 9 9)' ORDER BY id) AS inside,
		ARRAY(SELECT id FROM places ORDER BY geom <-> 'POINT(0 0)') AS nearest;
	CREATE FUNCTION plan() RETURNS SETOF text LANGUAGE plpgsql
	AS $$ BEGIN RETURN QUERY EXECUTE 'EXPLAIN (COSTS OFF) TABLE found'; END $$;
}

teardown
{
	DROP FUNCTION plan;
	DROP VIEW found;
	DROP TABLE places;
}

session reader
setup
{
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SET jit = off;
}
step plan { SELECT trim(line) AS scans FROM plan() AS line WHERE line ~ 'Scan|Cond|Order By'; }
step read_committed { BEGIN; }
step repeatable_read { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step read { TABLE found; }
step own { SAVEPOINT s; INSERT INTO places VALUES (9, 'POINT(0 0)'); }
step undo { ROLLBACK TO s; }
step shift
{
	WITH moved AS (
		UPDATE places SET geom = ST_Translate(geom, 1, 1)
		WHERE geom && 'LINESTRING(0 0, 99 99)' RETURNING *)
	SELECT id, ST_AsText(geom) FROM moved ORDER BY id;
}
step commit { COMMIT; }

session writer
step begin { BEGIN; }
step change
{
	INSERT INTO places VALUES (4, 'POINT(4 4)');
	UPDATE places SET geom = 'POINT(20 20)' WHERE id = 1;
	DELETE FROM places WHERE id = 2;
}
step done { COMMIT; }
step abort { ROLLBACK; }

session keeper
step merge { SELECT xtree_flush('places_xtree'); }
step vacuum { VACUUM (INDEX_CLEANUP on) places; }
step compact { SELECT xtree_compact('places_xtree'); }

permutation plan read_committed own read merge read undo read commit
permutation read_committed read begin change read merge read done read commit
permutation read_committed begin change merge abort read vacuum read commit
permutation repeatable_read read change read merge read vacuum read compact own read commit read

# Without a store.
permutation read_committed begin change abort read vacuum read change read commit
permutation repeatable_read read change vacuum read own read commit vacuum read

# An update does not meet its own new entries, and follows a row that another has moved.
permutation merge begin change shift done read
