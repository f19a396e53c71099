# A merge by autovacuum keeps to autovacuum_work_mem.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main', conf => <<~'CONF');
	autovacuum_naptime = 1s
	autovacuum_work_mem = 1MB
	maintenance_work_mem = 256MB
	log_temp_files = 0
	log_line_prefix = '%b '
	CONF

# Nothing else merges this index, and its entries take more than a megabyte.
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE t (id bigint, geom geometry);
	CREATE INDEX t_index ON t USING xtree (geom) WITH (durability = eventual);
	SQL
load_rows($node, 't', 60_000);

ok(wait_until(sub { $node->log_contains(qr/^autovacuum worker LOG:  temporary file/m) }, 60),
	'what does not fit goes to a file');
same_answers($node, 't');

done_testing();
