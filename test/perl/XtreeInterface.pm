# What programs written against version 1.0 may rely on: its functions, views,
# index options and settings; and on the verdicts of 1.1. Later versions add to
# it, so these checks stay.
package XtreeInterface;

use strict;
use warnings;

use Exporter qw(import);
use Test::More;
use XtreeTest;

our @EXPORT = qw(interface_names interface_works verdicts_work extension_objects);

my $MEMBERS = <<~'SQL';
	WITH members AS (
		SELECT classid, objid FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
		WHERE refclassid = 'pg_extension'::regclass AND deptype = 'e' AND extname ~ '^xtree')
	SQL

# The operators and support functions of the operator families.
my $FAMILIES = <<~'SQL';
	SELECT concat_ws(' ', pg_describe_object(tableoid, oid, 0), amoppurpose) FROM pg_amop
	WHERE amopfamily IN (SELECT objid FROM members WHERE classid = 'pg_opfamily'::regclass)
	UNION ALL
	SELECT pg_describe_object(tableoid, oid, 0) FROM pg_amproc
	WHERE amprocfamily IN (SELECT objid FROM members WHERE classid = 'pg_opfamily'::regclass)
	SQL

# A line for each object of the extensions, column of a view, and setting.
sub interface_names
{
	my ($node) = @_;

	return split /\n/, $node->safe_psql('postgres', <<~"SQL");
		$MEMBERS
		SELECT pg_describe_object(classid, objid, 0) FROM members
		UNION ALL
		SELECT concat_ws(' ', attrelid::regclass, attnum, attname, atttypid::regtype)
		FROM members JOIN pg_attribute ON attrelid = objid AND classid = 'pg_class'::regclass
		UNION ALL
		SELECT concat_ws(' ', name, vartype, unit, context, value)
		FROM pg_settings LEFT JOIN unnest(enumvals) value ON true WHERE name ~ '^xtree[.]'
		UNION ALL
		$FAMILIES
		SQL
}

# The extensions' versions, and their objects with definitions, rights and comments.
sub extension_objects
{
	my ($node, $database) = @_;

	return split /\n/, $node->safe_psql($database // 'postgres', <<~"SQL");
		$MEMBERS
		SELECT concat_ws(' ', pg_describe_object(classid, objid, 0),
			obj_description(objid, classid::regclass::name),
			pg_get_functiondef(p.oid), proacl, pg_get_viewdef(c.oid), relacl, reloptions,
			opcdefault, opcintype::regtype, opckeytype::regtype)
		FROM members
			LEFT JOIN pg_proc p ON (p.tableoid, p.oid) = (classid, objid)
			LEFT JOIN pg_class c ON (c.tableoid, c.oid) = (classid, objid)
			LEFT JOIN pg_opclass o ON (o.tableoid, o.oid) = (classid, objid)
		UNION ALL
		SELECT extname || ' ' || extversion FROM pg_extension WHERE extname ~ '^xtree'
		UNION ALL
		$FAMILIES
		ORDER BY 1
		SQL
}

# A query's rows of the form (name, whether it holds) as tests.
sub _all_hold
{
	my ($node, $script) = @_;
	my @rows = grep { /\|/ } split /\n/, $node->safe_psql('postgres', $script);

	ok(@rows > 0, 'the queries give rows');
	is(s/.*\|//r, 't', s/\|.*//r) for @rows;
	return;
}

# The table "grid" has 10,000 points in its index's base, of which 100 are under
# tombstones, and 50 more in the inbox.
sub _create_grid
{
	my ($node) = @_;

	$node->safe_psql('postgres', <<~'SQL');
		CREATE TABLE grid AS
			SELECT id, ST_Point(id % 100, id / 100) AS geom FROM generate_series(0, 9999) id;
		CREATE INDEX grid_xtree ON grid USING xtree (geom)
			WITH (durability = eventual, fillfactor = 50, max_overlap = 0.3);
		DELETE FROM grid WHERE id % 100 = 50;
		VACUUM (INDEX_CLEANUP on) grid;
		INSERT INTO grid SELECT id, ST_Point(200, 300) FROM generate_series(10000, 10049) id;
		SQL
	return;
}

sub _views_work
{
	my ($node) = @_;

	return _all_hold($node, <<~'SQL');
		BEGIN;
		SET enable_seqscan = off;
		SET enable_bitmapscan = off;
		DECLARE pin CURSOR FOR SELECT id FROM grid WHERE geom && ST_MakeEnvelope(0, 0, 9, 9);
		MOVE 1 IN pin;
		SELECT checks.* FROM xtree_stat_indexes, LATERAL (VALUES
			('names', (schemaname, relname, indexrelname) = ('public', 'grid', 'grid_xtree')),
			('store_id', store_id ~ '^[0-9a-f]{16}$'),
			('entries', (base_entries, inbox_entries, tombstones) = (9900, 50, 100)),
			('shape', height = 2 AND nodes > 78 AND supernodes = 0 AND overlap BETWEEN 0 AND 1),
			('bytes', live_bytes > 0 AND dead_bytes >= 0 AND bytes_moved >= 0
				AND journal_bytes = pg_relation_size(indexrelid)),
			('pin', oldest_pin_pid = pg_backend_pid() AND oldest_pin_epoch > 0
				AND oldest_pin_epoch + oldest_pin_lag = epoch),
			('counters', node_visits >= 0 AND merges >= 0),
			('times', nodes_time > 0 AND log_time >= 0 AND superblock_time >= 0),
			('last_error', last_error IS NULL)) checks
		WHERE indexrelid = 'grid_xtree'::regclass;
		SELECT 'xtree_stat_segments',
			bool_and((schemaname, relname, indexrelname) = ('public', 'grid', 'grid_xtree')
				AND segment >= 0 AND kind IN ('leaf', 'directory') AND size_class > 0
				AND live_bytes + dead_bytes = file_bytes)
			AND sum(allocations) = (SELECT count(*) FROM xtree_nodes('grid_xtree'))
		FROM xtree_stat_segments WHERE indexrelid = 'grid_xtree'::regclass;
		COMMIT;
		SQL
}

sub _functions_and_options_work
{
	my ($node) = @_;
	my $index = q{index => 'grid_xtree'};
	my $statistics = q{xtree_stat_get_index('grid_xtree'::regclass)};

	return _all_hold($node, <<~"SQL");
		SELECT 'xtree_index_size', xtree_index_size($index) > pg_relation_size('grid_xtree');
		SELECT 'xtree_prewarm', xtree_prewarm($index) > 0;
		SELECT 'xtree_extent', xtree_extent($index) ~= ST_MakeEnvelope(0, 0, 200, 300);
		SELECT 'xtree_nodes', sum(entries) = 9900 AND count(DISTINCT node) = count(box)
			AND NOT bool_or(supernode) FROM xtree_nodes($index) WHERE level = 0;
		SELECT 'fillfactor', max(entries) <= 128 FROM xtree_nodes($index) WHERE level = 0;
		SELECT xtree_check($index);
		SELECT xtree_check($index, heapallindexed => true);
		SELECT xtree_flush($index);
		SELECT 'xtree_flush', (base_entries, inbox_entries) = (9950, 0) FROM $statistics;
		DELETE FROM grid WHERE id % 10 = 1;
		VACUUM (INDEX_CLEANUP on) grid;
		SELECT xtree_compact($index);
		SELECT 'xtree_compact', (base_entries, tombstones) = (8945, 0) FROM $statistics;
		ALTER INDEX grid_xtree SET (durability = balanced, fillfactor = 100, max_overlap = 0);
		ALTER INDEX grid_xtree SET (durability = strict);
		INSERT INTO grid VALUES (-1, 'POINT(1 2)');
		SELECT 'durability', (base_entries, inbox_entries) = (8946, 0) FROM $statistics;
		SET xtree.simd = portable;
		SELECT 'xtree_simd', xtree_simd() = 'portable';
		SELECT 'xtree.inbox_memory', current_setting('xtree.inbox_memory') = '128MB';
		SQL
}

# One test: each function, view column, option and setting does what it did in 1.0.
sub interface_works
{
	my ($node, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return subtest $name => sub {
		_create_grid($node);
		_views_work($node);
		_functions_and_options_work($node);

		local $ENV{PGOPTIONS} = join ' ',
		  map { "-c xtree.$_" } qw(io_method=sync read_method=pread cache_size=64kB simd=portable);
		load_rows($node, 'grid', 500);
		same_answers($node, 'grid', 'with the other settings changed');
		$node->safe_psql('postgres', 'DROP TABLE grid');
	};
}

# One test: each function of 1.1 is true inside, false outside, and NULL where it is unsure.
sub verdicts_work
{
	my ($node, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is($node->safe_psql('postgres', <<~'SQL'), "t|t|t|t|t|t|t\nf|f|f|f|f|f|f\n||||||", $name);
		SELECT xtree_intersects(a, b), xtree_contains(a, b), xtree_within(b, a), xtree_covers(a, b),
			xtree_coveredby(b, a), xtree_dwithin(a, b, 1),
			xtree_dwithin(ST_Point(5, 5)::geography, b::geography, 1000, true)
		FROM ST_MakeEnvelope(1, 1, 10, 10) a,
			unnest(ARRAY[ST_Point(5, 5), ST_Point(15, 5), ST_Point(5, 5, 4269)]) b
		SQL
}

1;
