# Background workers do the merging, give way to DDL, and can be done without.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeFaults;
use XtreeTest;

# More rows than a balanced index keeps in its journal.
my $many = 70_000;

my $node = new_node('main', conf => "autovacuum = off\n");
$node->stop;
start_with_faults($node);
install_audit($node);
load_rows($node, 'seed', $many);

# Wait until the journal is below its threshold.
sub is_merged
{
	my ($db) = @_;
	return $node->poll_query_until($db, 'SELECT inbox_entries < 65536 FROM xtree_stat_indexes');
}

sub new_table
{
	my ($name) = @_;
	return "CREATE TABLE $name (LIKE seed); CREATE INDEX ${name}_x ON $name USING xtree (geom);";
}

sub pid_of
{
	my ($type) = @_;
	return $node->safe_psql('template1',
		"SELECT max(pid) FROM pg_stat_activity WHERE backend_type = 'xtree $type'");
}

$node->safe_psql('postgres', new_table('a') . 'INSERT INTO a TABLE seed');
ok(is_merged('postgres'), 'an index that passes its threshold is merged');
ok(wait_until(sub { pid_of('worker') eq '' }, 30), 'and the worker leaves');

my $launcher = pid_of('launcher');
$node->safe_psql('postgres', "SELECT pg_terminate_backend($launcher)");
ok(wait_until(sub { pid_of('launcher') !~ /\A(?:$launcher)?\z/ }, 30), 'the launcher comes back');

# Have a worker in the middle of a merge that lasts until it is interrupted.
my $hold = $node->data_dir . '/hold_worker';

sub hold_worker
{
	my ($db) = @_;

	append_to_file($hold, '');
	$node->safe_psql($db, 'TRUNCATE a; INSERT INTO a TABLE seed');
	$node->poll_query_until('template1', <<~"SQL") or die 'no worker is merging';
		SELECT count(*) = 1 FROM pg_stat_activity
		WHERE query = 'xtree: maintaining a_x' AND datname = '$db' AND wait_event LIKE 'DataFile%'
		SQL
	return;
}

for my $case (
	[ 'postgres', 'ALTER INDEX a_x SET TABLESPACE pg_default' ],
	[ 'template1', 'ALTER DATABASE postgres RENAME TO c; ALTER DATABASE c RENAME TO postgres' ],
	[ 'template1', 'CREATE DATABASE b TEMPLATE postgres' ])
{
	my ($db, $statement) = @{$case};

	hold_worker('postgres');
	is(error_of($node, "SET lock_timeout = '1min'; $statement", db => $db),
		'', "a worker gives way to $statement");
	unlink $hold;
	ok(is_merged('postgres'), 'and the merge is done afterwards');
}
ok(is_merged('b'), 'in the copy too');

hold_worker('b');
is(error_of($node, 'CREATE ROLE o; ALTER DATABASE b OWNER TO o; SET ROLE o; DROP DATABASE b (FORCE)'),
	'', 'an owner who may not signal the worker drops the database');

hold_worker('postgres');
$node->stop('smart');
unlink $hold;
$node->start;
ok(is_merged('postgres'), 'shutdown ends a merge, and the next start resumes it');
all_right($node, 1, 'the index is right after all that');

# More indexes with work due than the schedule tells apart. Each has had all its
# nodes replaced by a second merge, and is locked so that the requests pile up.
my $session = $node->background_psql('postgres');
my @tables = map { "m$_" } 1 .. 40;
my $merge = "INSERT INTO %s SELECT * FROM seed LIMIT 9; SELECT xtree_flush('%1\$s_x');";
my $epochs = "SELECT count(*) FROM xtree_stat_indexes WHERE relname LIKE 'm%' AND epoch > 2";

$session->query_safe(join '', map { new_table($_) . sprintf $merge, $_ } @tables);
$session->query_safe(join '', 'BEGIN;',
	map { "ALTER INDEX ${_}_x SET TABLESPACE pg_default;" . sprintf $merge, $_ } @tables);
is($session->query_safe($epochs), 0, 'a worker passes over locked indexes');
$session->query_safe('COMMIT');
ok($node->poll_query_until('postgres', $epochs, scalar @tables), 'and later reclaims in each');
$session->query_safe('DROP TABLE ' . join ', ', @tables);
$session->quit;

# No launcher, and then a launcher in the only slot.
for my $slots (0, 1)
{
	$node->append_conf('postgresql.conf',
		"max_worker_processes = $slots\nmax_logical_replication_workers = 0\n");
	my $log = log_end($node);
	$node->restart;
	$node->wait_for_log(qr/no background worker slot is free for xtree/, $log);

	$node->safe_psql('postgres', 'DROP TABLE a;' . new_table('a') . 'INSERT INTO a TABLE seed');
	my @files = store_files($node, 'a_x');
	ok(scalar @files, "$slots slots: the session merges");
	$node->safe_psql('postgres', <<~'SQL');
		BEGIN;
		REINDEX INDEX a_x;
		DROP INDEX a_x;
		CREATE INDEX a_x ON a USING xtree (geom);
		ROLLBACK;
		VACUUM a;
		SQL
	only_named_stores($node, "$slots slots: and sweeps");
	all_right($node, 1, "$slots slots: the index is right");
	is(scalar(() = log_since($node, $log) =~ /WARNING/g), 1, "$slots slots: one warning");
}

# The request for a sweep is lost in a restart, and there is no launcher to make up for it.
$node->append_conf('postgresql.conf', "max_worker_processes = 0\n");
$node->restart;
$node->safe_psql('postgres', 'DROP INDEX a_x');
$node->stop;
my $stray = $node->data_dir . '/pg_xtree/999999';
mkdir $stray or die "could not make $stray: $!";
$node->start;
ok(scalar store_files($node), 'files outlast a restart without a launcher');
$node->safe_psql('postgres', 'ANALYZE a');
only_named_stores($node, 'the next ANALYZE removes them');
ok(!-e $stray, 'and the directory of a database that is gone');

done_testing();
