# Each way to read, write and search gives the same answers, and pread maps no
# segment.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

my $node = new_node('main', conf => <<~'CONF');
	autovacuum = off
	xtree.read_method = pread
	xtree.cache_size = 64kB
	xtree.io_method = sync
	xtree.simd = portable
	CONF

# Whether a session that has searched has a segment mapped.
sub maps_segments
{
	my $session = $node->background_psql('postgres');

	$session->query_safe(q{SELECT id FROM shapes ORDER BY geom <-> 'POINT(1 1)' LIMIT 1});
	my $pid = $session->query_safe('SELECT pg_backend_pid()');
	my $maps = slurp_file("/proc/$pid/maps");

	$session->quit;
	return scalar $maps =~ m{/pg_xtree/.*[.]xi$}m;
}

create_tables($node);
tables_agree($node, 'built, and read through a small cache');
churn($node) for 1 .. 2;
tables_agree($node, 'merged, vacuumed and compacted through it');
ok(!maps_segments(), 'no segment is mapped');

$node->append_conf('postgresql.conf', <<~'CONF');
	xtree.read_method = mmap
	xtree.io_method = auto
	xtree.simd = auto
	CONF
$node->restart;
churn($node);
tables_agree($node, 'the same files, mapped');
ok(maps_segments(), 'now segments are mapped');

done_testing();
