# Builds, merges and checks keep to maintenance_work_mem: they succeed in processes
# whose private memory is limited to far less than the entries take.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeTest;

my $ALLOWANCE = 10 << 20;
my $node = new_node('main', conf => <<~'CONF');
	autovacuum = off
	maintenance_work_mem = 4MB
	max_parallel_maintenance_workers = 0
	CONF

# An entry of this index takes 56 bytes in memory.
my $columns = 'a, b, c, d, e, f';
my $rows = 'SELECT ' . join(', ', map { "hashint8extended(i, $_)" } 1 .. 6)
  . ' FROM generate_series(1, 600000) i';
my $build = "CREATE INDEX x ON t USING xtree ($columns) WITH (durability = eventual)";

$node->safe_psql('postgres', "CREATE UNLOGGED TABLE t ($columns) WITH (parallel_workers = 1) AS $rows");

# Processes started from now on inherit the postmaster's limit.
my $status = $node->safe_psql('postgres', "SELECT pg_read_file('/proc/self/status')");
my ($idle_kb) = $status =~ /^VmData:\s*(\d+) kB/m;
my ($postmaster) = slurp_file($node->data_dir . '/postmaster.pid') =~ /\A(\d+)/;
system_or_bail('prlimit', "--pid=$postmaster", '--data=' . ($idle_kb * 1024 + $ALLOWANCE));

like(error_of($node, "SET maintenance_work_mem = '256MB'; $build"),
	qr/ERROR:  53200/, 'a build that may take more runs out of memory');
for my $case (
	[ 'a build', $build ],
	[ 'a parallel build', 'SET max_parallel_maintenance_workers = 1; REINDEX INDEX x' ],
	[ 'a merge that rebuilds', "INSERT INTO t TABLE t; SELECT xtree_flush('x')" ],
	[ 'a check of all rows', "SELECT xtree_check('x', true)" ])
{
	is(error_of($node, $case->[1]), '', "$case->[0] keeps to the setting");
}
same_result($node, 'x', 'SELECT count(*), sum(c) FROM t WHERE a > 0 AND b < 0', 'the index is right');

done_testing();
