# What each released format has stored still opens, answers and can be written to.
#
# A folder of test/fixtures is the index below as that version left it: the
# relation's file, with entries in the journal, and the store's files. From
# format 2 on, "small" is the file of an index that has no store, and the folder
# "points" has an index on points alone. Released folders never change. To make
# one for a new format, run this test with XTREE_FIXTURE set to a folder that the
# server's user can write to.
use strict;
use warnings;

use File::Basename;
use File::Copy;
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;

# The pages of a fixture's relation have no checksums.
my $node = new_node('main', checksums => 0, conf => "autovacuum = off\n");

sub rows
{
	my ($first, $last) = @_;

	return <<~"SQL";
		INSERT INTO kept
		SELECT i,
		       CASE i % 100 WHEN 0 THEN NULL WHEN 1 THEN 'POINT EMPTY'
		            WHEN 2 THEN ST_Point('NaN', i)
		            ELSE ST_Point(i * 37 % 1009 / 7.0, i * 91 % 1013 / 3.0) END,
		       timestamptz '2025-01-01 00:00Z' + i * interval '1.000001 s',
		       repeat(md5(i::text), CASE i % 250 WHEN 3 THEN 12 ELSE 0 END)
		FROM generate_series($first, $last) i;
		SQL
}

# The same statements put every row in the same place of the heap.
sub make_table
{
	$node->safe_psql('postgres', <<~"SQL");
		DROP TABLE IF EXISTS kept;
		CREATE TABLE kept (id int, geom geometry(Point), seen_at timestamptz, note text);
		@{[ rows(1, 800) ]}
		CREATE INDEX kept_index ON kept USING xtree (geom, seen_at) INCLUDE (id, note)
			WITH (durability = strict);
		ALTER INDEX kept_index RESET (durability);
		@{[ rows(801, 900) ]}
		SELECT xtree_compact('kept_index');
		DELETE FROM kept WHERE id % 7 = 0;
		VACUUM (INDEX_CLEANUP ON) kept;
		@{[ rows(901, 1100) ]}
		SQL
	return files_of_index();
}

# From west to east: leaves of any ordinates, of decimals, and of both.
sub make_points_table
{
	$node->safe_psql('postgres', <<~'SQL');
		DROP TABLE IF EXISTS kept;
		CREATE TABLE kept AS
		SELECT ST_Point(i * 1234567 / scale, i * 7919 % 1013 / scale)::geometry(Point) AS geom
		FROM generate_series(1, 1344) i,
			float8(CASE WHEN i <= 448 OR i > 896 AND i % 2 = 0 THEN 10000001 ELSE 1e7 END) scale;
		CREATE INDEX kept_index ON kept USING xtree (geom) WITH (durability = strict);
		SQL
	return files_of_index();
}

# The relation's file, the folder of stores, and the store's id.
sub files_of_index
{
	my $data = $node->data_dir;

	return split /\|/, $node->safe_psql('postgres', <<~"SQL");
		SELECT '$data/' || pg_relation_filepath(indexrelid), '$data/pg_xtree/' || d.oid, store_id
		FROM xtree_stat_indexes, pg_database d WHERE datname = current_database()
		SQL
}

# Returns the file of an index that VACUUM has rewritten, and that has grown since.
sub make_small_table
{
	return $node->data_dir . '/' . $node->safe_psql('postgres', <<~"SQL");
		DROP TABLE IF EXISTS kept;
		CREATE TABLE kept (id int, geom geometry(Point), seen_at timestamptz, note text);
		@{[ rows(1, 400) ]}
		CREATE INDEX kept_index ON kept USING xtree (geom, seen_at) INCLUDE (id, note);
		DELETE FROM kept WHERE id % 7 = 0;
		VACUUM (INDEX_CLEANUP ON) kept;
		@{[ rows(401, 500) ]}
		SELECT pg_relation_filepath('kept_index');
		SQL
}

# The format version in a metapage.
sub version_of
{
	my ($relation) = @_;

	return unpack 'x28 L', slurp_file($relation);
}

sub answers_rightly
{
	my ($name) = @_;

	same_result($node, 'kept_index', <<~'SQL', "$name: place and time");
		SELECT id, note, geom, seen_at FROM kept
		WHERE geom && ST_MakeEnvelope(10, 10, 120, 300) AND seen_at > '2025-01-01 00:02Z'
		ORDER BY id
		SQL
	same_result($node, 'kept_index', 'SELECT id FROM kept WHERE geom IS NULL ORDER BY id',
		"$name: NULL");
	is($node->psql('postgres', "SELECT xtree_check('kept_index', true)"), 0, "$name: check");
	return;
}

sub copy_files
{
	my ($folder, @files) = @_;

	copy($_, $folder) or BAIL_OUT("could not copy $_: $!") for @files;
	return;
}

if ($ENV{XTREE_FIXTURE})
{
	my ($relation, $stores, $id) = make_table();

	$node->stop;
	copy_files("$ENV{XTREE_FIXTURE}/relation", $relation);
	copy_files($ENV{XTREE_FIXTURE}, glob "$stores/$id.*");
	$node->start;
	$relation = make_small_table();
	$node->stop;
	copy_files("$ENV{XTREE_FIXTURE}/small", $relation);
	$node->start;
	($relation, $stores, $id) = make_points_table();
	$node->stop;
	mkdir "$ENV{XTREE_FIXTURE}/points" or BAIL_OUT("could not make a folder: $!");
	copy_files("$ENV{XTREE_FIXTURE}/points/relation", $relation);
	copy_files("$ENV{XTREE_FIXTURE}/points", glob "$stores/$id.*");
	$node->start;
}

my @fixtures = glob 'test/fixtures/*';

ok(@fixtures > 0, 'there are fixtures');
for my $fixture (@fixtures)
{
	my ($relation, $stores) = make_table();
	my ($id) = map { basename($_, '.super') } glob "$fixture/*.super";

	$node->stop;
	copy_files($relation, "$fixture/relation");
	copy_files($stores, glob "$fixture/$id.*");
	$node->start;
	is($node->safe_psql('postgres', <<~'SQL'), "$id|t|200", "$fixture is what is open");
		SELECT store_id, tombstones > 0, inbox_entries FROM xtree_stat_indexes
		SQL
	answers_rightly($fixture);

	$node->safe_psql('postgres', <<~"SQL");
		@{[ rows(1101, 1150) ]}
		DELETE FROM kept WHERE id % 3 = 0;
		VACUUM kept;
		SELECT xtree_compact('kept_index');
		SQL
	answers_rightly("$fixture, changed");
	$node->safe_psql('postgres', 'CHECKPOINT');
	is(version_of($relation), basename($fixture), "$fixture keeps its version");
	next if !-e "$fixture/small";

	$relation = make_small_table();
	$node->stop;
	copy_files($relation, "$fixture/small");
	$node->start;
	answers_rightly("$fixture, small");
	$node->safe_psql('postgres', rows(501, 550) . 'DELETE FROM kept WHERE id % 3 = 0; VACUUM kept');
	is($node->safe_psql('postgres', 'SELECT epoch, inbox_entries FROM xtree_stat_indexes'),
		$node->safe_psql('postgres', 'SELECT 0, count(*) FROM kept'), "$fixture stays small");
	answers_rightly("$fixture, small and changed");

	($relation, $stores) = make_points_table();
	$node->stop;
	copy_files($relation, "$fixture/points/relation");
	copy_files($stores, glob "$fixture/points/*.*");
	$node->start;
	same_result($node, 'kept_index', 'SELECT sum(hashtext(geom::text)) FROM kept WHERE geom IS NOT NULL',
		"$fixture, points");
	is($node->psql('postgres', "SELECT xtree_check('kept_index', true)"), 0, "$fixture, points: check");
}

my $newest = make_small_table();
$node->safe_psql('postgres', 'CHECKPOINT');
ok(-d 'test/fixtures/' . version_of($newest), 'the format of a new index has a fixture');

done_testing();
