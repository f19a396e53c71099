# Store directories that the server may not change or read, as after a restore by
# the wrong user: each fault is reported, and all recovers once it is mended.
use strict;
use warnings;

use File::Basename qw(dirname);
use Test::More;
use XtreeAudit;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");
my $root = $node->data_dir . '/pg_xtree';
my $DENIED = qr/ERROR:  42501(?=.*pg_xtree).*Permission denied/s;

sub permit
{
	my ($mode, @paths) = @_;

	chmod(oct $mode, @paths) == @paths or die "could not change the mode of @paths: $!";
	return;
}

load_rows($node, 't', 5000);
mkdir $root;
permit('500', $root);
like(error_of($node, 'CREATE INDEX x ON t USING xtree (geom)'), $DENIED, 'a build cannot make its directory');
permit('700', $root);
$node->safe_psql('postgres', <<~'SQL');
	CREATE INDEX x ON t USING xtree (geom) WITH (durability = eventual);
	CREATE INDEX doomed ON t USING xtree (geom);
	SQL
my @files = store_files($node, 'x');
my @doomed = store_files($node, 'doomed');
my $directory = dirname($files[0]);

permit('000', $directory);
like(error_of($node, "SELECT xtree_index_size('x')"), $DENIED, 'the size is not guessed');
like(error_of($node, "SELECT id FROM t ORDER BY geom <-> 'POINT(1 1)' LIMIT 1"),
	$DENIED, 'a search does not read the index as empty');
like($node->safe_psql('postgres', "SELECT last_error FROM xtree_stat_indexes WHERE indexrelname = 'x'"),
	qr/Permission denied/, 'the view says why');

my $log_start = log_end($node);
permit('500', $directory);
$node->safe_psql('postgres', 'DROP INDEX doomed');
ok(wait_until(sub { $node->log_contains(qr/WARNING:.*could not remove file.*pg_xtree/, $log_start) }),
	'files that cannot be removed are reported');
is(scalar(grep { -e } @doomed), scalar @doomed, 'and stay');
permit('700', $directory);
ok(wait_until(sub { !grep { -e } @doomed }), 'until they can be');

# The worker waits after a failure, however often it is asked.
$log_start = log_end($node);
permit('400', @files);
$node->safe_psql('postgres', 'ALTER INDEX x RESET (durability)');
load_rows($node, 't', 70_000);
ok(wait_until(sub { $node->log_contains(qr/WARNING:.*Permission denied/, $log_start) }),
	'a merge into read-only files is reported');
same_answers($node, 't', 'reads go on');
permit('600', @files);
ok($node->poll_query_until('postgres', 'SELECT inbox_entries = 0 FROM xtree_stat_indexes'),
	'the merge is tried again');
same_answers($node, 't');

done_testing();
