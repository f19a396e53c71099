# With direct I/O, each page that xtree hands the storage manager must be aligned.
use strict;
use warnings;

use Fcntl qw(O_CREAT O_DIRECT O_RDWR);
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;

my $node = new_node('main', start => 0, allows_streaming => 1);

plan skip_all => 'debug_io_direct needs PostgreSQL 16' if $node->pg_version < 16;
sysopen my $probe, $node->basedir . '/probe', O_RDWR | O_CREAT | O_DIRECT
  or plan skip_all => "the file system refuses direct I/O: $!";
close $probe;

$node->append_conf('postgresql.conf', "debug_io_direct = data\n");
$node->start;
$node->safe_psql('postgres', 'CREATE EXTENSION xtree');
my $standby = new_standby($node, 'standby');

$node->safe_psql('postgres', 'CREATE UNLOGGED TABLE unlogged (id bigint, geom geometry)');
for my $table (qw(logged unlogged))
{
	load_rows($node, $table, 10_000);
	$node->safe_psql('postgres', "CREATE INDEX ON $table USING xtree (geom)");
	load_rows($node, $table, 10_000);
	same_answers($node, $table);
}
$node->wait_for_catchup($standby);
same_answers($standby, 'logged', 'a standby extends the journal');

$node->stop('immediate');
$node->start;
load_rows($node, 'unlogged', 1000);
same_answers($node, $_, "$_ after a crash") for qw(logged unlogged);
$node->safe_psql('postgres', 'DROP TABLE unlogged');
only_named_stores($node);

done_testing();
