# Servers that record their directory listings and syncs; see test/inject/watch.c.
package XtreeWatch;

use strict;
use warnings;

use Carp qw(croak);
use Exporter qw(import);
use PostgreSQL::Test::Utils;
use XtreeFaults;
use XtreeTest;

our @EXPORT = qw(watched_pair set_flag clear_flag calls_during);

# A running primary and its standby, both watched, with these lines of configuration.
sub watched_pair
{
	my ($conf) = @_;
	my $primary = new_node('primary', allows_streaming => 1, conf => <<~"CONF");
		autovacuum = off
		log_statement = none
		checkpoint_timeout = 1h
		max_wal_size = 1GB
		wal_keep_size = 1GB
		$conf
		CONF
	my $standby = new_standby($primary, 'standby');

	for my $node ($primary, $standby)
	{
		$node->stop;
		$node->append_conf('postgresql.conf', 'fsync = on');
		start_with_faults($node, 'watch');
	}
	return $primary, $standby;
}

sub set_flag
{
	my ($node, $flag) = @_;

	return append_to_file($node->data_dir . "/$flag", q{});
}

sub clear_flag
{
	my ($node, $flag) = @_;

	unlink $node->data_dir . "/$flag" or croak "could not remove $flag: $!";
	return;
}

# Call a function. Returns for each node the calls that it made meanwhile, as lines
# such as "sync pg_xtree/5", with paths from the data directory.
sub calls_during
{
	my ($action, @nodes) = @_;
	my @calls;

	set_flag($_, 'trace') for @nodes;
	$action->();
	for my $node (@nodes)
	{
		push @calls, slurp_file($node->data_dir . '/trace') =~ s{ /\S*/pgdata(?:/|$)}{ }mgr;
		clear_flag($node, 'trace');
	}
	return @calls;
}

1;
