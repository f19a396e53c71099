# pg_dump and pg_restore rebuild an index. pg_upgrade leaves the stores behind:
# until pg_xtree is copied the first use says so, and nothing reads as empty.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeUpgrade;
use XtreeWorkload;

my $old = new_node('old', checksums => 1);

create_tables($old);
churn($old);
$old->safe_psql('postgres', <<~'SQL');
	ALTER INDEX shapes_xtree SET (fillfactor = 80, durability = eventual);
	CREATE TABLE small (id bigint, geom geometry, EXCLUDE USING xtree (id WITH =, geom WITH &&));
	CREATE INDEX ON small USING xtree (geom gist_geometry_ops_nd) WHERE id > 10;
	CREATE INDEX ON small USING xtree (geom xtree_geometry_ops_2d, id gist_int8_ops,
		point(id, id) point_ops) WITH (buffering = off) WHERE id < 0;
	INSERT INTO small SELECT * FROM shapes LIMIT 200;
	SQL
my $expected = contents($old);
my $definitions = "SELECT indexdef FROM pg_indexes WHERE indexdef ~ 'USING xtree' ORDER BY 1";
my $defined = $old->safe_psql('postgres', $definitions);
my $directory = PostgreSQL::Test::Utils::tempdir;

$old->command_ok([ qw(pg_dump --format=custom --no-sync), "--file=$directory/dump", 'postgres' ],
	'pg_dump');
$old->safe_psql('postgres', 'CREATE DATABASE restored');
$old->command_ok([ qw(pg_restore --exit-on-error --jobs=2 --dbname=restored), "$directory/dump" ],
	'pg_restore');
is($old->safe_psql('restored', $definitions), $defined, 'the indexes are defined as before');
same_answers($old, 'shapes', 'restored shapes', db => 'restored');
same_answers($old, 'visits', 'restored visits', db => 'restored', srid => 3857);
$old->stop;

my $new = upgrade($old, 'new', 'copy');

$new->start;
is($new->safe_psql('postgres', $definitions), $defined, 'pg_upgrade keeps classes and defaults');
my $window = 'geom && ST_MakeEnvelope(0, 0, 500, 500)';
for my $use (
	"SET enable_bitmapscan = off; SELECT count(*) FROM shapes WHERE $window",
	"SET enable_indexscan = off; SELECT count(*) FROM shapes WHERE $window",
	'SELECT id FROM shapes ORDER BY geom <-> ST_Point(1, 1) LIMIT 1',
	"SELECT xtree_check('shapes_xtree')",
	"SELECT xtree_flush('shapes_xtree')")
{
	my (undef, undef, $error) = $new->psql('postgres', "SET enable_seqscan = off; $use");

	like($error,
		qr/ERROR: .*"shapes_xtree".*HINT: .*pg_upgrade.*pg_xtree.*sync.*delete_old_cluster.*REINDEX/s,
		"without the stores: $use");
}
same_answers($new, 'small', 'an index without a store needs no step');
$new->safe_psql('restored', 'REINDEX TABLE shapes');
same_answers($new, 'shapes', 'REINDEX is one way out', db => 'restored');
$new->stop;

take_documented_step($old, $new, 'copy');
$new->start;
is(contents($new), $expected, 'the rows are there');
tables_agree($new, 'upgraded');
same_answers($new, 'visits', 'in another database', db => 'restored', srid => 3857);
same_answers($new, 'shapes', 'the rebuilt index is unharmed', db => 'restored');
churn($new);
tables_agree($new, 'upgraded and written to');
only_named_stores($new);

done_testing();
