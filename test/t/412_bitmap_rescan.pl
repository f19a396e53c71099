# A bitmap scan that is repeated after a VACUUM has none of the entries that it removed.
# Servers from before May 2025 would count them without looking at the heap.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");
my $query = <<~'SQL';
	SELECT (SELECT count(*) FROM t WHERE geom && ST_MakeEnvelope(0, 0, side, side))
	FROM unnest('{1, 20000}'::int[]) side
	SQL

$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE t AS SELECT i AS id, ST_Point(i, i) AS geom FROM generate_series(1, 20000) i;
	CREATE INDEX x ON t USING xtree (geom);
	VACUUM t; -- so that the first scan finds a visibility map
	DELETE FROM t WHERE id % 2 = 0 AND id > 1000;
	SQL
my $reader = $node->background_psql('postgres');
$reader->query_safe('SET enable_seqscan = off; SET enable_indexscan = off; BEGIN');
like($reader->query_safe("EXPLAIN $query"), qr/Bitmap Index Scan on x/, 'the scan is by bitmap');
is($reader->query_safe("DECLARE c CURSOR FOR $query; FETCH c"), 1, 'the first scan pins an epoch');
$node->safe_psql('postgres', 'VACUUM (INDEX_CLEANUP on, TRUNCATE off) t');
is($reader->query_safe('FETCH c'), 10_500, 'the second counts no dead row');
is($reader->query_safe("SELECT pg_stat_get_xact_tuples_returned('x'::regclass)"),
	10_501, 'and has none in its bitmap');
$reader->quit;

done_testing();
