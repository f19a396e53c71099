# Inboxes that do not fit xtree.inbox_memory are searched from temporary files.
# A standby shows it best, for it cannot merge, and may have less than its primary.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeAudit;
use XtreeTest;
use XtreeWorkload;

my $primary = new_node('primary', allows_streaming => 1, conf => "autovacuum = off\n");
my %rows = (huge => 100_000, first => 20_000, second => 20_000);

for my $table (sort keys %rows)
{
	$primary->safe_psql('postgres', <<~"SQL");
		CREATE TABLE $table (id bigint, geom geometry);
		CREATE INDEX ${table}_x ON $table USING xtree (geom) WITH (durability = eventual);
		SQL
	load_rows($primary, $table, $rows{$table});
}

# There is room for one of the smaller inboxes.
my $standby = new_standby($primary, 'standby', conf => <<~'CONF');
	xtree.inbox_memory = 512kB
	work_mem = 64kB
	CONF
catch_up($primary, $standby);

my $session = $standby->background_psql('postgres');
my $pid = $session->query_safe('SET enable_seqscan = off; SELECT pg_backend_pid()');

sub search
{
	my ($table) = @_;

	return "SELECT count(*) FROM $table WHERE geom && ST_MakeEnvelope(0, 0, 9, 9)";
}

# How many temporary files the session has mapped once it has searched a table.
sub files_after_search
{
	my ($table) = @_;

	$session->query_safe(search($table));
	return scalar(() = slurp_file("/proc/$pid/maps") =~ m{/pgsql_tmp/}g);
}

is(files_after_search('huge'), 1, 'an inbox larger than the setting is in a file');
same_answers($standby, 'huge');
{
	local $ENV{PGOPTIONS} = '-c temp_file_limit=64kB';
	same_result($standby, 'huge_x', search('huge'), 'temp_file_limit does not fail the query');
	is( $standby->safe_psql('postgres', 'SET enable_seqscan = off; ' . search('huge') . <<~'SQL') =~ s/.*\n//r,
		; SELECT pg_read_file('/proc/self/maps', 0, 10000000) ~ '/pgsql_tmp/'
		SQL
		'f', 'and is not passed');
}

$primary->safe_psql('postgres', "SELECT xtree_flush('huge_x')");
catch_up($primary, $standby);
is(files_after_search('huge'), 0, 'the file goes after a merge');

is(files_after_search('first'), 0, 'an inbox that fits needs none');
is(files_after_search('second'), 1, 'the next finds the memory taken');
same_answers($standby, 'second');
ok(wait_until(sub { files_after_search('second') == 0 }, 60), 'and gets it when the first is idle');
same_answers($standby, $_) for qw(first second);

$session->quit;
done_testing();
