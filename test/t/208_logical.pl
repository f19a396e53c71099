# Logical decoding passes over the xtree records, and a subscriber keeps xtree
# indexes of its own.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

my $publisher = new_node('publisher', allows_streaming => 'logical');
my $subscriber = new_node('subscriber');

for my $node ($publisher, $subscriber)
{
	create_tables($node);
	$node->safe_psql('postgres', <<~'SQL');
		ALTER TABLE shapes ADD PRIMARY KEY (id);
		ALTER TABLE visits ADD PRIMARY KEY (id);
		ALTER TABLE few ADD PRIMARY KEY (id);
		SQL
}

$publisher->safe_psql('postgres', <<~'SQL');
	SELECT pg_create_logical_replication_slot('decoded', 'test_decoding');
	INSERT INTO shapes VALUES (-1, 'POINT(1 2)');
	SELECT xtree_flush('shapes_xtree');
	DELETE FROM shapes WHERE id = -1;
	VACUUM (INDEX_CLEANUP on) shapes;
	SELECT xtree_compact('shapes_xtree');
	REINDEX INDEX shapes_xtree;
	SQL
is( $publisher->safe_psql('postgres', <<~'SQL'), <<~'CHANGES' =~ s/\n\z//r, 'only rows are decoded');
	SELECT data FROM pg_logical_slot_get_changes('decoded', NULL, NULL,
		'include-xids', 'off', 'skip-empty-xacts', 'on')
	SQL
	BEGIN
	table public.shapes: INSERT: id[bigint]:-1 geom[geometry]:'0101000000000000000000F03F0000000000000040'
	COMMIT
	BEGIN
	table public.shapes: DELETE: id[bigint]:-1
	COMMIT
	CHANGES

$publisher->safe_psql('postgres', <<~'SQL');
	SELECT pg_drop_replication_slot('decoded');
	CREATE PUBLICATION everything FOR TABLE shapes, visits, few;
	SQL
my $connection = $publisher->connstr('postgres') =~ s/'/''/gr;
$subscriber->safe_psql('postgres', <<~"SQL");
	TRUNCATE shapes, visits, few;
	ALTER INDEX shapes_xtree SET (durability = strict);
	CREATE SUBSCRIPTION everything CONNECTION '$connection' PUBLICATION everything;
	SQL
$subscriber->wait_for_subscription_sync($publisher, 'everything');
tables_agree($subscriber, 'after the first copy');

my $epoch = epoch_of($subscriber, 'shapes_xtree');
churn($publisher);
$publisher->wait_for_catchup('everything');
is(contents($subscriber), contents($publisher), "the subscriber has the publisher's rows");
cmp_ok(epoch_of($subscriber, 'shapes_xtree'), '>', $epoch, 'and merges by its own setting');
tables_agree($subscriber, 'after changes');

$publisher->safe_psql('postgres', 'TRUNCATE shapes');
load_rows($publisher, 'shapes', 3000);
$publisher->wait_for_catchup('everything');
is(contents($subscriber), contents($publisher), 'TRUNCATE is applied');
same_answers($subscriber, 'shapes', 'after TRUNCATE');
only_named_stores($subscriber);
tables_agree($publisher, 'the publisher');

done_testing();
