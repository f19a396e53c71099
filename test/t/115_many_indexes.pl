# More indexes are used than shared memory has records for. One that loses its
# record loses only its counters, even in the middle of a scan.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $RECORDS = 8192;

# A worker's visit would count as a use.
my $node = new_node('main', conf => <<~'CONF');
	autovacuum = off
	max_worker_processes = 0
	log_statement = none
	max_locks_per_transaction = 512
	CONF

load_rows($node, 't', 4000);
$node->safe_psql('postgres', 'CREATE INDEX x ON t USING xtree (geom) WITH (durability = eventual)');
load_rows($node, 't', 3000);
$node->safe_psql('postgres', "SELECT xtree_flush('x')");
load_rows($node, 't', 3000);

my $merges = "SELECT merges FROM xtree_stat_indexes WHERE indexrelname = 'x'";
my $query = 'SELECT id FROM t WHERE geom && ST_MakeEnvelope(0, 0, 2000, 2000)';
my $expected = $node->safe_psql('postgres', "SET enable_indexscan = off; SET enable_bitmapscan = off; $query ORDER BY id");
my $session = $node->background_psql('postgres');

$session->query_safe('BEGIN; SET enable_seqscan = off; SET enable_bitmapscan = off');
like($session->query_safe("EXPLAIN $query"), qr/Index Scan using x/, 'a cursor uses the index');
my $first = $session->query_safe("DECLARE held NO SCROLL CURSOR FOR $query; FETCH held");
is($node->safe_psql('postgres', $merges), 1, 'which has counted a merge');

$node->safe_psql('postgres', <<~"SQL");
	DO \$\$ BEGIN
		FOR n IN 0..$RECORDS / 16 LOOP
			EXECUTE format('CREATE TABLE t%s (v int)', n);
			FOR i IN 1..16 LOOP
				EXECUTE format('CREATE INDEX x%s_%s ON t%1\$s USING xtree (v) WITH (durability = eventual)', n, i);
			END LOOP;
			EXECUTE format('INSERT INTO t%s VALUES (%1\$s)', n);
			COMMIT;
		END LOOP;
	END \$\$
	SQL
is($node->safe_psql('postgres', $merges), 0, 'other indexes have taken its record');

load_rows($node, 't', 1000);
same_answers($node, 't', 'its inbox is made again');
$node->safe_psql('postgres', "SELECT xtree_flush('x')");
is(join("\n", sort { $a <=> $b } $first, split /\n/, $session->query_safe('FETCH ALL held')),
	$expected, 'the cursor gives its rows');
is($session->query_safe("SELECT count(*) FROM ($query) found"),
	$node->safe_psql('postgres', 'SELECT count(*) FROM t WHERE NOT ST_IsEmpty(geom)'),
	'and its session finds the new ones');
$session->quit;

done_testing();
