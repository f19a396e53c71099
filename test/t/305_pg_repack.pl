# pg_repack builds an index under another name and swaps the two relations'
# storage in the catalog. The store must follow, and the old one go.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main');

load_rows($node, 't', 10_000);
$node->safe_psql('postgres', <<~'SQL');
	CREATE EXTENSION pg_repack;
	ALTER TABLE t ADD PRIMARY KEY (id);
	CREATE INDEX t_geom ON t USING xtree (geom);
	SQL

# A connection that has the old store open must turn to the new one.
my $reader = $node->background_psql('postgres');
my $count = 'SELECT count(*) FROM t WHERE geom && ST_MakeEnvelope(0, 0, 500, 500)';
$reader->query_safe("SET enable_seqscan = off; $count");

for my $option ('--no-order', '--only-indexes', '--order-by=geom')
{
	my ($old_store) = store_ids($node);

	$node->safe_psql('postgres', 'DELETE FROM t WHERE id % 10 = ' . length($option) % 10);
	load_rows($node, 't', 1000);
	$node->command_ok([ qw(pg_repack --dbname=postgres --table=t), $option ],
		"pg_repack $option");
	isnt((store_ids($node))[0], $old_store, "$option: the index has a new store");
	load_rows($node, 't', 1000);
	same_answers($node, 't', "$option: it answers as the table does");
	is( $reader->query_safe($count),
		$node->safe_psql('postgres',
			"SET enable_indexscan = off; SET enable_bitmapscan = off; $count"),
		"$option: in an old connection too");
}
$reader->quit;
only_named_stores($node);
$node->stop('immediate');
$node->start;
same_answers($node, 't', 'and after a crash');

done_testing();
