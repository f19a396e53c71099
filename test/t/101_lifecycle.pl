# Each kind of DDL, ended in each way, leaves right indexes and no unused file,
# on the primary and on a standby. Each case has a schema of its own.
use strict;
use warnings;

use Test::More;
use XtreeAudit;
use XtreeTest;

my $node = new_node('primary', allows_streaming => 1, conf => <<~'CONF');
	max_prepared_transactions = 120
	max_connections = 60
	allow_in_place_tablespaces = on
	log_statement = none
	CONF
install_audit($node);
$node->safe_psql('postgres', <<~"SQL");
	CREATE TABLESPACE elsewhere LOCATION '';
	CREATE TABLE seed AS SELECT *, repeat('x', 250) AS pad FROM (@{[ random_rows(1, 400) ]}) rows;

	-- Interrupts the statement that evaluates it, if the session asks for that.
	CREATE FUNCTION trap(id bigint) RETURNS bigint IMMUTABLE LANGUAGE plpgsql AS \$\$
	BEGIN
		IF current_setting('test.trap', true) = 'cancel' THEN
			PERFORM pg_cancel_backend(pg_backend_pid());
		END IF;
		IF current_setting('test.trap', true) <> '' THEN
			PERFORM pg_sleep(3600);
		END IF;
		RETURN id;
	END \$\$;
	SQL
my $standby = new_standby($node, 'standby');

# The xtree index x has a store, for its long entries, and rows in its journal. The btree
# index comes later, so a rebuild of both meets the trap when the new store has been written.
my $LONG = ' INCLUDE (pad)';
my $index = "CREATE INDEX x ON t USING xtree (geom)$LONG; CREATE INDEX ON t (trap(id));";
my $fill = 'INSERT INTO t TABLE seed;';
my %setups = (
	table => "CREATE TABLE t (LIKE seed); $fill $index $fill",
	unlogged => "CREATE UNLOGGED TABLE t (LIKE seed); $fill $index $fill",
	view => "CREATE MATERIALIZED VIEW t AS TABLE seed; $index CREATE UNIQUE INDEX ON t (id);",
	partitioned => <<~"SQL");
		CREATE TABLE t (LIKE seed) PARTITION BY RANGE (id);
		CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (1000);
		CREATE TABLE high AS SELECT id + 1000 AS id, geom, pad FROM seed;
		$fill $index $fill
		SQL

# Name, setup, statements, indexes afterwards, and whether they must stand alone.
my @operations = (
	[ 'create_index', 'table', "DROP INDEX x; CREATE INDEX y ON t USING xtree (geom)$LONG", 1 ],
	[ 'drop_index', 'table', 'DROP INDEX x', 0 ],
	[ 'drop_table', 'table', 'DROP TABLE t', 0 ],
	[ 'drop_schema', 'table', 'DROP SCHEMA :schema CASCADE', 0 ],
	[ 'truncate', 'table', "TRUNCATE t; $fill SELECT xtree_flush('x')", 1 ],
	[ 'truncate_twice', 'table', "TRUNCATE t; $fill SELECT xtree_flush('x'); " x 2, 1 ],
	[ 'reindex', 'table', 'REINDEX TABLE t', 1 ],
	[ 'cluster', 'table', 'CLUSTER t USING t_trap_idx', 1 ],
	[ 'cluster_on_xtree', 'table', 'CLUSTER t USING x', 1 ],
	[ 'refresh', 'view', 'REFRESH MATERIALIZED VIEW t', 1 ],
	[ 'rewrite', 'table', 'ALTER TABLE t ALTER id TYPE int', 1 ],
	[ 'keep_storage', 'table', 'ALTER TABLE t ALTER geom TYPE geometry', 1 ],
	[ 'set_logged', 'unlogged', 'ALTER TABLE t SET LOGGED', 1 ],
	[ 'set_unlogged', 'table', 'ALTER TABLE t SET UNLOGGED', 1 ],
	[ 'set_tablespace', 'table', 'ALTER INDEX x SET TABLESPACE elsewhere', 1 ],
	[
		'keep_and_move', 'table',
		'ALTER TABLE t ALTER geom TYPE geometry; ALTER INDEX x SET TABLESPACE elsewhere', 1
	],
	[
		'attach', 'partitioned',
		'ALTER TABLE t ATTACH PARTITION high FOR VALUES FROM (1000) TO (2000)', 2
	],
	[ 'detach', 'partitioned', 'ALTER TABLE t DETACH PARTITION low; DROP TABLE t', 1 ],
	[ 'vacuum_full', 'table', 'VACUUM FULL t', 1, 'alone' ],
	[ 'reindex_concurrently', 'table', 'REINDEX TABLE CONCURRENTLY t', 1, 'alone' ]);

my @cases;

sub enter
{
	my ($case) = @_;
	return "\\set schema $case->{schema}\nSET search_path = :schema, public; "
	  . "SET client_min_messages = warning;\n";
}

# Set up a case of each operation that suits an ending, and return those. If the
# ending's name has "small" in it, the entries are short, and a build makes no store.
sub new_cases
{
	my ($ending, $takes_effect, $in_block) = @_;
	my @new;

	for my $operation (grep { !($in_block && $_->[4]) } @operations)
	{
		my ($name, $setup, $sql, $indexes, $alone) = @{$operation};
		my $unlogged = $takes_effect ? $name eq 'set_unlogged' : $setup eq 'unlogged';
		$setup = $setups{$setup};
		($setup, $sql) = map { s/\Q$LONG\E//gr } $setup, $sql if $ending =~ /small/;
		push @new,
		  {
			schema => "${name}_$ending",
			setup => $setup,
			sql => $sql,
			alone => $alone,
			primary => $takes_effect ? $indexes : 1,
			standby => $unlogged ? 0 : $takes_effect ? $indexes : 1
		  };
	}
	$node->safe_psql('postgres',
		join '', map { enter($_) . "BEGIN; CREATE SCHEMA :schema; $_->{setup} COMMIT;\n" } @new);
	push @cases, @new;
	return @new;
}

# The script that runs each case between two pieces of SQL.
sub script
{
	my ($before, $after, @chosen) = @_;
	return join '',
	  map { enter($_) . ($_->{alone} ? "$_->{sql};\n" : "$before $_->{sql}; $after\n") } @chosen;
}

sub check_cases
{
	my ($when) = @_;

	$node->wait_for_catchup($standby);
	for my $server ($node, $standby)
	{
		my $role = $server->name;
		only_named_stores($server, "$role has no unused file $when");
		my $faults = audit($server);
		for my $case (@cases)
		{
			my @indexes = grep { /\A$case->{schema}\./ } keys %{$faults};
			is_deeply([ @{$faults}{@indexes} ], [ ([]) x $case->{$role} ], "$role: $case->{schema}")
			  or diag explain { %{$faults}{@indexes} };
		}
	}
	return;
}

# Drop the schemas of the cases, and with them every store.
sub clear_cases
{
	$node->safe_psql('postgres',
		join '', map { enter($_) . "DROP SCHEMA IF EXISTS :schema CASCADE;\n" } splice @cases);
	return;
}

my $prepare = "PREPARE TRANSACTION :'schema';";
my $store_of = "SELECT store_id FROM xtree_stat_indexes WHERE indexrelid = '%s.x'::regclass";

my @committed = new_cases('committed', 1);
my $kept = $node->safe_psql('postgres', sprintf $store_of, 'keep_storage_committed');
$node->safe_psql('postgres', script('BEGIN;', 'COMMIT;', @committed));
is($node->safe_psql('postgres', sprintf $store_of, 'keep_storage_committed'),
	$kept, 'ALTER TABLE has kept the store');

$node->safe_psql('postgres', script(@{$_}[ 2, 3 ], new_cases(@{$_}[ 0, 1 ], 'in block')))
  for (
	[ 'rolled_back', 0, 'BEGIN;', 'ROLLBACK;' ],
	[ 'small_committed', 1, 'BEGIN;', 'COMMIT;' ],
	[ 'small_rolled_back', 0, 'BEGIN;', 'ROLLBACK;' ],
	[ 'released', 1, 'BEGIN; SAVEPOINT s;', 'RELEASE s; COMMIT;' ],
	[ 'savepoint_undone', 0, 'BEGIN; SAVEPOINT s;', 'ROLLBACK TO s; COMMIT;' ]);

my @cancelled = new_cases('cancelled', 0);
my $errors = error_of($node,
	"SET test.trap = cancel;\n" . script('BEGIN;', 'SELECT trap(0); COMMIT;', @cancelled));
is(scalar(() = $errors =~ /ERROR:  57014/g), scalar @cancelled, 'each case is cancelled');
check_cases('after transactions');
clear_cases();

my @to_commit = new_cases('prepared', 1, 'in block');
my @to_undo = new_cases('prepared_undone', 0, 'in block');
$node->safe_psql('postgres', script('BEGIN;', $prepare, @to_commit, @to_undo));
await_sweep($node, 'prepared transactions hold up no other removal');
$node->safe_psql('postgres',
	join '',
	(map { "COMMIT PREPARED '$_->{schema}';" } @to_commit),
	(map { "ROLLBACK PREPARED '$_->{schema}';" } @to_undo));
check_cases('after prepared transactions');
clear_cases();

@to_commit = new_cases('prepared_crash', 1, 'in block');
@to_undo = new_cases('prepared_crash_undone', 0, 'in block');
my @crashed = new_cases('crashed', 0);
my @alone = grep { $_->{alone} } @crashed;
my @sessions = map { $node->background_psql('postgres') } 0 .. @alone;

$node->safe_psql('postgres', script('BEGIN;', $prepare, @to_commit, @to_undo));
$sessions[-1]->query_safe("BEGIN;\n" . script('', '', grep { !$_->{alone} } @crashed));
$sessions[$_]->query_until(qr/go/, "SET test.trap = wait;\n\\echo go\n" . script('', '', $alone[$_]))
  for 0 .. $#alone;
$node->poll_query_until('postgres',
	'SELECT count(*) = ' . @alone . " FROM pg_stat_activity WHERE wait_event = 'PgSleep'")
  or die 'the statements did not reach the trap';
$node->safe_psql('postgres', 'CREATE TABLE flush_wal ()');
$node->stop('immediate');
$_->{run}->kill_kill for @sessions;
$node->start;

await_sweep($node, 'a sweep runs beside recovered prepared transactions');
$node->safe_psql('postgres',
	join '',
	(map { "COMMIT PREPARED '$_->{schema}';" } @to_commit),
	(map { "ROLLBACK PREPARED '$_->{schema}';" } @to_undo));
check_cases('after a crash');

# The sweep does without the extension.
$node->safe_psql('postgres', <<~'SQL');
	SET client_min_messages = warning;
	BEGIN; DROP EXTENSION xtree CASCADE; ROLLBACK;
	BEGIN; SAVEPOINT s; DROP EXTENSION xtree CASCADE; ROLLBACK TO s; COMMIT;
	BEGIN; DROP EXTENSION xtree CASCADE; PREPARE TRANSACTION 'extension';
	SQL
$node->stop('immediate');
$node->start;
$node->safe_psql('postgres', "ROLLBACK PREPARED 'extension'");
await_sweep($node, 'a sweep runs after DROP EXTENSION is undone');
my $indexes = 0;
$indexes += $_->{primary} for @cases;
all_right($node, $indexes, 'the indexes outlive that');

$node->safe_psql('postgres', 'SET client_min_messages = warning; DROP EXTENSION xtree CASCADE');
only_named_stores($_, 'DROP EXTENSION leaves no file on the ' . $_->name) for $node, $standby;

done_testing();
