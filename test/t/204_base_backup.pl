# A slow pg_basebackup, taken from the primary or a standby while the store
# files change under it, verifies and restores; checksums are on.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

my $primary = new_node(
	'primary',
	allows_streaming => 1,
	checksums => 1,
	conf => "wal_keep_size = 256MB\n");
create_tables($primary);
$primary->safe_psql('postgres', <<~'SQL');
	CREATE UNLOGGED TABLE scratch AS SELECT * FROM shapes;
	CREATE INDEX ON scratch USING xtree (geom);
	SQL
my $standby = new_standby($primary, 'standby');

my $writers = start_writers($primary);
for my $source ($primary, $standby)
{
	my $before = epoch_of($source, 'shapes_xtree');

	$source->backup('slow', backup_options => ['--max-rate=15M']);
	cmp_ok(epoch_of($source, 'shapes_xtree'),
		'>', $before, 'the store changed during the backup of ' . $source->name);
}
stop_writers($writers);

for my $source ($primary, $standby)
{
	my $name = 'from_' . $source->name;
	my $backup = $source->backup_dir . '/slow';

	command_ok([ 'pg_verifybackup', $backup ], "$name: pg_verifybackup");

	my $restored = restore_backup($source, 'slow', $name);
	unlink $restored->data_dir . '/standby.signal';
	if ($source == $standby)
	{
		# The backup of a standby must go through archive recovery.
		$restored->set_recovery_mode;
		$restored->append_conf('postgresql.conf', "restore_command = 'false'");
	}
	$restored->start;
	wait_for_promotion($restored);
	tables_agree($restored, "$name: restored");

	churn($restored);
	load_rows($restored, 'scratch', 1000);
	tables_agree($restored, "$name: written to");
	same_answers($restored, 'scratch', "$name: the unlogged index starts again");
	only_named_stores($restored, "$name: its copied store is removed");

	$restored->stop;
	command_like(
		[ 'pg_checksums', '--check', $restored->data_dir ],
		qr/Bad checksums:\s+0$/m, "$name: pg_checksums");
}

$standby->stop;
$primary->stop;
command_ok([ 'pg_checksums', '--no-sync', $_, $primary->data_dir ], "pg_checksums $_")
  for qw(--check --disable --enable --check);
$primary->start;
tables_agree($primary, 'with checksums turned off and on again');

done_testing();
