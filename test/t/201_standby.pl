# A hot standby, and one cascading from it, answer rightly while the primary
# merges, vacuums and compacts, and after a restart or a crash of their own.
# The second reads through a small cache instead of mappings.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

my $primary = new_node('primary', allows_streaming => 1);
my $standby = new_standby($primary, 'standby');
my $cascade = new_standby($standby, 'cascade', conf => <<~'CONF');
	xtree.read_method = pread
	xtree.cache_size = 64kB
	CONF

create_tables($primary);
catch_up($primary, $standby);
tables_agree($standby, 'indexes built by replay');

change_rows($primary);
catch_up($primary, $standby);
tables_agree($standby, 'entries that are only in the journal');

my $rounds = $ENV{XTREE_LONG} ? 20 : 1;
my $writers = start_writers($primary);
for my $round (1 .. $rounds)
{
	wait_for_merges($standby, 3);
	tables_agree($standby, "beside replay, round $round");
}

$standby->restart;
tables_agree($standby, 'after a restart');

# Replay starts again from a restartpoint, over files that are newer than it.
for my $round (1 .. $rounds)
{
	$primary->safe_psql('postgres', 'CHECKPOINT');
	catch_up($primary, $standby);
	$standby->safe_psql('postgres', 'CHECKPOINT');
	wait_for_merges($standby, 5);
	$standby->stop('immediate');
	$standby->start;
	tables_agree($standby, "after crash $round");
}
tables_agree($cascade, 'a cascading standby, beside replay');
stop_writers($writers);
is(epoch_of($standby, 'few_xtree'), 0, 'the small index has had no store throughout');

$primary->safe_psql('postgres', 'REINDEX INDEX visits_xtree');
only_named_stores($primary);
for my $node ($standby, $cascade)
{
	my $name = $node->name;

	catch_up($primary, $node);
	is(contents($node), contents($primary), "$name has the primary's rows");
	tables_agree($node, "$name in the end");
	only_named_stores($node, "$name keeps no unused store");
}

# With nothing to stream, the standby opens at its minimum recovery point.
churn($primary);
catch_up($primary, $standby);
$primary->stop('immediate');
$standby->stop('immediate');
$standby->start;
tables_agree($standby, 'after a crash, with the primary gone');

done_testing();
