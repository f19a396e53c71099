# A table partitioned over two more servers through postgres_fdw: spatial
# conditions are pushed down, and use the xtree indexes there.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $head = new_node('head');
my @shards = map { new_node("shard$_") } 0, 1;

$head->safe_psql('postgres', <<~'SQL');
	CREATE EXTENSION postgres_fdw;
	CREATE TABLE spread (id bigint, geom geometry) PARTITION BY HASH (id);
	SQL
for my $number (0 .. $#shards)
{
	my $shard = $shards[$number];
	my ($host, $port) = ($shard->host, $shard->port);

	$shard->safe_psql('postgres', <<~'SQL');
		CREATE TABLE part (id bigint, geom geometry);
		CREATE INDEX part_xtree ON part USING xtree (geom);
		SQL
	$head->safe_psql('postgres', <<~"SQL");
		CREATE SERVER shard$number FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
			host '$host', port '$port', dbname 'postgres', extensions 'postgis', batch_size '500');
		CREATE USER MAPPING FOR CURRENT_USER SERVER shard$number;
		CREATE FOREIGN TABLE part$number PARTITION OF spread
			FOR VALUES WITH (MODULUS 2, REMAINDER $number)
			SERVER shard$number OPTIONS (table_name 'part');
		SQL
}

load_rows($head, 'whole', 20_000);
$head->safe_psql('postgres', 'INSERT INTO spread SELECT * FROM whole');
$_->safe_psql('postgres', "SELECT xtree_flush('part_xtree'); ANALYZE part") for @shards;
$head->safe_psql('postgres', <<~"SQL") for qw(whole spread);
	UPDATE $_ SET geom = ST_Translate(geom, 10, 10) WHERE id % 20 = 0;
	DELETE FROM $_ WHERE geom && ST_MakeEnvelope(290, 290, 305, 305);
	SQL

# A backend reports its scans when it exits.
sub index_scans
{
	my ($shard) = @_;

	$shard->poll_query_until('postgres',
		"SELECT count(*) = 0 FROM pg_stat_activity WHERE application_name = 'postgres_fdw'");
	return $shard->safe_psql('postgres',
		"SELECT idx_scan FROM pg_stat_user_indexes WHERE indexrelname = 'part_xtree'");
}

for my $condition (
	'geom && ST_MakeEnvelope(280, 280, 330, 330)',
	'ST_Intersects(geom, ST_Buffer(ST_Point(300, 300), 30))',
	'ST_DWithin(geom, ST_Point(700, 100), 25)')
{
	my $query = "SELECT array_agg(id ORDER BY id) FROM %s WHERE $condition";
	my @before = map { index_scans($_) } @shards;
	my $plan = $head->safe_psql('postgres', 'EXPLAIN (VERBOSE) ' . sprintf $query, 'spread');

	is(scalar(() = $plan =~ /Remote SQL: .* WHERE .*geom/g), 2, "$condition: pushed down");
	unlike($plan, qr/xtree/, "$condition: as PostGIS's bare call");
	is( $head->safe_psql('postgres', sprintf $query, 'spread'),
		$head->safe_psql('postgres', 'SET xtree.enable_outlines = off; ' . sprintf $query, 'whole'),
		"$condition: the rows of a table scan");
	ok(wait_until(sub { index_scans($shards[$_]) > $before[$_] }, 30), "shard $_ used its index")
	  for 0 .. $#shards;
}
same_answers($_, 'part', $_->name . ' answers as its table does') for @shards;

done_testing();
