# An index that has no room to merge costs next to no WAL, space or log lines, and
# catches up by itself: with WAL and pg_xtree on one small volume, and on two.
use strict;
use warnings;

use XtreeFaults;
BEGIN { enter_mount_namespace() }

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeTest;

my @mounts;
END { local $?; system 'umount', '--lazy', $_ for reverse @mounts }

sub new_volume
{
	my ($path) = @_;

	mkdir $path or die "could not make $path: $!";
	plan skip_all => 'no room: no tmpfs can be mounted here' if !mount_tmpfs($path, '256m');
	push @mounts, $path;
	return $path;
}

sub free_kb
{
	my ($volume) = @_;
	my ($figures) = run_command([ qw(stat -f -c), '%a %S', $volume ]);
	my ($blocks, $size) = split ' ', $figures;

	return $blocks * $size / 1024;
}

sub leave_free
{
	my ($volume, $kb) = @_;

	system_or_bail('fallocate', '-l', (free_kb($volume) - $kb) . 'KiB', "$volume/filler");
	return;
}

# A running node with WAL segments of 1 MB, and the volumes of its stores and its WAL.
sub node_on_volumes
{
	my ($name, $shared) = @_;
	my $node = new_node($name, start => 0, conf => "autovacuum = off\nmax_wal_size = 1GB\n");
	my $data = $node->data_dir;
	my $stores = new_volume("$data/pg_xtree");
	my $wal = $shared ? $stores : new_volume($node->basedir . '/wal');

	system_or_bail('pg_resetwal', '--wal-segsize=1', $data);
	system_or_bail('mv', "$data/pg_wal", $wal);
	symlink "$wal/pg_wal", "$data/pg_wal" or die "could not link pg_wal: $!";
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION xtree');
	install_audit($node);
	load_rows($node, 't', 300_000);
	$node->safe_psql('postgres', 'CREATE INDEX x ON t USING xtree (geom)');
	return $node, $stores, $wal;
}

# Insert rows, fill a volume, and only then let their merge fall due.
sub merge_with_room
{
	my ($node, $insert, $volume, $kb) = @_;

	$node->safe_psql('postgres', "ALTER INDEX x SET (durability = eventual); $insert");
	leave_free($volume, $kb);
	$node->safe_psql('postgres',
		'ALTER INDEX x RESET (durability); INSERT INTO t SELECT * FROM t LIMIT 400');
	return;
}

sub is_merged
{
	my ($node) = @_;

	return wait_until(
		sub { $node->safe_psql('postgres', 'SELECT inbox_entries FROM xtree_stat_indexes') < 1000 },
		60);
}

sub waits_for_room
{
	my ($node, $volume, $kb) = @_;
	my $log = log_end($node);

	merge_with_room($node, rows_into('t', 1_000_000, 100_000), $volume, $kb);
	my $lsn = $node->lsn('insert');
	ok($node->wait_for_log(qr/WARNING:.*No space left/, $log), 'the merge is refused');
	sleep 4;
	$node->safe_psql('postgres', 'ALTER INDEX x SET (durability = strict)');
	is(error_of($node, rows_into('t', $_, 1)), '', 'a strict commit goes through') for 1 .. 3;
	like(error_of($node, "SELECT xtree_flush('x')"), qr/ERROR:  53100/, 'xtree_flush says why not');
	cmp_ok($node->safe_psql('postgres', "SELECT pg_current_wal_insert_lsn() - '$lsn'"),
		'<', 128 * 1024, 'bytes of WAL');
	cmp_ok(free_kb($volume), '>=', $kb - 1024, 'no space is taken but a segment of WAL');
	is(scalar(() = log_since($node, $log) =~ /WARNING/g), 1, 'one warning');
	all_right($node, 1, 'reads go on');

	unlink "$volume/filler";
	ok(is_merged($node), 'the index catches up when there is room');
	all_right($node, 1, 'and is right');
	return;
}

# The first rows call for a rebuild, but change few leaves. The second change all leaves,
# but each stretch of the journal changes only some.
my $CORNER = 'INSERT INTO t SELECT i, ST_Point(i % 317 / 99.0, i % 331 / 99.0) '
  . 'FROM generate_series(1, 90000) i';
my $STRIPES = 'INSERT INTO t SELECT i, ST_Point(i / 70.0, i % 991) FROM generate_series(1, 70000) i';

sub pushes_down
{
	my ($node, $insert, $volume, $kb) = @_;
	my $log = log_end($node);

	$node->safe_psql('postgres', "SELECT xtree_compact('x')");
	merge_with_room($node, $insert, $volume, $kb);
	ok(is_merged($node), 'a merge fits where the whole index would not');
	unlike(log_since($node, $log), qr/WARNING/, 'at the first try');
	all_right($node, 1, 'and is right');
	unlink "$volume/filler";
	return;
}

sub frees_space
{
	my ($node, $volume, $kb) = @_;
	my $reader = $node->background_psql('postgres');

	$reader->query_safe(<<~'SQL');
		BEGIN;
		SET enable_seqscan = off;
		DECLARE c CURSOR FOR SELECT id FROM t ORDER BY geom <-> ST_Point(0, 0);
		FETCH c;
		SQL
	$node->safe_psql('postgres', rows_into('t', 2_000_000, 20_000) . "SELECT xtree_flush('x')");
	leave_free($volume, $kb);
	$reader->quit;
	ok(wait_until(sub { free_kb($volume) > $kb + 2048 }, 60), 'the reserve serves to free space');
	unlink "$volume/filler";
	return;
}

my ($shared, $both) = node_on_volumes('shared', 1);

# The rebuild would fit once, but not twice.
subtest 'one volume' => sub {
	waits_for_room($shared, $both, 8192);
	pushes_down($shared, $CORNER, $both, 8192);
	frees_space($shared, $both, 1500);

	leave_free($both, 6144);
	like(error_of($shared, 'REINDEX INDEX x'), qr/ERROR:  53100/, 'a build stops short of PANIC');
	all_right($shared, 1, 'and the server goes on');
};
$shared->stop;

my ($apart, $stores, $wal) = node_on_volumes('apart', 0);

subtest 'the stores have no room' => sub {
	waits_for_room($apart, $stores, 4096);
	pushes_down($apart, $_, $stores, 4096) for $CORNER, $STRIPES;
	frees_space($apart, $stores, 100);
};
subtest 'WAL has no room' => sub {
	waits_for_room($apart, $wal, 4096);

	$apart->safe_psql('postgres', 'CHECKPOINT');
	leave_free($wal, 0);
	is(error_of($apart, rows_into('t', 3_000_000, 20_000) . "SELECT xtree_flush('x')"),
		'', 'recycled segments are room');
};
$apart->stop;

done_testing();
