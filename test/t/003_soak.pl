# Crashes of random sorts at random times: one round, or as many as fit into
# XTREE_SOAK_MINUTES. The indexes must stay right, and must not keep growing.
use strict;
use warnings;

use Test::More;
use XtreeStress;
use XtreeTest;

sub any_of
{
	my @choices = @_;
	return $choices[ rand @choices ];
}

srand seed();
my $minutes = $ENV{XTREE_SOAK_MINUTES} // 0;
my $node = stress_node('main', allows_streaming => 1);
my $end = time + 60 * $minutes;
my $size = q{SELECT xtree_index_size('shapes_xtree') + xtree_index_size('visits_xtree')};

do
{
	my $victim = any_of(qw(backend worker postmaster));

	$node->safe_psql('postgres', 'ALTER SYSTEM SET xtree.read_method = ' . any_of(qw(mmap pread)));
	$node->reload;
	crash_round(
		$node, any_of(qw(strict balanced eventual)), $victim,
		upkeep => $victim ne 'worker' && any_of(0, 1),
		seconds => $minutes ? rand 30 : 2);
} while (time < $end);
only_named_stores($node);

$node->safe_psql('postgres', <<~'SQL');
	VACUUM (INDEX_CLEANUP on) shapes, visits;
	SELECT xtree_compact('shapes_xtree'), xtree_compact('visits_xtree');
	SQL
my $compacted = $node->safe_psql('postgres', $size);
$node->safe_psql('postgres', 'REINDEX TABLE shapes; REINDEX TABLE visits');
cmp_ok($compacted, '<', 2 * $node->safe_psql('postgres', $size), 'no space is lost');

done_testing();
