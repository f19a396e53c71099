# What the TAP tests share: a server with xtree, seeded rows, the comparison of
# an index with its table, and a look at the store's files.
#
# A function that takes %options works in the database that "db" names, or in
# "postgres".
package XtreeTest;

use strict;
use warnings;

use Carp qw(croak);
use Digest::MD5 qw(md5_hex);
use Exporter qw(import);
use Fcntl qw(LOCK_EX);
use File::Basename qw(dirname);
use File::Path qw(rmtree);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep time);

our @EXPORT = qw(
  new_node new_standby server_major seed load_rows random_rows same_answers
  same_result same_results store_ids store_files store_digests only_named_stores
  wal_records_from wait_until
);

my $BY_INDEX = 'SET enable_seqscan = off; SET jit = off;';

# The library of release 1.0 has no such settings, and refuses their names.
my $WITHOUT_XTREE = q{DO $$ BEGIN PERFORM set_config(name, 'off', false) }
  . q{FROM (VALUES ('xtree.enable_outlines'), ('xtree.enable_join')) AS settings(name) }
  . q{WHERE current_setting(name, true) IS NOT NULL; END $$;};
my $BY_TABLE = 'SET enable_indexscan = off; SET enable_indexonlyscan = off; '
  . "SET enable_bitmapscan = off; SET jit = off; $WITHOUT_XTREE";

# The seed of this run; scripts/test --seed sets it.
sub seed
{
	return $ENV{XTREE_SEED} // 1;
}

# The major version of the server that is first on the PATH. IPC::Run will not
# do here, since it remembers where it first found a program.
sub server_major
{
	open my $output, '-|', qw(postgres --version) or croak "could not run postgres: $!";
	my $version = <$output>;
	close $output;

	return $version =~ /\) (\d+)/ ? $1 : croak "no version in \"$version\"";
}

# This starts a real server: single-user mode would give PostGIS the OIDs of
# built-in objects, which pg_dump and pg_upgrade leave out.
sub _make_template
{
	my ($path, @options) = @_;
	my $host = PostgreSQL::Test::Utils::tempdir_short();

	rmtree $path;
	for my $command (
		[ qw(initdb --no-sync --auth=trust --no-locale --encoding=UTF8 -D), $path, @options ],
		[ qw(pg_ctl start -D), $path, '-l', "$path.log", '-o', "-F -h '' -k $host -p 5432" ],
		[ qw(psql -X -p 5432 -d postgres -h), $host, '-c', 'CREATE EXTENSION postgis' ],
		[ qw(pg_ctl stop -D), $path ])
	{
		system_log(@{$command}) == 0 or croak "failed: @{$command}";
	}
	return;
}

# A data directory with PostGIS in the database "postgres". Making one takes
# seconds, so all tests share one for each version and set of initdb's options.
sub _template
{
	my @options = @_;
	my $path =
	  "$PostgreSQL::Test::Utils::tmp_check/template_" . md5_hex(server_major() . " @options");

	open my $lock, '>', "$path.lock" or croak "could not open $path.lock: $!";
	flock $lock, LOCK_EX or croak "could not lock $path.lock: $!";
	if (!-d $path)
	{
		_make_template("$path.new", @options);
		rename "$path.new", $path or croak "could not rename to $path: $!";
	}
	close $lock;
	return $path;
}

# initdb's option for data checksums, which are on by default from PostgreSQL 18.
sub _checksum_option
{
	my ($wanted) = @_;

	return if !defined $wanted || !$wanted == (server_major() < 18);
	return $wanted ? '--data-checksums' : '--no-data-checksums';
}

# Initialize a node from the template. Its init method cannot take a template in
# every version, so its call of initdb is exchanged for a copy.
sub _init_from_template
{
	my ($node, %options) = @_;
	my $run = \&PostgreSQL::Test::Utils::system_or_bail;

	local *PostgreSQL::Test::Utils::system_or_bail = sub {
		my @command = @_;
		return $run->(@command) if $command[0] ne 'initdb';
		my $template = _template(_checksum_option($options{checksums}), @{ $options{extra} // [] });
		return $run->('cp', '-a', $template, $node->data_dir);
	};
	$node->init(%options, force_initdb => 1);
	return;
}

# A running node with xtree preloaded, and created in the database "postgres".
# "conf" holds lines for postgresql.conf, and "start => 0" leaves the node
# stopped and without the extension. "checksums" turns data checksums on or off,
# and "bindir" names another server's programs. Other options go to the node's
# init method.
sub new_node
{
	my ($name, %options) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name,
		$options{bindir} ? (install_path => dirname($options{bindir})) : ());

	_init_from_template($node, %options);
	$node->append_conf('postgresql.conf', <<~'CONF' . ($options{conf} // ''));
		shared_preload_libraries = 'xtree'
		shared_buffers = 32MB
		max_connections = 40
		log_statement = ddl
		jit = off
		CONF
	return $node if !($options{start} // 1);
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION xtree');
	return $node;
}

# A running standby that streams from a node made with "allows_streaming".
sub new_standby
{
	my ($upstream, $name, %options) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$upstream->backup($name);
	$node->init_from_backup($upstream, $name, has_streaming => 1);
	$node->append_conf('postgresql.conf', $options{conf} // '');
	$node->start;
	return $node;
}

# A query for rows (id, geom) with ids from $first on, within 0..1000 on both
# axes: points, small boxes and lines, and a few NULL and empty values. A row
# depends only on its id and the seed.
sub random_rows
{
	my ($first, $count) = @_;
	my $seed = seed();

	return <<~"SQL";
		SELECT id, CASE
			WHEN id % 997 = 0 THEN NULL
			WHEN id % 991 = 0 THEN 'POINT EMPTY'::geometry
			WHEN id % 5 = 0 THEN ST_MakeEnvelope(x, y, x + id % 7 + 1, y + id % 3 + 1)
			WHEN id % 11 = 0 THEN ST_MakeLine(ST_Point(x, y), ST_Point(x + 2, y + 3))
			ELSE ST_Point(x, y) END AS geom
		FROM (SELECT id,
				(hashint8extended(id, 2 * $seed) & 1048575) / 1060.0::float8 AS x,
				(hashint8extended(id, 2 * $seed + 1) & 1048575) / 1060.0::float8 AS y
			FROM generate_series(($first)::int8, $first + $count - 1) id) places
		SQL
}

# Add rows after the highest id of a table (id bigint, geom geometry), which is
# created if need be.
sub load_rows
{
	my ($node, $table, $count, %options) = @_;
	my $rows = random_rows("(SELECT coalesce(max(id), 0) + 1 FROM $table)", $count);

	$node->safe_psql($options{db} // 'postgres', <<~"SQL");
		SET client_min_messages = warning;
		CREATE TABLE IF NOT EXISTS $table (id bigint, geom geometry);
		INSERT INTO $table (id, geom) $rows;
		SQL
	return;
}

# Run queries by table scan, and by index under the settings paired with each,
# all in one snapshot. A case is [pattern of the index's name, query, settings].
# Returns a description of each difference or wrong plan.
sub _differences
{
	my ($node, $db, @cases) = @_;
	my $script = "BEGIN ISOLATION LEVEL REPEATABLE READ;\n";
	my $next = "\\echo ==next==\n";
	my @problems;

	for my $case (@cases)
	{
		my (undef, $query, $settings) = @{$case};
		$script .= "RESET ALL; $_ EXPLAIN (COSTS OFF) $query;\n$next$query;\n$next"
		  for $BY_TABLE, "$BY_INDEX $settings";
	}
	my @parts = split /^==next==$/m, $node->safe_psql($db, $script), -1;
	s/\A\s+|\s+\z//g for @parts;
	for my $case (@cases)
	{
		my ($index, $query) = @{$case};
		my ($table_plan, $expected, $plan, $got) = splice @parts, 0, 4;
		my $uses_index = qr/Index (?:Only )?Scan (?:using|on) (?:$index)(?!\w)/;

		push @problems, "$query\ndoes not use the index:\n$plan"
		  if $plan !~ $uses_index;
		push @problems, "$query\ndoes not scan the table:\n$table_plan"
		  if $table_plan =~ $uses_index;
		push @problems, "$query\nby index: $got\nby table: $expected"
		  if $got ne $expected;
	}
	return @problems;
}

sub _report
{
	my ($name, @problems) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 2;

	my $passed = ok(!@problems, $name);
	diag($_) for @problems;
	return $passed;
}

# One test: a query uses the index, and gives what it gives by table scan.
sub same_result
{
	my ($node, $index, $query, $name, %options) = @_;

	return _report($name,
		_differences($node, $options{db} // 'postgres', [ quotemeta $index, $query, '' ]));
}

# One test: as same_result, for many cases of the form [index, query].
sub same_results
{
	my ($node, $name, @cases) = @_;

	return _report($name, 'there is no query') if !@cases;
	return _report($name,
		_differences($node, 'postgres', map { [ quotemeta $_->[0], $_->[1], '' ] } @cases));
}

# Windows by index scan and bitmap scan, and nearest neighbours. Rows are told
# apart by their place in the heap, so any table will do.
sub _standard_cases
{
	my ($table, $column, $srid) = @_;
	my $digest = 'count(*), sum(hashtid(ctid))';
	my @cases;

	for my $window ('-1e9, -1e9, 1e9, 1e9', '100, 100, 400, 300', '700, 40, 730, 90')
	{
		my $query = "SELECT $digest FROM $table "
		  . "WHERE $column && ST_MakeEnvelope($window, $srid)";
		push @cases, [ $query, 'SET enable_bitmapscan = off;' ],
		  [ $query, 'SET enable_indexscan = off;' ];
	}
	for my $point ('500, 500', '-20, 990')
	{
		my $distance = "$column <-> ST_Point($point, $srid)";
		push @cases,
		  [
			"SELECT array_agg(d) FROM (SELECT $distance AS d FROM $table "
			  . 'ORDER BY 1 LIMIT 25) nearest',
			'SET enable_sort = off;'
		  ];
	}
	return @cases, [ "SELECT $digest FROM $table WHERE $column IS NULL", '' ];
}

# One test: the xtree indexes of a table or its partitions answer as the table
# does, and pass xtree_check. Works on a standby, and beside writers. Options:
# "column" (geom) and "srid" (0).
sub same_answers
{
	my ($node, $table, $name, %options) = @_;
	my $db = $options{db} // 'postgres';
	my $indexes = <<~"SQL";
		FROM pg_index i JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam
		WHERE amname = 'xtree' AND relkind = 'i' AND indisvalid
			AND (indrelid = \$\$$table\$\$::regclass
				OR indrelid IN (SELECT relid FROM pg_partition_tree(\$\$$table\$\$)))
		SQL
	my $names = join '|', map { quotemeta } split /\n/,
	  $node->safe_psql($db, "SELECT quote_ident(relname) $indexes");

	$name //= "$table answers the same by index";
	return _report($name, "$table has no valid xtree index") if $names eq '';

	my @problems = _differences($node, $db,
		map { [ $names, @{$_} ] }
		  _standard_cases($table, $options{column} // 'geom', $options{srid} // 0));
	my ($failed, undef, $error) =
	  $node->psql($db, "SELECT xtree_check(indexrelid::regclass, true) $indexes");
	push @problems, "xtree_check: $error" if $failed;
	return _report($name, @problems);
}

# Poll until a function returns true, and tell whether it did in time.
sub wait_until
{
	my ($condition, $seconds) = @_;
	my $deadline = time + ($seconds // $PostgreSQL::Test::Utils::timeout_default);

	while (!$condition->())
	{
		return 0 if time > $deadline;
		sleep 0.1;
	}
	return 1;
}

# The stores that indexes name, in all databases, as "database oid/store id".
sub store_ids
{
	my ($node) = @_;
	my @ids;

	for my $row (
		split /\n/,
		$node->safe_psql('template1', <<~'SQL'))
			SELECT oid, datname FROM pg_database WHERE datallowconn AND datconnlimit <> -2
			SQL
	{
		my ($oid, $db) = split /\|/, $row, 2;
		push @ids, map { "$oid/$_" } split /\n/, $node->safe_psql($db, <<~'SQL');
			SELECT format('SELECT store_id FROM %s.xtree_stat_indexes WHERE store_id IS NOT NULL',
				extnamespace::regnamespace)
			FROM pg_extension WHERE extname = 'xtree' \gexec
			SQL
	}
	return @ids;
}

# The paths of the store files: all of them, or those of the index given.
sub store_files
{
	my ($node, $index, %options) = @_;
	my $prefix = '*/';

	$prefix = $node->safe_psql($options{db} // 'postgres', <<~"SQL") if defined $index;
		SELECT d.oid || '/' || store_id FROM xtree_stat_indexes, pg_database d
		WHERE indexrelid = \$\$$index\$\$::regclass AND datname = current_database()
		SQL
	return if $prefix eq '';
	my @files = sort glob $node->data_dir . "/pg_xtree/$prefix*";
	return @files;
}

# The digest of each store file of a data directory or a backup, by its name there.
sub store_digests
{
	my ($directory) = @_;

	return { map { s{.*/pg_xtree/}{}r => md5_hex(slurp_file($_)) } glob "$directory/pg_xtree/*/*" };
}

# A call of pg_walinspect for the records from a position to the end of the WAL.
sub wal_records_from
{
	my ($start) = @_;

	return server_major() >= 16
	  ? "pg_get_wal_records_info('$start', 'FFFFFFFF/FFFFFFFF')"
	  : "pg_get_wal_records_info_till_end_of_wal('$start')";
}

# One test: pg_xtree comes to hold no file of a store that no index names.
# Option: "seconds" to wait at most (30, which allows for a busy machine).
sub only_named_stores
{
	my ($node, $name, %options) = @_;
	my @unused;

	wait_until(
		sub {
			my %named = map { $_ => 1 } store_ids($node);
			@unused = grep { !(m{(\d+/[0-9a-f]{16})[^/]*\z} && $named{$1}) }
			  store_files($node);
			return !@unused;
		},
		$options{seconds} // 30);
	return _report($name // 'no unused file is left', map { "unused: $_" } @unused);
}

# Nodes are otherwise stopped at once, and their processes write no line counts.
END
{
	local $?;
	local $ENV{PGCTLTIMEOUT} = 10;

	if ($ENV{XTREE_COVERAGE})
	{
		$_->stop('fast', fail_ok => 1) for reverse @PostgreSQL::Test::Cluster::all_nodes;
	}
}

1;
