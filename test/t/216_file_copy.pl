# Replay of STRATEGY file_copy takes the template's files as they are by then. The
# copy's indexes must be right all the same, on a standby and in a base backup.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeTest;

my $primary = new_node(
	'primary',
	allows_streaming => 1,
	checksums => 1,
	conf => "autovacuum = off\nallow_in_place_tablespaces = on\nwal_keep_size = 512MB\n");
install_audit($primary);

# One index has a store and a journal; the other has no store until its first merge.
sub prepare_template
{
	$primary->safe_psql('postgres', 'SET client_min_messages = warning; DROP TABLE IF EXISTS t, u');
	load_rows($primary, 't', 20_000);
	$primary->safe_psql('postgres', <<~'SQL');
		CREATE TABLE u (LIKE t);
		CREATE INDEX t_x ON t USING xtree (geom);
		CREATE INDEX u_x ON u USING xtree (geom);
		SQL
	load_rows($primary, $_, 20_000) for qw(t u);
	return;
}

sub copy_template
{
	my ($name) = @_;

	$primary->safe_psql('template1', "CREATE DATABASE $name TEMPLATE postgres STRATEGY file_copy");
	return;
}

sub merge_template
{
	$primary->safe_psql('postgres', "SELECT xtree_compact('t_x'), xtree_compact('u_x')");
	return;
}

sub crash
{
	my ($server) = @_;

	$primary->wait_for_catchup($server, 'replay', $primary->lsn('flush'));
	$server->stop('immediate');
	$server->start;
	$primary->wait_for_catchup($server, 'replay', $primary->lsn('flush'));
	return;
}

# All that a backup tool may copy of the template is newer than the copy.
prepare_template();
my $backup = $primary->background_psql('template1');
$backup->query_safe("SELECT pg_backup_start('late', true)");
copy_template('backed_up');
merge_template();
$primary->safe_psql('postgres', 'CHECKPOINT');
my $path = $primary->backup_dir . '/late';
system_or_bail('cp', '-a', $primary->data_dir, $path);
unlink "$path/postmaster.pid";
append_to_file("$path/backup_label",
	$backup->query_safe('SELECT labelfile FROM pg_backup_stop(false)') =~ s/\n*\z/\n/r);
$backup->quit;
system_or_bail('cp', '-a', $primary->data_dir . '/pg_wal', $path);

my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'late', has_streaming => 1);
$standby->start;
all_right($standby, 2, 'a copy that was made during a base backup', db => 'backed_up');
load_rows($primary, $_, 1000, db => 'backed_up') for qw(t u);
$primary->safe_psql('backed_up', "SELECT xtree_flush('t_x')");
$primary->wait_for_catchup($standby);
all_right($standby, 2, 'and changed later', db => 'backed_up');

# The second copy has the standby write the template's pages to their files.
prepare_template();
copy_template('first');
load_rows($primary, $_, 1000) for qw(t u);
merge_template();
copy_template('second');
crash($standby);
all_right($standby, 2, "the $_ copy after a crash of the standby", db => $_) for qw(first second);
is($standby->safe_psql('first', 'SELECT count(*) FROM u'), 20_000, 'no later row is in the first');

$primary->safe_psql('postgres', <<~'SQL');
	CREATE TABLESPACE elsewhere LOCATION '';
	ALTER DATABASE first SET TABLESPACE elsewhere;
	SQL
$primary->safe_psql('first', "SELECT xtree_flush('t_x'), xtree_flush('u_x')");
crash($standby);
all_right($standby, 2, 'a database that has moved', db => 'first');

copy_template('third');
$primary->stop('immediate');
$primary->start;
all_right($primary, 2, 'a copy after a crash of the primary', db => 'third');

$primary->safe_psql('postgres', 'CREATE EXTENSION pg_walinspect');
my $lsn = $primary->lsn('flush');
$primary->safe_psql('postgres', 'CREATE DATABASE plain STRATEGY file_copy');
is( $primary->safe_psql(
		'postgres',
		"SELECT count(*) FROM @{[ wal_records_from($lsn) ]} WHERE record_type = 'COPIED'"),
	0,
	'a copy without an xtree index logs nothing for it');

done_testing();
