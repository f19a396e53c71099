# The outline cache never answers for a value that is gone, although the new value
# has the old one's size, box, place in the heap and toast id: on a primary, on a
# standby, and in a copy of the database.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeExact;
use XtreeTest;
use XtreeWorkload;

my $primary = new_node('primary', allows_streaming => 1, conf => "autovacuum = off\n");
define_oracle($primary);

# Ways to be rid of a table's only row, after which its toast id is free.
my %removals = (
	vacuumed => 'DELETE FROM @; VACUUM @',
	truncated => 'TRUNCATE @',
	rewritten => 'DELETE FROM @; VACUUM FULL @',
	clustered => 'DELETE FROM @; CLUSTER @ USING @_id');
my @toasted = sort keys %removals;

# A square with a hole around one of the 40 spots. Where the hole is changes
# neither the box nor the size.
$primary->safe_psql('postgres', <<~'SQL');
	CREATE FUNCTION holed(spot integer) RETURNS geometry
	RETURN ST_MakePolygon(ST_ExteriorRing(ST_Segmentize(ST_MakeEnvelope(0, 0, 64, 64), 0.25)),
		ARRAY[ST_ExteriorRing(ST_Expand(ST_Point(spot, 1), 0.25))]);
	CREATE TABLE spots AS SELECT i AS id, ST_Point(i, 1) AS geom FROM generate_series(1, 40) i;
	ANALYZE spots;

	CREATE FUNCTION toast_id(name regclass) RETURNS oid LANGUAGE plpgsql AS $$
	DECLARE
		id oid;
	BEGIN
		EXECUTE (SELECT format('SELECT min(chunk_id) FROM %s', reltoastrelid::regclass)
			FROM pg_class WHERE oid = name) INTO id;
		RETURN id;
	END $$;

	CREATE PROCEDURE next_oid_is(wanted bigint) LANGUAGE plpgsql AS $$
	DECLARE
		taken oid;
	BEGIN
		FOR i IN 1 .. 50000 LOOP
			taken := lo_create(0);
			PERFORM lo_unlink(taken);
			IF taken::bigint = wanted - 1 THEN
				RETURN;
			END IF;
		END LOOP;
		RAISE 'the counter is past %', wanted;
	END $$;

	-- The spot in the hole, by xtree's test and by its join, if that gives the same in each way.
	CREATE FUNCTION hole(name regclass) RETURNS text LANGUAGE plpgsql AS $$
	DECLARE
		query text := format('SELECT id FROM spots s WHERE NOT EXISTS '
			'(SELECT FROM %s z WHERE ST_Contains(z.geom, s.geom))', name);
	BEGIN
		RETURN (rows_of(query, 'test') || ARRAY(
			SELECT DISTINCT rows::text
			FROM unnest(join_ways()) AS join_way, concat(VARIADIC rows_of(query, 'join', join_way)) AS rows))::text;
	END $$;
	SQL

for my $table (@toasted, 'copied', 'compressed')
{
	my $storage = $table eq 'compressed' ? 'MAIN' : 'EXTERNAL';

	$primary->safe_psql('postgres', <<~"SQL");
		CREATE TABLE $table (number integer, geom geometry);
		ALTER TABLE $table ALTER geom SET STORAGE $storage;
		CREATE INDEX ON $table USING xtree (geom);
		CREATE INDEX ${table}_id ON $table (number);
		INSERT INTO $table VALUES (1, holed(1));
		SQL
}
my %toast_ids = map { $_ => $primary->safe_psql('postgres', "SELECT toast_id('$_')") } @toasted,
  'copied';
is( $primary->safe_psql('postgres',
		'SELECT storage_of(pg_column_size(geom), pg_column_compression(geom)) FROM compressed'),
	'compressed',
	'one value is compressed in its row');
$primary->safe_psql('template1', 'CREATE DATABASE copy TEMPLATE postgres');

# The counter of OIDs is about to wrap around, and so to give those toast ids again.
$primary->stop;
command_ok([ 'pg_resetwal', '--next-oid', 2**32 - 500, $primary->data_dir ], 'the counter is set');
$primary->start;
my $standby = new_standby($primary, 'standby');

# These connections last, so that what a backend keeps for itself is tested too.
my %sessions = map { $_->name => $_->background_psql('postgres') } $primary, $standby;

sub hole_is
{
	my ($table, $spot, $name) = @_;
	my ($query, $expected) = ("SELECT hole('$table')", "{($spot),($spot)}");
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	catch_up($primary, $standby);
	for my $node ($primary, $standby)
	{
		my $uses = outline_figure($node, 'hits + misses');

		is_deeply(
			[
				$sessions{ $node->name }->query_safe($query), $node->safe_psql('postgres', $query),
				outline_figure($node, "hits > 0 AND hits + misses > $uses")
			],
			[ $expected, $expected, 't' ],
			"$table, $name, on the " . $node->name);
	}
	return;
}

hole_is($_, 1, 'at first') for @toasted, 'copied', 'compressed';
is($primary->safe_psql('copy', "SELECT hole('copied')"), '{(1),(1)}', 'the copy, at first');

# These take OIDs themselves, so all come before the counter wraps.
$primary->safe_psql('postgres', $removals{$_} =~ s/@/$_/gr) for @toasted;
$primary->safe_psql('copy', 'DELETE FROM copied; VACUUM copied');

for my $case ((map { [ 'postgres', $_ ] } @toasted), [ 'copy', 'copied' ])
{
	my ($db, $table) = @{$case};

	is( $primary->safe_psql($db, <<~"SQL"), "(0,1)|$toast_ids{$table}", "$table: the toast id is reused");
		CALL next_oid_is($toast_ids{$table});
		INSERT INTO $table VALUES (2, holed(2));
		SELECT ctid, toast_id('$table') FROM $table;
		SQL
}
hole_is($_, 2, 'with the old toast id') for @toasted;
hole_is('copied', 1, 'beside a copy with another value');
is($_->safe_psql('copy', "SELECT hole('copied')"), '{(2),(2)}', 'the copy, on the ' . $_->name)
  for $primary, $standby;
hole_is('copied', 1, 'after the copy was read');

for my $table (qw(vacuumed compressed))
{
	$primary->safe_psql('postgres', "UPDATE $table SET geom = holed(3)");
	hole_is($table, 3, 'updated');

	is( $sessions{primary}->query_safe(<<~"SQL") =~ s/\s+//gr, '{(4),(4)}{(5),(5)}{(4),(4)}', "$table, in a transaction");
		BEGIN;
		UPDATE $table SET geom = holed(4);
		SELECT hole('$table');
		SAVEPOINT before;
		UPDATE $table SET geom = holed(5);
		SELECT hole('$table');
		ROLLBACK TO before;
		SELECT hole('$table');
		ROLLBACK;
		SQL
	hole_is($table, 3, 'rolled back');

	# The second TRUNCATE keeps the table's file, and the row gets the same place and xmin.
	is( $sessions{primary}->query_safe(<<~"SQL") =~ s/\s+//gr, '{(6),(6)}{(7),(7)}', "$table, truncated twice");
		BEGIN;
		TRUNCATE $table;
		INSERT INTO $table VALUES (6, holed(6));
		SELECT hole('$table');
		TRUNCATE $table;
		INSERT INTO $table VALUES (7, holed(7));
		SELECT hole('$table');
		COMMIT;
		SQL
	hole_is($table, 7, 'after that');

	$primary->safe_psql('postgres',
		"DELETE FROM $table; VACUUM $table; INSERT INTO $table VALUES (8, holed(8))");
	hole_is($table, 8, 'in the place of a vacuumed row');

	$primary->safe_psql('postgres', "ALTER TABLE $table ALTER geom TYPE geometry USING holed(9)");
	hole_is($table, 9, 'rewritten with another value');
}

# An old snapshot and a new one read their own values in turns.
$sessions{primary}->query_safe("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT hole('truncated')");
$primary->safe_psql('postgres', 'UPDATE truncated SET geom = holed(10)');
is($primary->safe_psql('postgres', "SELECT hole('truncated')"), '{(10),(10)}', 'a new snapshot');
is($sessions{primary}->query_safe("SELECT hole('truncated')"), '{(2),(2)}', 'an old snapshot');
$_->quit for values %sessions;

$standby->promote;
$standby->safe_psql('postgres', 'UPDATE rewritten SET geom = holed(11)');
is($standby->safe_psql('postgres', "SELECT hole('rewritten')"), '{(11),(11)}', 'after promotion');

done_testing();
