# An enum gets a label after a search by its order, and a row with that label is added.

setup
{
	CREATE TYPE level AS ENUM ('low', 'middle', 'high');
	CREATE TABLE flags (n integer);
	CREATE TABLE alarms (level level);
	INSERT INTO alarms VALUES ('low'), ('middle'), ('high');
	CREATE INDEX alarms_xtree ON alarms USING xtree (level);
}

teardown { DROP TABLE flags, alarms; DROP TYPE level; }

session reader
setup
{
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	DEALLOCATE ALL;
	PREPARE mild AS SELECT level FROM alarms WHERE level < 'high' ORDER BY level;
}
step begin_reader { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step explain { EXPLAIN (COSTS OFF) SELECT FROM alarms WHERE level < 'high'; }
step search { EXECUTE mild; }
step flag { INSERT INTO flags VALUES (1); }
step commit_reader { COMMIT; }

session writer
step add_label { ALTER TYPE level ADD VALUE 'slight' BEFORE 'middle'; }
step add_row
{
	BEGIN ISOLATION LEVEL SERIALIZABLE;
	SELECT count(*) FROM flags;
	INSERT INTO alarms VALUES ('slight');
	COMMIT;
}

# A plan from before the label finds its row.
permutation explain search add_label add_row search

# Write skew is caught, although the search could not know the label.
permutation begin_reader search add_label add_row flag commit_reader
