# Under old_snapshot_threshold VACUUM removes entries that an old snapshot could
# still see. So a scan of an index that has changed since must fail.
use strict;
use warnings;

use Test::More;
use XtreeTest;

plan skip_all => 'old_snapshot_threshold ends with PostgreSQL 16' if server_major() >= 17;

# With a threshold of 0 a snapshot is too old after five seconds.
my $node = new_node('main', conf => "autovacuum = off\nold_snapshot_threshold = 0\n");

# The window is empty, so that no page of the table has a say.
my $query = 'SELECT count(id) FROM t WHERE geom && ST_MakeEnvelope(5, 5, 9, 9)';

$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE t AS SELECT id, ST_Point(1, 1) AS geom FROM generate_series(1, 100) id;
	CREATE INDEX t_index ON t USING xtree (geom);
	SQL

my $old = $node->background_psql('postgres', on_error_stop => 0);
$old->query_safe('SET enable_seqscan = off; BEGIN ISOLATION LEVEL REPEATABLE READ');
is($old->query_safe($query), 0, 'a young snapshot gets its answer');

wait_until(
	sub {
		$node->safe_psql('postgres', 'UPDATE t SET geom = ST_Translate(geom, -1, 0)');
		$old->query($query);
		return $old->{stderr} ne '';
	},
	30);
like($old->{stderr}, qr/snapshot too old/, 'an old one gets an error');
$old->quit;

done_testing();
