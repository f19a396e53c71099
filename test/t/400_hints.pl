# What scans learn about dead rows must not outlive the entries that it is about.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\nallow_in_place_tablespaces = on\n");
my $query = "SELECT count(id) FROM t WHERE geom && ST_MakeEnvelope(0, 0, 9, 9)";
my $insert = 'INSERT INTO t SELECT i, ST_Point(1, 1) FROM generate_series(1, 100) i';

# The rollback takes the entries with it, so VACUUM finds none to remove.
$node->safe_psql('postgres', <<~"SQL");
	CREATE TABLESPACE other LOCATION '';
	CREATE TABLE t (id int, geom geometry);
	CREATE INDEX t_index ON t USING xtree (geom);
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	BEGIN;
	ALTER INDEX t_index SET TABLESPACE other;
	SAVEPOINT s;
	$insert;
	ROLLBACK TO s;
	$query;
	ROLLBACK;
	VACUUM (INDEX_CLEANUP on) t;
	$insert;
	SQL
is($node->safe_psql('postgres', 'SELECT min(ctid) FROM t'),
	'(0,1)', 'new rows take the places of the dead ones');
same_result($node, 't_index', $query, 'hints about a copy that was rolled back hide no row');

done_testing();
