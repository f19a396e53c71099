# A TimescaleDB hypertable with an xtree index, whichever library is preloaded first.
# TimescaleDB makes and drops the chunks' indexes itself, and plans with nodes of its own.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "max_worker_processes = 16\ntimescaledb.telemetry_level = off\n");

sub sql
{
	my ($script) = @_;

	return $node->safe_psql('postgres', $script);
}

plan skip_all => 'timescaledb is not installed'
  if !sql(q{SELECT count(*) FROM pg_available_extensions WHERE name = 'timescaledb'});

my $BY_TABLE = 'SET enable_indexscan = off; SET enable_bitmapscan = off; SET xtree.enable_join = off;'
  . 'SET xtree.enable_outlines = off;';

# Each day, which is one chunk, has 5,000 ids.
sub sightings
{
	my ($first, $count) = @_;

	return "SELECT timestamptz '2030-01-01 00:00+00' + id * interval '17.28 s', id, geom "
	  . "FROM (@{[ random_rows($first, $count) ]}) r";
}

# One test: under some settings a query has a plan that matches, and the table's answer.
sub agrees
{
	my ($query, $settings, $plan, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return subtest $name => sub {
		my $expected = sql("$BY_TABLE $query");

		like($expected, qr/[1-9]/, 'it has rows');
		like(sql("$settings EXPLAIN (ANALYZE, VERBOSE, COSTS OFF) $query"), $plan, 'the plan');
		is(sql("$settings $query"), $expected, 'the answer');
	};
}

sub chunk_indexes
{
	return sql(q{SELECT count(*) FROM xtree_stat_indexes WHERE relname LIKE '\_hyper%'});
}

my $digest = 'count(*), sum(s.id)';
my $index = qr/_hyper_\w+_chunk_sightings_geom/;
my $window = "SELECT $digest FROM sightings s WHERE geom && ST_MakeEnvelope(100, 100, 300, 200)";
my $join = "SELECT z.id, $digest FROM zones z JOIN sightings s ON ST_Contains(z.geom, s.geom)";
my $late = q{at > timestamptz '2030-01-03 00:00+00' + (now() - now())};

for my $libraries ('timescaledb, xtree', 'xtree, timescaledb')
{
	$node->append_conf('postgresql.conf', "shared_preload_libraries = '$libraries'");
	$node->restart;
	note "preloaded: $libraries";
	sql(<<~"SQL");
		SET client_min_messages = error;
		CREATE EXTENSION IF NOT EXISTS timescaledb;
		CREATE TABLE sightings (at timestamptz NOT NULL, id bigint, geom geometry);
		SELECT create_hypertable('sightings', 'at', chunk_time_interval => interval '1 day');
		INSERT INTO sightings @{[ sightings(0, 10_000) ]};
		CREATE INDEX sightings_geom ON sightings USING xtree (geom) WITH (fillfactor = 80);
		CREATE TABLE zones AS
		SELECT id, ST_Buffer(ST_Point(id * 97 % 1000, id * 61 % 1000), 25, 32) AS geom
		FROM generate_series(1, 20) id;
		SQL
	is(chunk_indexes(), 2, 'CREATE INDEX reaches each chunk');

	sql('INSERT INTO sightings ' . sightings(10_000, 5000));
	sql("COPY sightings FROM STDIN;\n" . sql("COPY (@{[ sightings(15_000, 5000) ]}) TO STDOUT") . "\n\\.\n");
	sql('BEGIN; INSERT INTO sightings ' . sightings(20_000, 5000) . '; ROLLBACK; ANALYZE');
	is(chunk_indexes(), 4, 'chunks that INSERT and COPY add get the index');

	agrees($window, 'SET enable_seqscan = off;', $index, 'a window');
	agrees(
		"SELECT $digest FROM sightings s WHERE ST_DWithin(geom, ST_Point(500, 500), 40) AND $late",
		'SET enable_seqscan = off;',
		qr/ChunkAppend.*excluded during startup: 2.*xtree_call\('st_dwithin/s,
		'an exact test in the chunks that are left at startup');
	agrees(
		'SELECT geom <-> ST_Point(500, 500) FROM sightings ORDER BY 1 LIMIT 20',
		'', qr/Merge Append.*Index Scan using $index.*Order By/s,
		'nearest neighbours');
	agrees(
		"SELECT z.id, d FROM zones z, LATERAL (SELECT s.geom <-> ST_Centroid(z.geom) AS d "
		  . "FROM sightings s WHERE $late ORDER BY 1 LIMIT 2) n WHERE z.id < 4 ORDER BY 1, 2",
		'', qr/$index.*Order By/s,
		'nearest neighbours of each row');
	agrees("$join GROUP BY 1 ORDER BY 1", "SET xtree.join_way = $_;", qr/XtreeJoin/, "a spatial join, $_")
	  for qw(auto probe keep_outer keep_inner);
	agrees(
		"$join WHERE $late GROUP BY 1 ORDER BY 1",
		'SET enable_nestloop = off; SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;'
		  . 'SET min_parallel_table_scan_size = 0;',
		qr/Gather.*XtreeJoin.*ChunkAppend/s,
		'in parallel');
	agrees(
		"$join GROUP BY 1 ORDER BY 1",
		'SET xtree.enable_join = off; SET enable_seqscan = off;',
		qr/Nested Loop.*$index.*xtree_call\('st_contains/s,
		'and as a nested loop');

	sql(<<~'SQL');
		UPDATE sightings SET geom = ST_Translate(geom, 900, 0)
		WHERE ST_Intersects(geom, ST_MakeEnvelope(150, 150, 250, 250));
		VACUUM sightings;
		REINDEX TABLE sightings;
		SQL
	agrees($window, 'SET enable_seqscan = off;', $index, 'after UPDATE, VACUUM and REINDEX');
	is( sql(<<~'SQL'), 't', 'ST_EstimatedExtent covers the chunks');
		SELECT ST_HausdorffDistance(ST_EstimatedExtent('sightings', 'geom'), ST_Extent(geom)) < 0.01 FROM sightings
		SQL

	my $files = () = store_files($node);
	sql(q{SELECT drop_chunks('sightings', older_than => timestamptz '2030-01-03 00:00+00')});
	is(chunk_indexes(), 2, 'drop_chunks drops the indexes');
	only_named_stores($node, 'and their stores');
	cmp_ok(scalar(() = store_files($node)), '<', $files, 'which had files');
	agrees($window, 'SET enable_seqscan = off;', $index, 'the rest answer');
	sql('SELECT xtree_check(indexrelid, true) FROM xtree_stat_indexes; DROP TABLE sightings; DROP TABLE zones');
	only_named_stores($node, 'DROP TABLE leaves no store');
}

done_testing();
