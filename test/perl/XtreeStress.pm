# Clients that write, vacuum and check their answers, and crashes among them.
# The tables are those of XtreeWorkload.
package XtreeStress;

use strict;
use warnings;

use Carp qw(croak);
use Exporter qw(import);
use IPC::Run ();
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep);
use XtreeTest;
use XtreeWorkload;

our @EXPORT = qw(stress_node start_clients await_writes stop_clients crash_round);

# pgbench's scripts, by name and weight. Rows that another client has are
# skipped, so that there is no deadlock. The tables keep their sizes.
my %SCRIPTS = (
	'insert@10' => <<~'SQL',
		\set x random(0, 990)
		\set y random(0, 990)
		BEGIN;
		INSERT INTO shapes VALUES (nextval('ids'), ST_Point(:x, :y)) RETURNING id \gset
		SELECT 1 / count(*) FROM shapes WHERE geom && ST_Point(:x, :y) AND id = :id;
		DELETE FROM shapes WHERE id = :id;
		COMMIT;
		SQL
	'move@10' => <<~'SQL',
		\set x random(-50, 950)
		\set y random(-50, 950)
		\set step random(-5, 5)
		BEGIN;
		UPDATE shapes SET geom = ST_Translate(geom, :step, -(:step)) WHERE ctid = ANY (ARRAY(
			SELECT ctid FROM shapes WHERE geom && ST_MakeEnvelope(:x, :y, :x + 150, :y + 150)
			FOR UPDATE SKIP LOCKED));
		UPDATE few SET geom = ST_Translate(geom, :step, -(:step)) WHERE ctid = ANY (ARRAY(
			SELECT ctid FROM few WHERE geom && ST_MakeEnvelope(:x, :y, :x + 150, :y + 150)
			FOR UPDATE SKIP LOCKED));
		WITH gone AS (DELETE FROM visits WHERE ctid = ANY (ARRAY(
			SELECT ctid FROM visits WHERE geom && ST_MakeEnvelope(:x, :y, :x + 150, :y + 150, 3857)
			FOR UPDATE SKIP LOCKED)) RETURNING *)
		INSERT INTO visits SELECT id, ST_Translate(geom, :step, :step), seen, note FROM gone;
		\if :step = 0
		ROLLBACK;
		\else
		COMMIT;
		\endif
		SQL
	'read@3' => <<~'SQL',
		\set x random(0, 700)
		\set y random(0, 700)
		BEGIN ISOLATION LEVEL REPEATABLE READ;
		SELECT compare_window(:x, :y);
		COMMIT;
		SQL
	'vacuum@1' => "VACUUM (INDEX_CLEANUP on, TRUNCATE off, SKIP_LOCKED) shapes, visits, few;\n");

my $UPKEEP = <<~'SQL';
	\if random(0, 3) = 0
	SELECT xtree_compact('shapes_xtree'), xtree_compact('visits_xtree');
	\else
	SELECT xtree_flush('shapes_xtree'), xtree_flush('visits_xtree');
	\endif
	SQL

# A node with the tables, which restarts after a crash. Its inboxes are small,
# so that workers have merges to do in every mode.
sub stress_node
{
	my ($name, %options) = @_;
	my $node = new_node($name, %options, conf => <<~'CONF');
		restart_after_crash = on
		xtree.inbox_memory = 1MB
		autovacuum_naptime = 1
		log_statement = none
		log_min_messages = error
		CONF

	create_tables($node);
	$node->safe_psql('postgres', <<~'SQL');
		CREATE SEQUENCE ids START 1000000;
		CREATE FUNCTION digest(x float8, y float8, by_table boolean) RETURNS text
		LANGUAGE plpgsql SET enable_seqscan = on SET enable_indexscan = on
		SET enable_bitmapscan = off SET plan_cache_mode = force_custom_plan AS $$
		BEGIN
			PERFORM set_config('enable_seqscan', by_table::text, true),
				set_config('enable_indexscan', (NOT by_table)::text, true);
			RETURN concat_ws(' ',
				(SELECT (count(*), sum(id)) FROM shapes
					WHERE geom && ST_MakeEnvelope(x, y, x + 300, y + 300)),
				(SELECT (count(*), sum(id)) FROM few
					WHERE geom && ST_MakeEnvelope(x, y, x + 300, y + 300)),
				(SELECT (count(*), sum(id), sum(hashtext(note))) FROM visits
					WHERE geom && ST_MakeEnvelope(x, y, x + 300, y + 300, 3857)
						AND seen > '2020-02-01'),
				ARRAY(SELECT geom <-> ST_Point(x, y, 3857) FROM visits ORDER BY 1 LIMIT 20));
		END $$;
		CREATE FUNCTION compare_window(x float8, y float8) RETURNS void LANGUAGE plpgsql AS $$
		DECLARE
			by_index text := digest(x, y, false);
			by_table text := digest(x, y, true);
		BEGIN
			IF by_index <> by_table THEN
				RAISE 'by index % but by table %', by_index, by_table;
			END IF;
		END $$;
		SQL
	return $node;
}

# Start three clients. With "upkeep" they also merge and compact.
sub start_clients
{
	my ($node, %options) = @_;
	my $directory = PostgreSQL::Test::Utils::tempdir;
	my %scripts = (%SCRIPTS, $options{upkeep} ? ('upkeep@1' => $UPKEEP) : ());
	my $clients = { node => $node, output => q{} };
	my @command =
	  (qw(pgbench --no-vacuum --client=3 --time=3600), '--random-seed=' . int rand 1e9);

	for my $script (sort keys %scripts)
	{
		append_to_file("$directory/" . $script =~ s/@.*//r, $scripts{$script});
		push @command, "--file=$directory/$script";
	}
	local $ENV{PGAPPNAME} = 'pgbench';
	$clients->{run} =
	  IPC::Run::start([ @command, $node->connstr('postgres') ], '&>', \$clients->{output});
	return $clients;
}

# Wait until the clients have inserted so many more single rows.
sub await_writes
{
	my ($clients, $count) = @_;
	my $node = $clients->{node};
	my $goal = $node->safe_psql('postgres', "SELECT nextval('ids') + $count");

	$node->poll_query_until('postgres', <<~"SQL") or croak 'the clients do not write';
		SELECT last_value >= $goal OR (last_value > $goal - $count AND NOT EXISTS (
			SELECT FROM pg_stat_activity WHERE application_name = 'pgbench'))
		FROM ids
		SQL
	return;
}

# One test: no statement of the clients failed, but for the loss of the server.
sub stop_clients
{
	my ($clients, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	$clients->{run}->signal('TERM');
	$clients->{run}->finish;
	return unlike($clients->{output}, qr/ERROR:|PANIC:|syntax|invalid/, $name);
}

# Kill one of a node's own processes, and wait until the node has recovered.
sub _kill_child
{
	my ($node, $condition) = @_;
	my $log = -s $node->logfile;

	wait_until(
		sub {
			my $pid = $node->safe_psql('postgres', <<~"SQL");
				SELECT pid FROM pg_stat_activity WHERE $condition
				ORDER BY state = 'active' DESC, random() LIMIT 1
				SQL
			return $pid ne q{}
			  && kill('KILL', $pid)
			  && wait_until(sub { $node->log_contains(qr/terminated by signal 9/, $log) }, 5);
		}) or croak "there is no process with $condition";
	$node->wait_for_log(qr/ready to accept connections/, $log);
	return;
}

# The next postmaster cannot start until this one and its children have left.
sub _kill_postmaster
{
	my ($node) = @_;
	my ($pid) = slurp_file($node->data_dir . '/postmaster.pid') =~ /\A(\d+)/;

	$node->kill9;
	wait_until(sub { !kill 0, $pid }) or croak 'the postmaster outlives SIGKILL';
	return;
}

my %CRASHES = (
	backend => sub { _kill_child($_[0], q{application_name = 'pgbench'}) },
	worker => sub { _kill_child($_[0], q{backend_type = 'xtree worker'}) },
	postmaster => \&_kill_postmaster);

# One test: in a durability mode, the clients write for so many rows and some
# seconds, a "backend", a "worker" or the "postmaster" is killed, and all is
# right afterwards.
sub crash_round
{
	my ($node, $durability, $victim, %options) = @_;
	my $log = -s $node->logfile;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	$node->safe_psql('postgres', "ALTER INDEX $_ SET (durability = $durability)")
	  for qw(shapes_xtree visits_xtree);
	return subtest "$durability, $victim killed" => sub {
		my $clients = start_clients($node, upkeep => $options{upkeep});

		await_writes($clients, 30);
		sleep($options{seconds} // 0);
		$CRASHES{$victim}->($node);
		stop_clients($clients, 'the clients had right answers until then');
		wait_until(sub { $node->start(fail_ok => 1) }) if $victim eq 'postmaster';
		tables_agree($node, 'the indexes agree with their tables');
		ok(!$node->log_contains(qr/PANIC|TRAP|terminated by signal (?!9)|ERROR: (?! canceling)/, $log),
			'the log has no other failure');
	};
}

1;
