# A volume for the stores, set up as docs/operations.md says, with a lost+found that
# the server may not read.
use strict;
use warnings;

use XtreeFaults;
BEGIN { enter_mount_namespace() }

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeDocs;
use XtreeTest;

my $node = new_node('main', allows_streaming => 1);
my $stores = $node->data_dir . '/pg_xtree';
my $volume = $node->basedir . '/volume';

mkdir $volume or die "could not make $volume: $!";
plan skip_all => 'volume: no tmpfs can be mounted here' if !mount_tmpfs($volume, '16m');
END { local $?; system 'umount', '--lazy', '--quiet', $stores, $volume if defined $volume }
mkdir "$volume/lost+found", 0 or die "could not make lost+found: $!";

# The capabilities that let this test mount would let the server read anything.
sub start_unprivileged
{
	my $run = \&PostgreSQL::Test::Utils::system_log;

	local *PostgreSQL::Test::Utils::system_log =
	  sub { return $run->(qw(setpriv --inh-caps=-all --ambient-caps=-all), @_) };
	start_with_faults($node);
	return;
}

install_audit($node);
load_rows($node, 't', 20_000);
$node->safe_psql('postgres', 'CREATE INDEX x ON t USING xtree (geom)');
$node->stop;
{
	local @ENV{qw(PGDATA VOLUME)} = ($node->data_dir, $volume);
	command_ok([ 'sh', '-ec', shell_block('docs/operations.md', 'A volume for the stores') ],
		'the commands work');
}
start_unprivileged();
load_rows($node, 't', 20_000);
$node->safe_psql('postgres', "SELECT xtree_flush('x')");
is((stat $_)[0], (stat $volume)[0], 'a store file is on the volume') for (store_files($node))[0];
all_right($node, 1, 'the index is right');

$node->backup('copy');
my $restored = PostgreSQL::Test::Cluster->new('restored');
$restored->init_from_backup($node, 'copy');
$restored->start;
all_right($restored, 1, 'and so is that of a base backup');
$restored->stop;

# The server syncs the file systems that it knows of. A failure shows that this one is tried.
$node->append_conf('postgresql.conf', "fsync = on\nrecovery_init_sync_method = syncfs");
$node->safe_psql('postgres', 'CHECKPOINT');
$node->stop('immediate');
append_to_file($node->data_dir . '/fail_syncfs', '');
my $log = log_end($node);
start_unprivileged();
like(log_since($node, $log), qr/could not synchronize file system for file "pg_xtree"/,
	'recovery with syncfs syncs the volume');
$node->stop;

# Against the advice, the root of the volume.
system_or_bail('umount', $stores);
system_or_bail('sh', '-c', 'mv "$0"/pg_xtree/* "$0" && rmdir "$0/pg_xtree"', $volume);
system_or_bail(qw(mount --bind), $volume, $stores);
$log = log_end($node);
start_unprivileged();
$node->safe_psql('template1', 'CREATE DATABASE c TEMPLATE postgres; DROP DATABASE c');
$node->safe_psql('postgres', 'REINDEX INDEX x');
only_named_stores($node, 'xtree sweeps beside lost+found');
unlike(log_since($node, $log), qr/WARNING|ERROR/, 'without complaint');
$node->command_fails_like([ qw(pg_basebackup --checkpoint=fast -D), $node->backup_dir . '/failed' ],
	qr/lost\+found/, 'but pg_basebackup fails');
$node->stop;

done_testing();
