# pg_combinebackup restores a chain of incremental backups. The server knows the
# changed pages of a journal, but copies all of pg_xtree into each increment.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

plan skip_all => 'incremental backup begins with PostgreSQL 17' if server_major() < 17;

# Without workers, the stores change only when a statement changes them.
my $primary = new_node(
	'primary',
	allows_streaming => 1,
	conf => "summarize_wal = on\nautovacuum = off\nmax_worker_processes = 0\n");
my $backups = $primary->backup_dir;
my @chain = ('full');

sub journal_size
{
	return $primary->safe_psql('postgres', "SELECT pg_relation_size('shapes_xtree')");
}

# Add an increment to the chain, restore the chain, and compare the tables named.
sub back_up_and_restore
{
	my ($name, @tables) = @_;
	my $journal = $primary->safe_psql('postgres', "SELECT pg_relation_filepath('still_xtree')");

	$primary->backup($name, backup_options => ["--incremental=$backups/$chain[-1]/backup_manifest"]);
	push @chain, $name;
	ok(-e "$backups/$name/" . $journal =~ s{(\d+)\z}{INCREMENTAL.$1}r,
		"$name: a journal is backed up incrementally");
	is_deeply(
		store_digests("$backups/$name"),
		store_digests($primary->data_dir),
		"$name: the increment holds all of pg_xtree");

	command_ok(
		[ qw(pg_combinebackup --no-sync -o), map { "$backups/$_" } "up_to_$name", @chain ],
		"$name: pg_combinebackup");
	command_ok([ 'pg_verifybackup', "$backups/up_to_$name" ], "$name: pg_verifybackup");
	is_deeply(
		store_digests("$backups/up_to_$name"),
		store_digests($primary->data_dir),
		"$name: no file of an earlier backup comes back");

	my $restored = restore_backup($primary, "up_to_$name", $name);
	$restored->start;
	is(contents($restored), contents($primary), "$name: the rows are there");
	tables_agree($restored, "$name: restored");
	same_answers($restored, $_, "$name: $_") for @tables;
	churn($restored);
	tables_agree($restored, "$name: written to");
	$restored->stop;
	return;
}

create_tables($primary);
$primary->safe_psql('postgres', <<~"SQL") for qw(still dropped);
	CREATE TABLE $_ AS SELECT * FROM shapes LIMIT 5000;
	CREATE INDEX ${_}_xtree ON $_ USING xtree (geom);
	SQL
load_rows($primary, 'still', 3000);
load_rows($primary, 'shapes', 10_000);
$primary->backup('full');

# The journal is cut, and grows again over pages that the full backup has.
my $size = journal_size();
churn($primary);
cmp_ok(journal_size(), '<', $size, 'the journal is shorter than in the full backup');
$primary->safe_psql('postgres', 'REINDEX INDEX visits_xtree');
load_rows($primary, 'shapes', 4000);
back_up_and_restore('first', qw(still dropped));

# VACUUM merges and sets tombstones, and stores come and go.
$primary->safe_psql('postgres', <<~'SQL');
	DROP TABLE dropped;
	CREATE TABLE added AS SELECT * FROM shapes LIMIT 5000;
	CREATE INDEX ON added USING xtree (geom);
	REINDEX INDEX CONCURRENTLY visits_xtree;
	DELETE FROM shapes WHERE id % 9 = 0;
	VACUUM (INDEX_CLEANUP on) shapes;
	SQL
change_rows($primary);
only_named_stores($primary, 'the stores that were dropped or rebuilt are gone');
back_up_and_restore('second', qw(still added));

done_testing();
