# Who may call each SQL function, and what it makes of an argument that is not
# a plain, valid xtree index.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', allows_streaming => 1, conf => "autovacuum = off\n");
my @FUNCTIONS = qw(index_size prewarm check flush compact extent nodes);
my @FOR_OWNER = qw(check flush compact extent nodes);

load_rows($node, 't', 4000);
$node->safe_psql('postgres', <<~'SQL');
	CREATE ROLE keeper;
	CREATE ROLE reader;
	CREATE ROLE stranger;
	CREATE ROLE deputy IN ROLE keeper;
	CREATE ROLE auditor BYPASSRLS IN ROLE keeper;
	GRANT CREATE ON SCHEMA public TO keeper;
	ALTER TABLE t OWNER TO keeper;
	GRANT SELECT ON t TO reader;
	CREATE INDEX x ON t USING xtree (geom);
	CREATE INDEX by_gist ON t USING gist (geom);
	CREATE UNLOGGED TABLE unlogged_table AS TABLE t;
	CREATE INDEX unlogged_index ON unlogged_table USING xtree (geom);
	CREATE TABLE parent (LIKE t) PARTITION BY RANGE (id);
	CREATE TABLE low PARTITION OF parent FOR VALUES FROM (0) TO (1000);
	CREATE TABLE high PARTITION OF parent DEFAULT PARTITION BY HASH (id);
	CREATE TABLE deep PARTITION OF high FOR VALUES WITH (MODULUS 1, REMAINDER 0);
	CREATE INDEX whole ON parent USING xtree (geom);
	CREATE INDEX partitioned_gist ON parent USING gist (geom);
	INSERT INTO parent TABLE t;
	CREATE FUNCTION outcome(statement text) RETURNS text LANGUAGE plpgsql AS $$
	BEGIN
		EXECUTE statement;
		RETURN 'ok';
	EXCEPTION WHEN OTHERS THEN
		RETURN SQLSTATE || ' ' || SQLERRM;
	END $$;
	SQL

# One test: after some setup, the functions named fail as the pattern says, and
# the others succeed.
sub only_these_fail
{
	my ($name, %case) = @_;
	my %fails = map { $_ => 1 } @{ $case{fail} // [] };
	my $calls = join ';', map { "SELECT outcome(\$\$SELECT xtree_$_($case{argument})\$\$)" } @FUNCTIONS;
	my @outcomes =
	  split /\n/, ($case{node} // $node)->safe_psql('postgres', ($case{setup} // q{}) . ";$calls");
	my @wrong = map { "xtree_$FUNCTIONS[$_]: $outcomes[$_]" }
	  grep { $outcomes[$_] !~ ($fails{ $FUNCTIONS[$_] } ? $case{error} : qr/^ok$/) } 0 .. $#FUNCTIONS;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is_deeply(\@wrong, [], $name) || diag join "\n", @wrong;
}

sub rights_of
{
	my ($role, $name, @denied) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return only_these_fail(
		$name,
		setup => "SET ROLE $role",
		argument => "'x'",
		fail => \@denied,
		error => qr/^42501 /);
}

rights_of(keeper => 'the owner may do all');
rights_of(deputy => 'so may a member of that role');
rights_of(reader => 'SELECT allows size and prewarm', @FOR_OWNER);
rights_of(stranger => 'anyone may have the size', @FOR_OWNER, 'prewarm');
is( $node->safe_psql('postgres', <<~'SQL'), '4000|t', 'and the statistics');
	SET ROLE stranger;
	SELECT base_entries, EXISTS (TABLE xtree_stat_segments) FROM xtree_stat_indexes
	WHERE indexrelname = 'x'
	SQL

$node->safe_psql('postgres', 'ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON t USING (id < 9)');
rights_of(keeper => 'row-level security does not bind the owner');
$node->safe_psql('postgres', 'ALTER TABLE t FORCE ROW LEVEL SECURITY');
rights_of(keeper => 'if forced it hides the boxes', qw(extent nodes));
rights_of('keeper; SET row_security = off', 'whatever row_security says', qw(extent nodes));
rights_of(auditor => 'but not from BYPASSRLS');
$node->safe_psql('postgres', 'ALTER TABLE t DISABLE ROW LEVEL SECURITY; REVOKE SELECT ON t FROM keeper');
rights_of(keeper => 'nor does an owner without SELECT see them', qw(prewarm extent nodes));
$node->safe_psql('postgres', 'GRANT SELECT ON t TO keeper');

# An index expression is the owner's code, and must not gain the caller's rights.
is( $node->safe_psql('postgres', <<~'SQL'), 't|4MB', 'a check leaves the session as it was');
	SET ROLE keeper;
	CREATE TABLE watched AS SELECT ST_Point(1, 1) AS geom;
	CREATE FUNCTION watch(g geometry) RETURNS geometry IMMUTABLE LANGUAGE plpgsql AS $$
	BEGIN
		IF current_setting('test.checking', true) = 'on' THEN
			ASSERT current_user = 'keeper', 'runs as ' || current_user;
			ASSERT current_setting('search_path') = 'pg_catalog, pg_temp';
			ASSERT public.outcome('SELECT set_config(''role'', ''none'', false)') LIKE '42501%';
			PERFORM set_config('work_mem', '77MB', false), nextval('public.calls');
		END IF;
		RETURN g;
	END $$;
	CREATE SEQUENCE calls;
	CREATE INDEX watched_xtree ON watched USING xtree (watch(geom));
	RESET ROLE;
	SET test.checking = on;
	SELECT FROM xtree_check('watched_xtree', true);
	SELECT current_user = session_user, current_setting('work_mem');
	SQL
is($node->safe_psql('postgres', 'SELECT is_called FROM calls'),
	't', 'having run the expression as the owner, restricted');

only_these_fail("$_ is refused", argument => "'$_'", fail => \@FUNCTIONS,
	error => qr/^42809 "$_" is not an xtree index/)
  for qw(t by_gist parent partitioned_gist xtree_stat_indexes calls);
only_these_fail('an OID of nothing', argument => '4000000000', fail => [ @FOR_OWNER, 'prewarm' ],
	error => qr/^42P01 /);
is($node->safe_psql('postgres', 'SELECT xtree_index_size(4000000000) IS NULL'), 't', 'has no size');
only_these_fail('NULL gives NULL', argument => 'NULL');
only_these_fail('a read-only transaction', setup => 'BEGIN READ ONLY', argument => "'x'",
	fail => [qw(flush compact)], error => qr/^25006 /);
only_these_fail('a temporary index', argument => "'mine'",
	setup => 'CREATE TEMP TABLE own AS TABLE t; CREATE INDEX mine ON own USING xtree (geom)');
only_these_fail('an empty index', argument => "'bare'",
	setup => 'CREATE TABLE nothing (LIKE t); CREATE INDEX bare ON nothing USING xtree (geom)');

$node->psql('postgres',
	'CREATE INDEX CONCURRENTLY failed ON t USING xtree (geom) WHERE 1 / (id - 2000) < 5');
$node->safe_psql('postgres', 'CREATE INDEX unfinished ON ONLY parent USING xtree (geom)');
only_these_fail("the invalid index $_ has only a size", argument => "'$_'",
	fail => [ @FOR_OWNER, 'prewarm' ], error => qr/^55000 index "$_" is not valid/)
  for qw(failed unfinished);

like($node->safe_psql('postgres', <<~'SQL'), qr/\A55006 .* being rebuilt/, 'an index in its own build');
	CREATE TABLE selfish (geom geometry);
	CREATE FUNCTION peek(g geometry) RETURNS geometry IMMUTABLE LANGUAGE plpgsql AS $$
	BEGIN
		IF current_setting('test.peeking', true) = 'on' THEN
			PERFORM public.xtree_check('public.selfish_x');
		END IF;
		RETURN g;
	END $$;
	INSERT INTO selfish VALUES ('POINT(1 1)');
	CREATE INDEX selfish_x ON selfish USING xtree (peek(geom));
	SET test.peeking = on;
	SELECT outcome('REINDEX INDEX selfish_x');
	SQL

# A build over a HOT chain indexes only its last row, which an older snapshot does not see.
$node->safe_psql('postgres', "CREATE TABLE hot AS SELECT 'POINT(1 1)'::geometry AS geom");
my $other = $node->background_psql('postgres');
$other->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
$node->safe_psql('postgres', "UPDATE hot SET geom = 'POINT(2 2)'; CREATE INDEX hot_x ON hot USING xtree (geom)");
like($other->query_safe(q{SELECT outcome($$SELECT xtree_check('hot_x', true)$$); COMMIT}),
	qr/\A40001 .* newer than/, 'an index too new for the snapshot is not called damaged');

my $theirs = $other->query_safe(<<~'SQL');
	CREATE TEMP TABLE own AS TABLE t;
	CREATE INDEX theirs ON own USING xtree (geom);
	SELECT 'theirs'::regclass::oid
	SQL
only_these_fail("another session's temporary index", argument => $theirs, fail => \@FUNCTIONS,
	error => qr/^0A000 .* of another session/);
is( $node->safe_psql('postgres', <<~'SQL'), "failed|\ntheirs|", 'both have an empty row in the view');
	SELECT indexrelname, concat(base_entries, overlap) FROM xtree_stat_indexes
	WHERE indexrelname IN ('failed', 'theirs', 'unfinished') ORDER BY 1
	SQL
$other->quit;

only_these_fail('a partitioned index', argument => "'whole'");
is( $node->safe_psql('postgres', <<~'SQL'), '2|4000|0|t|t|t', 'stands for all its partitions');
	SELECT count(*), sum(base_entries), sum(inbox_entries),
		sum(xtree_index_size(indexrelid)) = xtree_index_size('whole'),
		sum(nodes) = (SELECT count(*) FROM xtree_nodes('whole')),
		xtree_extent('whole') = xtree_extent('x')
	FROM xtree_stat_indexes WHERE relname IN ('low', 'deep')
	SQL
is($node->safe_psql('postgres', <<~'SQL'), 'f|t', 'it returns the columns that they would');
	CREATE INDEX pair ON parent USING xtree (geom, id);
	SELECT pg_index_column_has_property('pair', 1, 'returnable'),
		pg_index_column_has_property('pair', 2, 'returnable');
	DROP INDEX pair;
	SQL
$node->safe_psql('postgres', 'ALTER TABLE parent OWNER TO keeper');
only_these_fail("under the parent's rights", setup => 'SET ROLE keeper', argument => "'whole'");

$node->safe_psql('postgres', 'DROP INDEX failed');
my $standby = new_standby($node, 'standby');
only_these_fail('a standby', node => $standby, argument => "'x'", fail => [qw(flush compact)],
	error => qr/^25006 .* during recovery/);
only_these_fail('an unlogged index there', node => $standby, argument => "'unlogged_index'",
	fail => [ @FOR_OWNER, 'prewarm' ], error => qr/during recovery/);
is( $standby->safe_psql('postgres', <<~'SQL'), "unlogged_index|\nx|4000", 'is empty in the view');
	SELECT indexrelname, base_entries FROM xtree_stat_indexes
	WHERE indexrelname IN ('unlogged_index', 'x') ORDER BY 1
	SQL

only_these_fail(
	'an index that the transaction has moved',
	setup => "SET allow_in_place_tablespaces = on; CREATE TABLESPACE elsewhere LOCATION '';"
	  . 'BEGIN; ALTER INDEX x SET TABLESPACE elsewhere',
	argument => "'x'",
	fail => [qw(flush compact)],
	error => qr/^55000 .* another tablespace/);

# A row that is inserted while the index is not ready gets no entry.
like($node->safe_psql('postgres', <<~'SQL'), qr/\Aok\nXX002 .*"low_geom_idx"/, 'heapallindexed reaches each partition');
	UPDATE pg_index SET indisready = false WHERE indexrelid = 'low_geom_idx'::regclass;
	INSERT INTO parent VALUES (5, 'POINT(1 1)');
	UPDATE pg_index SET indisready = true WHERE indexrelid = 'low_geom_idx'::regclass;
	SELECT outcome($$SELECT xtree_check('whole')$$);
	SELECT outcome($$SELECT xtree_check('whole', true)$$);
	SQL

done_testing();
