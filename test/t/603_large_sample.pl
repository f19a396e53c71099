# The planner's sample of a table with more than 65,536 pages stays within the table.
# Empty pages in a sparse file stand in for so many rows. And a page that cannot be read
# gives no sample, but no error either.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");

load_rows($node, 't', 10_000);
my $path = $node->safe_psql('postgres', <<~'SQL');
	CREATE INDEX ON t USING xtree (geom);
	CREATE TABLE probes AS SELECT * FROM t LIMIT 100;
	ANALYZE t, probes;
	SELECT pg_relation_filepath('probes');
	SQL
$node->stop;
truncate $node->data_dir . "/$path", 100_000 * 8192 or die "could not extend $path: $!";
$node->start;

my ($status, $output, $errors) = $node->psql('postgres', <<~'SQL');
	BEGIN;
	EXPLAIN SELECT FROM probes p JOIN t ON ST_Intersects(p.geom, t.geom);
	SELECT 'sampled' WHERE pg_stat_get_xact_blocks_fetched('probes'::regclass) > 30;
	SQL
is($errors, q{}, 'the join is planned');
like($output, qr/^sampled$/m, 'from a sample');

# A table of one page has that page in every sample.
$node->stop;
truncate $node->data_dir . "/$path", 8192 or die "could not shorten $path: $!";
open my $file, '+<:raw', $node->data_dir . "/$path" or die "could not open $path: $!";
print {$file} "\xFF" x 64 or die "could not write $path: $!";
close $file or die "could not close $path: $!";
$node->start;

my $join = 'SELECT FROM probes p JOIN t ON ST_Intersects(p.geom, t.geom)';
($status, $output, $errors) = $node->psql('postgres', "EXPLAIN $join");
is($errors, q{}, 'a damaged page does not fail the planning');
($status, $output, $errors) = $node->psql('postgres', $join);
like($errors, qr/invalid page in block 0/, 'but only the scan');

done_testing();
