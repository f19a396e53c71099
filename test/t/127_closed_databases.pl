# Databases that refuse connections: one without an xtree index is left alone, and one
# with work is tried less and less often.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");
install_audit($node);

# Each closes the database whose name is put in for DB.
my %closings = (
	not_allowed => 'ALTER DATABASE DB ALLOW_CONNECTIONS false',
	limited => 'ALTER DATABASE DB CONNECTION LIMIT 0',
	no_library => "ALTER DATABASE DB SET session_preload_libraries = 'absent'",
	no_locale => "UPDATE pg_database SET datcollate = 'xx_XX.UTF-8' WHERE datname = 'DB'",
	no_conversion => <<~'SQL',
		INSERT INTO pg_db_role_setting SELECT oid, 0, '{client_encoding=MULE_INTERNAL}'
		FROM pg_database WHERE datname = 'DB'
		SQL
	invalid => "UPDATE pg_database SET datconnlimit = -2 WHERE datname = 'DB'",
	no_version => 'SELECT');
$closings{timed_out} = 'ALTER DATABASE DB SET transaction_timeout = 1' if server_major() >= 17;

sub directory_of
{
	my ($db) = @_;

	return $node->data_dir . '/base/'
	  . $node->safe_psql('postgres', "SELECT oid FROM pg_database WHERE datname = '$db'");
}

sub close_database
{
	my ($db, $way) = @_;

	$node->safe_psql('postgres', $closings{$way} =~ s/DB/$db/r);
	unlink directory_of($db) . '/PG_VERSION' if $way eq 'no_version';
	return;
}

for my $way (sort keys %closings)
{
	$node->safe_psql('postgres', "CREATE DATABASE $way STRATEGY file_copy");
	close_database($way, $way);
}

# The work in these databases is a first merge, so they have no store yet.
load_rows($node, 'seed', 70_000);
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE t (LIKE seed);
	CREATE INDEX x ON t USING xtree (geom) WITH (durability = eventual);
	INSERT INTO t TABLE seed;
	DROP TABLE seed;
	SQL
$node->append_conf('postgresql.conf', 'max_worker_processes = 0');
$node->restart;
$node->safe_psql('postgres', 'ALTER INDEX x RESET (durability)');
my @open_to_workers = grep { $closings{$_} } qw(not_allowed limited no_library no_conversion timed_out);
for my $way (@open_to_workers)
{
	$node->safe_psql('template1', "CREATE DATABASE work_$way TEMPLATE postgres STRATEGY file_copy");
	close_database("work_$way", $way);
}

my $log = log_end($node);
$node->append_conf('postgresql.conf', 'max_worker_processes = 8');
$node->restart;
my $stores = sub { my @found = glob $node->data_dir . '/pg_xtree/*/*.super'; return scalar @found };
wait_until(sub { $stores->() > @open_to_workers }, 60);
is($stores->(), 1 + @open_to_workers, 'workers merge in databases that are closed only to users');
unlike(log_since($node, $log), qr/FATAL/,
	'and try no database that has no xtree index');

my ($file) = store_files($node, 'x');
$node->safe_psql('template1', $closings{no_locale} =~ s/DB/postgres/r);
$log = log_end($node);
my $start = time;
$node->restart;
$node->wait_for_log(qr/FATAL:.*locale/, $log);
sleep 16;
cmp_ok(
	scalar(() = log_since($node, $log) =~ /FATAL:.*locale/g),
	'<=',
	1 + int(log((time - $start + 1) / 4 + 1) / log 2),
	'a database with work is tried at doubling intervals');

append_to_file(my $leftover = $file =~ s{/[0-9a-f]{16}}{/00000000000000ff}r, 'unused');
$node->safe_psql('template1', "UPDATE pg_database SET datcollate = 'C' WHERE datname = 'postgres'");
ok(wait_until(sub { !-e $leftover }), 'and its work is done when it opens');
all_right($node, 1, 'the index is right');

done_testing();
