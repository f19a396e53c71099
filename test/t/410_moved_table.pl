# Rows that are added after a table's move to another tablespace vanish without a
# trace if the move is undone. Their entries must go too, or they would stand for the
# rows that take their heap positions.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node(
	'main',
	allows_streaming => 1,
	conf => "autovacuum = off\nallow_in_place_tablespaces = on\n");
my $standby = new_standby($node, 'standby');
my $move = 'ALTER TABLE t SET TABLESPACE other';

sub sql
{
	my ($script) = @_;

	return $node->safe_psql('postgres', $script);
}

# The same rows each time, so the entries that must go equal those that must stay.
sub insert
{
	my ($count) = @_;

	return 'INSERT INTO t ' . random_rows(20_001, $count);
}

sub create_table
{
	my ($kind) = @_;

	sql(<<~"SQL" . random_rows(1, 20_000));
		SET client_min_messages = warning;
		DROP TABLE IF EXISTS t;
		CREATE $kind TABLE t (id bigint, geom geometry) TABLESPACE first;
		CREATE INDEX x ON t USING xtree (geom);
		INSERT INTO t
		SQL
	sql('VACUUM ANALYZE t');
	return;
}

sub right_after_more_rows
{
	my ($name) = @_;

	sql(insert(20));
	same_answers($node, 't', $name);
	sql('VACUUM t');
	same_answers($node, 't', "$name, and VACUUM");
	return;
}

sql("CREATE TABLESPACE first LOCATION ''; CREATE TABLESPACE other LOCATION ''");
my ($few, $many) = (insert(20), insert(70_000));

create_table('');
sql(<<~"SQL");
	BEGIN; $move; $few; ROLLBACK;
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SELECT count(id) FROM t WHERE geom IS NOT NULL;
	SQL
right_after_more_rows('a rollback, and a scan that could leave hints');

for my $case (
	[ 'enough rows for a merge', "BEGIN; $move; $many; ROLLBACK" ],
	[ 'a savepoint', "BEGIN; $few; SAVEPOINT s; $move; $few; ROLLBACK TO s; COMMIT" ],
	[
		'a move back that is undone',
		"BEGIN; $move; $few; SAVEPOINT s; ALTER TABLE t SET TABLESPACE first; $few;"
		  . 'ROLLBACK TO s; COMMIT'
	],
	[
		'a new index',
		"BEGIN; REINDEX INDEX x; SAVEPOINT s; $move; $few; ROLLBACK TO s; COMMIT"
	],
	[
		'all tables of a tablespace',
		"BEGIN; ALTER TABLE ALL IN TABLESPACE first SET TABLESPACE other; $few; ROLLBACK"
	],
	[ 'a rewrite', "BEGIN; $move, ALTER id TYPE numeric; $few; ROLLBACK" ])
{
	create_table('');
	sql($case->[1]);
	right_after_more_rows($case->[0]);
}

create_table('');
sql(<<~"SQL");
	BEGIN;
	CREATE FUNCTION add_rows() RETURNS event_trigger LANGUAGE plpgsql AS \$\$ BEGIN $few; END \$\$;
	CREATE EVENT TRIGGER add_rows ON ddl_command_end WHEN TAG IN ('ALTER TABLE') EXECUTE FUNCTION add_rows();
	$move;
	ROLLBACK;
	SQL
right_after_more_rows('rows that an event trigger adds within the statement');

my $figures = "SELECT relpages, reltuples, reltablespace FROM pg_class WHERE relname = 'x'";
my $before = sql($figures);
sql("BEGIN; $few; $move; $few; COMMIT");
is(sql($figures), $before, 'a move leaves the index its figures and its tablespace');
right_after_more_rows('a move that commits');
$node->wait_for_catchup($standby);
same_answers($standby, 't', 'the standby follows');
only_named_stores($node);

is(sql(<<~"SQL"), '40', 'a temporary table');
	CREATE TEMP TABLE t (id bigint, geom geometry);
	CREATE INDEX ON t USING xtree (geom);
	$few;
	BEGIN; $move; $few; ROLLBACK;
	$move;
	$few;
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SELECT count(id) FROM t WHERE geom IS NOT NULL;
	SQL

create_table('');
my $mover = $node->background_psql('postgres');
$mover->query_safe("BEGIN; $move; $few");
sql('CHECKPOINT');
$node->stop('immediate');
$mover->{run}->finish;
$node->start;
right_after_more_rows('a crash');

create_table('UNLOGGED');
sql($move);
same_answers($node, 't', 'an unlogged table');
$node->stop('immediate');
$node->start;
right_after_more_rows('the same after its reset');

done_testing();
