# Tables that osm2pgsql imported move to xtree, and then take its updates.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeDocs;
use XtreeTest;

my %step = migration_steps();
my $node = new_node('main');
my $files = PostgreSQL::Test::Utils::tempdir();

# A cafe on a grid of 40 columns, whose cells are about 22 m wide.
sub cafe
{
	my ($id, $shift) = @_;
	my $lon = $id % 40 * 0.0002 + $shift;
	my $lat = int($id / 40) * 0.0002;

	return sprintf '<node id="%d" version="1" lon="%.7f" lat="%.7f">'
	  . qq{<tag k="amenity" v="cafe"/></node>\n}, $id, $lon, $lat;
}

# A road or a building that starts at a cafe.
sub way
{
	my ($id) = @_;
	my ($tag, @steps) =
	  $id % 2 ? ('k="highway" v="primary"', 0, 1, 41) : ('k="building" v="yes"', 0, 1, 41, 0);
	my $nodes = join '', map { '<nd ref="' . ($id + $_) . '"/>' } @steps;

	return qq{<way id="$id" version="1">$nodes<tag $tag/></way>\n};
}

sub osm2pgsql_ok
{
	my ($mode, $file, $xml) = @_;

	append_to_file("$files/$file", $xml);
	return command_ok(
		[   qw(osm2pgsql --slim --cache=10 --number-processes=1), $mode,
			'--database', $node->connstr('postgres'), "$files/$file"
		],
		"osm2pgsql $mode");
}

osm2pgsql_ok('--create', 'town.osm', join '',
	'<osm version="0.6">', (map { cafe($_, 0) } 1 .. 1600), (map { way($_) } 1 .. 800),
	'</osm>');
$node->safe_psql('postgres', $step{to_xtree});
is($node->safe_psql('postgres', 'SELECT count(*) FROM xtree_stat_indexes'),
	4, 'each of its four tables has an xtree index');

# The cafes that move take their ways with them, a degree to the east.
osm2pgsql_ok('--append', 'change.osc', join '',
	'<osmChange version="0.6"><modify>', (map { cafe($_, 1) } 1 .. 200),
	'</modify><delete>', (map { qq{<node id="$_" version="2"/>} } 1501 .. 1600),
	'</delete><create>', (map { cafe($_, 0) } 1601 .. 1900), (map { way($_) } 801 .. 1000),
	'</create></osmChange>');

my $moved = 'SELECT count(*) FROM planet_osm_point '
  . 'WHERE way && ST_MakeEnvelope(100000, -10, 120000, 2000, 3857)';
is($node->safe_psql('postgres', "SET enable_seqscan = off; $moved"),
	200, 'the cafes are found where they moved');
is($node->safe_psql('postgres', 'SELECT count(*) FROM planet_osm_point'),
	1800, 'others came and went');
same_answers($node, "planet_osm_$_", undef, column => 'way', srid => 3857)
  for qw(point line polygon roads);

done_testing();
