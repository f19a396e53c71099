# A full and an incremental pgBackRest backup, taken under writes, restore.
use strict;
use warnings;

use File::Path qw(rmtree);
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

plan skip_all => 'pgbackrest is not installed' if !grep { -x "$_/pgbackrest" } split /:/, $ENV{PATH};

my $directory = PostgreSQL::Test::Utils::tempdir;
my @pgbackrest = ('pgbackrest', "--config=$directory/pgbackrest.conf", '--stanza=test');
my $primary = new_node(
	'primary',
	allows_streaming => 1,
	checksums => 1,
	conf => "archive_mode = on\narchive_command = '@pgbackrest archive-push %p'\n");

append_to_file("$directory/pgbackrest.conf", <<~"CONF");
	[global]
	repo1-path=$directory/repository
	repo1-retention-full=2
	repo1-bundle=y
	lock-path=$directory/lock
	spool-path=$directory/spool
	log-level-file=off
	compress-type=lz4
	process-max=2
	start-fast=y

	[test]
	pg1-path=@{[ $primary->data_dir ]}
	pg1-socket-path=@{[ $primary->host ]}
	pg1-port=@{[ $primary->port ]}
	pg1-user=@{[ $primary->safe_psql('postgres', 'SELECT current_user') ]}
	CONF
command_ok([ @pgbackrest, 'stanza-create' ], 'stanza-create');

create_tables($primary);
$primary->safe_psql('postgres', <<~'SQL');
	CREATE TABLE still AS SELECT * FROM shapes;
	CREATE INDEX ON still USING xtree (geom);
	SQL

# A page that fails its checksum is only a warning to pgBackRest.
my $writers = start_writers($primary);
for my $type (qw(full incr))
{
	command_checks_all([ @pgbackrest, "--type=$type", 'backup' ],
		0, [qr/\A\z/], [qr/\A\z/], "$type backup");
	wait_for_merges($primary, 3);
}
stop_writers($writers);
my $expected = contents($primary);
command_ok([ @pgbackrest, 'check' ], 'all WAL is archived');
$primary->stop;

my ($listing) = run_command([ @pgbackrest, 'info' ]);
my %label = $listing =~ /(full|incr) backup: (\S+)/g;

# Archiving is off afterwards, so the repository keeps to the first timeline.
sub restore
{
	my ($name, @options) = @_;

	command_ok(
		[ @pgbackrest, qw(--delta --archive-mode=off), @options, 'restore' ],
		"restore of $name");
	$primary->start;
	wait_for_promotion($primary);
	tables_agree($primary, $name);
	same_answers($primary, 'still', "$name: an index that did not change");
	return;
}

restore('the incremental backup and all later WAL', "--set=$label{incr}");
is(contents($primary), $expected, 'no row is lost');
$primary->stop;

# The first goes into an empty directory; the second over what the first has become.
for my $type (qw(full incr))
{
	rmtree($primary->data_dir, { keep_root => 1 }) if $type eq 'full';
	restore("the $type backup alone",
		"--set=$label{$type}", qw(--type=immediate --target-action=promote));
	churn($primary);
	tables_agree($primary, "$type: written to");
	$primary->stop;
}

done_testing();
