# Logical decoding on a standby passes over the xtree records, and their replay
# leaves its slot valid.
use strict;
use warnings;

use IPC::Run ();
use Test::More;
use XtreeTest;
use XtreeWorkload;

plan skip_all => 'decoding on a standby begins with PostgreSQL 16' if server_major() < 16;

my $primary = new_node('primary', allows_streaming => 'logical', conf => "autovacuum = off\n");
create_tables($primary);
$primary->safe_psql('postgres', "SELECT pg_create_physical_replication_slot('standby')");
my $standby = new_standby($primary, 'standby',
	conf => "primary_slot_name = 'standby'\nhot_standby_feedback = on\n");

# The changes that a node's slot has not yet given, as "count|digest".
sub decoded
{
	my ($node) = @_;

	return $node->safe_psql('postgres', <<~'SQL');
		SELECT count(*), md5(string_agg(data, E'\n' ORDER BY ordinality))
		FROM pg_logical_slot_get_changes('decoded', NULL, NULL, 'skip-empty-xacts', 'on')
			WITH ORDINALITY
		WHERE data !~ '^message'
		SQL
}

# On a standby, making a slot waits for the primary to log its running transactions.
my $create = "SELECT pg_create_logical_replication_slot('decoded', 'test_decoding')";
my $creation =
  IPC::Run::start([ qw(psql -X -c), $create, $standby->connstr('postgres') ], '&>', \my $output);
wait_until(
	sub {
		$primary->safe_psql('postgres', 'SELECT pg_log_standby_snapshot()');
		return $standby->safe_psql('postgres',
			'SELECT count(confirmed_flush_lsn) FROM pg_replication_slots');
	}) or BAIL_OUT('the standby makes no slot');
ok($creation->finish, 'the standby has a slot') or diag($output);
$primary->safe_psql('postgres', $create);

my $epoch = epoch_of($standby, 'shapes_xtree');
churn($primary);
$primary->safe_psql('postgres', 'REINDEX INDEX visits_xtree');
only_named_stores($primary);
churn($primary);
catch_up($primary, $standby);
cmp_ok(epoch_of($standby, 'shapes_xtree'), '>', $epoch, 'the standby has replayed merges');

my $expected = decoded($primary);
cmp_ok($expected =~ s/\|.*//r, '>', 8000, 'the primary decodes the changed rows');
is(decoded($standby), $expected, 'the standby decodes the same');
is($standby->safe_psql('postgres', 'SELECT conflicting FROM pg_replication_slots'),
	'f', 'its slot is in no conflict');
tables_agree($standby, 'the standby');

$standby->promote;
$standby->safe_psql('postgres', <<~'SQL');
	INSERT INTO shapes VALUES (-1, 'POINT(1 2)');
	SELECT xtree_compact('shapes_xtree');
	SQL
like(decoded($standby), qr/\A3\|/, 'after promotion the slot gives a BEGIN, a row and a COMMIT');
tables_agree($standby, 'promoted');

done_testing();
