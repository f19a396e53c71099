# The merge that makes an index's store is followed by tidying, like any other.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");
my $pages = "SELECT pg_relation_size('t_index') / current_setting('block_size')::int";

$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE t (id bigint, geom geometry);
	CREATE INDEX t_index ON t USING xtree (geom) WITH (durability = eventual);
	SQL
load_rows($node, 't', 20_000);
cmp_ok($node->safe_psql('postgres', $pages), '>', 50, 'the rows are in the journal');

$node->safe_psql('postgres', "SELECT xtree_flush('t_index')");
ok(wait_until(sub { $node->safe_psql('postgres', $pages) == 1 }, 20),
	'its pages are given back');

done_testing();
