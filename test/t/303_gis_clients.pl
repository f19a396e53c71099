# GDAL, shp2pgsql and a tile server's queries work on tables that xtree indexes.
use strict;
use warnings;

use IPC::Run ();
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;

my $node = new_node('main');
my $files = PostgreSQL::Test::Utils::tempdir();
my $source = 'PG:' . $node->connstr('postgres');

sub sql
{
	my ($script) = @_;
	return $node->safe_psql('postgres', $script);
}

sub output_of
{
	my @command = @_;

	IPC::Run::run(\@command, '>', \my $output) or BAIL_OUT("failed: @command");
	return $output;
}

# What "ogrinfo -spat" finds in a window, as sorted values of the field "code".
sub found_in
{
	my @layer = @_;
	my $features = output_of(qw(ogrinfo -ro -q -spat 10 10 17 15), @layer);

	return [ sort { $a <=> $b } $features =~ /^ +code \(\w+\) = (\d+)/mg ];
}

sql(<<~"SQL");
	CREATE TABLE original AS
	SELECT id::int AS code, ST_SetSRID(ST_Scale(geom, 0.08, 0.08), 4326) AS geom
	FROM (@{[ random_rows(1, 20_000) ]}) r
	WHERE GeometryType(geom) = 'POINT' AND NOT ST_IsEmpty(geom)
	SQL
command_ok([ 'ogr2ogr', "$files/all.shp", $source, 'original' ], 'a shapefile is made');
command_ok([ 'ogr2ogr', "$files/$_->[0].shp", "$files/all.shp", '-where', $_->[1] ],
	"and its $_->[0] part")
  for [ first => 'code <= 15000' ], [ second => 'code > 15000' ];
my $expected = found_in("$files/all.shp", 'all');
cmp_ok(scalar @{$expected}, '>', 30, 'the window holds features');

command_ok(
	[   'ogr2ogr', $source, "$files/first.shp",
		qw(-nln by_ogr -lco SPATIAL_INDEX=NONE -lco GEOMETRY_NAME=geom)
	],
	'ogr2ogr loads a table');
sql('CREATE INDEX by_ogr_geom ON by_ogr USING xtree (geom)');
command_ok([ qw(ogr2ogr -append -nln by_ogr), $source, "$files/second.shp" ],
	'ogr2ogr appends to it');

sql(output_of(qw(shp2pgsql -s 4326 -p), "$files/all.shp", 'by_shp'));
sql('CREATE INDEX by_shp_geom ON by_shp USING xtree (geom)');
sql(output_of(qw(shp2pgsql -s 4326 -a -D), "$files/first.shp", 'by_shp'));
sql(output_of(qw(shp2pgsql -s 4326 -a), "$files/second.shp", 'by_shp'));
sql('ANALYZE');

for my $table (qw(by_ogr by_shp))
{
	is_deeply(found_in($source, $table),
		$expected, "$table: ogrinfo -spat finds what it finds in the shapefile");
	ok(wait_until(sub { sql("SELECT pg_stat_get_numscans('${table}_geom'::regclass)") }, 30),
		"$table: by the index");
	same_answers($node, $table, undef, srid => 4326);
}

my $tile = <<~'SQL';
	SELECT md5(ST_AsMVT(features, 'layer', 4096, 'shape' ORDER BY code)), count(*)
	FROM (SELECT code, ST_AsMVTGeom(ST_Transform(geom, 3857), ST_TileEnvelope(4, 9, 6)) shape
		FROM by_ogr
		WHERE geom && ST_Transform(ST_TileEnvelope(4, 9, 6, margin => 0.0625), 4326)) features
	SQL
like(sql($tile), qr/\|\d{3,}$/, 'a vector tile holds features');
same_result($node, 'by_ogr_geom', $tile, 'it is the same by index, byte for byte');

is(sql(<<~'SQL'), 't', 'ST_EstimatedExtent is the true extent');
	SELECT ST_HausdorffDistance(ST_EstimatedExtent('by_ogr', 'geom'), ST_Extent(geom)) < 0.001
	FROM by_ogr
	SQL

done_testing();
