# A procedure that rolls back frees the plan of its own CALL, if that came by the
# extended protocol.  The utility hook must not look at the statement afterwards.
use strict;
use warnings;

use Test::More;
use XtreeTest;

my $node = new_node('main');

# Each plan after the rollback may take the freed one's memory.
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE calls (n int);
	CREATE PROCEDURE undo(n int) LANGUAGE plpgsql AS $$
	BEGIN
		ROLLBACK;
		INSERT INTO calls SELECT n;
		EXECUTE format('SELECT %L::text, %s', repeat('x', n), repeat('1, ', n % 50) || '1');
	END $$;
	SQL
$node->pgbench('--no-vacuum --protocol extended --transactions 500 --random-seed 1',
	0, [qr{processed: 500/500}], [qr/^/], 'procedures roll back',
	{ call => "\\set n random(1, 2000)\nCALL undo(:n)" });
is($node->safe_psql('postgres', 'SELECT count(*) FROM calls'), 500, 'and go on');

done_testing();
