# Write skew: each transaction sees that an area is empty, and puts a row in
# the other's.  No row is read, so only the index can tell of the conflict.

setup
{
	CREATE TABLE places (id integer, geom geometry(Point)) WITH (autovacuum_enabled = off);
	CREATE INDEX places_xtree ON places USING xtree (geom);
}

teardown { DROP TABLE places; }

session west
setup
{
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SET jit = off;
	BEGIN ISOLATION LEVEL SERIALIZABLE;
}
step west_plan { EXPLAIN (COSTS OFF) SELECT id FROM places WHERE geom && 'LINESTRING(0 0, 9 9)'; }
step west_read { SELECT id FROM places WHERE geom && 'LINESTRING(0 0, 9 9)'; }
step west_covered { SELECT count(*) FROM places WHERE geom && 'LINESTRING(0 0, 9 9)'; }
step west_nearest { SELECT id FROM places ORDER BY geom <-> 'POINT(0 0)' LIMIT 1; }
step west_write { INSERT INTO places VALUES (1, 'POINT(25 5)'); }
step west_commit { COMMIT; }

session east
setup
{
	SET enable_seqscan = off;
	SET enable_indexscan = off;
	SET jit = off;
	BEGIN ISOLATION LEVEL SERIALIZABLE;
}
step east_plan { EXPLAIN (COSTS OFF) SELECT id FROM places WHERE geom && 'LINESTRING(20 0, 29 9)'; }
step east_read { SELECT id FROM places WHERE geom && 'LINESTRING(20 0, 29 9)'; }
step east_write { INSERT INTO places VALUES (2, 'POINT(5 5)'); }
step east_commit { COMMIT; }

session keeper
step fill { INSERT INTO places SELECT i, ST_Point(i, i) FROM generate_series(100, 1000) i; }
step merge { SELECT xtree_flush('places_xtree'); }

# An index without an entry or a store.
permutation west_plan east_plan west_read east_read west_write east_write west_commit east_commit

# With a base, and merges in between.
permutation fill merge west_read east_read merge west_write merge east_write west_commit east_commit
permutation fill merge west_covered east_read west_write east_write east_commit west_commit
permutation fill merge west_nearest east_read west_write west_commit east_write east_commit

# The entries come before the reads, in the inbox or merged.
permutation west_write east_write west_read east_read west_commit east_commit
permutation west_write east_write merge west_read east_read west_commit east_commit

# One conflict alone is no anomaly.
permutation west_read east_write east_commit west_write west_commit
