# VACUUM, serial and parallel: what it removes, and what it reports.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");

load_rows($node, 'places', 20_000);
$node->safe_psql('postgres', <<~'SQL');
	CREATE INDEX plain ON places USING xtree (geom);
	CREATE INDEX covering ON places USING xtree (geom) INCLUDE (id) WITH (fillfactor = 50);
	CREATE INDEX partial ON places USING xtree (geom) WHERE id % 2 = 0;
	SQL

sub figures
{
	my ($index, $columns) = @_;

	return $node->safe_psql('postgres', <<~"SQL");
		SELECT $columns FROM xtree_stat_indexes JOIN pg_class ON oid = indexrelid
		WHERE oid = '$index'::regclass
		SQL
}

# Delete rows and vacuum, and check each index's counts. Returns VACUUM's messages.
sub vacuum_after
{
	my ($condition, $options) = @_;
	my $messages;

	$node->safe_psql('postgres', "DELETE FROM places WHERE $condition");
	$node->poll_query_until('postgres',
		'SELECT count(backend_xmin) = 0 FROM pg_stat_activity WHERE pid <> pg_backend_pid()');
	$node->psql(
		'postgres', <<~"SQL", stderr => \$messages, on_error_die => 1);
		SET min_parallel_index_scan_size = 0;
		VACUUM (VERBOSE, INDEX_CLEANUP on, $options) places;
		SQL
	for my $index (qw(plain covering partial))
	{
		my $rows = $node->safe_psql('postgres',
			'SELECT count(*) FROM places' . ($index eq 'partial' ? ' WHERE id % 2 = 0' : q{}));

		is(figures($index, 'base_entries, inbox_entries, reltuples'),
			"$rows|0|$rows", "$index counts its rows after deleting $condition");
	}
	same_answers($node, 'places', "answers after deleting $condition");
	return $messages;
}

my $nodes = figures('plain', 'nodes');
vacuum_after('id % 10 = 0', 'PARALLEL 0');
cmp_ok(figures('plain', 'tombstones'), '>', 1900, 'a few dead rows leave tombstones');
is(figures('plain', 'nodes'), $nodes, 'and as many nodes');

load_rows($node, 'places', 3000);
like(
	vacuum_after('id % 10 < 8', 'PARALLEL 2'),
	qr/launched [12] parallel vacuum workers? for index vacuuming/,
	'workers share the indexes');
cmp_ok(figures('plain', 'tombstones'), '<', 100, 'leaves that are mostly dead are rewritten');

$nodes = figures('plain', 'nodes');
vacuum_after('ST_XMin(geom) < 600', 'PARALLEL 2');
cmp_ok(figures('plain', 'nodes'), '<', $nodes * 0.6, 'empty leaves are unlinked');

# With nothing to remove, the count is still exact.
load_rows($node, 'places', 500);
$node->safe_psql('postgres', 'VACUUM places');
is( figures('plain', 'reltuples'),
	$node->safe_psql('postgres', 'SELECT count(*) FROM places'),
	'cleanup alone counts the rows');

vacuum_after('true', 'TRUNCATE off');
is(figures('plain', 'nodes'), 0, 'no node is left of an emptied table');

# Scans remember the entries of rows that are dead to all.
load_rows($node, 'hinted', 5000);
$node->safe_psql('postgres', <<~'SQL');
	CREATE INDEX hinted_x ON hinted USING xtree (geom);
	DELETE FROM hinted WHERE id > 500;
	SQL
my $scan = <<~'SQL';
	SELECT count(id) FROM hinted WHERE geom && ST_MakeEnvelope(-1, -1, 1001, 1001);
	SELECT pg_stat_get_xact_tuples_returned('hinted_x'::regclass);
	SQL
my ($rows, $first, $rows_again, $both) = split /\n/, $node->safe_psql('postgres',
	"BEGIN; SET enable_seqscan = off; SET enable_bitmapscan = off; $scan $scan");
is("$rows $rows_again", '500 500', 'two scans find the live rows');
cmp_ok($both - $first, '<', $first / 4, 'and the second passes over the dead');

done_testing();
