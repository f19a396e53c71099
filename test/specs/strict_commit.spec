# The merge at the commit to a strict index waits for no lock on the index. The
# transaction holds none by then, and DDL that does may be waiting for it.

setup
{
	CREATE TABLE places (geom geometry);
	CREATE INDEX places_xtree ON places USING xtree (geom) WITH (durability = strict);
	CREATE TABLE other ();
}

teardown
{
	DROP TABLE places, other;
}

session writer
setup { BEGIN; LOCK other; }
step insert { INSERT INTO places VALUES ('POINT(1 1)'); }
step savepoint { SAVEPOINT s; }
step nested { SAVEPOINT t; INSERT INTO places VALUES ('POINT(2 2)'); RELEASE t; }
step undo { ROLLBACK TO s; }
step commit { COMMIT; }
step prepare { PREPARE TRANSACTION 'strict'; }
step finish { COMMIT PREPARED 'strict'; }

session ddl
step truncate { BEGIN; TRUNCATE places; }
step lock_index { BEGIN; ALTER INDEX places_xtree SET TABLESPACE pg_default; }
step wait { LOCK other; }
step done { COMMIT; }
step rows { SELECT count(*) FROM places; }
step merges { SELECT merges FROM xtree_stat_indexes WHERE indexrelname = 'places_xtree'; }

permutation savepoint insert undo truncate wait commit done rows
permutation savepoint nested undo truncate prepare finish done rows
permutation insert lock_index wait commit done rows

# Only a write that is kept calls for a merge.
permutation savepoint nested undo commit merges
permutation savepoint nested commit merges
permutation insert savepoint nested undo commit merges
