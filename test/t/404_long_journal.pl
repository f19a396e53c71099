# A journal of more than one segment file is cut while a statement is inserting,
# which is too busy to hear of it.
use strict;
use warnings;

use Test::More;
use XtreeTest;

plan skip_all => 'writes 2 GB; set XTREE_LONG' if !$ENV{XTREE_LONG};

my $node = new_node('main', conf => "autovacuum = off\nxtree.inbox_memory = 2GB\n");
my $included = join ', ', ('note') x 20;
my $rows = 132_000;

# Each entry takes a page.
$node->safe_psql('postgres', <<~"SQL");
	CREATE UNLOGGED TABLE t (geom geometry, note text);
	CREATE INDEX t_index ON t USING xtree (geom) INCLUDE ($included) WITH (durability = eventual);
	SQL

my $gate = $node->background_psql('postgres');
my $writer = $node->background_psql('postgres');
$gate->query_safe('SELECT pg_advisory_lock(1)');
$writer->query_until(qr/started/, <<~"SQL");
	\\echo started
	INSERT INTO t SELECT ST_Point(i % 1000, i / 1000), repeat('x', 210)
	FROM generate_series(1, $rows + 5) i
	WHERE CASE WHEN i = $rows THEN pg_advisory_xact_lock(1)::text = '' ELSE true END;
	SQL
$node->poll_query_until('postgres', 'SELECT count(*) = 1 FROM pg_locks WHERE NOT granted');
is($node->safe_psql('postgres', "SELECT pg_relation_size('t_index') > 2 ^ 30"),
	't', 'the journal has a second file');

$node->safe_psql('postgres', "SELECT xtree_compact('t_index')");
$gate->quit;
$writer->query_safe('SELECT');
$writer->quit;

my (undef, undef, $error) =
  $node->psql('postgres', "INSERT INTO t VALUES (ST_Point(1, 1), repeat('y', 210))");
is($error, '', 'another session can go on from the pages that the first has added');
same_answers($node, 't');

done_testing();
