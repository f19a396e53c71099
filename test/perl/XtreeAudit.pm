# Compares every xtree index of a database with its table in one round trip, for
# tests that have hundreds of them. The tables have a column "geom" with SRID 0.
package XtreeAudit;

use strict;
use warnings;

use Exporter qw(import);
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;

our @EXPORT = qw(
  install_audit audit all_right rows_into await_sweep log_since log_end error_of
);

# Create the functions that audit() calls.
sub install_audit
{
	my ($node, %options) = @_;

	$node->safe_psql($options{db} // 'postgres', <<~'SQL');
		CREATE SCHEMA audit;

		-- The answer to a query by the one kind of scan given, which must be in the plan.
		CREATE FUNCTION audit.answer(query text, scan text, plan_has text) RETURNS text
		LANGUAGE plpgsql AS $$
		DECLARE
			plan json;
			answer text;
		BEGIN
			PERFORM set_config('enable_' || kind, (kind = scan)::text, true)
			FROM unnest('{seqscan, indexscan, bitmapscan}'::text[]) kind;
			PERFORM set_config('enable_sort', (scan = 'seqscan')::text, true);
			EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
			IF strpos(plan::text, plan_has) = 0 THEN
				RAISE 'plan lacks %', plan_has;
			END IF;
			EXECUTE query INTO answer;
			RETURN answer;
		END $$;

		-- "right", "wrong", or the error; a NULL query stands for xtree_check.
		CREATE FUNCTION audit.outcome(index regclass, query text, scan text) RETURNS text
		LANGUAGE plpgsql AS $$
		DECLARE
			name text := (SELECT to_json(relname) FROM pg_class WHERE oid = index);
			hint text;
		BEGIN
			IF query IS NULL THEN
				PERFORM xtree_check(index, true);
			ELSIF audit.answer(query, scan, name)
				IS DISTINCT FROM audit.answer(query, 'seqscan', 'Seq Scan') THEN
				RETURN 'wrong';
			END IF;
			RETURN 'right';
		EXCEPTION WHEN OTHERS THEN
			GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
			RETURN translate(concat_ws(' ', SQLSTATE, SQLERRM, 'HINT:', hint), E'\n', ' ');
		END $$;

		CREATE VIEW audit.outcomes AS
		SELECT indexrelid::regclass::text AS index, audit.outcome(indexrelid,
			'SELECT ' || format(query, indrelid::regclass) || ')', scan) AS outcome
		FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam,
			(VALUES
				('(SELECT (count(*), sum(hashtid(ctid))) FROM %s
					WHERE geom && ST_MakeEnvelope(-1e9, -1e9, 1e9, 1e9)', 'bitmapscan'),
				('(SELECT (count(*), sum(hashtid(ctid))) FROM %s
					WHERE geom && ST_MakeEnvelope(100, 100, 400, 300)', 'indexscan'),
				('ARRAY(SELECT geom <-> ST_Point(500, 500) FROM %s ORDER BY 1 LIMIT 9', 'indexscan'),
				(NULL, NULL)) probes(query, scan)
		WHERE amname = 'xtree' AND relkind = 'i' AND indisvalid
			AND (relpersistence = 'p' OR relnamespace = pg_my_temp_schema()
				OR (relpersistence = 'u' AND NOT pg_is_in_recovery()));
		SQL
	return;
}

# For each valid xtree index by name, the outcomes other than "right" of three
# queries and xtree_check.
sub audit
{
	my ($node, %options) = @_;
	my %faults;

	for my $row (
		split /\n/,
		$node->safe_psql($options{db} // 'postgres', 'TABLE audit.outcomes'))
	{
		my ($index, $outcome) = split /\|/, $row, 2;
		$faults{$index} //= [];
		push @{ $faults{$index} }, $outcome if $outcome ne 'right';
	}
	return \%faults;
}

# One test: there are so many indexes, and all answer as their tables do.
sub all_right
{
	my ($node, $count, $name, %options) = @_;
	my $faults = audit($node, %options);
	my @faults = map { "$_: @{ $faults->{$_} }" } grep { @{ $faults->{$_} } } sort keys %{$faults};
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is(join("\n", scalar(keys %{$faults}) . ' indexes', @faults), "$count indexes", $name);
}

# The statement that inserts seeded rows, with ids from $first on.
sub rows_into
{
	my ($table, $first, $count) = @_;

	return "INSERT INTO $table (id, geom) " . random_rows($first, $count) . ";\n";
}

# One test: a sweep runs from start to end, as an index dropped for the purpose shows.
sub await_sweep
{
	my ($node, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	load_rows($node, 'sentinel', 10);
	$node->safe_psql('postgres', 'CREATE INDEX sentinel_x ON sentinel USING xtree (geom) WITH (durability = strict)');
	my @files = store_files($node, 'sentinel_x');
	$node->safe_psql('postgres', 'DROP TABLE sentinel');
	return ok(@files && wait_until(sub { !grep { -e } @files }, 30), $name);
}

sub log_end
{
	my ($node) = @_;

	return -s $node->logfile // 0;
}

sub log_since
{
	my ($node, $offset) = @_;

	return slurp_file($node->logfile, $offset);
}

# The errors and warnings of a script, with their SQLSTATE.
sub error_of
{
	my ($node, $sql, %options) = @_;
	my (undef, undef, $error) = $node->psql($options{db} // 'postgres',
		$sql, extra_params => [ '-v', 'VERBOSITY=verbose' ], on_error_stop => 0);

	return $error;
}

1;
