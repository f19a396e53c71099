# An exclusion constraint sees the uncommitted rows of others, in the inbox or
# merged, and waits to learn their fate.

setup
{
	CREATE TABLE plots (owner text, floor integer, geom geometry,
		CONSTRAINT apart EXCLUDE USING xtree (floor WITH =, geom WITH &&) DEFERRABLE);
	CREATE TABLE claims (owner text, geom geometry,
		CONSTRAINT unclaimed EXCLUDE USING xtree (geom WITH &&));
}

teardown { DROP TABLE plots, claims; }

session ann
setup { BEGIN; }
step ann_plot { INSERT INTO plots VALUES ('ann', 1, 'LINESTRING(0 0, 2 2)'); }
step ann_claim { INSERT INTO claims VALUES ('ann', 'LINESTRING(0 0, 2 2)'); }
step ann_leave { BEGIN; DELETE FROM claims WHERE owner = 'ann'; }
step ann_commit { COMMIT; }
step ann_abort { ROLLBACK; }

session bob
setup { BEGIN ISOLATION LEVEL READ COMMITTED; }
step bob_snapshot { SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM claims; }
step bob_defer { SET CONSTRAINTS apart DEFERRED; }
step bob_plot { INSERT INTO plots VALUES ('bob', 1, 'LINESTRING(1 1, 3 3)'); }
step bob_upstairs { INSERT INTO plots VALUES ('bob', 2, 'LINESTRING(1 1, 3 3)'); }
step bob_claim { INSERT INTO claims VALUES ('bob', 'LINESTRING(1 1, 3 3)'); }
step bob_try { INSERT INTO claims VALUES ('bob', 'LINESTRING(1 1, 3 3)') ON CONFLICT DO NOTHING; }
step bob_commit { COMMIT; }

session keeper
step merge { SELECT xtree_flush('apart'), xtree_flush('unclaimed'); }
step owners
{
	SELECT ARRAY(SELECT owner FROM plots ORDER BY 1) AS plots,
		ARRAY(SELECT owner FROM claims ORDER BY 1) AS claims;
}

permutation ann_claim bob_claim ann_commit bob_commit owners
permutation ann_claim merge bob_claim ann_commit bob_commit owners
permutation ann_claim bob_claim merge ann_abort bob_commit owners
permutation ann_claim bob_try merge ann_commit bob_commit owners
permutation ann_claim merge bob_try ann_abort bob_commit owners

# A row that the snapshot cannot see conflicts all the same.
permutation bob_snapshot ann_claim ann_commit merge bob_claim bob_commit owners

# A row that is being deleted.
permutation ann_claim ann_commit merge ann_leave bob_claim ann_commit bob_commit owners

permutation ann_plot bob_upstairs ann_commit bob_commit owners
permutation ann_plot bob_defer bob_plot merge bob_commit ann_commit owners
