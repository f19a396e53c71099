# A real EIO under a mapping fails one query, merge or VACUUM, and names the index.
# The disk is a loop device that scripts/test provides, and that loses its blocks.
use strict;
use warnings;

use File::Copy qw(copy);
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeFaults;
use XtreeTest;

my $disk = $ENV{XTREE_LOOP_DISK} or plan skip_all => 'read errors: no loop device can be had here';
plan skip_all => 'read errors: the loop device cannot be opened' if !eval { resize_device() };
my $node = new_node('main', start => 0, conf => "autovacuum = off\n");

mkdir "$disk/files/stores";
symlink "$disk/files/stores", $node->data_dir . '/pg_xtree' or die "could not link pg_xtree: $!";
$node->start;
$node->safe_psql('postgres', 'CREATE EXTENSION xtree');
install_audit($node);
load_rows($node, $_, 50_000) for qw(t other);
$node->safe_psql('postgres', <<~"SQL");
	CREATE INDEX x ON t USING xtree (geom);
	CREATE INDEX other_x ON other USING xtree (geom);
	@{[ rows_into('t', 100_000, 500) ]}
	DELETE FROM t WHERE id % 3 = 0;
	SQL

my $bystander = $node->background_psql('postgres');
my $outcomes = 'SELECT DISTINCT outcome FROM audit.outcomes';
my $scan = 'SET enable_seqscan = off; SELECT sum(id) FROM t WHERE geom && ST_MakeEnvelope(0, 0, 999, 999)';

my %sessions = map { $_ => $node->background_psql('postgres', on_error_stop => 0) } $scan,
  "SELECT xtree_flush('x')", 'VACUUM t';

is($_->query_safe($outcomes), 'right', 'a connection maps the files') for $bystander, values %sessions;

# A direct write drops a file's pages from the cache, even those that are mapped.
my ($leaves) = sort { -s $b <=> -s $a } store_files($node, 'x');
copy($leaves, $node->basedir . '/leaves') or die "could not copy $leaves: $!";
system_or_bail('sync', '--file-system', "$disk/files");
system_or_bail('dd', 'if=' . $node->basedir . '/leaves', "of=$leaves",
	qw(bs=4096 conv=notrunc oflag=direct), 'count=' . int((-s $leaves) / 4096));

# Have the device take on the size of its image.
sub resize_device
{
	my $loop_set_capacity = 0x4C07;

	open my $device, '+<', "$disk/device" or die "could not open the device: $!";
	ioctl $device, $loop_set_capacity, 0 or die "could not resize the device: $!";
	return close $device;
}

while_damaged(
	"$disk/image",
	sub { truncate($_[0], 4096) && resize_device() },
	sub {
		open my $file, '<:raw', $leaves or die "could not open $leaves: $!";
		sysseek $file, 65_536, 0;
		ok(!defined sysread($file, my $bytes, 512) && $!{EIO}, 'the disk gives EIO');
		close $file;

		for my $statement (sort keys %sessions)
		{
			my $session = $sessions{$statement};

			$session->query($statement);
			# A fault under a mapping, or a read that fails.
			like($session->{stderr},
				qr/ERROR: .*xtree index "x"(?: is damaged\n.*cannot be read|: Input\/output error)/,
				$statement);
			$session->{stderr} = q{};
		}
		like(error_of($node, $scan), qr/(?:XX002|58030): .*xtree index "x"/, 'a new connection');
		like(error_of($node, "SET xtree.read_method = pread; $scan"),
			qr/58030: .* xtree index "x": Input\/output error/, 'pread gives the error itself');
		is($bystander->query_safe(<<~'SQL'), 'right', 'another connection and index go on');
			SELECT audit.outcome('other_x',
				'SELECT count(*) FROM other WHERE geom && ST_MakeEnvelope(0, 0, 999, 999)', 'bitmapscan')
			SQL
	});
resize_device();

is($_->query_safe("RESET ALL; VACUUM t; $outcomes"), 'right', 'all is right once the disk is back')
  for values %sessions;
$_->quit for $bystander, values %sessions;
unlike(log_since($node, 0), qr/terminated by signal|PANIC/, 'nothing has crashed');
$node->stop;

done_testing();
