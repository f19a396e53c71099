# The tables and the writes that the tests of replication and backup share.
#
# "shapes" has a plain index. "visits" has a multi-column covering one, with
# some included values long enough to lie outside their leaves. "few" has so few
# rows that its index stays in its journal.
package XtreeWorkload;

use strict;
use warnings;

use Exporter qw(import);
use IPC::Run ();
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;

our @EXPORT = qw(
  create_tables change_rows churn start_writers stop_writers tables_agree
  contents epoch_of catch_up wait_for_merges restore_backup wait_for_promotion
);

sub _visits
{
	my ($first, $count) = @_;
	my $rows = random_rows($first, $count);

	return <<~"SQL";
		SELECT id, ST_SetSRID(ST_Centroid(geom), 3857),
			timestamptz '2020-01-01 00:00 UTC' + id % 5000 * interval '1 hour',
			(SELECT string_agg(md5(id || '.' || part), '')
				FROM generate_series(0, CASE WHEN id % 50 = 0 THEN 20 ELSE 0 END) part)
		FROM ($rows) shapes
		SQL
}

# Create and fill the tables, and build their indexes.
sub create_tables
{
	my ($node) = @_;
	my $shapes = random_rows(1, 12_000);
	my $visits = _visits(1, 4000);

	$node->safe_psql('postgres', <<~"SQL");
		CREATE TABLE shapes (id bigint, geom geometry);
		CREATE TABLE visits (id bigint, geom geometry(Point, 3857), seen timestamptz, note text);
		INSERT INTO shapes $shapes;
		INSERT INTO visits $visits;
		CREATE INDEX shapes_xtree ON shapes USING xtree (geom);
		CREATE INDEX visits_xtree ON visits USING xtree (geom, seen) INCLUDE (id, note);
		CREATE TABLE few AS SELECT * FROM shapes WHERE id <= 600;
		CREATE INDEX few_xtree ON few USING xtree (geom);
		SQL
	return;
}

# Insert, update and delete rows, too few for a merge to be due.
sub change_rows
{
	my ($node) = @_;
	my $shapes = random_rows('(SELECT max(id) + 1 FROM shapes)', 900);
	my $visits = _visits('(SELECT max(id) + 1 FROM visits)', 300);

	$node->safe_psql('postgres', <<~"SQL");
		INSERT INTO shapes $shapes;
		INSERT INTO visits $visits;
		UPDATE shapes SET geom = ST_Translate(geom, 3, -2) WHERE id % 41 = 0;
		UPDATE visits SET seen = seen + interval '1 day' WHERE id % 41 = 0;
		UPDATE few SET geom = ST_Translate(geom, 3, -2) WHERE id % 7 = 0;
		DELETE FROM shapes WHERE id < (SELECT min(id) + 800 FROM shapes);
		DELETE FROM visits WHERE id < (SELECT min(id) + 250 FROM visits);
		SQL
	return;
}

# Merge, vacuum and compact after changes, and leave further ones in the journal.
sub churn
{
	my ($node) = @_;

	change_rows($node);
	$node->safe_psql('postgres', <<~'SQL');
		SELECT xtree_flush('shapes_xtree'), xtree_flush('visits_xtree');
		VACUUM (INDEX_CLEANUP on) shapes, visits, few;
		SELECT xtree_compact('shapes_xtree'), xtree_compact('visits_xtree');
		SQL
	change_rows($node);
	return;
}

# pgbench's scripts, by name and weight. Each client keeps to its own rows, so
# that the two cannot deadlock.
my %SCRIPTS = (
	'move@12' => <<~'SQL',
		\set x random(0, 950)
		\set y random(0, 950)
		\set step random(-5, 5)
		UPDATE shapes SET geom = ST_Translate(geom, :step, 1)
			WHERE geom && ST_MakeEnvelope(:x, :y, :x + 70, :y + 70) AND id % 2 = :client_id;
		UPDATE few SET geom = ST_Translate(geom, :step, 1)
			WHERE geom && ST_MakeEnvelope(:x, :y, :x + 140, :y + 140) AND id % 2 = :client_id;
		WITH gone AS (
			DELETE FROM visits
			WHERE geom && ST_MakeEnvelope(:x, :y, :x + 70, :y + 70, 3857) AND id % 2 = :client_id
			RETURNING *)
		INSERT INTO visits SELECT id, ST_Translate(geom, 1, :step), seen, note FROM gone;
		SQL
	'merge@4' => "SELECT xtree_flush('shapes_xtree'), xtree_flush('visits_xtree');\n",
	'vacuum@1' => "VACUUM (INDEX_CLEANUP on, TRUNCATE off) shapes, visits, few;\n",
	'compact@1' => "SELECT xtree_compact('shapes_xtree'), xtree_compact('visits_xtree');\n");

# Start two clients that write, merge, vacuum and compact until stop_writers.
sub start_writers
{
	my ($node) = @_;
	my $directory = PostgreSQL::Test::Utils::tempdir;
	my $writers = { node => $node, output => q{} };
	my @command = (
		qw(pgbench --no-vacuum --client=2 --rate=60),
		"--time=$PostgreSQL::Test::Utils::timeout_default",
		'--random-seed=' . seed());

	for my $script (sort keys %SCRIPTS)
	{
		append_to_file("$directory/" . $script =~ s/@.*//r, $SCRIPTS{$script});
		push @command, "--file=$directory/$script";
	}
	local $ENV{PGAPPNAME} = 'pgbench';
	$writers->{run} =
	  IPC::Run::start([ @command, $node->connstr('postgres') ], '&>', \$writers->{output});
	wait_for_merges($node, 2);
	return $writers;
}

# One test: the writers met no error. They have left the server on return.
sub stop_writers
{
	my ($writers) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	$writers->{run}->signal('TERM');
	$writers->{run}->finish;
	$writers->{node}->poll_query_until('postgres',
		"SELECT count(*) = 0 FROM pg_stat_activity WHERE application_name = 'pgbench'");
	return unlike($writers->{output}, qr/error/i, 'the writers met no error');
}

sub epoch_of
{
	my ($node, $index) = @_;

	return $node->safe_psql('postgres',
		"SELECT epoch FROM xtree_stat_indexes WHERE indexrelname = '$index'");
}

# Wait until a node has made or replayed so many more commits of a store.
sub wait_for_merges
{
	my ($node, $count) = @_;
	my $goal = epoch_of($node, 'shapes_xtree') + $count;

	wait_until(sub { epoch_of($node, 'shapes_xtree') >= $goal }, 60)
	  or BAIL_OUT('the index on ' . $node->name . ' does not change');
	return;
}

# One test: the indexes answer as their tables do, by index-only scan too, and
# pass xtree_check.
sub tables_agree
{
	my ($node, $name) = @_;
	my $covered = <<~'SQL';
		SELECT count(*), sum(id), sum(hashtext(note)), sum(hashtext(geom::text)), max(seen)
		FROM visits
		WHERE geom && ST_MakeEnvelope(100, 100, 900, 700, 3857) AND seen > '2020-02-01'
		SQL
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return subtest $name => sub {
		same_answers($node, $_) for qw(shapes few);
		same_answers($node, 'visits', undef, srid => 3857);

		local $ENV{PGOPTIONS} = '-c enable_bitmapscan=off';
		same_result($node, 'visits_xtree', $covered, 'covered columns');
		like(
			$node->safe_psql('postgres', "SET enable_seqscan = off; EXPLAIN $covered"),
			qr/Index Only Scan/, 'they come from the index');
	};
}

# A digest of the tables, to compare one node with another.
sub contents
{
	my ($node) = @_;

	return $node->safe_psql('postgres', <<~'SQL');
		SELECT count(*), sum(hashtext(shapes::text)) FROM shapes;
		SELECT count(*), sum(hashtext(visits::text)) FROM visits;
		SELECT count(*), sum(hashtext(few::text)) FROM few;
		SQL
}

# Wait until a standby, however far downstream, has replayed all that the
# primary has logged. A commit with a transaction id flushes it.
sub catch_up
{
	my ($primary, $standby) = @_;

	$primary->safe_psql('postgres', "SELECT pg_logical_emit_message(true, 'flush', '')");
	my $lsn = $primary->lsn('flush');
	$standby->poll_query_until('postgres', "SELECT pg_last_wal_replay_lsn() >= '$lsn'")
	  or BAIL_OUT($standby->name . ' does not catch up');
	return;
}

# A stopped node made from a backup of another; options as for init_from_backup.
sub restore_backup
{
	my ($source, $backup, $name, %options) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init_from_backup($source, $backup, %options);
	$node->append_conf('postgresql.conf', 'archive_mode = off');
	return $node;
}

sub wait_for_promotion
{
	my ($node) = @_;

	$node->poll_query_until('postgres', 'SELECT NOT pg_is_in_recovery()')
	  or BAIL_OUT($node->name . ' stays in recovery');
	return;
}

1;
