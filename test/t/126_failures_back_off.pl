# After a failure that free space does not foretell, whoever would try next waits,
# and longer each time.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes ();
use XtreeAudit;
use XtreeFaults;
use XtreeTest;

my $node = new_node('main', conf => "fsync = on\nautovacuum_naptime = 1\n");
$node->stop;
start_with_faults($node);
install_audit($node);

# Leave autovacuum no work in the catalogs, whose WAL would count below.
$node->command_ok([qw(vacuumdb --all --analyze)], 'the catalogs are vacuumed');
load_rows($node, 't', 50_000);
$node->safe_psql('postgres', <<~'SQL');
	ALTER TABLE t SET (autovacuum_enabled = off);
	CREATE INDEX x ON t USING xtree (geom) WITH (durability = eventual);
	SQL

# The failed tries that a piece of the log reports. Waits start at 4 s and double, so
# there is a most for the time that a step has taken.
sub tries_during
{
	my ($pattern, $step) = @_;
	my $log = log_end($node);
	my $start = time;

	$step->();
	$node->wait_for_log($pattern, $log);
	return scalar(() = log_since($node, $log) =~ /$pattern/g),
	  1 + int(log((time - $start + 1) / 4 + 1) / log 2);
}

sub commit_for_a_while
{
	for my $id (1 .. 20)
	{
		$node->safe_psql('postgres', "INSERT INTO t VALUES ($id, ST_Point($id, 1))");
		Time::HiRes::sleep(0.25);
	}
	return;
}

sub wal_since
{
	my ($lsn) = @_;

	return $node->safe_psql('postgres', "SELECT pg_current_wal_insert_lsn() - '$lsn'");
}

# With this fault all that a commit writes is logged before it fails.
my $flag = $node->data_dir . '/fail_sync';
load_rows($node, 't', 20_000);
append_to_file($flag, '');
$node->safe_psql('postgres', 'ALTER INDEX x SET (durability = strict)');
my $whole = $node->safe_psql('postgres', "SELECT xtree_index_size('x')");
my $lsn = $node->lsn('insert');
my ($tries, $most) = tries_during(qr/WARNING:.*Input\/output error/, \&commit_for_a_while);
cmp_ok($tries, '<=', $most, 'sessions and workers share their waits');
cmp_ok(wal_since($lsn), '<', $most * $whole, 'and log no more than those tries');
all_right($node, 1, 'reads go on');
unlink $flag;
ok($node->poll_query_until('postgres', 'SELECT inbox_entries = 0 FROM xtree_stat_indexes'),
	'the index catches up by itself');

# Each leaf loses most of its entries, and is written anew.
$node->safe_psql('postgres', "SELECT xtree_compact('x'); DELETE FROM t WHERE id % 5 < 3");
append_to_file($flag, '');
($tries, $most) = tries_during(
	qr/Cause: could not \w*sync/,
	sub {
		my $log = log_end($node);

		$node->safe_psql('postgres', 'ALTER TABLE t RESET (autovacuum_enabled)');
		ok(wait_until(sub { (() = log_since($node, $log) =~ /ERROR:.*Input/g) >= 6 }),
			'autovacuum fails, and comes again');
	});
cmp_ok($tries, '<=', $most, 'but seldom writes');
unlink $flag;
is(error_of($node, 'VACUUM t'), '', 'a VACUUM command does not wait');
all_right($node, 1, 'and the index is right');

# A worker cannot even open this index. Each new launcher asks for it again.
$node->safe_psql('postgres', 'ALTER TABLE t SET (autovacuum_enabled = off)');
my $file = $node->data_dir . '/' . $node->safe_psql('postgres', "SELECT pg_relation_filepath('x')");
$node->stop;
truncate $file, 0 or die "could not truncate $file: $!";
($tries, $most) = tries_during(
	qr/WARNING:.*"x" is damaged/,
	sub {
		$node->start;
		for (1 .. 4)
		{
			sleep 2;
			$node->safe_psql('postgres', <<~'SQL');
				SELECT pg_terminate_backend(pid) FROM pg_stat_activity
				WHERE backend_type = 'xtree launcher'
				SQL
		}
	});
cmp_ok($tries, '<=', $most, 'the wait for a damaged index outlives the worker');

done_testing();
