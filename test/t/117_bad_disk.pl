# Bytes that go bad under a connection which has read them before give XX002 by its
# next statement, are never written again, and harm no other query.
use strict;
use warnings;

use Test::More;
use XtreeAudit;
use XtreeFaults;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");
my $log = log_end($node);

install_audit($node);
load_rows($node, 'other', 10_000);
$node->safe_psql('postgres', <<~'SQL');
	CREATE INDEX other_x ON other USING xtree (geom);
	CREATE TABLE t AS
	SELECT id, ST_Point(id % 200 * 5, id / 200 * 5)::geometry(Point) AS geom,
		CASE WHEN id % 500 = 1 THEN (SELECT string_agg(md5(id || '-' || n), '')
			FROM generate_series(1, 40) n) END AS note
	FROM generate_series(1, 40000) id;
	CREATE INDEX x ON t USING xtree (geom) INCLUDE (note) WITH (durability = eventual);

	-- Tombstones in the checkpoint, on entries whose heap positions other rows take.
	DELETE FROM t WHERE id % 100 = 0;
	VACUUM t;
	INSERT INTO t SELECT -id, 'POINT(5000 5000)' FROM generate_series(1, 400) id;
	SELECT xtree_compact('x');
	VACUUM t;
	SQL

my $window = 'geom && ST_MakeEnvelope(-1, -1, 2000, 2000)';
my %queries = (
	'index scan' => [ "SELECT (count(*), sum(id)) FROM t WHERE $window", 'indexscan' ],
	'bitmap scan' => [ "SELECT (count(*), sum(id)) FROM t WHERE $window", 'bitmapscan' ],
	'ordered scan' => [
		'SELECT sum(d) FROM (SELECT id, geom <-> ST_Point(9, 9) AS d FROM t ORDER BY 2) s', 'indexscan' ],
	'index-only scan' => [
		"SELECT (sum(ST_X(geom)), sum(hashtext(note))) FROM t WHERE $window", 'indexscan' ]);
my $session = $node->background_psql('postgres', on_error_stop => 0);
my $pid = $session->query_safe('SELECT pg_backend_pid()');
my $refused = qr/\AXX002 xtree index "x" is damaged/;

sub outcome
{
	my ($name) = @_;
	my ($query, $scan) = @{ $queries{$name} };

	return $session->query_safe("SELECT audit.outcome('x', \$\$$query\$\$, '$scan')");
}

# The SQLSTATE of statements in the session.
sub state_after
{
	my ($sql) = @_;

	my $state = $session->query("$sql\n\\echo :SQLSTATE");
	$session->{stderr} = q{};
	return $state =~ s/.*\n//sr;
}

my @files = sort { -s $b <=> -s $a } store_files($node, 'x');
my ($leaves, @directories) = grep { /\.xi\z/ } @files;
my ($values) = grep { /\.xd\z/ } @files;
my ($checkpoint) = grep { /\.ckpt\z/ } @files;
my %damages = (
	'a sector of zeros' => sub { overwrite($_[0], int((-s $_[0]) / 1024) * 512, "\0" x 512) },
	'halved' => sub { truncate $_[0], (-s $_[0]) / 2 },
	'emptied' => sub { truncate $_[0], 0 });

for my $case (
	(map { [ 'leaves', $leaves, $_ ] } sort keys %queries),
	[ 'directory', $directories[0], 'index scan' ],
	[ 'values', $values, 'index-only scan' ],
	[ 'checkpoint', $checkpoint, 'bitmap scan' ])
{
	my ($what, $path, $query) = @{$case};

	for my $damage (sort keys %damages)
	{
		my $before = outcome($query);
		my $during;

		while_damaged($path, $damages{$damage}, sub { $during = outcome($query) });
		like($during, $refused, "$what, $damage: the next $query fails");
		is("$before " . outcome($query), 'right right', 'and is right before and after');
	}
}

# Zeroed tombstones would bring dead entries back, with every node's checksum right.
while_damaged(
	$checkpoint,
	sub { overwrite($_[0], (-s $_[0]) - 1024, "\0" x 512) },
	sub { like(outcome('index scan'), $refused, 'lost tombstones are noticed') });

for my $damage (sort keys %damages)
{
	$session->query_safe(<<~"SQL");
		BEGIN;
		SET LOCAL enable_seqscan = off;
		DECLARE c NO SCROLL CURSOR FOR
		SELECT (SELECT sum(id + n) FROM t WHERE $window AND id <> n) FROM generate_series(1, 2) n;
		FETCH c
		SQL
	while_damaged($leaves, $damages{$damage},
		sub { is(state_after('FETCH c;'), 'XX002', "$damage: an open cursor's next FETCH fails") });
	$session->query_safe('ROLLBACK');
}

# The file loses its bytes in the middle of a scan that has verified them all.
is(outcome('index scan'), 'right', 'a scan before the file is emptied under the next');
while_damaged(
	$leaves,
	sub { 1 },
	sub {
		is(state_after(<<~"SQL"), 'XX002', 'a file emptied within a statement fails that statement');
			BEGIN;
			SET LOCAL enable_seqscan = off;
			CREATE FUNCTION pg_temp.step(n int) RETURNS int LANGUAGE plpgsql AS \$\$ BEGIN
				IF n = 2 THEN COPY (SELECT WHERE false) TO '$leaves'; END IF;
				RETURN n;
			END \$\$;
			SELECT pg_temp.step(n), (SELECT sum(id) FROM t WHERE $window AND id <> n)
			FROM generate_series(1, 2) n;
			SQL
		$session->query_safe('ROLLBACK');
	});

# Part of a leaf turns to zeros before a rescan, whose entries then point at no row.
$session->query_safe(<<~'SQL');
	CREATE TABLE few AS SELECT id, ST_Point(id, id) AS geom FROM generate_series(1, 200) id;
	CREATE INDEX few_x ON few USING xtree (geom);
	SELECT xtree_flush('few_x');
	SQL
my ($leaf) = grep { /\.xi\z/ } store_files($node, 'few_x');
my $few = "SELECT audit.outcome('few_x', 'SELECT count(id) FROM few WHERE $window', 'indexscan')";
while_damaged(
	$leaf,
	sub { 1 },
	sub {
		state_after(<<~"SQL");
			BEGIN;
			SET LOCAL enable_seqscan = off;
			SET LOCAL enable_bitmapscan = off;
			CREATE FUNCTION pg_temp.wipe(n int) RETURNS bool LANGUAGE plpgsql AS \$\$ BEGIN
				IF n = 2 THEN
					COPY (SELECT WHERE false)
					TO PROGRAM 'dd if=/dev/zero of=$leaf seek=1 count=1 conv=notrunc status=none';
				END IF;
				RETURN true;
			END \$\$;
			SELECT pg_temp.wipe(n), (SELECT sum(id) FROM few WHERE $window AND id <> n)
			FROM generate_series(1, 2) n;
			ROLLBACK;
			SQL
		like($session->query_safe($few), qr/\AXX002/, 'the next statement finds the damage');
	});
is($session->query_safe($few), 'right', 'no hint from the bad bytes hides a row');
$session->query_safe('DROP TABLE few');

for my $write (
	[ 'a merge', "INSERT INTO t SELECT id, geom FROM t WHERE id % 97 = 0;", "SELECT xtree_flush('x');" ],
	[ 'VACUUM', 'DELETE FROM t WHERE id % 3 > 0;', 'VACUUM t;' ])
{
	my ($name, $before, $statement) = @{$write};

	$session->query_safe($before);
	for my $damage (sort keys %damages)
	{
		outcome('index scan');
		while_damaged($leaves, $damages{$damage},
			sub { is(state_after($statement), 'XX002', "$damage: $name does not copy it") });
	}
	is(state_after($statement), '00000', "$name works once the bytes are back");
	all_right($node, 2, 'and has lost nothing');
	$session->query_safe(q{SELECT xtree_compact('x')});
	($leaves) = sort { -s $b <=> -s $a } grep { /\.xi\z/ } store_files($node, 'x');
}

is($session->query_safe('SELECT pg_backend_pid()'), $pid, 'the connection has lasted');
$session->quit;
unlike(log_since($node, $log), qr/terminated by signal|PANIC/, 'nothing has crashed');

done_testing();
