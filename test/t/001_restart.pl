# An index outlasts a clean restart and a crash, with entries in its base, its
# journal or both. An unlogged one is emptied by the crash alone.
use strict;
use warnings;

use Test::More;
use XtreeTest;
use XtreeWorkload;

my $node = new_node('main', conf => "autovacuum = off\n");

create_tables($node);
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE young (id bigint, geom geometry);
	CREATE INDEX young_xtree ON young USING xtree (geom);
	CREATE UNLOGGED TABLE fleeting AS TABLE shapes;
	CREATE INDEX fleeting_xtree ON fleeting USING xtree (geom);
	SQL

sub all_agree
{
	my ($name) = @_;

	tables_agree($node, $name);
	same_answers($node, $_, "$name: $_") for qw(young fleeting);
	return;
}

sub crash
{
	$node->stop('immediate');
	$node->start;
	return;
}

sub rows_by_index
{
	return $node->safe_psql('postgres', <<~'SQL');
		SELECT base_entries + inbox_entries FROM xtree_stat_indexes
		WHERE indexrelid = 'fleeting_xtree'::regclass
		SQL
}

load_rows($node, $_, 1000) for qw(young fleeting);
change_rows($node);
ok(!store_files($node, 'young_xtree'), 'an index has no store before its first merge');
$node->restart;
all_agree('clean restart');
is(rows_by_index(), 13_000, 'the unlogged index keeps its entries');

load_rows($node, $_, 1000) for qw(young fleeting);
churn($node);
crash();
all_agree('crash after merge, vacuum and compaction');
is(rows_by_index(), 0, 'the unlogged index is empty');

# Replay starts between two commits of the stores, with an aborted one after them.
load_rows($node, 'fleeting', 5000);
$node->safe_psql('postgres', <<~'SQL');
	SELECT xtree_flush('young_xtree'), xtree_flush('fleeting_xtree');
	CHECKPOINT;
	BEGIN;
	DELETE FROM young WHERE id % 2 = 0;
	INSERT INTO young SELECT id, ST_Translate(geom, 1, 1) FROM young;
	SELECT xtree_flush('young_xtree');
	ROLLBACK;
	SQL
same_answers($node, 'fleeting', 'the unlogged index is filled again');
churn($node);
crash();
crash();
all_agree('two crashes in a row');
only_named_stores($node);

# Without WAL, an index of this transaction must be on disk when it commits.
$node->safe_psql('postgres', <<~'SQL');
	BEGIN;
	CREATE TABLE fresh AS TABLE shapes;
	CREATE INDEX fresh_xtree ON fresh USING xtree (geom);
	INSERT INTO fresh TABLE young;
	SELECT xtree_flush('fresh_xtree');
	INSERT INTO fresh TABLE young;
	COMMIT;
	INSERT INTO fresh TABLE young;
	SQL
crash();
same_answers($node, 'fresh', 'an index made under wal_level = minimal');

done_testing();
