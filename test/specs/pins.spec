# A scan pins its epoch for as long as it is open, and however it ends.

setup
{
	CREATE TABLE places AS SELECT i AS id, ST_Point(i, i) AS geom FROM generate_series(1, 1000) i;
	CREATE INDEX places_xtree ON places USING xtree (geom) WITH (durability = strict);
	CREATE VIEW inside AS SELECT id FROM places WHERE geom && 'LINESTRING(0 0, 999 999)';
	CREATE VIEW nearest AS SELECT id FROM places ORDER BY geom <-> 'POINT(0 0)';
	CREATE VIEW holder AS
		SELECT pid FROM xtree_stat_indexes JOIN pg_stat_activity ON pid = oldest_pin_pid
		WHERE indexrelid = 'places_xtree'::regclass AND backend_type = 'client backend';
	CREATE VIEW pinned AS
		SELECT oldest_pin_epoch IS NOT NULL AS pinned FROM xtree_stat_indexes
		WHERE indexrelid = 'places_xtree'::regclass;
}

teardown
{
	DROP VIEW inside, nearest, holder, pinned;
	DROP TABLE places;
}

session reader
setup
{
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SET enable_sort = off;
	SET jit = off;
	BEGIN;
}
step query { SELECT count(*) FROM inside; }
step declare { DECLARE c CURSOR FOR SELECT id, 3 / (3 - id) AS ratio FROM nearest; }
step fetch { FETCH c; }
step close { CLOSE c; }
step other { DECLARE d CURSOR FOR TABLE nearest; FETCH d; }
step close_other { CLOSE d; }
step savepoint { SAVEPOINT s; }
step undo { ROLLBACK TO s; }
step caught
{
	DO $$ BEGIN
		PERFORM 1 / (id - 500) FROM inside;
	EXCEPTION WHEN division_by_zero THEN
		RAISE NOTICE 'caught';
	END $$;
}
step hold { DECLARE h CURSOR WITH HOLD FOR TABLE nearest; FETCH h; COMMIT; }
step held { FETCH h; CLOSE h; }
step blocked { SELECT count(pg_advisory_xact_lock(id)) FROM inside; }
step commit { COMMIT; }

session watcher
step pinned { TABLE pinned; }
step lock { SELECT pg_advisory_lock(500); }
step unlock { SELECT pg_advisory_unlock(500); }
step cancel { SELECT pg_cancel_backend(pid) FROM holder; }
step terminate { SELECT pg_terminate_backend(pid, 180000) FROM holder; }

# An idle transaction holds nothing, and nor does a cursor that outlives its own.
permutation query pinned declare fetch pinned close pinned commit
permutation hold pinned held

# Pins nest, and go in any order.
permutation declare fetch other close pinned close_other pinned commit

# An error, in a transaction that stays open.
permutation declare fetch fetch pinned fetch pinned commit
permutation caught pinned commit

# A savepoint takes the pins of its own cursors with it, and no others.
permutation savepoint declare fetch pinned undo pinned commit
permutation declare savepoint fetch other undo pinned fetch close pinned commit

permutation lock blocked pinned cancel(blocked) pinned unlock commit

# The last, since the session does not come back.
permutation declare fetch pinned terminate pinned
