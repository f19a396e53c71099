# What the released library wrote opens under this one: a stopped cluster, and
# unreplayed WAL with every kind of record. The SQL of version 1.0 works before
# and after ALTER EXTENSION UPDATE.
use strict;
use warnings;

use Cwd qw(realpath);
use File::Basename qw(dirname);
use File::Compare qw(compare);
use File::Copy qw(copy);
use List::Util qw(uniq);
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeInterface;
use XtreeKinds;
use XtreeTest;
use XtreeWorkload;

plan skip_all => 'the release runs only on PostgreSQL 15' if server_major() != 15;
my $release = $ENV{XTREE_RELEASED_DIR};
if (!$release)
{
	my $reason = 'XTREE_RELEASED_DIR is not set: scripts/test needs the released commit for it';

	plan skip_all => $reason if ($ENV{CI} // '') ne 'true';
	fail($reason);
	done_testing();
	exit;
}

# The release's kinds of WAL record, by the number that pg_waldump shows.
my %RECORDS = (
	0 => 'WRITE', 10 => 'TRUNCATE', 20 => 'REMOVE', 30 => 'RECLAIM', 40 => 'DROP',
	80 => 'METAPAGE', 90 => 'APPEND', a0 => 'NEW_PAGE', b0 => 'PUBLISH', c0 => 'REWIND');

sub libraries_in_use
{
	my ($node) = @_;

	return join ' ', uniq $node->safe_psql('postgres', <<~'SQL') =~ m{(/\S*/xtree\.so)$}mg;
		SELECT xtree_simd();
		SELECT pg_read_file('/proc/self/maps');
		SQL
}

# The names of the kinds of xtree record that a crashed node has to replay.
sub unreplayed_kinds
{
	my ($node) = @_;
	my ($control) = run_command([ 'pg_controldata', $node->data_dir ]);
	my ($redo) = $control =~ /REDO location:\s+(\S+)/;
	my ($records) =
	  run_command([ qw(pg_waldump --rmgr=custom217 -s), $redo, '-p', $node->data_dir . '/pg_wal' ]);

	return [ sort map { $RECORDS{$_} // $_ } uniq $records =~ /desc: UNKNOWN \((\w+)\)/g ];
}

is(compare($_, "$release/$_"), 0, "$_ is the released file")
  for qw(xtree--1.0.sql xtree_cube--1.0.sql);

my $old = new_node(
	'released',
	bindir => $ENV{XTREE_RELEASED_BINDIR},
	allows_streaming => 1,
	conf => "autovacuum = off\ncheckpoint_timeout = 1h\nmax_wal_size = 1GB\nwal_keep_size = 1GB\n");
my $released_library = realpath("$release/xtree.so");
is(libraries_in_use($old), $released_library, 'the released library writes the cluster');
create_kinds($old);
interface_works($old, 'the released library');
my @released_names = interface_names($old);
my %expected = (stopped => contents($old));
$old->stop;
$old->backup_fs_cold('stopped');

$old->start;
$old->backup('base');
$old->safe_psql('postgres', 'SET wal_compression = pglz; REINDEX INDEX visits_xtree');
load_rows($old, 'shapes', 10_000);
churn_kinds($old);
only_named_stores($old);
churn_kinds($old);
$expected{crashed} = $expected{base} = contents($old);
$old->stop('immediate');
is_deeply(unreplayed_kinds($old), [ sort values %RECORDS ], 'every kind of record is unreplayed');
$old->backup_fs_cold('crashed');

# The crashed cluster's store files have the changes already. The base backup
# gets them from the WAL alone.
for my $segment (glob $old->data_dir . '/pg_wal/0*')
{
	copy($segment, $old->backup_dir . '/base/pg_wal') or BAIL_OUT("could not copy $segment: $!");
}

my $node;
for my $name (qw(stopped base crashed))
{
	$node->stop if $node;
	$node = restore_backup($old, $name, $name);
	$node->start;
	is(contents($node), $expected{$name}, "$name: the rows are there");
	is(kinds_state($node), 't|t|t', "$name: so are tombstones, unmerged entries and no store");
	kinds_agree($node, "$name: opened");
}
is( libraries_in_use($node),
	realpath($node->config_data('--pkglibdir') . '/xtree.so'),
	"today's library reads it");

sub works
{
	my ($name) = @_;
	my %present = map { $_ => 1 } interface_names($node);

	is_deeply([ grep { !$present{$_} } @released_names ], [], "$name: no name of 1.0 is gone");
	interface_works($node, "$name: the interface of 1.0");
	churn_kinds($node);
	kinds_agree($node, "$name: written to, merged and vacuumed");
	return;
}

# Restore the definition of the table zones in a new database.
sub restores
{
	my ($server, $database) = @_;
	my ($dump) = run_command([ qw(pg_dump --schema-only --table=zones*), $server->connstr('postgres') ]);

	$server->safe_psql('postgres', "CREATE DATABASE $database TEMPLATE template0");
	$server->safe_psql($database, "CREATE EXTENSION xtree CASCADE;\n$dump");
	return;
}

$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE zones (id int, geom geometry) PARTITION BY LIST (id);
	CREATE TABLE zones_1 PARTITION OF zones FOR VALUES IN (1);
	CREATE INDEX zones_xtree ON zones USING xtree (geom);
	SQL
my $versions = "SELECT DISTINCT extversion FROM pg_extension WHERE extname ~ '^xtree'";
is($node->safe_psql('postgres', $versions), '1.0', 'the extensions are still of version 1.0');
works('before the update');
restores($node, 'released');
is( $node->safe_psql('released', "SELECT pg_get_indexdef('zones_xtree'::regclass)"),
	'CREATE INDEX zones_xtree ON ONLY public.zones USING xtree (geom)',
	'a dump from before the update gets the new default class');
$node->safe_psql('postgres', "ALTER EXTENSION $_ UPDATE") for qw(xtree xtree_cube);
$node->safe_psql('postgres', "SELECT xtree_flush('tiny_xtree')");
works('after the update');
verdicts_work($node, 'the update brings the verdicts');

# The default class has changed. An index keeps the old one, and its table's
# partitions may have either.
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE zones_2 (LIKE zones);
	CREATE INDEX zones_2_xtree ON zones_2 USING xtree (geom);
	ALTER TABLE zones ATTACH PARTITION zones_2 FOR VALUES IN (2);
	SQL
my $classes = <<~'SQL';
	SELECT string_agg(opcname, ' ' ORDER BY relid::text)
	FROM pg_partition_tree('zones_xtree') JOIN pg_index ON indexrelid = relid
		JOIN pg_opclass c ON c.oid = indclass[0]
	SQL
is( $node->safe_psql('postgres', $classes),
	'xtree_geometry_ops_2d gist_geometry_ops_2d xtree_geometry_ops_2d',
	'an old index adopts a partition of the new default class');
restores($node, 'updated');
is($node->safe_psql('updated', $classes), $node->safe_psql('postgres', $classes),
	'a dump from after the update keeps each class');
only_named_stores($node);

# The release cannot tell what a later format means, and says so.
$node->safe_psql('postgres', <<~'SQL');
	REINDEX INDEX few_xtree;
	CREATE TABLE shortened AS SELECT site FROM kinds;
	CREATE INDEX shortened_xtree ON shortened USING xtree (site);
	SQL
only_named_stores($node);
$node->stop;
$node->backup_fs_cold('newer');
$node->start;
my $back = PostgreSQL::Test::Cluster->new('back', install_path => dirname($ENV{XTREE_RELEASED_BINDIR}));
$back->init_from_backup($node, 'newer');
$back->start;
is(libraries_in_use($back), $released_library, 'the released library opens the cluster again');
like(($back->psql('postgres', "SELECT xtree_check('few_xtree')"))[2],
	qr/"few_xtree" was written by a newer version/, 'it refuses an index that was built since');
same_answers($back, 'shapes', 'and reads one of its own that was written to');
same_results($back, 'with the points that were added to it',
	map { [ "kinds_$_", "SELECT sum(hashtext(${_}::text)) FROM kinds WHERE $_ IS NOT NULL" ] }
	  qw(spot a_point));
like(($back->psql('postgres', 'SET enable_seqscan = off; SELECT site FROM shortened WHERE site IS NOT NULL'))[2],
	qr/"shortened_xtree" was written by a newer version/, 'it returns no point that was shortened');
$back->stop;

my @updated = extension_objects($node);
$node->safe_psql('postgres', 'DROP EXTENSION xtree CASCADE; CREATE EXTENSION xtree_cube CASCADE');
is_deeply(\@updated, [ extension_objects($node) ], 'the updated extensions equal new ones');

done_testing();
