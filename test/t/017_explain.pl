# From PostgreSQL 18 on, EXPLAIN ANALYZE counts the searches of an index.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main');

plan skip_all => 'Index Searches needs PostgreSQL 18' if $node->pg_version < 18;

$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE t AS SELECT i, ST_Point(i, i)::geometry(Point) AS geom FROM generate_series(1, 9000) i;
	CREATE INDEX ON t USING xtree (geom);
	VACUUM ANALYZE t;
	SQL

for my $case (
	[ 'Index Scan', 'SELECT sum(i) FROM t WHERE geom && ST_Point(n, n)', 'bitmapscan' ],
	[ 'Index Scan', 'SELECT i FROM t ORDER BY geom <-> ST_Point(n, n) LIMIT 1', 'sort' ],
	[ 'Index Only Scan', 'SELECT count(*) FROM t WHERE geom && ST_Point(n, n)', 'bitmapscan' ],
	[ 'Bitmap Index Scan', 'SELECT sum(i) FROM t WHERE geom && ST_Point(n, n)', 'indexscan' ])
{
	my ($scan, $query, $disabled) = @{$case};

	like(
		$node->safe_psql('postgres', <<~"SQL"),
			SET enable_$disabled = off;
			EXPLAIN ANALYZE SELECT ($query) FROM generate_series(1, 7) n
			SQL
		qr/->  $scan .*Index Searches: 7$/ms,
		"$scan: $query");
}

done_testing();
