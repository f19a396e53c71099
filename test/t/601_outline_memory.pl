# The outline cache stays within xtree.outline_memory, and no way of ending a query
# leaves an outline pinned. xtree's join can be cancelled.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeExact;
use XtreeTest;

my $MEMORY = 128 * 1024;

my $node = new_node('main', conf => "xtree.outline_memory = ${MEMORY}B\n");
define_oracle($node);
$node->safe_psql('postgres', 'CALL create_map()');

my $pairs = 'zones z JOIN spots s ON ST_Covers(z.geom, s.geom)';
my $count = $node->safe_psql('postgres',
	"SELECT cardinality(rows_of('SELECT FROM $pairs', 'off'))");

# Afterwards the cache still serves: it evicts old outlines and admits new ones.
# The zones do not fit in it together, and here each has a statement of its own.
sub nothing_leaks
{
	my ($name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	wait_until(sub { outline_figure($node, 'pinned') == 0 }, 30);
	is(outline_figure($node, 'pinned'), 0, "$name: nothing is pinned");
	my $evictions = outline_figure($node, 'evictions');
	is( $node->safe_psql('postgres', <<~"SQL"), "$count\nt", "$name: the cache turns over within its limit");
		SELECT sum(cardinality(rows_of('SELECT FROM $pairs WHERE z.id = ' || id, 'join'))) FROM zones;
		SELECT evictions > $evictions AND outlines > 0 AND bytes <= $MEMORY FROM xtree_stat_outlines;
		SQL
	return;
}

is(outline_figure($node, 'outlines + pinned + hits + misses + evictions'), 0, 'it starts empty');
my $one = "SELECT agree('SELECT s.id FROM $pairs WHERE z.id = 3')";
$node->safe_psql('postgres', $one);
my ($hits, $misses) = split /\|/, outline_figure($node, 'hits, misses');
$node->safe_psql('postgres', $one);
is(outline_figure($node, "outlines, hits > $hits, misses - $misses"),
	'1|t|0', 'a second connection finds the outline that the first made');
nothing_leaks('queries that end');

my $holder = $node->background_psql('postgres');
for my $case ([qw(test auto)], map { [ 'join', $_ ] } qw(probe keep_outer keep_inner))
{
	my ($kind, $join_way) = @{$case};
	my $way = "$kind, $join_way";
	my $failing = "SELECT 1 / (z.id * 10000 + s.id - (SELECT max(z.id * 10000 + s.id) "
	  . "FROM $pairs WHERE z.id = 3)) FROM $pairs";
	my $start = "BEGIN; CALL check_way('SELECT FROM $pairs', '$kind'); CALL go('$kind', '$join_way');";

	like(($node->psql('postgres', "$start $failing"))[2], qr/division by zero/, "$way: an error");
	nothing_leaks("$way, an error");

	# This connection goes on, so only the end of the subtransaction can let go.
	is( $holder->query_safe("BEGIN; SELECT outcome(\$\$$failing\$\$, 'by zero', '$kind', '$join_way')"),
		'fails', "$way: an error that is caught");
	nothing_leaks("$way, an error that is caught");
	$holder->query_safe('COMMIT');

	my $open = "DECLARE c CURSOR FOR SELECT FROM $pairs WHERE z.id % 3 = 0; MOVE 200 IN c;";
	for my $end ('CLOSE c', 'ROLLBACK TO before', 'COMMIT; BEGIN', 'ROLLBACK; BEGIN')
	{
		$holder->query_safe("$start SAVEPOINT before; $open $end");
		nothing_leaks("$way, a cursor and $end");
		$holder->query_safe('COMMIT');
	}

	my $victim = $node->background_psql('postgres');
	my $pid = $victim->query_safe('SELECT pg_backend_pid()');
	$victim->query_safe("$start $open");
	cmp_ok(outline_figure($node, 'pinned'), '>', 0, "$way: an open cursor has a pin");
	$node->safe_psql('postgres', "SELECT agree('SELECT z.id, s.id FROM $pairs')");
	is($node->safe_psql('postgres', "SELECT pg_terminate_backend($pid, 60000)"),
		't', "$way: its backend is ended");
	$victim->{run}->kill_kill;
	nothing_leaks("$way, an ended backend");
}
$holder->quit;

# Every pair is a candidate and none is returned, so this would run for hours in the join.
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE crowd AS SELECT i AS id, ST_Point(i % 500, i / 500) AS geom
	FROM generate_series(1, 300000) i;
	CREATE INDEX ON crowd USING xtree (geom);
	ANALYZE crowd;
	SQL
my $endless = 'SELECT count(*) FROM crowd a JOIN crowd b '
  . 'ON ST_DWithin(a.geom, b.geom, 9999) AND a.id + b.id < 0';
my %settings = (
	'in memory' => "SET work_mem = '256MB'; SET max_parallel_workers_per_gather = 0",
	'spilled' => "SET work_mem = '64kB'; SET max_parallel_workers_per_gather = 0",
	'workers' => 'SET min_parallel_table_scan_size = 0; SET parallel_setup_cost = 0');
for my $case (map { ([ $_, 'probe' ], [ $_, 'keep_outer' ], [ $_, 'keep_inner' ]) } sort keys %settings)
{
	my ($name, $join_way) = @{$case};
	my (undef, undef, $error) = $node->psql('postgres', <<~"SQL", timeout => 120);
		$settings{$name};
		BEGIN;
		CALL check_way('$endless', 'join');
		CALL go('join', '$join_way');
		SET statement_timeout = '700ms';
		$endless;
		SQL
	like($error, qr/canceling statement due to statement timeout/, "the join is cancelled: $name, $join_way");
}

# What spills counts towards temp_file_limit. A connection that goes on keeps neither file nor mapping.
my $spilling = 'SELECT count(*) FROM crowd a JOIN crowd b ON ST_DWithin(a.geom, b.geom, 0.5) AND a.id < 60000';
my $spiller = $node->background_psql('postgres');
my $mapped = q{SELECT count(*) FROM regexp_matches(pg_read_file('/proc/self/maps'), 'pgsql_tmp', 'g')};
$spiller->query_safe("$settings{spilled}; SET temp_file_limit = '1MB'");
for my $join_way (qw(keep_outer keep_inner))
{
	is($spiller->query_safe("SELECT outcome('$spilling', 'exceeds \"?temp_file_limit', 'join', '$join_way')"),
		'fails', "$join_way: temp_file_limit stops the join");
}
is($spiller->query_safe($mapped), 0, 'nothing stays mapped after the error');
$spiller->query_safe("RESET temp_file_limit; BEGIN; CALL go('join', 'keep_inner'); SAVEPOINT before;"
	  . 'DECLARE c CURSOR FOR ' . ($spilling =~ s/count\(\*\)//r) . '; MOVE 1 IN c');
cmp_ok($spiller->query_safe($mapped), '>', 0, 'an open cursor has a file mapped');
$spiller->query_safe('ROLLBACK TO before');
is($spiller->query_safe($mapped), 0, 'and lets it go at a rollback');
is($node->safe_psql('postgres', 'SELECT count(*) FROM pg_ls_tmpdir()'), 0, 'no temporary file is left');
$spiller->quit;

# Connections that evict each other's outlines all get the right count.
$node->pgbench(
	'--no-vacuum --client 4 --transactions ' . ($ENV{XTREE_LONG} ? 500 : 15),
	0,
	[qr/processed: (\d+)\/\1\b/],
	[qr/^$/],
	'concurrent eviction',
	{
		map {
			("601_$_->[1]" =>
				  "SELECT 1 / (cardinality(rows_of('SELECT FROM $pairs', '$_->[0]', '$_->[1]')) = $count)::int")
		} [qw(test auto)], map { [ 'join', $_ ] } qw(probe keep_outer keep_inner)
	});
nothing_leaks('concurrent eviction');

$node->append_conf('postgresql.conf', 'xtree.outline_memory = 64kB');
$node->restart;
$node->safe_psql('postgres', 'INSERT INTO zones VALUES (23, 0, disc(20, 20, 15, 30000))');
cmp_ok($node->safe_psql('postgres', "SELECT agree('SELECT z.id, s.id FROM $pairs')"),
	'>', $count, 'a polygon that is larger than the least cache');
is(outline_figure($node, 'pinned = 0 AND bytes <= 65536'), 't', 'which keeps to its limit');

# A timeout may strike while a large value is fetched, prepared or copied to the cache.
$node->append_conf('postgresql.conf', 'xtree.outline_memory = 32MB');
$node->restart;
$node->safe_psql('postgres', <<~'SQL');
	ALTER TABLE zones ALTER geom SET STORAGE EXTERNAL;
	INSERT INTO zones VALUES (24, 0, ST_Segmentize(ST_MakeEnvelope(0.5, 0.5, 10.5, 10.5), 0.0001));
	SQL
my $large = "SELECT count(*) FROM $pairs WHERE z.id = 24";
my (undef, $counts, $errors) = $node->psql(
	'postgres',
	"SET enable_nestloop = off;\n"
	  . join('', map { "SET statement_timeout = $_; $large;\n" } (map { 2 * $_ } 1 .. 30), 0),
	on_error_stop => 0);
like($errors, qr/\A(?:.*statement timeout\n?)+\z/, 'the making of an outline is cancelled');
like($counts, qr/\A(?:100\n?)+\z/, 'and leaves no half of it in the cache');
is(outline_figure($node, 'outlines, pinned'), '1|0', 'nor a pin');

done_testing();
