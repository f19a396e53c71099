# Queries work while the extension is still at version 1.0, which lacks the
# functions of the exact tests, and gain as before at 1.1, which lacks the general
# wrapper. A connection that stays open gains from each update, and outlives the
# extension. With xtree.require_index, or in a database without the extension, a
# query without an xtree index is planned as it is without the library.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeExact;
use XtreeInterface;
use XtreeTest;

my $node = new_node('main');
$node->safe_psql('postgres', "DROP EXTENSION xtree; CREATE EXTENSION xtree VERSION '1.0'");
define_oracle($node);
$node->safe_psql('postgres', 'CALL create_map()');

my $pairs = 'SELECT z.id, s.id FROM zones z JOIN spots s ON ST_Covers(z.geom, s.geom)';
my $scan = 'SELECT id FROM spots WHERE ST_Within(geom, disc(9, 9, 6, 900))';
my $session = $node->background_psql('postgres');
my @counts = map { $session->query_safe("SELECT cardinality(rows_of('$_', 'off'))") } $pairs, $scan;

$session->query_safe("PREPARE pairs AS SELECT count(*) FROM ($pairs) p(zone, spot)");
$session->query_safe("PREPARE scan AS SELECT count(*) FROM ($scan) s");

sub works
{
	my ($name, $pairs_ways, $scan_ways) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	is_deeply(
		[
			map { $session->query_safe($_) } "SELECT agree('$pairs', '{$pairs_ways}')",
			"SELECT agree('$scan', '{$scan_ways}')", 'EXECUTE pairs', 'EXECUTE scan'
		],
		[ @counts, @counts ],
		$name);
	return;
}

works('at version 1.0', 'free', 'free');
is($session->query_safe("SELECT way_of(plan_of('$scan', 'test'))"), 'off', 'without the test');

my $unindexed = 'SELECT z.id, s.id FROM zones z JOIN spots s '
  . 'ON ST_Covers(ST_Reverse(z.geom), ST_Reverse(s.geom))';
my $wrapper_of_scan = "SELECT substring(plan_of('$scan', 'test')::text FROM 'xtree_[a-z]+(?=\\()')";
my $way_unindexed = "SELECT way_of(plan_of('$unindexed', 'join'))";

$node->safe_psql('postgres', "ALTER EXTENSION xtree UPDATE TO '1.1'");
works('at version 1.1', 'test, join', 'test');
is($session->query_safe($wrapper_of_scan), 'xtree_within', 'with a function of 1.1 as the wrapper');
is( $session->query_safe(<<~'SQL'), '100|68|32', 'which decides, and asks PostGIS for the rest');
	SELECT * FROM counters('SELECT FROM spots WHERE ST_Covers(ST_MakeEnvelope(1, 1, 10, 10), geom)', 'test')
	SQL
is($session->query_safe($way_unindexed), 'off', 'and only where there is an index');
verdicts_work($node, 'the verdicts at version 1.1');

$node->safe_psql('postgres', 'ALTER EXTENSION xtree UPDATE');
works('after the update', 'test, join', 'test');
is($session->query_safe($wrapper_of_scan), 'xtree_call', 'with the general wrapper');
is($session->query_safe($way_unindexed), 'join', 'also where there is no index');
verdicts_work($node, 'the verdicts after the update');

# Each way to the latest version ends with the same objects.
my @stepwise = extension_objects($node);
for my $version (qw(1.0 1.1 1.2))
{
	my $database = 'from_' . $version =~ tr/./_/r;

	$node->safe_psql('postgres', "CREATE DATABASE $database TEMPLATE template0");
	$node->safe_psql($database, <<~"SQL");
		SET client_min_messages = warning;
		CREATE EXTENSION postgis;
		CREATE EXTENSION xtree VERSION '$version';
		ALTER EXTENSION xtree UPDATE;
		SQL
	is_deeply([ extension_objects($node, $database) ], \@stepwise, "updated from $version at once");
}

# The plans that are kept now call xtree's functions.
$session->query_safe("DISCARD PLANS; CALL check_way('EXECUTE scan', 'test'); EXECUTE pairs");
$node->safe_psql('postgres', 'SET client_min_messages = warning; DROP EXTENSION xtree CASCADE');
works('without the extension', 'free', 'free');

$node->safe_psql('postgres', <<~'SQL');
	CREATE SCHEMA "off the path";
	CREATE EXTENSION xtree SCHEMA "off the path";
	CREATE INDEX ON spots USING xtree (geom);
	SQL
works('with the extension anew, in another schema', 'test, join', 'test');
$session->quit;

$node->safe_psql('postgres', <<~'SQL');
	DROP INDEX spots_geom_idx;
	CREATE INDEX ON spots USING gist (geom);
	CREATE INDEX ON zones USING gist (geom);
	VACUUM ANALYZE spots, zones;
	SQL
my $explain = join '', map { "EXPLAIN (VERBOSE) $_;\n" } $pairs, $scan,
  $pairs =~ s/JOIN/LEFT JOIN/r,
  'SELECT FROM spots s WHERE NOT EXISTS (SELECT FROM zones z WHERE ST_DWithin(z.geom, s.geom, 1))',
  'UPDATE spots s SET kind = z.kind FROM zones z WHERE ST_Contains(z.geom, s.geom)';
$explain .= "SET enable_bitmapscan = off;\n$explain SET enable_nestloop = off;\n$explain";
like($node->safe_psql('postgres', $explain), qr/XtreeJoin.*xtree_call/s, 'xtree serves tables that have GiST');
my $plans = $node->safe_psql('postgres', "SET xtree.require_index = on;\n$explain");
$node->safe_psql('postgres', 'SET client_min_messages = warning; DROP EXTENSION xtree CASCADE');
is($node->safe_psql('postgres', $explain), $plans, 'but not with xtree.require_index, or without the extension');

$node->append_conf('postgresql.conf', "shared_preload_libraries = ''");
$node->restart;
like($plans, qr/Index Scan using spots_geom_idx/, 'these plans use GiST');
is($node->safe_psql('postgres', $explain), $plans, 'and are, with their costs, those without xtree');

done_testing();
