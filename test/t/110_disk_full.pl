# A full disk under pg_xtree fails builds and merges cleanly, and loses nothing.
use strict;
use warnings;

use XtreeFaults;
BEGIN { enter_mount_namespace() }

use Test::More;
use XtreeAudit;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");
my $disk = $node->data_dir . '/pg_xtree';

mkdir $disk;
plan skip_all => 'disk full: no tmpfs can be mounted here' if !mount_tmpfs($disk, '16m');
END { system 'umount', '--lazy', $disk if defined $disk && -e "$disk/filler" }

# Leave so many kilobytes free.
sub fill_disk
{
	my ($free) = @_;
	open my $filler, '>', "$disk/filler" or die "could not open filler: $!";
	1 while syswrite $filler, 'x' x 65_536;
	truncate $filler, (-s $filler) - 1024 * $free or die "could not truncate filler: $!";
	close $filler;
	return;
}

sub free_disk
{
	truncate "$disk/filler", 0 or die "could not truncate filler: $!";
	return;
}

install_audit($node);
load_rows($node, $_, 30_000) for qw(t strict_t);
$node->safe_psql('postgres', <<~'SQL');
	CREATE INDEX x ON t USING xtree (geom);
	CREATE INDEX strict_x ON strict_t USING xtree (geom) WITH (durability = strict);
	SQL

for my $method (qw(auto sync))
{
	for my $free (0, 100)
	{
		fill_disk($free);
		like(error_of($node, "SET xtree.io_method = $method; REINDEX INDEX x"),
			qr/ERROR:  53100/, "$method: a build fails with $free kB free");
		only_named_stores($node, 'and leaves no file');
	}
}

fill_disk(0);
like(error_of($node, 'CREATE DATABASE copy TEMPLATE postgres', db => 'template1'),
	qr/ERROR:  53100/, 'CREATE DATABASE fails');
only_named_stores($node, 'and leaves no file');

fill_disk(0);
like(error_of($node, rows_into('strict_t', 100_000, 5000)),
	qr/\A(?!.*ERROR).*WARNING:  53100/s, 'a commit whose merge fails only warns');
my $log = log_end($node);
unlike(error_of($node, rows_into('t', 100_000, 70_000)), qr/ERROR/, 'inserts go on');
ok($node->wait_for_log(qr/WARNING:.*No space left/s, $log), "a worker's merge warns");
like(error_of($node, "SELECT xtree_flush('x')"), qr/ERROR:  53100/, 'xtree_flush fails');
like(error_of($node, 'DELETE FROM t WHERE id % 3 = 0; VACUUM t'),
	qr/ERROR:  53100/, 'VACUUM fails');
all_right($node, 2, 'reads go on');

$node->safe_psql('postgres', 'CHECKPOINT');
$node->stop('immediate');
$log = log_end($node);
$node->start;
all_right($node, 2, 'the server starts on the full disk');
$node->wait_for_log(qr/WARNING:.*No space left/s, $log);

free_disk();
ok( $node->poll_query_until(
		'postgres', "SELECT inbox_entries = 0 FROM xtree_stat_indexes WHERE indexrelid = 'x'::regclass"),
	'the merge is tried again when space returns');
is(error_of($node, 'VACUUM t; REINDEX INDEX strict_x;' . rows_into('strict_t', 200_000, 10)),
	'', 'all works again');
all_right($node, 2, 'and no row is lost');
only_named_stores($node);
$node->stop;

done_testing();
