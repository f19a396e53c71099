# pg_upgrade from an earlier major version, in each mode, with the step that the
# documentation prints. The indexes outlast the old cluster and a newer PostGIS.
use strict;
use warnings;

use File::Basename qw(dirname);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeKinds;
use XtreeTest;
use XtreeUpgrade;
use XtreeWorkload;

my $bindir = $ENV{XTREE_OLD_BINDIR}
  or plan skip_all => 'no earlier major version with PostGIS is at hand (XTREE_OLD_BINDIR)';

my $origin = new_node('origin', bindir => $bindir, checksums => 1, conf => "autovacuum = off\n");
cmp_ok($origin->safe_psql('postgres', "SELECT current_setting('server_version_num')::int / 10000"),
	'<', server_major(), 'the old server is of an earlier major version');
note($origin->safe_psql('postgres', 'SELECT postgis_full_version()'));
create_kinds($origin);
my $expected = contents($origin);
$origin->stop;
$origin->backup_fs_cold('stopped');

sub upgrade_by
{
	my ($mode) = @_;
	my $old = PostgreSQL::Test::Cluster->new("old_$mode", install_path => dirname($bindir));

	$old->init_from_backup($origin, 'stopped');
	my $new = upgrade($old, "new_$mode", $mode);
	take_documented_step($old, $new, $mode);
	command_ok([ $new->basedir . '/delete_old_cluster.sh' ], "$mode: delete_old_cluster.sh");
	ok(!-e $old->data_dir, "$mode: the old cluster is gone");

	$new->append_conf('postgresql.conf', 'autovacuum = off');
	$new->start;
	is(contents($new), $expected, "$mode: the rows are there");
	is(kinds_state($new), 't|t|t', "$mode: so are tombstones, unmerged entries and no store");
	kinds_agree($new, "$mode: upgraded");

	# This takes seconds, and does not depend on the mode.
	$new->safe_psql('postgres', 'ALTER EXTENSION postgis UPDATE') if $mode eq 'copy';
	churn_kinds($new);
	$new->stop('immediate');
	$new->start;
	kinds_agree($new, "$mode: written to, and after a crash");
	only_named_stores($new, "$mode: no unused file is left");
	$new->stop;
	return;
}

upgrade_by($_) for qw(copy link);
SKIP:
{
	skip 'pg_upgrade --swap begins with PostgreSQL 18', 1 if server_major() < 18;
	upgrade_by('swap');
}

done_testing();
