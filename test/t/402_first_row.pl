# The first row decides the dimensions of an index on cubes that was built
# empty. A scan that was set up before that must still meet the row.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main');
my $query = "SELECT * FROM t WHERE c && '(0, 0), (9, 9)'";
my $begin = 'SET enable_seqscan = off; SET enable_indexscan = off; '
  . 'BEGIN ISOLATION LEVEL SERIALIZABLE;';

$node->safe_psql('postgres', <<~'SQL');
	CREATE EXTENSION xtree_cube CASCADE;
	CREATE TABLE t (id int, c cube);
	CREATE INDEX t_index ON t USING xtree (c);
	SQL

# Each of two transactions finds the window empty, and puts a row into it.
my $late = $node->background_psql('postgres', on_error_stop => 0);
like($late->query_safe("$begin EXPLAIN $query"), qr/Bitmap Index Scan on t_index/,
	'the index is used');
$late->query_safe("DECLARE c CURSOR FOR $query");
$node->safe_psql('postgres', "$begin $query; INSERT INTO t VALUES (1, '(1, 1)'); COMMIT");
$late->query("FETCH ALL FROM c; INSERT INTO t VALUES (2, '(2, 2)'); COMMIT");
like($late->{stderr}, qr/could not serialize access/, 'the second one fails');
$late->quit;
is($node->safe_psql('postgres', 'SELECT count(*) FROM t'), 1, 'the window has one row');

done_testing();
