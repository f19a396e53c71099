# Runs pg_upgrade, and the step that docs/operations.md asks for after it.
package XtreeUpgrade;

use strict;
use warnings;

use Cwd qw(getcwd);
use Exporter qw(import);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(upgrade take_documented_step);

# Upgrade a stopped node that has data checksums to the server under test, in the
# mode "copy", "link" or "swap". Returns the new node, stopped. pg_upgrade leaves
# its scripts in that node's base directory.
sub upgrade
{
	my ($old, $name, $mode) = @_;
	my $new = PostgreSQL::Test::Cluster->new($name);
	my $home = getcwd();

	$new->init(extra => [qw(--no-locale --encoding=UTF8 --data-checksums)]);
	$new->append_conf('postgresql.conf', "shared_preload_libraries = 'xtree'\njit = off");
	chdir $new->basedir or BAIL_OUT("could not enter the directory of $name: $!");
	command_ok(
		[
			qw(pg_upgrade --no-sync), $mode eq 'copy' ? () : "--$mode",
			'--old-bindir=' . $old->config_data('--bindir'),
			'--new-bindir=' . $new->config_data('--bindir'),
			'--old-datadir=' . $old->data_dir, '--new-datadir=' . $new->data_dir,
			'--old-port=' . $old->port, '--new-port=' . $new->port, '--socketdir=' . $new->host
		],
		"pg_upgrade by $mode");
	chdir $home or BAIL_OUT("could not enter $home: $!");
	return $new;
}

# Run the commands that the documentation prints for a mode of pg_upgrade.
sub take_documented_step
{
	my ($old, $new, $mode) = @_;
	my ($section) = slurp_file('docs/operations.md') =~ /^## pg_upgrade\n(.*?)^## /ms;
	my ($by_copy, $by_link) = $section =~ /^```sh\n(.*?)^```$/msg;
	my $step = $mode eq 'copy' ? $by_copy : $by_link;
	local @ENV{qw(OLD NEW)} = ($old->data_dir, $new->data_dir);

	like($step, qr/&& sync /, "$mode: the documented step syncs");
	command_ok([ qw(sh -euc), $step ], "$mode: the documented step");
	return;
}

1;
