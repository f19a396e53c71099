# The SQL of docs/migrating.md moves a database with awkward names from GiST to
# xtree and back, and changes nothing else.
use strict;
use warnings;

use Test::More;
use XtreeDocs;
use XtreeTest;

my %step = migration_steps();
my $node = new_node('main', conf => "allow_in_place_tablespaces = on\n");
my $odd = q{"Odd ""schema"""."it's USING gist (x); %s"};

sub sql
{
	my ($script) = @_;
	return $node->safe_psql('postgres', $script);
}

# All that a move must keep, a line for each index.
sub definitions
{
	return sql(<<~'SQL');
		SELECT pg_get_indexdef(c.oid), reltablespace, indisvalid, indisclustered,
			obj_description(c.oid, 'pg_class')
		FROM pg_index JOIN pg_class c ON c.oid = indexrelid
		WHERE relnamespace::regnamespace::text !~ '^pg_' ORDER BY relname
		SQL
}

sub indexes_of
{
	my ($method) = @_;
	return sql(<<~"SQL");
		SELECT string_agg(relname, ' ' ORDER BY relname)
		FROM pg_class JOIN pg_am a ON a.oid = relam WHERE amname = '$method'
		SQL
}

sql(q{CREATE SCHEMA "Odd ""schema"""; CREATE TABLESPACE "Other space" LOCATION ''});
load_rows($node, $odd, 3000);
sql(<<~"SQL");
	CREATE EXTENSION btree_gist;
	CREATE EXTENSION xtree_cube CASCADE;
	ALTER TABLE $odd ADD "seen at" timestamptz DEFAULT now(), ADD label text DEFAULT 'a';
	CREATE INDEX "ON USING gist ""1""" ON $odd USING gist (geom) TABLESPACE "Other space";
	COMMENT ON INDEX "Odd ""schema"""."ON USING gist ""1""" IS 'it''s \\ plain';
	ALTER TABLE $odd CLUSTER ON "ON USING gist ""1""";
	CREATE INDEX "select" ON $odd USING gist (geom gist_geometry_ops_nd);
	CREATE INDEX @{[ 'n' x 63 ]} ON $odd USING gist (geom, "seen at") INCLUDE (id, label);
	CREATE INDEX partial ON $odd USING gist (ST_Centroid(geom)) WITH (fillfactor = 70)
		WHERE label <> ' USING gist ';
	CREATE INDEX with_text ON $odd USING gist (geom, label) WHERE id < 0;

	CREATE TYPE size AS ENUM ('small', 'large');
	CREATE COLLATION "Odd ""schema"""."by bytes" FROM "C";
	CREATE TABLE others (g geography, c cube, p point, during tstzrange, spans int4multirange,
		tenant uuid, kind varchar(9) COLLATE "POSIX", open bool, size size, price numeric,
		host inet);
	CREATE INDEX on_geography ON others USING gist (g);
	CREATE INDEX on_cast ON others USING gist ((g::geometry));
	CREATE INDEX on_cube ON others USING gist (c);
	CREATE INDEX on_point ON others USING gist (p);
	CREATE INDEX on_range ON others USING gist (during, spans);
	CREATE INDEX on_scalars ON others USING gist (tenant, kind, open, size, price, g);
	CREATE INDEX on_collated ON others USING gist (kind COLLATE "Odd ""schema"""."by bytes",
		lower(kind), upper(kind) COLLATE "C", md5(tenant::text));
	CREATE INDEX with_inet ON others USING gist (g, host);

	CREATE TABLE parcels (geom geometry,
		CONSTRAINT parcels_apart EXCLUDE USING gist (geom WITH &&));
	INSERT INTO parcels VALUES ('POINT(1 1)');
	CREATE TABLE trips (id bigint, geom geometry) PARTITION BY HASH (id);
	CREATE TABLE trips_0 PARTITION OF trips FOR VALUES WITH (MODULUS 2, REMAINDER 0);
	CREATE TABLE trips_1 PARTITION OF trips FOR VALUES WITH (MODULUS 2, REMAINDER 1);
	CREATE INDEX ON trips USING gist (geom);
	SQL
load_rows($node, 'trips', 2000);

my $before = definitions();
like(sql($step{list}), qr/^CREATE INDEX CONCURRENTLY .*\nDROP INDEX CONCURRENTLY /,
	'the query writes the statements');
is(definitions(), $before, 'and runs none');

sql($step{to_xtree});
is( indexes_of('gist'),
	'parcels_apart trips_0_geom_idx trips_1_geom_idx trips_geom_idx with_inet',
	'only what the guide lists stays with GiST');
is(definitions() =~ s/USING xtree/USING gist/gr, $before, 'only the method changed');
is(sql($step{list}), '', 'a second run has nothing to do');
same_answers($node, $odd);

sql($step{to_gist});
is(definitions(), $before, 'the way back restores each definition');

sql($step{partitioned});
is(indexes_of('xtree'), 'trips_0_geom_idx1 trips_1_geom_idx1 trips_geom_xtree',
	"the parent's index adopts those of its partitions");
same_answers($node, 'trips');

sql($step{constraint});
like(($node->psql('postgres', q{INSERT INTO parcels VALUES ('POINT(1 1)')}))[2],
	qr/violates exclusion constraint/, 'the constraint still holds');
is(indexes_of('gist') =~ /parcels|trips/ ? 'gist' : 'xtree', 'xtree', 'both have moved');

# Indexes that began as xtree's have class names and options that GiST lacks.
sql(<<~'SQL');
	DROP TABLE trips, parcels;
	CREATE INDEX own_class ON others USING xtree ((g::geometry) xtree_geometry_ops_nd)
		WITH (durability = strict);
	CREATE INDEX alias_class ON others USING xtree (g xtree_geography_ops, p point_ops);
	SQL
sql($step{to_gist});
like(definitions(), qr/own_class .* USING gist .* gist_geometry_ops_nd\)\|/,
	"xtree's own class has its counterpart");
only_named_stores($node);
is($node->psql('postgres', 'DROP EXTENSION xtree_cube, xtree'),
	0, 'nothing needs the extension any more');

done_testing();
