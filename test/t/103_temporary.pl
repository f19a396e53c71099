# The stores of temporary indexes go with the transaction or session that ends them.
use strict;
use warnings;

use List::Util qw(uniq);
use Test::More;
use XtreeAudit;
use XtreeTest;

my $node = new_node('main', conf => "restart_after_crash = on\n");
install_audit($node);
load_rows($node, 'seed', 4000);

sub temporary_stores
{
	return scalar uniq map { /\.xtree\.([0-9a-f]{16})/ }
	  glob $node->data_dir . '/base/pgsql_tmp/*';
}

my $session = $node->background_psql('postgres');
my $index = 'CREATE INDEX x ON t USING xtree (geom);';
my $create = "CREATE TEMP TABLE t AS TABLE seed; $index";
my $merge = "INSERT INTO t TABLE seed; SELECT xtree_flush('x');";
my $empty = 'CREATE TEMP TABLE t (LIKE seed)';

# Name, statements, and the numbers of indexes and of stores after them.
for my $case (
	[ 'create', $create, 1, 1 ],
	[ 'create undone', "BEGIN; $create ROLLBACK;", 0, 0 ],
	[ 'create undone in a savepoint', "BEGIN; SAVEPOINT s; $create ROLLBACK TO s; END;", 0, 0 ],
	[ 'drop', "$create DROP INDEX x;", 0, 0 ],
	[ 'drop undone', "$create BEGIN; DROP TABLE t; ROLLBACK;", 1, 1 ],
	[ 'drop undone in a savepoint', "$create BEGIN; SAVEPOINT s; DROP TABLE t; ROLLBACK TO s; END;", 1, 1 ],
	[ 'truncate', "$create TRUNCATE t;", 1, 0 ],
	[ 'truncate twice', "$create BEGIN; TRUNCATE t; $merge TRUNCATE t; $merge COMMIT;", 1, 1 ],
	[ 'truncate undone', "$create BEGIN; TRUNCATE t; $merge ROLLBACK;", 1, 1 ],
	[ 'reindex', "$create REINDEX INDEX x; VACUUM FULL t;", 1, 1 ],
	[ 'storage kept', "$create ALTER TABLE t ALTER geom TYPE geometry;", 1, 1 ],
	[ 'storage kept, undone', "$create BEGIN; ALTER TABLE t ALTER geom TYPE geometry; ROLLBACK;", 1, 1 ],
	[ 'first merge undone', "$empty; $index INSERT INTO t TABLE seed; BEGIN; $merge ROLLBACK;", 1, 1 ],
	[ 'on commit drop', "BEGIN; $empty ON COMMIT DROP; $index $merge COMMIT;", 0, 0 ],
	[ 'on commit delete rows', "$empty ON COMMIT DELETE ROWS; $index" . "BEGIN; $merge COMMIT;" x 3, 1, 0 ],
	[ 'small', "$empty; INSERT INTO t TABLE seed LIMIT 900; $index DELETE FROM t WHERE id < 99; VACUUM t;", 1, 0 ],
	[ 'discard', "$create DISCARD TEMP;", 0, 0 ])
{
	my ($name, $sql, $indexes, $stores) = @{$case};

	$session->query_safe("DISCARD TEMP; $sql");
	is(temporary_stores(), $stores, "$name: stores");
	is($session->query_safe("SELECT string_agg(outcome, ' ') FROM audit.outcomes"),
		join(' ', ('right') x (4 * $indexes)), "$name: answers");
}

$session->query_safe($create);
await_sweep($node, 'the sweep passes over a temporary index');
is(temporary_stores(), 1, 'and its store');
$session->quit;
ok(wait_until(sub { temporary_stores() == 0 }, 30), 'the end of the session removes it');

for my $signal (qw(TERM KILL))
{
	$session = $node->background_psql('postgres');
	my $pid = $session->query_safe('SELECT pg_backend_pid()');
	$session->query_safe("$create BEGIN; REINDEX INDEX x");
	is(temporary_stores(), 2, "two stores before SIG$signal");
	kill $signal, $pid;
	ok(wait_until(sub { temporary_stores() == 0 }, 30), 'and none after it');
	$session->{run}->kill_kill;
}
$node->poll_query_until('postgres', 'SELECT true');
is(error_of($node, $create), '', "the crashed session's tables can be cleared away");

done_testing();
