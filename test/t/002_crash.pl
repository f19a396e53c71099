# A backend, a worker or the postmaster is killed among writers and VACUUM, in
# each durability mode.
use strict;
use warnings;

use Test::More;
use XtreeStress;
use XtreeTest;
use XtreeWorkload;

srand seed();
my $node = stress_node('main');

for my $durability (qw(strict balanced eventual))
{
	crash_round($node, $durability, $_, upkeep => $_ ne 'worker', seconds => rand 0.5)
	  for qw(backend worker postmaster);
}
is(epoch_of($node, 'few_xtree'), 0, 'the small index has had no store throughout');
only_named_stores($node);

done_testing();
