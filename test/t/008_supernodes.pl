# Supernodes form where boxes overlap heavily, by a build and by merges, and
# answers stay right.
use strict;
use warnings;

use Test::More;
use XtreeTest;

# A worker would repack a grown supernode before the test looks at it.
my $node = new_node('main', conf => "autovacuum = off\nmax_worker_processes = 0\n");

# Squares of a side, in leaves so small that these many overfill a directory node.
sub fill
{
	my ($table, $side, $count) = @_;
	my $rows = random_rows("(SELECT count(*) + 1 FROM $table)", $count);

	$node->safe_psql('postgres', <<~"SQL");
		INSERT INTO $table SELECT id, ST_Expand(geom, $side / 2) FROM ($rows) shapes
		SQL
	return;
}

sub supernodes
{
	my ($table) = @_;

	return $node->safe_psql('postgres', <<~"SQL");
		SELECT supernodes, (SELECT count(*) FROM xtree_nodes('${table}_x') WHERE supernode)
		FROM xtree_stat_indexes WHERE indexrelid = '${table}_x'::regclass
		SQL
}

sub build
{
	my ($table, $side, $count, $max_overlap) = @_;

	$node->safe_psql('postgres', "CREATE TABLE $table (id bigint, geom geometry)");
	fill($table, $side, $count);
	$node->safe_psql('postgres', <<~"SQL");
		CREATE INDEX ${table}_x ON $table USING xtree (geom)
			WITH (fillfactor = 10, max_overlap = $max_overlap)
		SQL
	return;
}

# Batches too small for a rebuild, all in one corner, so that its leaves split.
sub overfill
{
	my ($table) = @_;

	$node->safe_psql('postgres', <<~"SQL") for 1 .. 3;
		INSERT INTO $table SELECT i, ST_Expand(ST_Point($_ + i / 1e4, i % 97 / 1e2), 600)
		FROM generate_series(1, 2000) i;
		SELECT xtree_flush('${table}_x');
		SQL
	return;
}

build('small', 2, 20_000, 0.2);
is(supernodes('small'), '0|0', 'small boxes make no supernode');

build('large', 1200, 20_000, 0.2);
is(supernodes('large'), '1|1', 'large ones do');
same_answers($node, 'large');

build('tolerant', 1200, 20_000, 1);
is(supernodes('tolerant'), '0|0', 'unless max_overlap allows any split');

build('grown', 1200, 14_000, 0.2);
is(supernodes('grown'), '0|0', 'a directory node with room');
overfill('grown');
is(supernodes('grown'), '1|1', 'becomes a supernode as merges overfill it');
same_answers($node, 'grown');

$node->safe_psql('postgres', <<~'SQL');
	ALTER INDEX grown_x SET (max_overlap = 1);
	SELECT xtree_compact('grown_x');
	SQL
is(supernodes('grown'), '0|0', 'and compaction dissolves it if it can');
same_answers($node, 'grown');

# Beside a second pile, far away, the supernode grows below the root.
build('piles', 1200, 14_000, 0.2);
$node->safe_psql('postgres', <<~'SQL');
	INSERT INTO piles SELECT id, ST_Translate(geom, 1e5, 0) FROM piles;
	REINDEX INDEX piles_x;
	SQL
is(supernodes('piles'), '0|0', 'two piles have a directory node each');
overfill('piles');
is(supernodes('piles'), '1|1', 'one of them overflows');

$node->safe_psql('postgres', <<~'SQL');
	ALTER INDEX piles_x SET (max_overlap = 1);
	DELETE FROM piles WHERE id = 1;
	VACUUM (INDEX_CLEANUP on) piles;
	SQL
is(supernodes('piles'), '0|0', 'VACUUM repacks it');
same_answers($node, 'piles');

done_testing();
