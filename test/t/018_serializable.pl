# Write skew through random scans of each kind of key. The reader always writes what
# the writer has read. So if the writer's row changes the reader's answer, which a table
# scan tells, one of them must fail. If it does not, both should mostly commit.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $rounds = $ENV{XTREE_LONG} ? 400 : 30;
my $node = new_node('main', conf => <<~'CONF');
	autovacuum = off
	max_prepared_transactions = 2
	CONF

srand seed();

sub one_of { my @choices = @_; return $choices[ rand @choices ]; }
sub number { return one_of(int(rand 9) - 4, sprintf '%.3f', rand(9) - 4); }
sub wild { return rand() < 0.04 ? one_of('NaN', '1e39', '-1e39') : number(); }
sub numbers { my ($count, $gap) = @_; return join $gap, map { wild() } 1 .. $count; }
sub pair { return '(' . numbers(2, ',') . ')'; }
sub degrees { return (int(rand 360) - 180) . ' ' . (int(rand 160) - 80); }
sub day { return one_of('infinity', map { "2024-03-0$_" } 1 .. 9); }
sub point { return rand() < 0.1 ? 'POINT EMPTY' : 'POINT(' . numbers(2, ' ') . ')'; }
sub line { return 'LINESTRING(' . numbers(2, ' ') . ',' . numbers(2, ' ') . ')'; }

sub trip
{
	my $start = int rand 9;

	return sprintf 'LINESTRING M(%s %s %d, %s %s %d)', number(), number(), $start, number(),
	  number(), $start + 1;
}

sub range
{
	my $lower = int(rand 9) - 4;

	return one_of('empty', "[$lower,)", "(,$lower)",
		map { one_of('[', '(') . "$lower," . ($lower + $_) . one_of(']', ')') } 1, 1, 2, 3);
}

# For each type, a random value as text.
my %values = (
	geometry => sub { one_of(point(), line()) },
	geography => sub { one_of('POINT EMPTY', map { 'POINT(' . degrees() . ')' } 1 .. 9) },
	point => \&pair,
	box => sub { pair() . ',' . pair() },
	polygon => sub { '(' . join(',', map { pair() } 1 .. 3) . ')' },
	circle => sub { '<' . pair() . ',' . rand(2) . '>' },
	cube => sub { '(' . numbers(one_of(1, 2, 3, 3, 10), ',') . ')' },
	(map { $_ => sub { one_of(1 .. 4, -3 .. -1) } } qw(int2 int4 int8)),
	(map { $_ => sub { one_of('NaN', '-0', number(), number()) } } qw(float4 float8)),
	(map { $_ => \&day } qw(date timestamp timestamptz)),
	(map { $_ => \&range } qw(int4range numrange)),
	int4multirange => sub { '{' . range() . ',' . range() . '}' },
	bool => sub { one_of('true', 'false') },
	mood => sub { one_of(qw(low calm glad)) },
	numeric => sub { one_of('NaN', '1.0', '1', '1.00000000000000000001', number()) },
	text => sub { one_of('', 'a', 'B', 'a long prefix') . one_of('', 'x', 'Y') },
	uuid => sub { join '', map { one_of(0, 8, 'f') x 16 } 1 .. 2 });

my @subjects = (
	(map { { type => $_ } } sort keys %values),
	{ type => 'text', typmod => ' COLLATE "C"' },
	{ type => 'geometry', typmod => '(Point)', value => \&point },
	{ type => 'geometry', class => 'xtree_geometry_ops_nd', value => \&trip, skip => '<<->>' },
	{
		type => 'geometry',
		class => 'xtree_geometry_ops_nd',
		value => sub { 'POINT(' . numbers(3, ' ') . ')' },
		skip => '|=|'
	});

# What a polymorphic argument is for a column's type.
my %of_int4 = (anyelement => 'int4', anyrange => 'int4range', anymultirange => 'int4multirange');
my %resolved = (
	int4range => \%of_int4,
	int4multirange => \%of_int4,
	numrange => { anyelement => 'numeric', anyrange => 'numrange' },
	mood => { anyenum => 'mood' });

$node->safe_psql('postgres', <<~'SQL');
	CREATE EXTENSION xtree_cube CASCADE;
	CREATE TABLE flags (n int);
	CREATE TYPE mood AS ENUM ('low', 'calm', 'glad');
	SQL

my ($reader, $writer) = map { $node->background_psql('postgres', on_error_stop => 0) } 1 .. 2;
$reader->query_safe('SET enable_seqscan = off; SET enable_sort = off');
$writer->query_safe('SET enable_indexscan = off; SET enable_bitmapscan = off');

sub literal
{
	my ($subject, $type) = @_;
	my $make = $type eq $subject->{type} && $subject->{value} || $values{$type};

	return (rand() < 0.08 ? 'NULL' : "'" . $make->() . "'") . "::$type";
}

sub row
{
	my ($subject) = @_;

	return '(' . literal($subject, $subject->{type}) . ', ' . one_of(1, 1, 1, 2, 'NULL') . ')';
}

# So few rows that the locks on them never become one on the table.
sub create
{
	my ($subject) = @_;
	my ($typmod, $class, $skip) = map { $subject->{$_} // '' } qw(typmod class skip);
	my $rows = join ', ', map { row($subject) } 1 .. 12;
	my $operators = $writer->query_safe(<<~"SQL");
		SET client_min_messages = warning;
		DROP TABLE IF EXISTS t;
		CREATE TABLE t (v $subject->{type}$typmod, kind int, fresh bool);
		INSERT INTO t VALUES $rows;
		CREATE INDEX x ON t USING xtree (v $class, kind);
		VACUUM t;
		SELECT concat_ws(' ', oprname, typname, amoppurpose)
		FROM pg_index JOIN pg_opclass c ON c.oid = indclass[0]
			JOIN pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype
			JOIN pg_operator o ON o.oid = amopopr JOIN pg_type y ON y.oid = amoprighttype
		WHERE indexrelid = 'x'::regclass AND oprname <> '$skip' ORDER BY 1
		SQL

	my @operators = map { [split] } split /\n/, $operators;
	$_->[1] = $resolved{ $subject->{type} }{ $_->[1] } // $_->[1] for @operators;
	$subject->{operators} = [ grep { $_->[1] ne 'anymultirange' } @operators ];
	return;
}

# Two probes, so that the second is a rescan. Ordered rows may tie, and show only distances.
sub random_query
{
	my ($subject) = @_;
	my @orders = grep { $_->[2] eq 'o' } @{ $subject->{operators} };
	my ($operator, $type, $purpose) =
	  @{ one_of(@orders && rand() < 0.3 ? @orders : @{ $subject->{operators} }) };
	my $probes = join ', ', map { '(' . literal($subject, $type) . ')' } 1 .. 2;
	my $kind = one_of('true', 'true', 'kind = 1', 'kind IS NULL');
	my $test = rand() < 0.1 ? one_of('v IS NULL', 'v IS NOT NULL') : "v $operator p.a";
	my $output = one_of('kind', 'fresh');
	my $inner =
	  $purpose eq 'o'
	  ? "SELECT v $operator p.a FROM t WHERE $kind ORDER BY 1 LIMIT " . one_of(1 .. 4, 20)
	  : "SELECT $output FROM t WHERE $test AND $kind AND p.n > 0 OFFSET 0";

	$probes =~ s/(::\w+)\)/$1, 1)/g;
	return "SELECT s.* FROM (VALUES $probes) p (a, n), LATERAL ($inner) s";
}

# Whether a statement failed to serialize. No other error is expected.
sub fails
{
	my ($session, $sql) = @_;

	$session->query($sql);
	my $error = $session->{stderr};
	$session->{stderr} = '';
	BAIL_OUT("$sql: $error") if $error ne '' && $error !~ /could not serialize access/;
	return $error ne '';
}

# The row is added before the reader's first fetch, between two, or after the last.
sub play_round
{
	my ($subject, $tally) = @_;
	my $query = random_query($subject);
	my $row = row($subject) =~ s/\)$/, true)/r;
	my $bitmap = $query !~ /ORDER BY/ && rand() < 0.3;
	my $early = one_of('', 'FETCH 1 FROM c', 'FETCH 2 FROM c', 'FETCH ALL FROM c');
	my $merge = rand() < 0.25 ? "DO \$\$ BEGIN PERFORM xtree_flush('x'); END \$\$" : '';
	my $answer = "SELECT md5(array_agg(r::text)::text) FROM ($query) r";

	my $plan = $reader->query_safe(<<~"SQL");
		BEGIN ISOLATION LEVEL SERIALIZABLE;
		SET LOCAL enable_bitmapscan = @{[ $bitmap ? 'on' : 'off' ]};
		SET LOCAL enable_indexscan = @{[ $bitmap ? 'off' : 'on' ]};
		EXPLAIN (COSTS OFF) DECLARE c CURSOR FOR $query;
		DECLARE c CURSOR FOR $query; $early
		SQL
	my ($before, $after) = $writer->query_safe(<<~"SQL") =~ /^=(.*)$/mg;
		BEGIN ISOLATION LEVEL SERIALIZABLE;
		SELECT count(*) FROM flags;
		SELECT concat('=', ($answer)); INSERT INTO t VALUES $row; SELECT concat('=', ($answer));
		$merge
		SQL
	my $failed = fails($reader, 'FETCH ALL FROM c; INSERT INTO flags VALUES (1); COMMIT');
	$failed |= fails($writer, 'COMMIT; DELETE FROM t WHERE fresh');

	BAIL_OUT("the index is not used: $plan") if $plan !~ /Scan (using|on) x\b/;
	$tally->{ ($before eq $after ? 'harmless' : 'skewed') . ($failed ? ' failed' : ' committed') }++;
	return $before eq $after || $failed ? () : "$query; after \"$early\": $row $merge";
}

my %tally;
for my $subject (@subjects)
{
	my $name = join ' ', grep { defined } @{$subject}{qw(type typmod class skip)};

	create($subject);
	is_deeply([ map { play_round($subject, \%tally) } 1 .. $rounds ], [], "no skew commits: $name");
}
note explain \%tally;
cmp_ok($tally{'skewed failed'}, '>', $rounds * @subjects / 10, 'many rounds were skewed');
cmp_ok($tally{'harmless committed'}, '>', 2 * $tally{'harmless failed'},
	'most harmless rounds commit');

# One open transaction keeps the locks of all later ones, until they share footprints.
my $plain = { type => 'point' };
my $long = $node->background_psql('postgres');
create($plain);
$long->query_safe('BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT 1');
$node->safe_psql('postgres', <<~'SQL');
	SET default_transaction_isolation = serializable;
	SET enable_seqscan = off;
	DO $$ BEGIN
		FOR i IN 1 .. 3000 LOOP
			PERFORM FROM t WHERE v ~= point(10 + i % 60, 10 + i / 60);
			COMMIT;
		END LOOP;
	END $$;
	SQL
is( $node->safe_psql('postgres', <<~'SQL'), 'page|1024', 'the locks stop growing in number');
	SELECT locktype, count(DISTINCT page) FROM pg_locks
	WHERE mode = 'SIReadLock' AND relation = 'x'::regclass GROUP BY 1
	SQL

# Whether a reader of one place and a writer at another conflict.
sub conflict
{
	my ($read, $written) = @_;

	$reader->query_safe(
		"BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT fresh FROM t WHERE v ~= '$read'");
	$writer->query_safe("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM flags;
		INSERT INTO t VALUES ('$written')");
	return fails($reader, 'INSERT INTO flags VALUES (1); COMMIT') | fails($writer, 'COMMIT');
}
ok(conflict('(12.5, 12.5)', '(12.5, 12.5)'), 'a shared footprint covers its new reader');
ok(!conflict('(12.5, 12.5)', '(60, 55)'), 'and not what is far from it');
is_deeply([ map { play_round($plain, {}) } 1 .. $rounds ], [], 'no skew commits meanwhile');
$_->quit for $long, $reader, $writer;

# A restart forgets the footprints, and keeps a prepared transaction.
$node->safe_psql('postgres', <<~'SQL');
	SET enable_seqscan = off;
	BEGIN ISOLATION LEVEL SERIALIZABLE;
	SELECT fresh FROM t WHERE v ~= '(99, 99)';
	INSERT INTO flags VALUES (1);
	PREPARE TRANSACTION 'reader';
	SQL
$node->restart;
my (undef, undef, $error) = $node->psql('postgres', <<~'SQL');
	BEGIN ISOLATION LEVEL SERIALIZABLE;
	INSERT INTO t VALUES ('(99, 99)');
	SELECT count(*) FROM flags;
	COMMIT;
	SQL
like($error, qr/could not serialize access/, 'skew with a prepared transaction fails after a restart');

done_testing();
