# An index's size levels off while its rows are replaced, and xtree_compact
# brings it back near that of a fresh build.
use strict;
use warnings;

use List::Util qw(max sum);
use Test::More;
use XtreeTest;

my $rows = 100_000;
my $node = new_node('main', conf => "autovacuum = off\n");

sub size
{
	return $node->safe_psql('postgres', q{SELECT xtree_index_size('places_x')});
}

sub compact
{
	$node->safe_psql('postgres', q{VACUUM (INDEX_CLEANUP on) places; SELECT xtree_compact('places_x')});
	return size();
}

# Replace the oldest fifth of the rows, as autovacuum's default lets happen.
sub replace_fifth
{
	my $count = $rows / 5;

	load_rows($node, 'places', $count);
	$node->safe_psql('postgres', <<~"SQL");
		DELETE FROM places WHERE id < (SELECT min(id) + $count FROM places);
		VACUUM places;
		SQL
	return size();
}

load_rows($node, 'places', $rows);
$node->safe_psql('postgres', 'CREATE INDEX places_x ON places USING xtree (geom)');
my $fresh = size();

my @sizes = map { replace_fifth() } 1 .. 30;
note "fresh: $fresh; under churn: @sizes";
cmp_ok(max(@sizes[ 20 .. 29 ]), '<', 1.15 * max(@sizes[ 5 .. 19 ]), 'the size levels off');
cmp_ok(sum(@sizes) / @sizes, '<', 2.5 * $fresh, 'under 2.5 times that of a fresh build');
same_answers($node, 'places');
cmp_ok(compact(), '<', 1.3 * $fresh, 'compaction gives the rest back');

my $on_disk = $node->safe_psql('postgres', q{SELECT pg_relation_size('places_x')});
$on_disk += -s for store_files($node, 'places_x');
is(size(), $on_disk, 'xtree_index_size is the size of the files');

# A cursor holds the space of its epoch, until it is closed.
my $reader = $node->background_psql('postgres');
$reader->query_safe(<<~'SQL');
	BEGIN;
	DECLARE c CURSOR FOR SELECT id FROM places ORDER BY geom <-> 'POINT(0 0)';
	MOVE 1 IN c;
	SQL
replace_fifth();
cmp_ok(compact(), '>', 1.8 * $fresh, 'a pinned epoch keeps its space');
is($reader->query_safe("MOVE ALL IN c;\n\\echo :ROW_COUNT"), $rows - 1, 'and its rows');
$reader->query_safe('COMMIT');
$reader->quit;
cmp_ok(compact(), '<', 1.3 * $fresh, 'which are given back afterwards');

$node->safe_psql('postgres', 'DELETE FROM places WHERE id % 10 > 0');
cmp_ok(compact(), '<', 0.2 * $fresh, 'a tenth of the rows take far less');
same_answers($node, 'places');

# Filled by inserts, an index is about as good as a built one.
$node->safe_psql('postgres', 'TRUNCATE places');
load_rows($node, 'places', $rows);
$node->safe_psql('postgres', q{SELECT xtree_flush('places_x')});
my $live = q{SELECT live_bytes FROM xtree_stat_indexes WHERE indexrelid = 'places_x'::regclass};
cmp_ok($node->safe_psql('postgres', $live), '<', 1.3 * $fresh, 'inserted rows are packed well');

done_testing();
