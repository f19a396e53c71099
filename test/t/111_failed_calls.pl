# A server that may not use io_uring, and whose syncs and writes fail at times.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeFaults;
use XtreeTest;

my $node = new_node('primary', allows_streaming => 1, conf => "autovacuum = off\n");
my $standby = new_standby($node, 'standby');

sub unmerged
{
	my ($server) = @_;
	return $server->safe_psql('postgres', 'SELECT inbox_entries FROM xtree_stat_indexes');
}

$node->stop;
$node->append_conf('postgresql.conf', 'fsync = on');
start_with_faults($node);
install_audit($node);
load_rows($node, 't', 20_000);

like(
	error_of($node, 'SET xtree.io_method = io_uring; CREATE INDEX ON t USING xtree (geom)'),
	qr/ERROR:.*io_uring/s, 'io_uring fails by name where it is demanded');
is(error_of($node, 'CREATE INDEX x ON t USING xtree (geom) WITH (durability = eventual)'),
	'', 'the default does without it');

for my $fault ([ 'fail_sync', '58030', qr/sync/ ], [ 'fail_write', '53100', qr/No space/ ])
{
	my ($name, $state, $reason) = @{$fault};
	my $flag = $node->data_dir . "/$name";

	load_rows($node, 't', 1000);
	append_to_file($flag, '');
	my $errors = error_of($node, "SELECT xtree_flush('x');" x 2 . 'REINDEX INDEX x');
	is(scalar(() = $errors =~ /ERROR:  $state/g), 3, "$name: two merges and a build fail")
	  or diag $errors;
	is(unmerged($node), 1000, "$name: nothing is published");
	like($node->safe_psql('postgres', 'SELECT last_error FROM xtree_stat_indexes'),
		$reason, "$name: the view says why");
	all_right($node, 1, "$name: reads go on");

	# What the failed merges wrote is lost, so this one must write it all again.
	unlink $flag;
	is(error_of($node, "SELECT xtree_flush('x')"), '', "$name: a later merge succeeds");
	all_right($node, 1, "$name: and is whole");
	$node->wait_for_catchup($standby, 'replay', $node->lsn('flush'));
	is(unmerged($standby), 0, "$name: the standby has that merge");
	all_right($standby, 1, "$name: and all that it needs");
}

$node->stop('immediate');
start_with_faults($node);
all_right($node, 1, 'recovery does without io_uring');
only_named_stores($_, $_->name . ' has no unused file') for $node, $standby;

done_testing();
