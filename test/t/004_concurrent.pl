# Concurrent builds beside writers, and an exclusion constraint among racing
# inserts.
use strict;
use warnings;

use Test::More;
use XtreeStress;
use XtreeTest;
use XtreeWorkload;

srand seed();
my $node = stress_node('main');
my $clients = start_clients($node);

for my $statement (
	'CREATE INDEX CONCURRENTLY second ON shapes USING xtree (geom)',
	'DROP INDEX CONCURRENTLY shapes_xtree',
	'ALTER INDEX second RENAME TO shapes_xtree',
	'REINDEX INDEX CONCURRENTLY shapes_xtree',
	'REINDEX TABLE CONCURRENTLY visits')
{
	await_writes($clients, 20);
	$node->safe_psql('postgres', $statement);
}
tables_agree($node, 'indexes built concurrently are right beside writers');
await_writes($clients, 20);
stop_clients($clients, 'which had right answers throughout');
tables_agree($node, 'and after them');
only_named_stores($node);

$node->safe_psql('postgres',
	'CREATE TABLE claims (geom geometry, CONSTRAINT apart EXCLUDE USING xtree (geom WITH &&))');
$node->pgbench(
	'--no-vacuum --client=4 --transactions=400 --random-seed=' . seed(),
	0, [qr{processed: 1600/1600}], [], 'racing claims',
	{
		'004_claim@60' => <<~'SQL',
			\set x random(0, 60)
			\set y random(0, 60)
			BEGIN;
			INSERT INTO claims VALUES (ST_MakeEnvelope(:x, :y, :x + 3, :y + 3)) ON CONFLICT DO NOTHING;
			SELECT pg_sleep(0.001);
			COMMIT;
			SQL
		'004_merge@3' => q{SELECT xtree_flush('apart');},
		'004_vacuum@1' => 'VACUUM (INDEX_CLEANUP on, TRUNCATE off) claims;'
	});
is( $node->safe_psql('postgres', <<~'SQL'), 't|0', 'many succeed, and no two overlap');
	SET enable_indexscan = off;
	SET enable_bitmapscan = off;
	SELECT (SELECT count(*) > 100 FROM claims), count(*)
	FROM claims a JOIN claims b ON a.ctid < b.ctid AND a.geom && b.geom
	SQL

done_testing();
