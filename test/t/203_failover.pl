# A promoted standby takes writes, and pg_rewind makes the old primary follow
# it, although both have made epochs of the same numbers.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

my $old = new_node('old', allows_streaming => 1, conf => "wal_keep_size = 256MB\n");
create_tables($old);
my $new = new_standby($old, 'new');

# Bring a node that has diverged back as a standby.
sub rewind
{
	my ($target, $source, @source_option) = @_;
	my $conf = $target->data_dir . '/postgresql.conf';
	my $own_conf = slurp_file($conf);

	command_ok(
		[ 'pg_rewind', '--no-sync', '--target-pgdata=' . $target->data_dir, @source_option ],
		'pg_rewind of ' . $target->name);
	unlink $conf or BAIL_OUT("could not remove $conf: $!");
	append_to_file($conf, $own_conf);
	$target->enable_streaming($source);
	return;
}

sub follows
{
	my ($standby, $primary) = @_;
	my $name = $standby->name;

	churn($primary);
	only_named_stores($primary);
	catch_up($primary, $standby);
	is(contents($standby), contents($primary), "$name has the new primary's rows");
	tables_agree($standby, "$name follows");
	only_named_stores($standby, "$name has lost the stores of its own timeline");
	return;
}

# The promotion falls wherever the writers happen to be.
my $writers = start_writers($old);
wait_for_merges($new, 3);
$new->promote;
tables_agree($new, 'just promoted');
stop_writers($writers);

$old->safe_psql('postgres', 'CREATE INDEX lost ON shapes USING xtree (geom)');
churn($new);
tables_agree($new, 'promoted and written to');

# pg_rewind recovers a crashed target in single-user mode.
$old->stop('immediate');
$new->safe_psql('postgres', 'CHECKPOINT');
$writers = start_writers($new);
rewind($old, $new, '--source-server=' . $new->connstr('postgres'));
$old->start;
tables_agree($old, 'rewound from a busy server');
stop_writers($writers);
follows($old, $new);

# And back, from a stopped source.
$old->promote;
churn($_) for $old, $new;
$new->safe_psql('postgres', 'REINDEX INDEX shapes_xtree');
$_->stop for $old, $new;
rewind($new, $old, '--source-pgdata=' . $old->data_dir);
$_->start for $old, $new;
follows($new, $old);

done_testing();
