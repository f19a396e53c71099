# Recovery that stops at any record of a merge or a compaction finds a whole
# index, and a server promoted in the middle of one can go on from there.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

my $primary = new_node(
	'primary',
	allows_streaming => 1,
	has_archiving => 1,
	conf => "autovacuum = off\nwal_keep_size = 256MB\n");
$primary->safe_psql('postgres', 'CREATE EXTENSION pg_walinspect');
create_tables($primary);
$primary->backup('base');

# Run a statement; return its xtree records as { lsn, kind }.
sub records_of
{
	my ($statement) = @_;
	my $start = $primary->lsn('insert');

	$primary->safe_psql('postgres', "$statement; CHECKPOINT");
	return map { /(.*)\|(.*)/ ? { lsn => $1, kind => $2 } : () } split /\n/,
	  $primary->safe_psql('postgres', <<~"SQL");
		SELECT start_lsn, record_type FROM @{[ wal_records_from($start) ]}
		WHERE resource_manager = 'xtree'
		SQL
}

churn($primary);
my $expected = contents($primary);
my $epoch = epoch_of($primary, 'shapes_xtree');
my @merge = records_of("SELECT xtree_flush('shapes_xtree')");
my @compaction = records_of("SELECT xtree_compact('shapes_xtree')");
change_rows($primary);
my $last_segment = $primary->safe_psql('postgres', 'SELECT pg_walfile_name(pg_switch_wal())');
ok(wait_until(sub { -e $primary->archive_dir . "/$last_segment" }), 'the WAL is archived');

my ($publish) = grep { $merge[$_]{kind} eq 'PUBLISH' } 0 .. $#merge;
my @writes = grep { $_->{kind} eq 'WRITE' } @merge[ 0 .. $publish ];
cmp_ok(scalar @writes, '>=', 3, 'the merge writes nodes, log and superblock');

sub recover_to
{
	my ($node, $record, $action) = @_;

	$node->append_conf('postgresql.conf',
		"recovery_target_lsn = '$record->{lsn}'\nrecovery_target_action = $action");
	$node->start;
	return wait_for_promotion($node) if $action eq 'promote';
	$node->poll_query_until('postgres', "SELECT pg_get_wal_replay_pause_state() = 'paused'")
	  or BAIL_OUT('recovery does not reach its target');
	return;
}

# One copy steps through the records, or a few of the compaction's.
my $stepper = restore_backup($primary, 'base', 'stepper', has_restoring => 1, standby => 0);
my $stride = $ENV{XTREE_LONG} ? 1 : 1 + int(@compaction / 4);
for my $record (@merge, @compaction[ grep { $_ % $stride == 0 } 0 .. $#compaction ])
{
	recover_to($stepper, $record, 'pause');
	same_answers($stepper, 'shapes', "stopped after $record->{kind} at $record->{lsn}");
	$stepper->stop;
}

# After the last write the store has an epoch that the metapage never names.
for my $case ([ nodes => $writes[0] ], [ superblock => $writes[-1] ])
{
	my ($name, $record) = @{$case};
	my $node = restore_backup($primary, 'base', $name, has_restoring => 1, standby => 0);

	recover_to($node, $record, 'promote');
	is(contents($node), $expected, "promoted after the $name: the rows of that moment");
	is(epoch_of($node, 'shapes_xtree'), $epoch, "$name: the merge has not happened");
	same_answers($node, 'shapes', "$name: the index has them");
	churn($node);
	tables_agree($node, "$name: written to");
	$node->stop;
}

done_testing();
