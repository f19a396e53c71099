# An index with few entries stays in its journal, through builds, VACUUM and age,
# and is as right and as useful as one with a store, on a standby too.
use strict;
use warnings;

use Test::More;
use XtreeAudit;
use XtreeTest;
use XtreeWatch;
use XtreeWorkload;

my ($primary, $standby) = watched_pair(<<~'CONF');
	wal_consistency_checking = 'xtree'
	wal_sender_timeout = 0
	wal_receiver_timeout = 0
	authentication_timeout = 600
	CONF

# Entries with a box of two dimensions that fill the pages of a small index.
my $MOST = 12 * 313;
my $EVERYWHERE = 'geom && ST_MakeEnvelope(-1e4, -1e4, 1e4, 1e4)';
my $VACUUM = 'VACUUM (INDEX_CLEANUP on, TRUNCATE off)';

sub ask
{
	my ($query) = @_;

	return $primary->safe_psql('postgres', $query);
}

sub figures
{
	my ($index, $columns) = @_;

	return ask(<<~"SQL");
		SELECT $columns FROM xtree_stat_indexes JOIN pg_class ON oid = indexrelid
		WHERE indexrelname = '$index'
		SQL
}

# One test: the index of a table has no store, or has one, and is right everywhere.
sub is_kept
{
	my ($table, $where, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	catch_up($primary, $standby);
	return subtest $name => sub {
		is(scalar(store_files($primary, "${table}_x")) ? 'store' : 'journal', $where, "in its $where");
		same_answers($_, $table) for $primary, $standby;
	};
}

sub points
{
	my ($first, $last) = @_;

	return "SELECT id::int8, ST_Point(id * 37 % 1000, id * 91 % 997) AS geom "
	  . "FROM generate_series($first, $last) id";
}

my $ON = 'USING xtree (geom)';
my $PARALLEL = 'SET maintenance_work_mem = 200000; SET client_min_messages = debug1;';
for my $case (
	[ plain => random_rows(1, 2000), "CREATE INDEX plain_x ON plain $ON", 'journal' ],
	[ beside => random_rows(1, 2000), "CREATE INDEX CONCURRENTLY beside_x ON beside $ON", 'journal' ],
	[ fullest => points(1, $MOST), "CREATE INDEX fullest_x ON fullest $ON", 'journal' ],
	[ larger => points(0, $MOST), "CREATE INDEX larger_x ON larger $ON", 'store' ],
	[ careful => points(1, 9), "CREATE INDEX careful_x ON careful $ON WITH (durability = strict)", 'store' ],
	[ wide => "SELECT *, repeat('x', 8000) AS note FROM (@{[ points(1, 12) ]}) p",
		"CREATE INDEX wide_x ON wide $ON INCLUDE (note)", 'journal' ])
{
	my ($table, $rows, $build, $where) = @{$case};

	ask("CREATE TABLE $table AS $rows; $build");
	is_kept($table, $where, "the build of $table");
}
ask(<<~"SQL");
	CREATE TABLE heavy AS SELECT *, (SELECT string_agg(md5(id || '-' || n), '') FROM generate_series(1, 200) n) AS note
	FROM (@{[ points(1, 30) ]}) p;
	CREATE INDEX heavy_x ON heavy $ON INCLUDE (note);
	SQL
is_kept(heavy => 'store', 'a few long entries need a store');

# The expression is slow, so that the workers come in time for their share.
ask(<<~'SQL');
	CREATE FUNCTION slowly(id bigint) RETURNS boolean IMMUTABLE PARALLEL SAFE LANGUAGE plpgsql AS $$
	BEGIN
		PERFORM pg_sleep(0.05) WHERE id % 100 = 0;
		RETURN true;
	END $$
	SQL
for my $case ([ shared => 2500, 0 ], [ spilled => 4500, 1 ])
{
	my ($table, $count, $epoch) = @{$case};

	ask("CREATE TABLE $table WITH (parallel_workers = 2) AS @{[ random_rows(1, $count) ]}");
	like(error_of($primary, "$PARALLEL CREATE INDEX ${table}_x ON $table $ON WHERE slowly(id)"),
		qr/built with [12] parallel workers/, "a parallel build of $count entries");
	is(figures("${table}_x", 'epoch, base_entries + inbox_entries, xtree_check(oid, true)'),
		"$epoch|$count|", 'has each of them');
}

subtest 'VACUUM' => sub {
	my $query = "SELECT count(*), sum(id) FROM covered WHERE $EVERYWHERE";
	my @sessions = map { $_->background_psql('postgres') } $primary, $standby;

	# The second size is too little for a shared run.
	for my $count (1500, 150)
	{
		ask(<<~"SQL");
			CREATE TABLE covered AS @{[ points(1, $count) ]};
			CREATE INDEX covered_x ON covered $ON INCLUDE (id);
			ALTER TABLE covered ALTER geom TYPE geometry(Point);
			$VACUUM covered;
			SQL
		catch_up($primary, $standby);
		like($_->query_safe("SET enable_seqscan = off; SET enable_bitmapscan = off; $query; EXPLAIN $query"),
			qr/\A$count\|.*Index Only Scan/s, "a session has packed $count entries")
		  for @sessions;
		ask("DELETE FROM covered WHERE id % 3 = 0");
		wait_until(
			sub {
				ask("$VACUUM covered");
				return figures(covered_x => 'inbox_entries') < $count;
			});
		catch_up($primary, $standby);
		my $left = $count * 2 / 3;
		is(figures(covered_x => 'epoch, base_entries, inbox_entries, tombstones, reltuples'),
			"0|0|$left|0|$left", 'the counts leave the dead out');
		is($_->query_safe($query), ask('SELECT count(*), sum(id) FROM covered'), 'and so does its next scan')
		  for @sessions;
		ask("INSERT INTO covered @{[ points(5001, 5000 + $count) ]}");
		is_kept(covered => 'journal', 'new rows take their places');
		ask('DROP TABLE covered');
	}
	$_->quit for @sessions;
};

ask("UPDATE plain SET geom = ST_Translate(geom, 1, 0) WHERE id % 2 = 0; $VACUUM plain;" x 20);
is_kept(plain => 'journal', 'steady churn');
cmp_ok(figures(plain_x => 'journal_bytes / 8192'), '<=', 13, 'does not grow the journal');
ask('UPDATE plain SET geom = ST_Translate(geom, 1, 0);' x 8);
cmp_ok(figures(plain_x => 'journal_bytes / 8192'), '>', 50, 'a burst does');
ask("$VACUUM plain");
is_kept(plain => 'journal', 'VACUUM goes by what is left');
cmp_ok(figures(plain_x => 'journal_bytes / 8192'), '<=', 13, 'and gives the pages back');
ask("DELETE FROM plain; $VACUUM plain");
is(figures(plain_x => 'epoch, inbox_entries'), '0|0', 'it can leave nothing');
ask(rows_into('plain', 1, 1000));
is_kept(plain => 'journal', 'and the index fills again');
ask(rows_into('plain', 1001, 4000) . "DELETE FROM plain WHERE id % 50 = 0; $VACUUM plain");
is_kept(plain => 'store', 'an index that has grown gets a store');
is(figures(plain_x => 'base_entries, inbox_entries'), '4900|0', 'without the dead');
ask("DELETE FROM beside WHERE id % 2 = 0; $VACUUM beside; SELECT xtree_flush('beside_x')");
is_kept(beside => 'store', 'xtree_flush makes one');
is(figures(beside_x => 'base_entries, inbox_entries'), '1000|0', 'without the dead');

subtest 'the functions and the planner' => sub {
	ask(<<~"SQL");
		CREATE TABLE grid AS SELECT ST_Point(x, y) AS geom, repeat('x', 500) AS pad
		FROM generate_series(1, 500) x, generate_series(1, 6) y ORDER BY x, y;
		CREATE INDEX grid_x ON grid $ON;
		CREATE INDEX piled_x ON grid USING xtree (ST_Expand(geom, 5000));
		ANALYZE grid;
		SQL
	is(ask(<<~'SQL'), '3000|t|t|t|78000', 'nodes, extent and prewarm');
		SELECT sum(entries) FILTER (WHERE level = 0), count(DISTINCT node) = count(*),
			ST_Extent(box)::geometry ~= xtree_extent('grid_x'),
			xtree_extent('grid_x') ~= ST_MakeEnvelope(1, 1, 500, 6), xtree_prewarm('grid_x')
		FROM xtree_nodes('grid_x')
		SQL
	is(figures(grid_x => 'epoch, overlap') . figures(piled_x => "' ' || overlap"), '0|0 1', 'overlap');

	my $explain = 'SET enable_seqscan = off; SET enable_bitmapscan = off;'
	  . 'EXPLAIN SELECT pad FROM grid WHERE geom && ST_MakeEnvelope(0, 0, 100, 9)';
	my ($small) = ask($explain) =~ /using grid_x.*?\.\.(\d+)/;
	my ($merged) = ask("SELECT FROM xtree_flush('grid_x'); $explain") =~ /using grid_x.*?\.\.(\d+)/;
	ok($small < 1.25 * $merged && $merged < 1.25 * $small, 'a scan costs what it does with a store')
	  or diag "$small and $merged";
};

# Only the larger of two indexes is merged when their entries are ten minutes old.
ask("CREATE TABLE $_->[0] (LIKE plain); CREATE INDEX $_->[0]_x ON $_->[0] $ON;" . rows_into($_->[0], 1, $_->[1]))
  for [ young => 3000 ], [ grown => 5000 ];
set_flag($primary, 'later');
$primary->reload;
ok(wait_until(sub { figures(grown_x => 'epoch') > 0 }), 'a merge is due by age');
$primary->poll_query_until('postgres',
	"SELECT count(*) = 0 FROM pg_stat_activity WHERE backend_type = 'xtree worker'");
is_kept(young => 'journal', 'but not in a small index');

subtest 'a copy that takes the OID of an earlier one' => sub {
	$primary->safe_psql('template1', 'CREATE DATABASE model');
	$primary->safe_psql('model',
		"CREATE EXTENSION xtree CASCADE; CREATE TABLE t (id bigint, geom geometry); CREATE INDEX ON t $ON");
	for my $first (1, 5001)
	{
		ask('CREATE DATABASE copy TEMPLATE model OID 900000');
		$primary->safe_psql('copy', 'INSERT INTO t ' . points($first, $first + 999));
		catch_up($primary, $standby);
		same_answers($_, 't', 'has its own entries', db => 'copy') for $primary, $standby;
		ask('DROP DATABASE copy');
	}
};

ask("CHECKPOINT; DELETE FROM young WHERE id % 4 = 0; $VACUUM young;" . rows_into('young', 3001, 500));
$_->stop('immediate') for $primary, $standby;
$_->append_conf('postgresql.conf', 'fsync = off') for $primary, $standby;
$_->start for $primary, $standby;
is_kept(young => 'journal', 'after a crash');
is(figures(young_x => 'inbox_entries'), 2750, 'with the entries that VACUUM left');

done_testing();
