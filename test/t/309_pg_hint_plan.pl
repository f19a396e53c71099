# pg_hint_plan's hints steer queries on xtree indexes, whichever library is preloaded first.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");

sub sql
{
	my ($script) = @_;

	return $node->safe_psql('postgres', $script);
}

plan skip_all => 'pg_hint_plan is not installed'
  if !sql(q{SELECT count(*) FROM pg_available_extensions WHERE name = 'pg_hint_plan'});

load_rows($node, 't', 20_000);
sql(<<~'SQL');
	CREATE INDEX t_gist ON t USING gist (geom);
	CREATE INDEX t_xtree ON t USING xtree (geom);
	CREATE TABLE zones AS
	SELECT id, ST_Buffer(ST_Point(id * 97 % 1000, id * 61 % 1000), 60, 32) AS geom
	FROM generate_series(1, 50) id;
	VACUUM ANALYZE;
	SQL

my $scan = 'SELECT count(*), sum(id) FROM t WHERE ST_DWithin(geom, ST_Point(500, 500), 90)';
my $nearest = 'SELECT geom <-> ST_Point(500, 500) FROM t ORDER BY 1 LIMIT 20';
my $join = 'SELECT count(*), sum(t.id * z.id) FROM zones z JOIN t ON ST_Contains(z.geom, t.geom)';
my %expected = map {
	$_ => sql("SET enable_indexscan = off; SET enable_bitmapscan = off; SET xtree.enable_join = off;"
		  . "SET xtree.enable_outlines = off; $_")
} $scan, $nearest, $join;

# A query, its hints, what the plan must have, and what it must not.
my @cases = (
	[ $scan, 'IndexScan(t t_xtree)', qr/Index Scan using t_xtree.*Index Cond.*xtree_call\('st_dwithin/s ],
	[ $scan, 'BitmapScan(t t_xtree)', qr/xtree_call\('st_dwithin.*Bitmap Index Scan on t_xtree/s ],
	[ $scan, 'IndexScan(t t_gist)', qr/Index Scan using t_gist/, qr/t_xtree/ ],
	[ $scan, 'SeqScan(t)', qr/Seq Scan on t/ ],
	[
		$scan, 'IndexScan(t t_xtree) Parallel(t 2 hard) Set(parallel_setup_cost 0)',
		qr/Parallel Index Scan using t_xtree/
	],
	[ $scan, 'IndexScan(t t_xtree) Set(xtree.enable_outlines off)', qr/using t_xtree/, qr/xtree_call/ ],
	[ $nearest, 'IndexScan(t t_xtree)', qr/Index Scan using t_xtree.*Order By/s ],
	[ $nearest, 'NoIndexScan(t)', qr/Sort/, qr/Order By/ ],
	[ $join, 'NoNestLoop(z t)', qr/XtreeJoin/ ],
	[
		$join, 'NestLoop(z t) IndexScan(t t_xtree) Set(xtree.enable_join off)',
		qr/Nested Loop.*Index Scan using t_xtree.*xtree_call\('st_contains/s
	],
	[ $join, 'Set(xtree.enable_join off)', qr/Nested Loop/, qr/XtreeJoin/ ]);

for my $libraries ('pg_hint_plan, xtree', 'xtree, pg_hint_plan')
{
	$node->append_conf('postgresql.conf', "shared_preload_libraries = '$libraries'");
	$node->restart;
	for my $case (@cases)
	{
		my ($query, $hints, $wanted, $unwanted) = @{$case};
		my $plan = sql("/*+ $hints */ EXPLAIN (COSTS OFF) $query");

		ok($plan =~ $wanted && !($unwanted && $plan =~ $unwanted), "$libraries: $hints is obeyed")
		  or diag $plan;
		is(sql("/*+ $hints */ $query"), $expected{$query}, 'with the same answer');
	}
}

done_testing();
