# Removing many stores takes a few listings, syncs and WAL records however many they
# are, on the primary and in replay, and no checkpoint waits for it.
use strict;
use warnings;

use List::Util qw(uniq);
use Test::More;
use XtreeAudit;
use XtreeTest;
use XtreeWatch;
use XtreeWorkload;

my $many = $ENV{XTREE_LONG} ? 10_000 : 1000;
my ($primary, $standby) = watched_pair('max_locks_per_transaction = 1024');

$primary->safe_psql('postgres', 'CREATE EXTENSION pg_walinspect');

# Statements for so many strict indexes, each of which has a store, 50 to a table.
# Only temporary tables have options.
sub indexes
{
	my ($schema, $count, $options) = @_;
	my $kind = defined $options ? 'TEMP' : q{};

	return join '', map {
		    "CREATE $kind TABLE $schema.t$_ @{[ $options // q{} ]} AS SELECT 1 AS v;"
		  . "CREATE INDEX ON $schema.t$_ USING xtree (v) WITH (durability = strict);" x 50 . "\n"
	} 1 .. $count / 50;
}

sub stores
{
	my ($node) = @_;

	return scalar uniq map { m{/([0-9a-f]{16})\.} } store_files($node);
}

sub await_no_store
{
	my @nodes = @_;

	for my $node (@nodes)
	{
		wait_until(sub { stores($node) == 0 }) or BAIL_OUT($node->name . ' keeps its stores');
	}
	return;
}

sub drop_records
{
	my ($start) = @_;

	return $primary->safe_psql('postgres', <<~"SQL");
		SELECT string_agg(record_type || ' ' || regexp_replace(description, '\\d+', 'N'), ', ')
		FROM @{[ wal_records_from($start) ]} WHERE resource_manager = 'xtree' AND record_type ~ 'DROP'
		SQL
}

$primary->safe_psql('postgres', 'BEGIN; CREATE SCHEMA s;' . indexes('s', $many) . 'COMMIT');
catch_up($primary, $standby);
is(stores($_), $many, $_->name . " has $many stores") for $primary, $standby;

my $start = $primary->lsn('flush');
my %calls;
@calls{qw(primary standby)} = calls_during(
	sub {
		$primary->safe_psql('postgres', 'SET client_min_messages = warning; DROP SCHEMA s CASCADE');
		await_no_store($primary);
		catch_up($primary, $standby);
	},
	$primary, $standby);
is(stores($standby), 0, 'replay removes them');
for my $role (sort keys %calls)
{
	# The sweeps that the builds asked for may list the directory too.
	for my $call (qw(list sync))
	{
		my $count = () = $calls{$role} =~ m{^$call pg_xtree/\d+$}mg;

		ok($count >= 1 && $count <= 6, "$role: few calls to $call the directory") or diag $count;
	}
}
is(drop_records($start), "DROP_MANY database N; $many stores", 'one record names them all');

# A backup that is taken in the middle of a removal copies files that are about to go.
for my $case (
	[ 'a sweep', 'postgres', 'DROP TABLE t1', 'DROP_MANY database N; 50 stores' ],
	[ 'DROP DATABASE', 'other', 'DROP DATABASE other', 'DROP database N' ])
{
	my ($name, $db, $statement, $record) = @{$case};
	my $session = $primary->background_psql('postgres');

	$primary->safe_psql('postgres', 'CREATE DATABASE other') if $db ne 'postgres';
	$primary->safe_psql($db,
		'SET client_min_messages = warning; CREATE EXTENSION IF NOT EXISTS xtree CASCADE;'
		  . indexes('public', 50));
	$start = $primary->lsn('flush');
	set_flag($primary, 'hold_remove');
	$session->query_until(qr/sent/, "\\echo sent\n$statement;\n");
	ok(wait_until(sub { grep { -z } store_files($primary) }), "$name has begun to remove files");
	is(error_of($primary, "SET statement_timeout = '60s'; CHECKPOINT"), q{}, "$name: a checkpoint ends")
	  or die 'a backup would wait for ever';
	$primary->backup("during_$db");
	clear_flag($primary, 'hold_remove');
	$session->query_safe('SELECT');
	$session->quit;
	await_no_store($primary);

	my $late = restore_backup($primary, "during_$db", "late_$db", has_streaming => 1);
	is(stores($late), 50, "$name: a backup has copied the stores");
	$late->start;
	catch_up($primary, $late);
	is(stores($late), 0, "$name: its replay removes them");
	is(drop_records($start), "$record, $record", "$name: by a second record");
	$late->stop;
}

my $session = $primary->background_psql('postgres');
my $temporary = $primary->data_dir . '/base/pgsql_tmp/*.super';
for my $case (
	[ 'DISCARD TEMP', q{}, 'DISCARD TEMP; COMMIT' ],
	[ 'ON COMMIT DROP', 'ON COMMIT DROP', 'COMMIT' ],
	[ 'ROLLBACK', q{}, 'ROLLBACK' ],
	[ 'ON COMMIT DELETE ROWS', 'ON COMMIT DELETE ROWS', 'COMMIT' ])
{
	my ($name, $options, $ending) = @{$case};

	$session->query_safe('BEGIN;' . indexes('pg_temp', 200, $options));
	is(scalar(() = glob $temporary), 200, "$name: there are temporary stores");
	my ($calls) = calls_during(sub { $session->query_safe($ending) }, $primary);
	is(scalar(() = glob $temporary), 0, "$name: they go");
	is(scalar(() = $calls =~ m{^list base/pgsql_tmp$}mg), 1, "$name: in one listing");
}
$session->quit;

done_testing();
