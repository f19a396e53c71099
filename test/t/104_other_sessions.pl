# What DDL means to sessions that have the index open, and to other stores.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeTest;

my $node = new_node('primary', allows_streaming => 1);
install_audit($node);
load_rows($node, 't', 20_000);
my $standby = new_standby($node, 'standby');
my $outcomes = 'SELECT DISTINCT outcome FROM audit.outcomes';

# How many mappings and descriptors a process has of store files.
sub held_by
{
	my ($pid) = @_;
	return scalar grep { m{/pg_xtree/} } split(/\n/, slurp_file("/proc/$pid/maps")),
	  map { readlink($_) // '' } glob "/proc/$pid/fd/*";
}

sub open_file
{
	my ($path) = @_;
	open my $handle, '<', $path or die "could not open $path: $!";
	return $handle;
}

for my $server ($node, $standby)
{
	my $role = $server->name;
	my $reader = $server->background_psql('postgres');
	my $pid = $reader->query_safe('SELECT pg_backend_pid()');
	my $run = sub {
		$node->safe_psql('postgres', shift . '; SELECT pg_switch_wal()');
		$node->wait_for_catchup($standby);
	};

	$run->('CREATE INDEX x ON t USING xtree (geom)');
	is($reader->query_safe($outcomes), 'right', "$role: a session has scanned the index");
	$run->('BEGIN; DROP INDEX x; ROLLBACK');
	await_sweep($node, "$role: a sweep follows a DROP that is rolled back");
	is($reader->query_safe($outcomes), 'right', "$role: the session still can");
	$run->('REINDEX INDEX x');
	only_named_stores($server, "$role: REINDEX removes the old store");
	is($reader->query_safe($outcomes), 'right', "$role: the session reads the new one");
	cmp_ok(held_by($pid), '>', 0, "$role: and holds its files");

	my @handles = map { open_file($_) } store_files($server, 'x');
	$run->('DROP INDEX x');
	only_named_stores($server, "$role: DROP removes them");
	is(scalar(grep { -s } @handles), 0, "$role: files still held take no space");
	$reader->query_safe('SELECT count(*) FROM t');
	is(held_by($pid), 0, "$role: the session lets go with its next statement");
	$reader->quit;
}

# The statement commits several times, and only the last commit drops the index.
$node->safe_psql('postgres', 'CREATE INDEX x ON t USING xtree (geom)');
my ($holder, $dropper) = map { $node->background_psql('postgres') } 1 .. 2;
$holder->query_safe('BEGIN; SELECT count(*) FROM t');
$dropper->query_until(qr/begun/, "\\echo begun\nDROP INDEX CONCURRENTLY x;\n");
$node->poll_query_until('postgres', q{SELECT NOT indisvalid FROM pg_index WHERE indexrelid = 'x'::regclass})
  or die 'the DROP does not begin';
await_sweep($node, 'a sweep runs while DROP INDEX CONCURRENTLY waits');
$node->poll_query_until('postgres',
	q{SELECT count(*) = 0 FROM pg_stat_activity WHERE backend_type = 'xtree worker'})
  or die 'the worker stays';
$holder->quit;
$dropper->query_safe('SELECT 1');
$dropper->quit;
only_named_stores($node, 'and another when it is done');

my $builder = $node->background_psql('postgres');
my $many = 40;    # more stores than a transaction claims one by one
load_rows($node, 'small', 4000);
$builder->query_safe('BEGIN; CREATE INDEX x ON t USING xtree (geom)');
await_sweep($node, 'a build in progress holds up no other removal');
$builder->query_safe(join '',
	map { "CREATE TABLE s$_ AS TABLE small; CREATE INDEX ON s$_ USING xtree (geom);" } 1 .. $many);
my $log = log_end($node);
$node->safe_psql('postgres', 'ALTER SYSTEM SET log_min_messages = debug1; SELECT pg_reload_conf()');
$node->safe_psql('postgres', 'BEGIN; CREATE INDEX ON small USING xtree (geom); ROLLBACK');
$node->wait_for_log(qr/"xtree worker" \(PID \d+\) exited with exit code 0/, $log);
$builder->query_safe('COMMIT');
only_named_stores($node, 'a sweep follows a transaction of many builds');
all_right($node, $many + 1, 'and none has touched their stores');
$builder->query_safe(join '', map { "DROP TABLE s$_;" } 1 .. $many);

# CREATE INDEX CONCURRENTLY has committed an index without blocks, and waits.
$builder->query_safe('BEGIN; LOCK small IN ROW EXCLUSIVE MODE');
my $concurrent = $node->background_psql('postgres');
$concurrent->query_until(qr/go/,
	"\\echo go\nCREATE INDEX CONCURRENTLY y ON small USING xtree (geom);\n");
$node->poll_query_until('postgres', "SELECT to_regclass('y') IS NOT NULL");
await_sweep($node, 'an index that is not built yet holds up no removal');
$builder->query_safe('COMMIT');
$_->quit for $builder, $concurrent;

$node->safe_psql('postgres', <<~'SQL');
	SELECT format('CREATE ACCESS METHOD twin TYPE INDEX HANDLER %s', amhandler)
	FROM pg_am WHERE amname = 'xtree' \gexec
	CREATE TABLE twins AS SELECT point(id, id) AS p FROM small;
	SELECT format('CREATE OPERATOR CLASS twin_ops FOR TYPE point USING twin AS %s',
		string_agg(format('FUNCTION %s (point, point) %s', amprocnum, amproc::regprocedure), ', '))
	FROM pg_amproc, pg_opclass, pg_am a
	WHERE amprocfamily = opcfamily AND opcmethod = a.oid AND amname = 'xtree'
		AND opcdefault AND opcintype = 'point'::regtype AND amproclefttype = opcintype \gexec
	SQL
only_named_stores($node);
my %before = map { $_ => 1 } store_files($node);
$node->safe_psql('postgres', 'CREATE INDEX ON twins USING twin (p twin_ops)');
my @twin_files = grep { !$before{$_} } store_files($node);
await_sweep($node, 'a sweep runs beside an access method of another name');
ok(@twin_files && !grep({ !-e } @twin_files), 'and keeps its store');
$node->safe_psql('postgres', 'DROP TABLE twins');

# Cancel a build ever later, until it completes.
load_rows($node, 'large', 200_000);
my ($timeout, $cancels) = (1, 0);
while (error_of($node, "SET statement_timeout = $timeout; CREATE INDEX ON large USING xtree (geom)")
	=~ /57014/)
{
	$timeout = int($timeout * 1.3) + 3;
	$cancels++;
}
cmp_ok($cancels, '>', 0, 'builds are cancelled on the way');
$node->wait_for_catchup($standby);
for my $server ($node, $standby)
{
	only_named_stores($server, $server->name . ': they leave no file');
	all_right($server, 3, $server->name . ': all indexes are right');
}

done_testing();
