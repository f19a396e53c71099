# With hot_standby_feedback, an idle primary gets its space back by itself, and does
# not keep starting workers for space that stays held.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeTest;

# Autovacuum's ANALYZE would take a transaction id.
my $primary = new_node('primary', allows_streaming => 1, conf => "autovacuum = off\n");
my $standby = new_standby($primary, 'standby', conf => <<~'CONF');
	hot_standby_feedback = on
	wal_receiver_status_interval = 1
	max_standby_streaming_delay = 0
	CONF

sub size
{
	return $primary->safe_psql('postgres', "SELECT xtree_index_size('x')");
}

sub shrinks_below
{
	my ($limit, $name) = @_;

	wait_until(sub { size() < $limit }, 60);
	return cmp_ok(size(), '<', $limit, $name);
}

# Returns the size of a new index, of which most rows are dead on both servers.
sub new_index
{
	$primary->safe_psql('postgres', 'SET client_min_messages = warning; DROP TABLE IF EXISTS t');
	load_rows($primary, 't', 60_000);
	$primary->safe_psql('postgres',
		'CREATE INDEX x ON t USING xtree (geom); DELETE FROM t WHERE id % 3 > 0');
	$primary->poll_query_until('postgres', <<~'SQL') or die 'no feedback comes';
		SELECT age(coalesce(backend_xmin, s.xmin)) = 0
		FROM pg_stat_replication LEFT JOIN pg_replication_slots s ON active_pid = pid
		SQL
	return size();
}

for my $slot ('without a slot', 'with a slot')
{
	if ($slot eq 'with a slot')
	{
		$primary->safe_psql('postgres', "SELECT pg_create_physical_replication_slot('s')");
		$standby->append_conf('postgresql.conf', 'primary_slot_name = s');
		$standby->restart;
	}
	for my $command ('VACUUM t', "VACUUM t; SELECT xtree_compact('x')")
	{
		my $before = new_index();

		$primary->safe_psql('postgres', $command);
		shrinks_below($before * 0.7, "$slot: space comes back after $command");
	}
}

my $query = 'SELECT id FROM t WHERE geom && ST_MakeEnvelope(-1e4, -1e4, 1e4, 1e4)';
$primary->append_conf('postgresql.conf', 'log_min_messages = debug1');
$primary->reload;
for my $server ($standby, $primary)
{
	my $name = $server->name;

	$primary->wait_for_catchup($standby);
	my $expected = $server->safe_psql('postgres', "SET enable_bitmapscan = off;
		SET enable_indexscan = off; $query ORDER BY id");
	my $session = $server->background_psql('postgres');
	my $first = $session->query_safe(<<~"SQL");
		BEGIN;
		SET enable_seqscan = off;
		SET enable_bitmapscan = off;
		DECLARE held NO SCROLL CURSOR FOR $query;
		FETCH held;
		SQL
	my $before = size();
	$primary->safe_psql('postgres', rows_into('t', 100_000, 5000) . "SELECT xtree_flush('x')");

	# The waits double from 2 s, so these seconds see the visits at 5 s and 9 s at most.
	sleep 4;
	my $log = log_end($primary);
	sleep 10;
	cmp_ok(scalar(() = log_since($primary, $log) =~ /starting background worker process "xtree w/g),
		'<=', 3, "$name: few workers start while a cursor holds space");
	my $held = size();
	cmp_ok($held, '>', 2 * $before, "$name: the space is held");
	is(join("\n", sort { $a <=> $b } $first, split /\n/, $session->query_safe('FETCH ALL held')),
		$expected, "$name: the cursor gives its rows");
	$session->quit;
	shrinks_below($held - $before / 2, "$name: and the space comes back afterwards");
}
$primary->wait_for_catchup($standby);
same_answers($standby, 't');

done_testing();
