# A wait for the VACUUM of an index ends at lock_timeout, as any wait for a lock does.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeFaults;
use XtreeTest;

my $node = new_node('main', conf => "fsync = on\nautovacuum = off\n");
$node->stop;
start_with_faults($node);
install_audit($node);
load_rows($node, 't', 20_000);
$node->safe_psql('postgres', 'CREATE INDEX x ON t USING xtree (geom); DELETE FROM t WHERE id < 999');

my $hold = $node->data_dir . '/hold_sync';
my $vacuum = $node->background_psql('postgres');
append_to_file($hold, '');
$vacuum->query_until(qr/go/, "\\echo go\nVACUUM t;\n");
$node->poll_query_until('postgres', <<~'SQL') or die 'VACUUM does not commit';
	SELECT count(*) = 1 FROM pg_stat_activity WHERE query = 'VACUUM t;' AND wait_event = 'DataFileSync'
	SQL

like(
	error_of($node, "SET statement_timeout = '20s'; SET lock_timeout = 100; SELECT $_('x')"),
	qr/ERROR:  55P03: canceling statement due to lock timeout/, "$_ gives up")
  for qw(xtree_flush xtree_compact);

unlink $hold;
$vacuum->query_safe('SELECT');
$vacuum->quit;
all_right($node, 1, 'VACUUM was not disturbed');

done_testing();
