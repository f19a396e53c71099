# What docs/migrating.md lists as different for other tools is different, and each
# remedy there works as it is written.
use strict;
use warnings;

use Test::More;
use XtreeDocs;
use XtreeTest;

my ($decoys, $figures) = sql_blocks('docs/migrating.md', 'What other tools still notice');
my $node = new_node('main', conf => "autovacuum = off\n");

sub sql
{
	my ($script) = @_;

	return $node->safe_psql('postgres', $script);
}

load_rows($node, 'roads', 50_000);
sql(<<~'SQL');
	CREATE EXTENSION postgis_raster;
	CREATE EXTENSION pgstattuple;
	CREATE EXTENSION pageinspect;
	CREATE EXTENSION pg_prewarm;
	CREATE INDEX roads_geom ON roads USING xtree (geom);
	CREATE TABLE tiles AS
	SELECT ST_MakeEmptyRaster(10, 10, x * 10, y * 10, 1) AS rast
	FROM generate_series(1, 30) x, generate_series(1, 30) y;
	CREATE INDEX tiles_hull ON tiles USING xtree (ST_ConvexHull(rast));
	ANALYZE;
	SQL

my $by_catalog = <<~'SQL';
	SELECT EXISTS (SELECT FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam
			WHERE indrelid = 'roads'::regclass AND amname = 'gist'),
		(SELECT spatial_index FROM raster_columns WHERE r_table_name = 'tiles')
	SQL
my $extent = q{SELECT ST_EstimatedExtent('roads', 'geom')};
my $before = sql($extent);

is(sql($by_catalog), 'f|f', 'the catalogs show no GiST index');
sql($decoys);
is(sql($by_catalog), 't|t', 'until there is an empty one');
load_rows($node, 'roads', 1000);
is( sql(<<~'SQL'), '8192', 'which stays one page');
	SELECT DISTINCT pg_relation_size(c.oid) FROM pg_class c JOIN pg_am a ON a.oid = relam WHERE amname = 'gist'
	SQL
same_answers($node, 'roads', 'queries still use the xtree index');
same_result($node, 'tiles_hull',
	'SELECT count(*) FROM tiles WHERE ST_Intersects(rast, ST_MakeEnvelope(15, 15, 95, 95))',
	'those on rasters too');
is(sql("SELECT ST_Expand(($extent), 9) ~ '$before'::box2d"), 't', 'and so does ST_EstimatedExtent');

like(($node->psql('postgres', q{SELECT pgstattuple('roads_geom')}))[2],
	qr/is not supported/, 'pgstattuple refuses the index');
like(($node->psql('postgres', q{SELECT gist_page_items(get_raw_page('roads_geom', 0), 'roads_geom')}))[2],
	qr/is not a GiST index/, 'and so does pageinspect');
is( sql(<<~'SQL'), 't|t', 'the size functions and pg_prewarm see only the journal');
	SELECT pg_relation_size(i) * 4 < xtree_index_size(i), pg_prewarm(i) * 8192 * 4 < xtree_prewarm(i)
	FROM CAST('roads_geom' AS regclass) i
	SQL

sql('DELETE FROM roads WHERE id % 10 = 0; VACUUM (INDEX_CLEANUP on) roads');
my ($health, $table, $database) = split /\n/, sql($figures);
my $stores = 0;

$stores += -s for store_files($node);
like($health, qr/\A45900\|[1-9]\d*\|[1-9]\d*\|\d+\z/, 'the view counts live and dead entries');
cmp_ok($table - sql(q{SELECT pg_total_relation_size('roads')}), '>', $stores / 4, "the table's size has the store");
cmp_ok($database - sql('SELECT pg_database_size(current_database())'), '>', $stores / 4, "and the database's");

done_testing();
