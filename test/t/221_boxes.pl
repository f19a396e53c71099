# xtree_nodes and xtree_extent describe the entries of the table.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");

sub holds
{
	my ($query, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return like($node->safe_psql('postgres', $query), qr/\A\s*t(?:\|t)*\z/, $name);
}

# The extent is the table's own, but for the rounding to float32.
sub extent_fits
{
	my ($index, $geometries, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return holds(<<~"SQL", $name);
		SELECT ST_Covers(shown, exact), ST_Covers(ST_Expand(exact, 0.001), shown)
		FROM ST_SetSRID(xtree_extent('$index'), 0) shown,
			(SELECT ST_Extent(g)::geometry FROM ($geometries) rows (g)) extent (exact)
		SQL
}

$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE t (id bigint, geom geometry);
	CREATE INDEX x ON t USING xtree (geom) WITH (durability = eventual);
	SQL
holds("SELECT xtree_extent('x') IS NULL, NOT EXISTS (SELECT FROM xtree_nodes('x'))", 'an empty index');
$node->safe_psql('postgres', "INSERT INTO t VALUES (1, NULL), (2, 'POINT EMPTY')");
holds("SELECT xtree_extent('x') IS NULL", 'NULL and empty values have no extent');

load_rows($node, 't', 30_000);
extent_fits(x => 'SELECT geom FROM t', 'entries in the inbox');
$node->safe_psql('postgres', "SELECT xtree_flush('x')");
extent_fits(x => 'SELECT geom FROM t', 'entries in the base');
$node->safe_psql('postgres', "INSERT INTO t VALUES (0, 'POINT(-50 1200)')");
extent_fits(x => 'SELECT geom FROM t', 'entries in both');

$node->safe_psql('postgres', 'DELETE FROM t WHERE id % 10 = 3; VACUUM (INDEX_CLEANUP on) t');
holds(<<~'SQL', 'the nodes form trees over the live entries');
	SELECT sum(entries) FILTER (WHERE level = 0) = (SELECT count(*) FROM t),
		sum(entries) FILTER (WHERE level = 1) = count(box) FILTER (WHERE level = 0),
		sum(entries) FILTER (WHERE box IS NULL) =
			(SELECT count(*) FROM t WHERE geom IS NULL OR ST_IsEmpty(geom)),
		count(DISTINCT node) = count(*), NOT bool_or(supernode)
	FROM xtree_nodes('x')
	SQL
holds(<<~'SQL', "each row lies in a leaf's box, and each leaf in the root's");
	WITH nodes AS MATERIALIZED (SELECT * FROM xtree_nodes('x'))
	SELECT NOT EXISTS (
			SELECT FROM t WHERE id % 20 = 0 AND NOT ST_IsEmpty(geom)
				AND NOT EXISTS (SELECT FROM nodes WHERE level = 0 AND box ~ geom)),
		(SELECT bool_and(box @ (SELECT box FROM nodes WHERE level = 1)) FROM nodes),
		(SELECT sum(ST_Area(box)) < 2 * ST_Area(xtree_extent('x')) FROM nodes WHERE level = 0)
	SQL

# The row that is farthest out has a NULL beside it, and so is not in the main tree.
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE kinds AS
	SELECT nullif(id, 0) AS id, ST_SetSRID(geom, 3857)::geometry(Geometry, 3857) AS geom,
		box(ST_Expand(geom, 1)), ST_Force3D(geom, 7) AS solid
	FROM t WHERE id < 3000 AND NOT ST_IsEmpty(geom);
	CREATE INDEX second_column ON kinds USING xtree (id, geom);
	CREATE INDEX of_boxes ON kinds USING xtree (box);
	CREATE INDEX of_solids ON kinds USING xtree (solid xtree_geometry_ops_nd);
	CREATE INDEX of_numbers ON kinds USING xtree (id);
	SQL
extent_fits(second_column => 'SELECT geom FROM kinds', 'the first spatial column counts');
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE gaps AS SELECT nullif(id, 0) AS id, geom FROM t WHERE id < 3000;
	CREATE INDEX with_gaps ON gaps USING xtree (id, geom);
	SQL
extent_fits(with_gaps => 'SELECT geom FROM gaps', 'beside rows where it is NULL or empty');
holds("SELECT bool_and(ST_SRID(box) = 3857) FROM xtree_nodes('second_column')", 'with its SRID');
extent_fits(of_boxes => 'SELECT ST_Expand(geom, 1) FROM kinds', 'the type box');
extent_fits(of_solids => 'SELECT geom FROM kinds', 'x and y of more dimensions');
holds("SELECT count(*) > 1, count(box) = 0 FROM xtree_nodes('of_numbers')", 'numbers have no box');
like(
	($node->psql('postgres', "SELECT xtree_extent('of_numbers')"))[2],
	qr/index "of_numbers" has no spatial column/, 'and no extent');

# Small leaves, and boxes that all overlap, so that merges find no good split.
holds(<<~'SQL', 'a supernode');
	CREATE TABLE piled (geom geometry);
	CREATE VIEW pile AS SELECT ST_Expand(geom, 2000) FROM t WHERE NOT ST_IsEmpty(geom);
	INSERT INTO piled TABLE pile LIMIT 12000;
	CREATE INDEX piled_xtree ON piled USING xtree (geom) WITH (fillfactor = 10, max_overlap = 0);
	DO $$ BEGIN
		WHILE (SELECT supernodes = 0 AND base_entries < 3e5 FROM xtree_stat_indexes WHERE relname = 'piled') LOOP
			INSERT INTO piled TABLE pile LIMIT (SELECT count(*) / 6 FROM piled);
			PERFORM xtree_flush('piled_xtree');
		END LOOP;
	END $$;
	SELECT bool_or(supernode), bool_and(supernode = (entries > 512)) FROM xtree_nodes('piled_xtree');
	SQL

for my $region (
	[ 'in Europe', 10, 45, 'ST_Area(shown) < 3' ],
	[ 'in the south-west', -100, -30, 'ST_Area(shown) < 3' ],
	[ 'across the antimeridian', 179.5, 0, 'ST_XMin(shown) = -180 AND ST_YMax(shown) < 2' ],
	[ 'at the pole', 0, 89, 'ST_YMin(shown) > 88' ])
{
	my ($name, $longitude, $latitude, $tight) = @{$region};

	holds(<<~"SQL", "geography $name is shown in degrees");
		SET client_min_messages = warning;
		CREATE TEMP TABLE globe AS
		SELECT ST_Point($longitude + x / 30.0, $latitude + y / 30.0)::geography AS place
		FROM generate_series(0, 29) x, generate_series(0, 29) y;
		CREATE INDEX globe_xtree ON globe USING xtree (place);
		SELECT (SELECT bool_and(ST_Covers(shown, place::geometry)) FROM globe), $tight
		FROM xtree_extent('globe_xtree') shown
		SQL
}

done_testing();
