# Each process of a parallel scan computes its keys anew. If they come out differently,
# a row that matches them all is still given once.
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
	enable_seqscan = off
	enable_bitmapscan = off
	CONF

# The leader's bound is lower. Rows are slow, so that the workers come in time.
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE t WITH (parallel_workers = 2) AS SELECT id FROM generate_series(1, 60000) id;
	CREATE INDEX x ON t USING xtree (id);
	VACUUM ANALYZE t;
	CREATE FUNCTION bound() RETURNS int STABLE PARALLEL SAFE LANGUAGE plpgsql AS $$
	BEGIN
		RETURN CASE WHEN pg_backend_pid() = current_setting('test.leader')::int
			THEN 0 ELSE 5000 END;
	END $$;
	CREATE FUNCTION slowly(id int) RETURNS boolean PARALLEL SAFE LANGUAGE plpgsql AS $$
	BEGIN
		IF id % 250 = 0 THEN
			PERFORM pg_sleep(0.003);
		END IF;
		RETURN true;
	END $$;
	SQL
my $leader = "DO \$\$ BEGIN PERFORM set_config('test.leader', pg_backend_pid()::text, false); END \$\$";
my $query = <<~'SQL';
	SELECT count(*), sum(id) FROM t
	WHERE id > bound() AND id < 60001 - bound() AND slowly(id) AND id + 0 BETWEEN 5001 AND 55000
	SQL

like(
	$node->safe_psql('postgres', "$leader; EXPLAIN ANALYZE $query"),
	qr/Workers Launched: 2.*Parallel Index.*Index Cond: [^\n]*bound/s,
	'three processes compute the keys');
is( $node->safe_psql('postgres', "$leader; $query"),
	$node->safe_psql('postgres', 'SELECT count(*), sum(id) FROM generate_series(5001, 55000) id'),
	'no row is lost or doubled');

done_testing();
