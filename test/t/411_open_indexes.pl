# A long transaction keeps no open index that it has replaced, dropped or rolled back.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\nenable_seqscan = off\n");
my $scan = "PERFORM count(*) FROM t WHERE geom && 'POINT(5 5)'";
my $fill = 'INSERT INTO t SELECT ST_Point(i, i) FROM generate_series(1, 20000) i';
my $create = 'CREATE INDEX x ON t USING xtree (geom)';

$node->safe_psql('postgres', <<~"SQL");
	CREATE EXTENSION xtree_cube CASCADE;
	CREATE TABLE t (geom geometry);
	$fill;
	$create;
	CREATE TABLE cubes (c cube);
	CREATE INDEX ON cubes USING xtree (c);
	CREATE VIEW usage AS SELECT
		(SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'xtree index') AS indexes,
		(SELECT count(*) FROM regexp_matches(pg_read_file('/proc/self/maps', 0, 100000000),
			'pg_xtree', 'g')) AS mappings;
	SQL

for my $case (
	[ 'changes of the read method', <<~"SQL" ],
		SET xtree.read_method = pread; $scan; SET xtree.read_method = mmap; $scan
		SQL
	[ 'REINDEX', "REINDEX INDEX x; $scan" ],
	[ 'TRUNCATE', "TRUNCATE t; $fill; PERFORM xtree_flush('x'); $scan" ],
	[ 'DROP INDEX', "DROP INDEX x; $create; $scan" ],
	[ 'a first row', "TRUNCATE cubes; INSERT INTO cubes VALUES ('1, 2')" ],
	map {
		[
			"a rollback of $_",
			"BEGIN $_; $scan; RAISE 'undo'; EXCEPTION WHEN raise_exception THEN END; $scan"
		]
	} 'REINDEX INDEX x',
	"DROP INDEX x; $create")
{
	my ($name, $step) = @{$case};
	my $steps = "DO \$\$ BEGIN FOR turn IN 1 .. 5 LOOP $step; END LOOP; END \$\$; TABLE usage;";
	my ($early, $late) = split /\n/, $node->safe_psql('postgres', "BEGIN; $steps $steps ROLLBACK");

	like($early, qr/\A[12]\|/, "$name: an index is open");
	is($late, $early, "$name: nothing piles up");
}

# Each cursor reads on from the store that it began with.
is($node->safe_psql('postgres', <<~'SQL'), "1\n1\n19001\n19001\n1", 'cursors outlast a change');
	BEGIN;
	DECLARE a CURSOR FOR SELECT ST_X(geom) FROM t ORDER BY geom <-> 'POINT(0 0)';
	FETCH a;
	SET xtree.read_method = pread;
	DECLARE b CURSOR FOR SELECT ST_X(geom) FROM t ORDER BY geom <-> 'POINT(0 0)';
	FETCH b;
	FETCH RELATIVE 19000 a;
	SET xtree.read_method = mmap;
	FETCH RELATIVE 19000 b;
	SELECT indexes FROM usage;
	COMMIT;
	SQL

done_testing();
