# The journal can grow over a block that still has a buffer, as pg_prewarm leaves
# one when it reads while the file is being cut.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;

# The block will be a copy of block 0, whose checksum would not fit it.
my $primary =
  new_node('primary', allows_streaming => 1, checksums => 0, conf => "autovacuum = off\n");
my $standby = new_standby($primary, 'standby');

load_rows($primary, 't', 4000);
$primary->safe_psql('postgres', <<~'SQL');
	CREATE EXTENSION pg_prewarm;
	CREATE INDEX t_index ON t USING xtree (geom) WITH (durability = eventual);
	SQL
$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));

for my $node ($primary, $standby)
{
	my $path = $node->data_dir . '/'
	  . $node->safe_psql('postgres', "SELECT pg_relation_filepath('t_index')");
	my $size = -s $path;

	append_to_file($path, slurp_file($path));
	is($node->safe_psql('postgres', "SELECT pg_prewarm('t_index')"), 2, 'a second block is read');
	truncate $path, $size or die "could not truncate $path: $!";
}

load_rows($primary, 't', 1000);
$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
same_answers($_, 't', 'the journal has grown on the ' . $_->name) for $primary, $standby;

done_testing();
