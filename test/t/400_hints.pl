# What scans learn about dead rows spares later scans the heap, and hides no other row.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\nallow_in_place_tablespaces = on\n");
my $query = "SELECT count(id) FROM t WHERE geom && ST_MakeEnvelope(0, 0, 9, 9)";
my $insert = 'INSERT INTO t SELECT i, ST_Point(1, 1) FROM generate_series(1, 100) i';

# The rollback takes the entries with it, so VACUUM finds none to remove.
$node->safe_psql('postgres', <<~"SQL");
	CREATE TABLESPACE other LOCATION '';
	CREATE TABLE t (id int, geom geometry);
	CREATE INDEX t_index ON t USING xtree (geom);
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	BEGIN;
	ALTER INDEX t_index SET TABLESPACE other;
	SAVEPOINT s;
	$insert;
	ROLLBACK TO s;
	$query;
	ROLLBACK;
	VACUUM (INDEX_CLEANUP on) t;
	$insert;
	SQL
is($node->safe_psql('postgres', 'SELECT min(ctid) FROM t'),
	'(0,1)', 'new rows take the places of the dead ones');
same_result($node, 't_index', $query, 'hints about a copy that was rolled back hide no row');

# Ten live rows among many dead ones, each on a heap page of its own.
my $window = 'geom && ST_MakeEnvelope(0, 0, 1000, 1000)';
my %scans = (
	'Index Scan' => [ 'enable_bitmapscan', "SELECT count(id) FROM jobs WHERE $window" ],
	'Index Only Scan' => [ 'enable_bitmapscan', "SELECT count(geom) FROM jobs WHERE $window" ],
	'Bitmap Heap Scan' => [ 'enable_indexscan', "SELECT count(id) FROM jobs WHERE $window" ],
	'Index Scan.*Order By' =>
	  [ 'enable_sort', "SELECT id FROM jobs ORDER BY geom <-> 'POINT(0 0)' LIMIT 20" ]);

# The buffers that a scan uses. Its plan must be of the kind named.
sub buffers
{
	my ($kind) = @_;
	my ($off, $scan) = @{ $scans{$kind} };
	my $plan = $node->safe_psql('postgres', <<~"SQL");
		SET enable_seqscan = off;
		SET $off = off;
		SET max_parallel_workers_per_gather = 0;
		EXPLAIN (ANALYZE, BUFFERS, COSTS OFF, TIMING OFF) $scan;
		SQL
	my ($hit, $read) = $plan =~ /Buffers: shared(?: hit=(\d+))?(?: read=(\d+))?/;

	die "no $kind of ten rows:\n$plan" if $plan !~ /$kind/s || $plan !~ /rows=10(?:\.00)? /;
	return ($hit // 0) + ($read // 0);
}

$node->safe_psql('postgres', <<~'SQL');
	CREATE UNLOGGED TABLE jobs (id int, geom geometry(Point), note text) WITH (fillfactor = 10);
	CREATE INDEX jobs_index ON jobs USING xtree (geom) WITH (durability = eventual);
	INSERT INTO jobs
	SELECT i, ST_Point(i * 7919 % 1000, i % 997), repeat('x', 500) FROM generate_series(1, 40000) i;
	DELETE FROM jobs WHERE id > 10;
	SQL
for my $case ([ 'inbox', 'Index Scan.*Order By' ], [ 'base', 'Index Only Scan' ])
{
	my ($place, $first) = @{$case};

	$node->safe_psql('postgres', "SELECT xtree_flush('jobs_index')") if $place eq 'base';
	$node->restart if $place eq 'base';
	cmp_ok(buffers($first), '>', 39_000, "$place: the first scan visits the dead rows");
	cmp_ok(buffers($_), '<', 100, "$place: a later $_ does not") for sort keys %scans;
}
my $visits = "SELECT node_visits FROM xtree_stat_indexes WHERE indexrelname = 'jobs_index'";
my $visits_before = $node->safe_psql('postgres', $visits);
buffers('Index Scan');
cmp_ok($node->safe_psql('postgres', $visits) - $visits_before,
	'<=', 12, 'it reads only the leaves that have a live row');
$node->safe_psql('postgres', <<~'SQL');
	INSERT INTO jobs VALUES (0, 'POINT(1 1)');
	DELETE FROM jobs WHERE id = 0;
	SELECT xtree_flush('jobs_index');
	SQL
cmp_ok(buffers('Index Scan'), '<', 1000, 'a merge keeps the hints of the leaves that it leaves');

# Live rows outside the window put the dead ones' entries into new leaves.
my $outside = 'INSERT INTO jobs SELECT 0, ST_Point(-1, -i) FROM generate_series(1, 3000) i';
$node->safe_psql('postgres', <<~'SQL');
	TRUNCATE jobs;
	INSERT INTO jobs SELECT i, ST_Point(i * 7919 % 1000, i % 997), repeat('x', 500)
	FROM generate_series(1, 5000) i;
	DELETE FROM jobs WHERE id > 10;
	SQL
cmp_ok(buffers('Index Scan'), '>', 4900, 'new dead rows are visited once');
for my $case (
	[ $outside, 'a run has the hints of the one that it absorbs' ],
	[ "SELECT xtree_flush('jobs_index')", 'the base has the hints of the runs that were merged' ],
	[ "$outside; SELECT xtree_flush('jobs_index')", 'and keeps them when it is rebuilt' ])
{
	$node->safe_psql('postgres', $case->[0]);
	cmp_ok(buffers('Index Scan'), '<', 100, $case->[1]);
}
$node->safe_psql('postgres', 'DROP TABLE jobs');

# Two new rows repeat the keys and heap positions of two under tombstones, so a leaf gets
# its old bytes back. In between, merges of wide rows bring the leaf's old id round again.
$node->safe_psql('postgres', <<~"SQL");
	TRUNCATE t;
	ALTER TABLE t ADD padding text, ALTER padding SET STORAGE plain;
	INSERT INTO t SELECT i, ST_Point(i, i) FROM generate_series(0, 9) i;
	SELECT xtree_flush('t_index');
	DELETE FROM t WHERE id >= 8;
	VACUUM (INDEX_CLEANUP on) t;
	DELETE FROM t WHERE id = 0;
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	$query;
	SQL
my $leaf = $node->safe_psql('postgres', "SELECT node FROM xtree_nodes('t_index')");
$node->safe_psql('postgres', <<~"SQL");
	BEGIN;
	INSERT INTO t VALUES (8, ST_Point(8, 8));
	SELECT xtree_flush('t_index');
	DO \$\$ DECLARE last_tag bool; BEGIN
		FOR i IN 1 .. 2000 LOOP
			last_tag := ($leaf | 255) IN (SELECT node FROM xtree_nodes('t_index'));
			INSERT INTO t VALUES (-1, NULL, repeat('x', 8100));
			PERFORM xtree_flush('t_index');
			EXIT WHEN last_tag;
		END LOOP;
	END \$\$;
	INSERT INTO t VALUES (9, ST_Point(9, 9));
	SELECT xtree_flush('t_index');
	COMMIT;
	SQL
is( $node->safe_psql('postgres', <<~"SQL"), '10|(0,10)', 'a leaf has its old id and entries');
	SELECT entries, t.ctid FROM xtree_nodes('t_index'), t WHERE node = $leaf AND id = 9
	SQL
same_result($node, 't_index', $query, 'its old tombstones hide no row');

# A hint of a leaf includes its tombstones, whose heap positions have new rows.
$node->safe_psql('postgres', <<~"SQL");
	TRUNCATE t;
	INSERT INTO t SELECT i, ST_Point(i / 20.0, 1) FROM generate_series(1, 100) i;
	SELECT xtree_flush('t_index');
	DELETE FROM t WHERE id <= 10;
	VACUUM (INDEX_CLEANUP on) t;
	INSERT INTO t SELECT -i, ST_Point(2, 2) FROM generate_series(1, 10) i;
	DELETE FROM t WHERE id > 90;
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	$query;
	SELECT xtree_flush('t_index');
	SQL
is($node->safe_psql('postgres', 'SELECT max(ctid) FROM t WHERE id < 0'),
	'(0,10)', 'new rows take the places of those under tombstones');
same_result($node, 't_index', $query, 'a merge passes no hint on from a tombstone');

# New rows take the keys and heap positions of dead ones, and the table of hints is
# so small that leaves displace each other.
$node->append_conf('postgresql.conf', 'xtree.hint_memory = 64kB');
$node->restart;
$node->safe_psql('postgres', 'TRUNCATE t');
for my $round (1 .. 2)
{
	$node->safe_psql('postgres', <<~'SQL');
		INSERT INTO t SELECT i, ST_Point(i % 500 / 60.0, i / 500 / 60.0)
		FROM generate_series(1, 250000) i;
		SELECT xtree_flush('t_index');
		SQL
	for my $doomed ('id % 2 = 0', 'true')
	{
		local $ENV{PGOPTIONS} = '-c enable_bitmapscan=off';
		$node->safe_psql('postgres', "DELETE FROM t WHERE $doomed; SET enable_seqscan = off; $query");
		same_result($node, 't_index', $query, "round $round: rows left after deleting $doomed");
	}
	$node->safe_psql('postgres', 'VACUUM (INDEX_CLEANUP on) t');
}

done_testing();
