# The views of xtree, and those of the server, tell the truth about an index.
use strict;
use warnings;

use List::Util qw(sum);
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeFaults;
use XtreeTest;

# With no background work, the figures change only when the test changes them.
my $node = new_node('main', conf => "autovacuum = off\nmax_worker_processes = 0\n");

sub ask
{
	my ($query) = @_;

	return $node->safe_psql('postgres', $query);
}

sub figures
{
	my ($columns, $index) = @_;

	return ask("SELECT $columns FROM xtree_stat_indexes WHERE indexrelname = '@{[ $index // 'x' ]}'");
}

my $SCAN = 'SELECT id FROM t WHERE geom && ST_MakeEnvelope(0, 0, 300, 300)';
my $BY_INDEX = 'SET enable_seqscan = off; SET enable_bitmapscan = off;';

load_rows($node, 't', 20_000);
ask('CREATE INDEX x ON t USING xtree (geom)');
is( figures('schemaname, relname, base_entries, inbox_entries, tombstones, height, supernodes, last_error'),
	'public|t|20000|0|0|2|0|', 'a new index');
is(figures("nodes = (SELECT count(*) FROM xtree_nodes('x')), journal_bytes = pg_relation_size('x')"),
	't|t', 'its nodes and its journal');
is(ask("SELECT xtree_index_size('x') - pg_relation_size('x')"),
	sum(map { -s } store_files($node, 'x')), 'its size is that of its files');
is(ask("SELECT xtree_prewarm('x')"), figures('live_bytes + dead_bytes'),
	'xtree_prewarm reads the segments');

my ($epoch, $merges) = split /\|/, figures('epoch, merges');
load_rows($node, 't', 1000);
is(figures('base_entries, inbox_entries, epoch'), "20000|1000|$epoch", 'inserts go to the inbox');
ask("SELECT xtree_flush('x')");
is(figures("base_entries, inbox_entries, epoch > $epoch, merges - $merges, dead_bytes > 0"),
	'21000|0|t|1|t', 'a merge');
is(figures('nodes_time > 0, log_time > 0, superblock_time > 0'), 't|t|t', 'its phases are timed');
is( ask(<<~'SQL'), figures("'directory,leaf', nodes, live_bytes, dead_bytes, true"), 'the segments add up');
	SELECT string_agg(DISTINCT kind, ','), sum(allocations), sum(live_bytes), sum(dead_bytes),
		bool_and(live_bytes % size_class = 0 AND live_bytes + dead_bytes = file_bytes)
	FROM xtree_stat_segments WHERE indexrelname = 'x'
	SQL

my (undef, undef, $report) =
  $node->psql('postgres', 'DELETE FROM t WHERE id % 10 = 1; VACUUM (VERBOSE, INDEX_CLEANUP on) t');
my ($pages) = $report =~ /index "x": pages: (\d+) in total/;
is(figures('base_entries, tombstones'), '18900|2100', 'VACUUM leaves tombstones');
is(ask("SELECT reltuples, relpages FROM pg_class WHERE relname = 'x'"),
	"18900|$pages", 'and reports what pg_class then has');
is( figures("$pages * 8192 BETWEEN live_bytes - 8192 AND xtree_index_size(indexrelid) + 8192"),
	't', 'which counts the store');

ask('DELETE FROM t WHERE geom && ST_MakeEnvelope(400, 0, 1000, 1000); VACUUM (INDEX_CLEANUP on) t');
my $size = ask("SELECT xtree_index_size('x')");
ask("SELECT xtree_compact('x')");
is(figures("dead_bytes < live_bytes / 4, xtree_index_size(indexrelid) < $size"),
	't|t', 'xtree_compact gives space back');
my $moved = figures('bytes_moved');
ask(<<~'SQL');
	INSERT INTO t SELECT 0, ST_Point(x, x) FROM generate_series(0, 400, 100) x;
	SELECT xtree_compact('x');
	SQL
is(figures("bytes_moved - $moved BETWEEN 1 AND live_bytes"), 't', 'and counts what it moves');

subtest 'a pin' => sub {
	my $reader = $node->background_psql('postgres');
	my $pid = $reader->query_safe('SELECT pg_backend_pid()');
	my $pin = 'oldest_pin_epoch, oldest_pin_pid, oldest_pin_lag';

	is(figures($pin), '||', 'the view does not show its own');
	$epoch = figures('epoch');
	$reader->query_safe("$BY_INDEX BEGIN; DECLARE c CURSOR FOR $SCAN; FETCH c");
	is(figures($pin), "$epoch|$pid|0", 'a cursor holds one');
	load_rows($node, 't', 100);
	ask("SET lock_timeout = '10s'; SELECT xtree_flush('x'), xtree_compact('x')");
	is(figures("$pin = epoch - $epoch, epoch > $epoch"), "$epoch|$pid|t|t", 'it falls behind');
	$reader->query_safe('CLOSE c');
	is(figures($pin), '||', 'and goes with the cursor');
	$reader->quit;
};

subtest 'scans are counted' => sub {
	my $rows = ask("SET enable_indexscan = off; SET enable_bitmapscan = off; SELECT count(*) FROM ($SCAN) s");
	my $counts = "SELECT idx_scan, idx_tup_read, idx_tup_fetch FROM pg_stat_user_indexes WHERE indexrelname = 'x'";

	$node->restart;
	ask('SELECT pg_stat_reset()');
	my $visits = figures('node_visits');
	ask("$BY_INDEX $SCAN");
	ok($node->poll_query_until('postgres', $counts, "1|$rows|$rows"), 'an index scan');
	ask("SET enable_seqscan = off; SET enable_indexscan = off; $SCAN");
	ok($node->poll_query_until('postgres', $counts, '2|' . 2 * $rows . "|$rows"), 'a bitmap scan');
	is(figures("node_visits - $visits BETWEEN 2 * $rows / 256 AND 2 * nodes"), 't', 'and their nodes');
};

subtest 'a lock' => sub {
	my $holder = $node->background_psql('postgres');
	my $waiter = $node->background_psql('postgres');

	ask('CREATE TABLE u AS TABLE t; CREATE INDEX y ON u USING xtree (geom)');
	$holder->query_safe('BEGIN; INSERT INTO t SELECT * FROM u LIMIT 10');
	is(ask("SET lock_timeout = '10s'; SELECT xtree_flush('x'), xtree_compact('x'), xtree_check('x', true)"),
		'||', "a writer's open transaction stops no function");
	$holder->query_safe('REINDEX INDEX x');
	is( ask(<<~'SQL'), "x|f|f\ny|t|t\ny", 'the views pass over a locked index');
		SET lock_timeout = '10s';
		SELECT indexrelname, epoch IS NOT NULL, overlap IS NOT NULL FROM xtree_stat_indexes ORDER BY 1;
		SELECT DISTINCT indexrelname FROM xtree_stat_segments;
		SQL
	$waiter->query_until(qr/sent/, "\\echo sent\nSELECT xtree_flush('x');\n");
	ok( $node->poll_query_until('postgres', <<~'SQL'), 'a wait shows in pg_stat_activity');
		SELECT wait_event_type = 'Lock' FROM pg_stat_activity WHERE query LIKE 'SELECT xtree_flush%'
		SQL
	$holder->query_safe('COMMIT');
	$_->quit for $holder, $waiter;
	is(ask(<<~'SQL'), 0, 'the views keep no lock');
		BEGIN;
		SELECT FROM xtree_stat_indexes JOIN xtree_stat_segments USING (indexrelid) WHERE overlap > 1;
		SELECT count(*) FROM pg_locks WHERE relation IN ('x'::regclass, 'y'::regclass) AND pid = pg_backend_pid();
		SQL
};

subtest 'the waits of a commit' => sub {
	my $flag = $node->data_dir . '/hold_sync';
	my @workers;

	$node->stop;
	$node->append_conf('postgresql.conf', 'fsync = on');
	start_with_faults($node);

	# Sweep away what REINDEX left, or the build below would wait in that sync.
	ask('VACUUM u');
	load_rows($node, 'u', 100);
	append_to_file($flag, '');
	for my $wait ('IO:DataFileSync', 'Lock:advisory')
	{
		push @workers, $node->background_psql('postgres');
		$workers[-1]->query_until(qr/sent/, "\\echo sent\nSELECT xtree_flush('y');\n");
		ok($node->poll_query_until('postgres', <<~"SQL"), $wait);
			SELECT bool_or(wait_event_type || ':' || wait_event = '$wait') FROM pg_stat_activity
			WHERE query LIKE 'SELECT xtree_flush%'
			SQL
	}
	push @workers, $node->background_psql('postgres');
	$workers[-1]->query_until(qr/sent/, <<~'SQL');
		CREATE TABLE built AS SELECT ST_Point(i, i) AS geom FROM generate_series(1, 4321) i;
		\echo sent
		CREATE INDEX ON built USING xtree (geom);
		DROP TABLE built;
		SQL
	ok($node->poll_query_until('postgres', <<~'SQL'), 'a build shows its last phase and counts');
		SELECT phase = 'building index: committing store' AND tuples_total = 4321 AND tuples_done = 4321
		FROM pg_stat_progress_create_index
		SQL
	unlink $flag;
	$_->quit for @workers;
	$node->append_conf('postgresql.conf', 'fsync = off');
};

ask(<<~'SQL');
	CREATE TABLE spots AS SELECT ST_Point(x, y)::geometry(Point) AS geom, x AS n
	FROM generate_series(1, 100) x, generate_series(1, 100) y;
	CREATE INDEX apart ON spots USING xtree (geom) INCLUDE (n);
	CREATE INDEX piled ON spots USING xtree (ST_Expand(geom, 500));
	SQL
cmp_ok(figures('overlap', 'apart'), '<', 0.1, 'points on a grid have little overlap');
is(figures('overlap', 'piled'), 1, 'boxes that cover each other have the most');
ask('CREATE INDEX doubles ON spots USING xtree (ST_X(geom), ST_Y(geom))');
cmp_ok(figures('overlap', 'doubles'), '<', 0.1, 'the same grid as two numbers');
ask('DROP INDEX doubles');

sub properties
{
	my ($function, $arguments, @names) = @_;

	return ask("SELECT string_agg(name, ' ' ORDER BY name) FROM unnest('{@{[ join ',', @names ]}}'::text[]) name "
		  . "WHERE $function($arguments, name)");
}
my @OF_COLUMN = qw(orderable distance_orderable returnable search_array search_nulls);
ask('CREATE INDEX numbers ON spots USING xtree (n)');
is(properties('pg_index_column_has_property', $_->[0], @OF_COLUMN), $_->[1], "column $_->[0]")
  for [ "'x', 1", 'distance_orderable search_nulls' ],
  [ "'apart', 1", 'distance_orderable returnable search_nulls' ],
  [ "'apart', 2", 'returnable' ], [ "'numbers', 1", 'returnable search_nulls' ];
is(properties('pg_index_has_property', "'x'", qw(clusterable index_scan bitmap_scan backward_scan)),
	'bitmap_scan clusterable index_scan', 'the properties of an index');
is( properties(
		'pg_indexam_has_property',
		"(SELECT oid FROM pg_am WHERE amname = 'xtree')",
		qw(can_order can_unique can_multi_col can_exclude can_include)),
	'can_exclude can_include can_multi_col', 'and of the access method');

is(ask('SET xtree.simd = portable; SELECT xtree_simd()'), 'portable', 'xtree_simd follows the setting');
like(ask('SELECT xtree_simd()'), qr/\A(?:avx512|avx2|portable)\z/, 'and tells what "auto" chose');

my @files = store_files($node, 'y');
my $store = figures('store_id', 'y');
$node->stop;
unlink @files;
$node->start;
is(figures('store_id, base_entries, overlap', 'y'), "$store||", 'a damaged index shows what it can');
like(figures('last_error', 'y'), qr/index "y"/, 'and what is wrong');
is(ask('SELECT count(DISTINCT indexrelid) FROM xtree_stat_segments'), 4, 'the others are unaffected');
is(ask("SELECT xtree_index_size('y') = pg_relation_size('y')"), 't', 'it still has a size');

done_testing();
