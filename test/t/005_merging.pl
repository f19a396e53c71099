# When the journal is merged: by durability mode, under memory pressure, and
# without a worker.
use strict;
use warnings;

use Test::More;
use XtreeTest;

# More rows than a balanced index of this size keeps in its journal.
my $many = 70_000;

my $node = new_node('main', conf => "autovacuum = off\n");
load_rows($node, 'source', $many);

sub sql
{
	my ($script) = @_;
	return $node->safe_psql('postgres', $script);
}

sub statistic
{
	my ($table, $expression) = @_;
	return "SELECT $expression FROM xtree_stat_indexes WHERE indexrelid = '${table}_x'::regclass;";
}

sub create_table
{
	my ($table, $durability, $persistence) = @_;
	return 'CREATE ' . ($persistence // q{}) . <<~"SQL";
		 TABLE $table (LIKE source);
		CREATE INDEX ${table}_x ON $table USING xtree (geom) WITH (durability = $durability);
		SQL
}

sub fill
{
	my ($table, $count) = @_;
	return "INSERT INTO $table SELECT * FROM source LIMIT $count;";
}

my $split = 'base_entries, inbox_entries';

sql(create_table($_, $_)) for qw(strict balanced eventual);
is(sql('BEGIN;' . fill('strict', 10) . statistic('strict', $split) . 'COMMIT;'),
	'0|10', 'strict: rows are in the journal until the commit');
is(sql(statistic('strict', $split)), '10|0', 'and merged by it');

sql(fill($_, 1000)) for qw(balanced eventual);
is(sql(statistic($_, $split)), '0|1000', "$_: a few rows stay in the journal")
  for qw(balanced eventual);

sql(fill($_, $many)) for qw(eventual balanced);
ok($node->poll_query_until('postgres', statistic('balanced', 'base_entries >= 65536 AND merges > 0')),
	'balanced: many rows are merged in the background');
is(sql(statistic('eventual', $split)), '0|71000', 'eventual: they are not');
same_answers($node, $_) for qw(strict balanced eventual);

sql('DELETE FROM eventual WHERE id = 5000; VACUUM (INDEX_CLEANUP on) eventual');
is(sql(statistic('eventual', $split)), '70999|0', 'eventual: VACUUM merges');

sql('ALTER INDEX eventual_x SET (durability = strict);' . fill('eventual', 5));
is(sql(statistic('eventual', $split)), '71004|0', 'a new mode holds at once');

# The lock keeps the worker from cutting the journal while it is empty.
sql(create_table('burst', 'eventual') . fill('burst', $many) x 2);
is( sql(<<~"SQL"), "\n1000|t", 'a burst leaves a long journal');
	BEGIN;
	LOCK burst;
	SELECT xtree_flush('burst_x');
	ALTER INDEX burst_x SET (durability = balanced);
	@{[ fill('burst', 1000), statistic('burst', 'inbox_entries, journal_bytes > 3e6') ]}
	COMMIT;
	SQL
ok($node->poll_query_until('postgres', statistic('burst', 'inbox_entries = 0 AND journal_bytes < 1e5')),
	'which is merged and cut once inserts pause');
same_answers($node, 'burst');

# No worker can reach a temporary index.
my $window = 'SELECT count(*), sum(id) FROM own WHERE geom && ST_MakeEnvelope(9, 9, 500, 500);';
my ($merged, $by_table, $plan, $by_index) = split /\n(?:.*Index Cond.*\n)?/,
  sql(create_table('own', 'balanced', 'TEMPORARY')
	  . fill('own', $many) x 2
	  . statistic('own', 'base_entries >= 65536')
	  . <<~"SQL");
		DELETE FROM own WHERE id % 3 = 0;
		VACUUM own;
		@{[ fill('own', 1000) ]}
		SET enable_indexscan = off;
		SET enable_bitmapscan = off;
		$window
		RESET enable_indexscan;
		SET enable_seqscan = off;
		EXPLAIN (COSTS OFF) SELECT id FROM own WHERE geom && 'POINT(1 1)';
		$window
		SELECT xtree_check('own_x', true);
		SQL
is($merged, 't', 'a temporary index is merged by its session');
like($plan, qr/Index Scan using own_x/, 'which uses it');
is($by_index, $by_table, 'and gets right answers');

$node->append_conf('postgresql.conf', 'xtree.inbox_memory = 1MB');
$node->restart;
sql(create_table('pressed', 'eventual') . fill('pressed', $many) x 2);
same_answers($node, 'pressed', 'a journal that outgrows xtree.inbox_memory is searched');
ok($node->poll_query_until('postgres', statistic('pressed', "inbox_entries < $many")),
	'and merged, even if eventual');

$node->append_conf('postgresql.conf', 'max_worker_processes = 0');
$node->restart;
for my $durability (qw(balanced eventual))
{
	my $table = "alone_$durability";

	sql(create_table($table, $durability) . fill($table, $many) x 3);
	cmp_ok(sql(statistic($table, 'inbox_entries')),
		'<', 2 * $many, "$durability: without workers the inserting session merges");
	same_answers($node, $table);
}

done_testing();
