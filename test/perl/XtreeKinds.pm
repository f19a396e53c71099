# An index of every kind, for the tests that hand a data directory to another
# version of the server or of xtree.
#
# To the tables of XtreeWorkload it adds "kinds", with an index for each operator
# class; the unlogged "scratch"; and "tiny", whose index starts without a store.
package XtreeKinds;

use strict;
use warnings;

use Exporter qw(import);
use Test::More;
use XtreeTest;
use XtreeWorkload;

our @EXPORT = qw(create_kinds add_kinds churn_kinds kinds_agree kinds_state);

# The indexed columns of "kinds": type, value, and what follows the column's name
# in CREATE INDEX. A value is made from a row of random_rows, its centre (x, y),
# and a number n from -500 to 499.
my $ON_EARTH = 'ST_Point(x * 0.3 - 150, y * 0.15 - 75, 4326)';
my $DAY = "date '2020-01-01' + n";
my %COLUMNS = (
	flat => [ 'geometry', "CASE WHEN id % 89 = 0 THEN 'POLYGON EMPTY' ELSE geom END" ],
	solid => [ 'geometry', 'ST_Force4D(geom, n, id % 9)', 'xtree_geometry_ops_nd)' ],
	even => [ 'geometry', 'geom', 'gist_geometry_ops_2d) WHERE id % 2 = 0' ],
	spot => [ 'geometry(Point)', 'ST_Centroid(geom)' ],
	globe => [ 'geography', $ON_EARTH ],
	site => [ 'geography(Point, 4326)', $ON_EARTH, 'gist_geography_ops)' ],
	a_point => [ 'point', 'point(x, y)' ],
	a_box => [ 'box', 'box(point(x, y), point(x + 3, y + 2))' ],
	a_polygon => [ 'polygon', 'polygon(5, circle(point(x, y), 2))' ],
	a_circle => [ 'circle', 'circle(point(x, y), 2)' ],
	a_cube => [ 'cube', 'cube(cube(cube(x, x + 1), y, y + 1), n)' ],
	(map { ("a_$_" => [ $_, 'n' ]) } qw(int2 int4 int8)),
	(map { ("a_$_" => [ $_, "CASE WHEN id % 83 = 0 THEN 'NaN' ELSE n / 4.0 END" ]) } qw(float4 float8)),
	(map { ("a_$_" => [ $_, $DAY ]) } qw(date timestamp timestamptz)));
my @NAMES = sort keys %COLUMNS;

# What the columns are compared with, by the operator's right type. Distances are
# taken to the first. That one has no M, because PostGIS itself crashes on <<->>
# between a line with M and an empty point.
my %OPERANDS = (
	geometry => [
		'LINESTRING Z (200 300 -200, 600 500 300)', 'LINESTRING ZM (200 300 -200 0, 600 500 300 6)',
		'POINT EMPTY', 'POLYGON EMPTY'
	],
	geography => ['LINESTRING(-40 -20, 50 30)'],
	point => ['(400, 600)'],
	box => ['(200, 300), (600, 500)'],
	polygon => ['(200, 300), (600, 350), (400, 700)'],
	circle => ['<(400, 600), 200>'],
	cube => ['(200, 300, -200), (600, 500, 300)'],
	(map { $_ => [2] } qw(int2 int4 int8 float4 float8)),
	(map { $_ => ['2020-02-02'] } qw(date timestamp timestamptz)));

# Add rows to "kinds", "scratch" and "tiny". They stay in the journals.
sub add_kinds
{
	my ($node, $count) = @_;
	my $values = join ', ', map { $COLUMNS{$_}[1] } @NAMES;
	my $rows = random_rows('(SELECT coalesce(max(id), 0) + 1 FROM kinds)', $count);

	$node->safe_psql('postgres', <<~"SQL");
		INSERT INTO kinds SELECT id, $values
		FROM ($rows) shapes, ST_X(ST_Centroid(geom)) x, ST_Y(ST_Centroid(geom)) y,
			int4(id * 37 % 1000 - 500) n;
		SQL
	load_rows($node, 'scratch', $count);
	load_rows($node, 'tiny', 20);
	return;
}

# Delete rows, merge and vacuum, which leaves tombstones, and then add rows.
# "tiny" is left out, so that its index gets no store.
sub churn_kinds
{
	my ($node) = @_;

	churn($node);
	$node->safe_psql('postgres', <<~'SQL');
		DELETE FROM kinds WHERE hashint8(id + (SELECT max(id) FROM kinds)) % 15 = 0;
		DELETE FROM scratch WHERE hashint8(id + (SELECT max(id) FROM scratch)) % 15 = 0;
		SELECT xtree_flush(indexrelid) FROM pg_index WHERE indrelid = 'kinds'::regclass;
		VACUUM (INDEX_CLEANUP on, ANALYZE) kinds, scratch;
		SQL
	add_kinds($node, 300);
	return;
}

# Make all the tables and indexes, on a node without autovacuum.
sub create_kinds
{
	my ($node) = @_;
	my $columns = join ', ', map { "$_ $COLUMNS{$_}[0]" } @NAMES;

	create_tables($node);
	$node->safe_psql('postgres', <<~"SQL");
		CREATE EXTENSION xtree_cube CASCADE;
		CREATE TABLE kinds (id bigint, $columns);
		CREATE UNLOGGED TABLE scratch (id bigint, geom geometry);
		CREATE TABLE tiny (id bigint, geom geometry) WITH (autovacuum_enabled = off);
		CREATE INDEX tiny_xtree ON tiny USING xtree (geom);
		SQL
	add_kinds($node, 2000);
	$node->safe_psql('postgres', join ";\n",
		'CREATE INDEX scratch_xtree ON scratch USING xtree (geom)',
		"SELECT xtree_flush('scratch_xtree')",
		map { "CREATE INDEX kinds_$_ ON kinds USING xtree ($_ " . ($COLUMNS{$_}[2] // ')') } @NAMES);
	churn_kinds($node);
	return;
}

# What the indexes of "kinds" and "tiny" hold, as "all have tombstones | all have
# unmerged entries | tiny has no store".
sub kinds_state
{
	my ($node) = @_;

	return $node->safe_psql('postgres', <<~'SQL');
		SELECT bool_and(tombstones > 0) FILTER (WHERE relname = 'kinds'),
			bool_and(inbox_entries > 0), bool_and(epoch = 0) FILTER (WHERE relname = 'tiny')
		FROM xtree_stat_indexes WHERE relname IN ('kinds', 'tiny')
		SQL
}

# Cases for same_results: each operator of each index of "kinds". Only |=| is
# left out, which takes nothing but trajectories.
sub _operator_cases
{
	my ($node) = @_;
	my @cases;

	for my $row (split /\n/, $node->safe_psql('postgres', <<~'SQL'))
		SELECT concat_ws(';', indexrelid::regclass, pg_get_indexdef(indexrelid, 1, true), oprname,
			typname, amoppurpose, coalesce(pg_get_expr(indpred, indrelid), 'true'))
		FROM pg_index JOIN pg_opclass c ON c.oid = indclass[0]
			JOIN pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype
			JOIN pg_operator o ON o.oid = amopopr JOIN pg_type t ON t.oid = amoprighttype
		WHERE indrelid = 'kinds'::regclass AND oprname <> '|=|'
		SQL
	{
		my ($index, $column, $operator, $type, $purpose, $predicate) = split /;/, $row;
		my @operands = @{ $OPERANDS{$type} };
		my $rows = "FROM kinds WHERE $predicate";

		push @cases, map { [ $index, $_ ] } $purpose eq 's'
		  ? map { "SELECT count(*), sum(id) $rows AND $column $operator '$_'::$type" } @operands
		  : "SELECT $column $operator '$operands[0]'::$type $rows ORDER BY 1 LIMIT 10";
	}
	return @cases;
}

# One test: every index answers as its table does, and passes xtree_check.
sub kinds_agree
{
	my ($node, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return subtest $name => sub {
		tables_agree($node, 'shapes and visits');
		same_answers($node, $_) for qw(scratch tiny);
		same_results($node, 'each operator of each class', _operator_cases($node));
		same_results($node, 'the values of key columns',
			map { [ "kinds_$_", "SELECT sum(hashtext(${_}::text)) FROM kinds WHERE $_ IS NOT NULL" ] }
			  qw(spot site a_point a_box a_int8 a_float8 a_timestamptz));
		is($node->safe_psql('postgres', <<~'SQL'), scalar @NAMES, 'xtree_check');
			SELECT count(xtree_check(indexrelid, true)) FROM pg_index WHERE indrelid = 'kinds'::regclass
			SQL
	};
}

1;
