# Parallel builds, and their progress reports.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\nmax_worker_processes = 16\n");

load_rows($node, 'places', 150_000);
$node->safe_psql('postgres', <<~'SQL');
	ALTER TABLE places SET (parallel_workers = 2);
	CREATE TABLE tiny WITH (parallel_workers = 2) AS SELECT * FROM places LIMIT 3;

	-- Waits for whoever holds the advisory lock.
	CREATE FUNCTION gated(id bigint, geom geometry) RETURNS geometry
	IMMUTABLE PARALLEL SAFE LANGUAGE plpgsql AS $$
	BEGIN
		IF id % 1000 = 0 THEN
			PERFORM pg_advisory_xact_lock_shared(1);
		END IF;
		RETURN geom;
	END $$;
	SQL

my $nodes = q{SELECT nodes FROM xtree_stat_indexes WHERE indexrelid = 'built'::regclass};

# Build, compare, drop, and return the number of nodes.
sub check_build
{
	my ($name, $workers, $settings, $definition, $table) = @_;
	my (undef, undef, $messages) = $node->psql('postgres',
		"SET client_min_messages = debug1; $settings; CREATE INDEX $definition",
		on_error_die => 1);
	my ($launched) = $messages =~ /xtree index "built" is built with (\d+) parallel workers/;

	is($launched // 0, $workers, "$name: $workers workers");
	same_answers($node, $table // 'places', $name);
	return $node->safe_psql('postgres', "$nodes; DROP INDEX built");
}

my $plain = 'built ON places USING xtree (geom)';
my $serial = check_build('serial', 0, 'SET max_parallel_maintenance_workers = 0', $plain);

for my $case (
	[ 'parallel', 2, q{}, $plain ],
	[ 'concurrent', 2, q{}, "CONCURRENTLY $plain" ],
	[ 'with little memory', 2, q{SET maintenance_work_mem = '1MB'}, "$plain INCLUDE (id)" ],
	[ 'with no worker to be had', 0, 'SET max_parallel_workers = 0', $plain ])
{
	cmp_ok(check_build(@{$case}), '<', 1.1 * $serial, 'its nodes are as full');
}
check_build('fewer rows than processes', 2, q{}, 'built ON tiny USING xtree (geom)', 'tiny');

# Hold a build in its table scan, and watch it.
my $gate = $node->background_psql('postgres');
my $builder = $node->background_psql('postgres');
$gate->query_safe('SELECT pg_advisory_lock(1)');
$builder->query_until(qr/started/, <<~'SQL');
	\echo started
	CREATE INDEX gated ON places USING xtree (gated(id, geom));
	SQL
ok( $node->poll_query_until('postgres', <<~'SQL'), 'two workers scan the table beside the leader');
	SELECT count(*) = 3 AND count(leader_pid) = 2 FROM pg_stat_activity WHERE wait_event = 'advisory'
	SQL
like(
	$node->safe_psql('postgres', 'SELECT phase, blocks_total > 0 FROM pg_stat_progress_create_index'),
	qr/\Abuilding index: scanning table\|t\z/,
	'the phase and the size of the table are reported');
$gate->quit;
my $phases = 'initializing,scanning table,packing nodes,committing store';
is( $node->safe_psql('postgres', <<~'SQL'), $phases, 'each phase has a name');
	SELECT string_agg(pg_indexam_progress_phasename(oid, phase), ',' ORDER BY phase)
	FROM pg_am, generate_series(1, 9) phase WHERE amname = 'xtree'
	SQL
$builder->query_safe(q{SELECT xtree_check('gated', true); DROP INDEX gated});
$builder->quit;

only_named_stores($node);

done_testing();
