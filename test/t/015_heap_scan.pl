# A build reads most heap pages itself. It must index the rows that the server's
# own scan would, which a btree's build uses, and read the table no more slowly.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\nmax_worker_processes = 16\n");
my $old = $node->background_psql('postgres');
my $moved = 'geom = ST_Translate(geom, 1, 1)';

# What happens to the rows: before an old snapshot is taken, after it, and in the
# transaction of the build. Each change leaves half of the pages plain.
my $some = 'WHERE id % 7 = 0 AND id % 2000 < 1000';
my @cases = (
	[ 'live', q{}, q{}, q{} ],
	[ 'all-visible', 'VACUUM FREEZE t', q{}, q{} ],
	[ 'dead', "DELETE FROM t $some", q{}, q{} ],
	[ 'dead HOT chains', "UPDATE t SET $moved $some;" x 2, q{}, q{} ],
	[ 'redirected', "UPDATE t SET $moved $some; VACUUM t", q{}, q{} ],
	[ 'rolled back', q{}, "BEGIN; INSERT INTO t TABLE t; UPDATE t SET $moved $some; ROLLBACK", q{} ],
	[ 'locked', q{}, "BEGIN; SELECT FROM t $some FOR SHARE; SAVEPOINT s; SELECT FROM t $some FOR UPDATE; COMMIT", q{} ],
	[ 'recently dead', q{}, "DELETE FROM t $some", q{} ],
	[ 'broken HOT chains', q{}, "UPDATE t SET $moved $some", q{} ],
	[ 'own changes', q{}, q{}, "INSERT INTO t SELECT * FROM t $some; DELETE FROM t WHERE id % 13 = 0" ],
	[ 'own HOT updates', q{}, q{}, "UPDATE t SET $moved $some" ]);

my %verdicts;
for my $case (@cases)
{
	my ($name, $before, $after, $within) = @{$case};

	$node->safe_psql('postgres', <<~"SQL");
		CREATE TABLE t WITH (fillfactor = 60, parallel_workers = 1) AS @{[ random_rows(1, 8000) ]};
		$before;
		SQL
	$old->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
	my ($btree, @xtrees) = split /\n/, $node->safe_psql('postgres', <<~"SQL");
		\\o /dev/null
		$after;
		BEGIN;
		$within;
		CREATE INDEX a ON t (id);
		CREATE INDEX b ON t USING xtree (geom);
		SET LOCAL max_parallel_maintenance_workers = 0;
		CREATE INDEX c ON t USING xtree (geom);
		COMMIT;
		\\o
		SELECT reltuples, indcheckxmin FROM pg_index JOIN pg_class ON oid = indexrelid
		WHERE indrelid = 't'::regclass ORDER BY relname;
		SQL
	$old->query_safe('COMMIT');
	is_deeply(\@xtrees, [ $btree, $btree ], "$name: the entries and the HOT verdict are btree's");
	same_answers($node, 't', "$name: the answers are the table's");
	$verdicts{$name} = $btree;
	$node->safe_psql('postgres', 'DROP TABLE t');
}
$old->quit;
is_deeply(
	[ @verdicts{ 'dead', 'recently dead', 'broken HOT chains' } ],
	[ (8000 - grep { $_ % 7 == 0 && $_ % 2000 < 1000 } 1 .. 8000) . '|f', '8000|f', '8000|t' ],
	'the cases differ as meant');

SKIP:
{
	skip 'pg_stat_io counts a combined read as one from PostgreSQL 18 on', 1
	  if $node->pg_version < 18;

	load_rows($node, 'places', 200_000);
	$node->safe_psql('postgres', 'VACUUM places');
	my %reads;
	for my $key ('btree (id)', 'xtree (geom)')
	{
		$node->restart;
		$reads{$key} = $node->safe_psql('postgres', <<~"SQL");
			SET max_parallel_maintenance_workers = 0;
			CREATE INDEX ON places USING $key;
			DO 'BEGIN PERFORM pg_stat_force_next_flush(); END';
			SELECT reads FROM pg_stat_get_backend_io(pg_backend_pid())
			WHERE object = 'relation' AND context = 'bulkread';
			SQL
	}
	ok(0 < $reads{'xtree (geom)'} && $reads{'xtree (geom)'} <= 2 * $reads{'btree (id)'},
		'a build reads the table in as few calls as a btree does')
	  or diag explain \%reads;
}

done_testing();
