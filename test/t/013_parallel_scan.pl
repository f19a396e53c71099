# Parallel scans give each row once, also when they are repeated, and when a merge
# comes between the start of one process and that of the next.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => <<~'CONF');
	autovacuum = off
	max_worker_processes = 16
	parallel_setup_cost = 0
	parallel_tuple_cost = 0
	min_parallel_index_scan_size = 0
	enable_material = off
	CONF

load_rows($node, 'places', 100_000);
$node->safe_psql('postgres', <<~'SQL');
	ALTER TABLE places SET (parallel_workers = 2);
	CREATE INDEX x ON places USING xtree (geom, id) WITH (durability = eventual);
	VACUUM ANALYZE places;
	SQL
load_rows($node, 'places', 5000);

my $window = 'geom && ST_MakeEnvelope(100, 100, 900, 700)';
my $whole_rows = 'SELECT count(*), sum(id), sum(ST_NPoints(geom)) FROM places';

for my $case (
	[ 'Index Scan', "$whole_rows WHERE $window" ],
	[ 'Index Scan', "$whole_rows WHERE geom IS NOT NULL" ],
	[ 'Index Scan', "SELECT * FROM ($whole_rows WHERE $window) s RIGHT JOIN (VALUES (1), (2)) v ON true" ],
	[ 'Index Only Scan', 'SELECT count(*), sum(id) FROM places WHERE id > 5000' ],
	[ 'Bitmap Heap Scan', "$whole_rows WHERE $window" ])
{
	my ($scan, $query) = @{$case};
	my $loops = $query =~ /JOIN/ ? 4 : 2;

	local $ENV{PGOPTIONS} = '-c parallel_leader_participation=off -c '
	  . ($scan =~ /Bitmap/ ? 'enable_indexscan=off' : 'enable_bitmapscan=off');
	like(
		$node->safe_psql('postgres', "SET enable_seqscan = off; EXPLAIN ANALYZE $query"),
		qr/Workers Launched: 2.*Parallel $scan[^\n]*loops=$loops\)/s, "Parallel $scan for $query");
	same_result($node, 'x', $query, 'gives each row once');
}

# Workers wait while they compute the scan's key, and the leader at its first row.
$node->safe_psql('postgres', <<~'SQL');
	CREATE FUNCTION own_pid() RETURNS int STABLE PARALLEL SAFE LANGUAGE internal AS 'pg_backend_pid';
	CREATE FUNCTION gate(wait boolean, value bigint) RETURNS bigint
	STABLE PARALLEL SAFE LANGUAGE plpgsql AS $$
	BEGIN
		IF wait THEN
			PERFORM pg_advisory_xact_lock_shared(1);
		END IF;
		RETURN value;
	END $$;
	SQL
my $gate = $node->background_psql('postgres');
my $reader = $node->background_psql('postgres');
my $leader = $reader->query_safe('SELECT pg_backend_pid()');

$gate->query_safe('SELECT pg_advisory_lock(1)');
$reader->query_until(qr/started/, <<~"SQL");
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	\\echo started
	SELECT count(*), sum(id), count(*) FILTER (WHERE own_pid() <> $leader) FROM places
	WHERE id > gate(own_pid() <> $leader, 5000) AND gate(true, id) > 0;
	SQL
ok( $node->poll_query_until('postgres', <<~'SQL'), 'the leader has begun, and two workers have not');
	SELECT count(*) = 3 FROM pg_stat_activity WHERE wait_event = 'advisory'
	SQL
$gate->query_safe("SELECT xtree_flush('x')");
$gate->quit;
is( $reader->query_safe(''),
	$node->safe_psql('postgres', 'SELECT count(*), sum(id), 0 FROM places WHERE id + 0 > 5000'),
	'workers that come after a merge leave the scan to the leader');
$reader->quit;

done_testing();
