# Many indexes, many rebuilds and many connections, within default limits and
# with as little /dev/shm as Docker gives.
use strict;
use warnings;

use XtreeFaults;
BEGIN { enter_mount_namespace() }

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeTest;

my $partitions = 2000;
my $truncates = 2000;
my $connections = 500;

SKIP:
{
	skip 'small /dev/shm: no tmpfs can be mounted here', 1 if !shrink_shm('64m');
	like(qx{df -m /dev/shm}, qr/\s64\s/, '/dev/shm has 64 MB');
}

my $node = new_node('main', conf => <<~"CONF");
	shared_preload_libraries = 'xtree, postgis-3'
	max_connections = @{[ $connections + 10 ]}
	shared_buffers = 128MB
	log_statement = none
	autovacuum = off
	CONF
load_rows($node, 'seed', 4 * $partitions);

my $session = $node->background_psql('postgres', timeout => 900);
my $pid = $session->query_safe('SELECT pg_backend_pid()');

sub resources
{
	my @descriptors = glob "/proc/$pid/fd/*";
	return {
		descriptors => scalar(grep { (readlink($_) // '') =~ /pg_xtree/ } @descriptors),
		mappings => slurp_file("/proc/$pid/maps") =~ tr/\n//,
		memory => $session->query_safe('SELECT sum(used_bytes) FROM pg_backend_memory_contexts')
	};
}

# Each round makes a store, maps it, and leaves it for the sweep.
$session->query_safe(<<~'SQL');
	CREATE TABLE t (LIKE seed);
	CREATE INDEX x ON t USING xtree (geom);
	CREATE PROCEDURE churn(rounds int) LANGUAGE plpgsql AS $$
	BEGIN
		FOR round IN 1..rounds LOOP
			TRUNCATE t;
			INSERT INTO t SELECT * FROM seed LIMIT 3;
			PERFORM xtree_flush('x');
			ASSERT (SELECT count(*) FROM t WHERE geom && ST_MakeEnvelope(0, 0, 2000, 2000)) = 3;
			COMMIT;
		END LOOP;
	END $$;
	SET enable_seqscan = off;
	CALL churn(100);
	SQL
resources();
my $before = resources();
$session->query_safe("CALL churn($truncates)");
my $after = resources();
my %slack = (descriptors => 10, mappings => 20, memory => 32 * $truncates);
cmp_ok($after->{$_}, '<=', $before->{$_} + $slack{$_}, "$truncates TRUNCATEs leak no $_")
  for sort keys %slack;
only_named_stores($node, 'and no file');
same_answers($node, 't');

$session->query_safe(<<~"SQL");
	CREATE TABLE parts (id bigint, geom geometry) PARTITION BY LIST ((id % $partitions));
	ALTER TABLE parts ALTER geom SET STORAGE plain;
	SELECT format('CREATE TABLE part%s PARTITION OF parts FOR VALUES IN (%1\$s)', n)
	FROM generate_series(0, $partitions - 1) n \\gexec
	INSERT INTO parts TABLE seed;
	CREATE INDEX ON parts USING xtree (geom);
	SQL
my $query = 'SELECT count(*), sum(id) FROM %s WHERE geom && ST_MakeEnvelope(0, 0, 900, 800)';
my $expected = $session->query_safe(sprintf $query, '(TABLE seed UNION ALL TABLE seed) twice');

$session->query_safe('INSERT INTO parts TABLE seed');
is(scalar(() = $session->query_safe('EXPLAIN ' . sprintf $query, 'parts') =~ /Index Scan/g),
	$partitions, 'a query uses the index of each partition');
is($session->query_safe(sprintf $query, 'parts'), $expected, 'and is right');
$session->query_safe(<<~'SQL');
	SELECT count(xtree_flush(relid)) FROM pg_partition_tree('parts_geom_idx') WHERE isleaf
	SQL
is($session->query_safe(sprintf $query, 'parts'), $expected, 'after a merge in each too');
my $used = resources();
note explain $used;
cmp_ok($used->{descriptors}, '<', 1000, 'within max_files_per_process');
cmp_ok($used->{mappings}, '<', 65_530 / 2, 'and well within vm.max_map_count');
is( $session->query_safe(<<~'SQL'), $partitions, 'each index passes its check');
	SELECT count(*) FROM (SELECT xtree_check(relid, true)
		FROM pg_partition_tree('parts_geom_idx') WHERE isleaf OFFSET 0) checked
	SQL

my $kept = "SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'xtree index'";
cmp_ok($session->query_safe($kept), '>=', $partitions, 'their stores stay open');
$session->query_safe('CREATE INDEX ON parts USING xtree (geom) WHERE id < 0;' x 2);
$session->query_safe('SELECT sum(base_entries) FROM xtree_stat_indexes') for 1, 2;
cmp_ok($session->query_safe($kept), '<', 3 * $partitions, 'but not any number of them');
$session->query_safe('DROP TABLE parts');
$session->quit;
only_named_stores($node, 'their stores go with them');

# Each client stays connected to the end, and must find its own row by the index.
$node->safe_psql('postgres', 'INSERT INTO t TABLE seed');
$node->pgbench(
	"--no-vacuum --client=$connections --transactions=3 --jobs=2",
	0,
	[qr{processed: @{[ 3 * $connections ]}/}],
	[qr/\A\z/],
	"$connections connections write and read",
	{
		'113_write_and_read' => <<~'SQL' });
			\set x random(1, 1000000000)
			SET enable_seqscan = off;
			INSERT INTO t VALUES (:x, ST_Point(:x, -1));
			SELECT 1 / count(*) FROM t WHERE geom && ST_Point(:x, -1) AND id = :x;
			\if :client_id % 100 = 0
			SELECT xtree_flush('x');
			\endif
			SQL
same_answers($node, 't');

# An empty index is cheap because it has no store.
$node->safe_psql('postgres', 'CREATE TABLE e (LIKE seed); CREATE INDEX e_x ON e USING xtree (geom)');
is($node->safe_psql('postgres', "SELECT xtree_index_size('e_x')"), 8192, 'an empty index is one page');

done_testing();
