# What happens when replay needs space that a query on the standby has pinned:
# it waits, it cancels, or with hot_standby_feedback the primary holds the space.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

# Without VACUUM the heap causes no conflict, so each one here is the index's.
my $primary = new_node('primary', allows_streaming => 1, conf => "autovacuum = off\n");
create_tables($primary);
$primary->safe_psql('postgres', 'CREATE TABLE other ()');
my $standby = new_standby($primary, 'standby', conf => <<~'CONF');
	wal_receiver_status_interval = 1
	log_recovery_conflict_waits = on
	CONF

my $EVERYWHERE = 'geom && ST_MakeEnvelope(-1e4, -1e4, 1e4, 1e4)';

sub configure
{
	my ($name, $value) = @_;

	$standby->safe_psql('postgres', "ALTER SYSTEM SET $name = '$value'");
	$standby->reload;
	$standby->poll_query_until('postgres', "SHOW $name", $value) or BAIL_OUT("$name is not set");
	return;
}

sub sorted
{
	my @lists = @_;

	return join ' ', sort { $a <=> $b } map { split /\n/ } @lists;
}

# A session in a transaction, with the plan given for each of its cursors, and
# one row fetched from each.
sub open_cursors
{
	my ($plan, %queries) = @_;
	my $session = $standby->background_psql('postgres', on_error_stop => 0);
	my %first;

	$session->query_safe('BEGIN; SET enable_seqscan = off; SET enable_bitmapscan = off');
	for my $name (sort keys %queries)
	{
		my $declaration = "DECLARE $name NO SCROLL CURSOR FOR $queries{$name}";

		like($session->query_safe("EXPLAIN $declaration"), qr/$plan/, "cursor $name: $plan");
		$first{$name} = $session->query_safe("$declaration; FETCH $name");
	}
	return $session, \%first;
}

# Returns the session, the row that it has fetched, and all that it should get.
sub pin_shapes
{
	my $query = "SELECT id FROM shapes WHERE $EVERYWHERE";

	catch_up($primary, $standby);
	my ($session, $first) = open_cursors('Index Scan using shapes_xtree', held => $query);
	return $session, $first->{held}, table_scan($query);
}

sub table_scan
{
	my ($query) = @_;

	return sorted($standby->safe_psql('postgres', <<~"SQL"));
		SET enable_indexscan = off; SET enable_indexonlyscan = off; SET enable_bitmapscan = off;
		$query
		SQL
}

# Each merge replaces most leaves, and the next reuses their space if it may.
sub merge_repeatedly
{
	for (1 .. 4)
	{
		load_rows($primary, 'shapes', 500);
		$primary->safe_psql('postgres', "SELECT xtree_flush('shapes_xtree')");
	}
	return;
}

sub conflicts
{
	return $standby->safe_psql('postgres',
		"SELECT confl_snapshot FROM pg_stat_database_conflicts WHERE datname = 'postgres'");
}

# End a session whose connection the server may have closed.
sub abandon
{
	my ($session) = @_;

	$session->{run}->kill_kill;
	return;
}

sub wait_for_feedback
{
	my ($condition) = @_;

	$primary->poll_query_until('postgres', "SELECT $condition FROM pg_stat_replication")
	  or BAIL_OUT('the standby gives no feedback');
	return;
}

subtest 'replay waits for a pin' => sub {
	configure(max_standby_streaming_delay => -1);
	my ($session, $first, $expected) = pin_shapes();

	merge_repeatedly();
	ok( $standby->poll_query_until('postgres', <<~'SQL'), 'the wait shows');
		SELECT wait_event = 'RecoveryConflictSnapshot' FROM pg_stat_activity
		WHERE backend_type = 'startup'
		SQL
	ok(wait_until(sub { $standby->log_contains(qr/recovery still waiting .* on snapshot/) }),
		'and is logged');
	same_answers($standby, 'shapes', 'other queries go on meanwhile');
	is(sorted($first, scalar $session->query_safe('FETCH ALL held')),
		$expected, 'the cursor gives its rows');

	$session->query_safe('CLOSE held');
	catch_up($primary, $standby);
	is($session->query_safe("SELECT 'alive'"), 'alive', 'the pin goes before its transaction');
	$session->quit;
};

subtest 'a pin whose holder waits for a replayed lock is cancelled' => sub {
	my ($session) = pin_shapes();
	my $locker = $primary->background_psql('postgres');
	my $log_start = -s $standby->logfile;

	$locker->query_safe('BEGIN; LOCK other');
	catch_up($primary, $standby);
	$session->query_until(qr/sent/, "\\echo sent\nSELECT FROM other;\n");
	merge_repeatedly();
	$locker->query_safe('COMMIT');
	catch_up($primary, $standby);
	ok($standby->log_contains(qr/canceling statement due to conflict with recovery/, $log_start),
		'although replay may wait for ever');
	$locker->quit;
	abandon($session);
};

subtest 'replay cancels a pin after the delay' => sub {
	configure(max_standby_streaming_delay => '100ms');
	my ($session) = pin_shapes();
	my $idle = $standby->background_psql('postgres');
	my $query = "SELECT count(*) FROM shapes WHERE $EVERYWHERE";
	my $count =
	  $idle->query_safe("BEGIN ISOLATION LEVEL REPEATABLE READ; SET enable_seqscan = off; $query");
	my $log_start = -s $standby->logfile;

	merge_repeatedly();
	catch_up($primary, $standby);
	ok($standby->log_contains(qr/terminating connection due to conflict with recovery/, $log_start),
		'the holder is told why');
	ok(wait_until(sub { conflicts() > 0 }), 'the conflict is counted');
	is($idle->query_safe($query), $count, 'a transaction without an open scan is left alone');
	$idle->quit;
	abandon($session);
	same_answers($standby, 'shapes');
};

configure(hot_standby_feedback => 'on');
wait_for_feedback('backend_xmin IS NOT NULL');

subtest 'with feedback the primary holds the space' => sub {
	my ($session, $first, $expected) = pin_shapes();
	my $size = "SELECT xtree_index_size('shapes_xtree')";

	merge_repeatedly();
	$primary->safe_psql('postgres', "SELECT xtree_compact('shapes_xtree')");
	catch_up($primary, $standby);
	is(sorted($first, scalar $session->query_safe('FETCH ALL held')),
		$expected, 'replay went on, and the cursor gives its rows');
	$session->quit;

	my $held = $primary->safe_psql('postgres', $size);
	ok( wait_until(
			sub {
				$primary->safe_psql('postgres',
					"SELECT pg_current_xact_id(), xtree_compact('shapes_xtree')");
				return $primary->safe_psql('postgres', $size) < $held / 2;
			},
			30),
		'the space comes back afterwards');
	catch_up($primary, $standby);
	same_answers($standby, 'shapes');
};

# The cursors start in heap pages that stay all-visible, so that they hold no
# buffer which the replay of VACUUM needs.
subtest 'an index-only cursor returns no dead row' => sub {
	my $all_visible = "SELECT relallvisible FROM pg_class WHERE relname = 'line'";
	my %queries = (
		searched => "SELECT id FROM line WHERE $EVERYWHERE",
		ordered => 'SELECT id FROM line ORDER BY geom <-> ST_Point(0, 0)');

	my $deleter = $primary->safe_psql('postgres', <<~'SQL');
		CREATE TABLE line (id int, geom geometry(Point));
		BEGIN;
		TRUNCATE line;
		COPY line FROM PROGRAM 'seq 9000 | sed "s/.*/&,POINT(& &)/"' (FORMAT csv, FREEZE);
		COMMIT;
		CREATE INDEX line_xtree ON line USING xtree (geom) INCLUDE (id);
		DELETE FROM line WHERE id BETWEEN 3000 AND 6000 AND id % 3 = 0;
		SELECT pg_current_xact_id()::xid;
		ANALYZE line;
		SQL
	wait_for_feedback("age(backend_xmin) <= age('$deleter'::xid)");
	catch_up($primary, $standby);
	my $visible_before = $primary->safe_psql('postgres', $all_visible);
	my ($session, $first) = open_cursors('Index Only Scan using line_xtree', %queries);
	my $expected = table_scan('SELECT id FROM line');

	$primary->safe_psql('postgres', <<~'SQL');
		DELETE FROM line WHERE id BETWEEN 7000 AND 7010;
		VACUUM (INDEX_CLEANUP on, TRUNCATE off) line;
		SQL
	cmp_ok($primary->safe_psql('postgres', $all_visible),
		'>', $visible_before, 'VACUUM marked the pages of the dead rows all-visible');
	catch_up($primary, $standby);
	is(sorted($first->{$_}, scalar $session->query_safe("FETCH ALL $_")),
		$expected, "cursor $_ gives the rows of its snapshot")
	  for sort keys %queries;
	$session->quit;
	same_answers($standby, 'line');
};

done_testing();
