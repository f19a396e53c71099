# Stores follow their database when it is copied, moved and dropped.
use strict;
use warnings;

use File::Copy qw(copy);
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeTest;

my $node = new_node(
	'primary',
	allows_streaming => 1,
	extra => ['--allow-group-access'],
	conf => "allow_in_place_tablespaces = on\nrestart_after_crash = on\n");
install_audit($node);
$node->safe_psql('postgres', <<~"SQL");
	CREATE TABLESPACE elsewhere LOCATION '';
	CREATE TABLE t AS @{[ random_rows(1, 120_000) ]};
	CREATE UNLOGGED TABLE u AS SELECT * FROM t LIMIT 4000;
	CREATE INDEX t_x ON t USING xtree (geom);
	CREATE INDEX u_x ON u USING xtree (geom);
	DELETE FROM t WHERE id > 5000;
	@{[ rows_into('t', 200_001, 100) ]}
	SQL
my $standby = new_standby($node, 'standby');

sub directories
{
	my ($server) = @_;
	return join ' ', sort map { m{(\d+)\z} } glob $server->data_dir . '/pg_xtree/*';
}

# One test for each server: these databases, and no others, have a directory.
sub only_directories_of
{
	my ($name, @databases) = @_;
	my $expected = join ' ', sort map {
		$node->safe_psql('postgres', "SELECT oid FROM pg_database WHERE datname = '$_'")
	} @databases;

	for my $server ($node, $standby)
	{
		wait_until(sub { directories($server) eq $expected }, 30);
		is(directories($server), $expected, $server->name . ": $name");
	}
	return;
}

sub right_on_both
{
	my ($db, $name) = @_;

	$node->wait_for_catchup($standby);
	all_right($node, 2, "primary: $name", db => $db);
	all_right($standby, 1, "standby: $name", db => $db);
	return;
}

my $first = 300_000;
for my $strategy (qw(wal_log file_copy))
{
	$node->safe_psql('template1',
		"CREATE DATABASE $strategy TEMPLATE postgres STRATEGY $strategy");
}
for my $db (qw(wal_log file_copy postgres))
{
	$first += 1000;
	$node->safe_psql($db, <<~"SQL");
		@{[ rows_into('t', $first, 500), rows_into('u', $first, 500) ]}
		DELETE FROM t WHERE id % 7 = $first % 7;
		VACUUM t, u;
		SELECT xtree_compact('t_x');
		SQL
}
right_on_both($_, "$_ has changed on its own") for qw(wal_log file_copy postgres);
ok(check_mode_recursive($node->data_dir . '/pg_xtree', 0750, 0640),
	"files have the data directory's permissions");

# The standby has the unlogged stores too, from the base backup and the copying.
$node->safe_psql($_, 'REINDEX TABLE u') for qw(wal_log file_copy postgres);
$node->safe_psql('postgres', 'REINDEX TABLE t');
$node->safe_psql('postgres', 'ALTER DATABASE file_copy SET TABLESPACE elsewhere');
only_named_stores($_, $_->name . ": the old stores are gone") for $node, $standby;
right_on_both('file_copy', 'a copy outlives them, in another tablespace');

# Without a checkpoint in between, so that the copy is replayed.
$node->safe_psql('postgres', 'CREATE DATABASE replayed TEMPLATE wal_log');
$node->safe_psql('wal_log', 'DROP TABLE t');
$node->stop('immediate');
$node->start;
right_on_both('replayed', 'a copy outlives a crash');

$node->safe_psql('postgres', 'DROP DATABASE wal_log; DROP DATABASE file_copy');
only_directories_of('DROP DATABASE removes the directory', qw(postgres replayed));

# Hold CREATE DATABASE when the stores are copied, at the checkpoint that it needs next.
for my $ending (qw(cancel crash))
{
	my $creator = $node->background_psql('postgres', on_error_stop => 0);

	$node->safe_psql('postgres', 'CHECKPOINT');
	my $checkpointer = $node->safe_psql('postgres',
		"SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'");
	kill 'STOP', $checkpointer;
	my $pid = $creator->query('SELECT pg_backend_pid()');
	$creator->query_until(qr/go/,
		"\\echo go\nCREATE DATABASE cut TEMPLATE replayed STRATEGY file_copy OID 99999;\n");
	$node->poll_query_until('postgres',
		"SELECT wait_event = 'CheckpointStart' FROM pg_stat_activity WHERE pid = $pid");
	like(directories($node), qr/99999/, "the stores are copied before the $ending");
	if ($ending eq 'cancel')
	{
		$node->safe_psql('postgres', "SELECT pg_cancel_backend($pid)");
		$creator->query('SELECT');
		kill 'CONT', $checkpointer;
	}
	else
	{
		kill 'KILL', $checkpointer;
		$node->wait_for_log(qr/reinitializing/);
		$node->poll_query_until('postgres', 'SELECT true');
	}
	$creator->{run}->kill_kill;
	only_directories_of("a $ending of CREATE DATABASE leaves none", qw(postgres replayed));
}

# What a crash in the middle of a removal leaves, in a database closed to connections.
my ($file) = store_files($node, 't_x', db => 'replayed');
my $leftover = $file =~ s{/[0-9a-f]{16}}{/00000000000000ff}r;
my $foreign = $file =~ s{[^/]+\z}{notes.txt}r;
$node->safe_psql('postgres', 'ALTER DATABASE replayed ALLOW_CONNECTIONS false');
$node->stop;
copy($file, $_) or die "could not copy $file: $!" for $leftover, $foreign;
$node->start;
ok(wait_until(sub { !-e $leftover }, 30), 'the sweep at start finishes a removal');
ok(-e $foreign, 'and leaves alone what is no store file');
$node->safe_psql('postgres', 'ALTER DATABASE replayed ALLOW_CONNECTIONS true');
right_on_both('replayed', 'and the stores in use');

done_testing();
