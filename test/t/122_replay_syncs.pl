# What a build and a VACUUM cost in syncs, on the primary and in replay.
use strict;
use warnings;

use Test::More;
use XtreeTest;
use XtreeWatch;
use XtreeWorkload;

my $TABLES = 20;
my ($primary, $standby) = watched_pair(q{});

# Run a statement for each table; returns each node's syncs, other than of the WAL.
sub syncs_of
{
	my ($statement) = @_;
	my $script = join '', map { "$statement;\n" =~ s/%/$_/gr } 1 .. $TABLES;

	catch_up($primary, $standby);
	return map { [ grep { !/\Apg_wal/ } /^sync (.*)/mg ] } calls_during(
		sub {
			$primary->safe_psql('postgres', $script);
			catch_up($primary, $standby);
		},
		$primary, $standby);
}

load_rows($primary, 'seed', 4000);
syncs_of('CREATE TABLE small% AS TABLE seed LIMIT 300; CREATE TABLE large% AS TABLE seed');
is_deeply([ syncs_of('CREATE INDEX ON small% USING xtree (geom)') ], [ [], [] ],
	'the build of a small index takes none');
is_deeply([ syncs_of('DELETE FROM small% WHERE id < 99; VACUUM (INDEX_CLEANUP on, TRUNCATE off) small%') ],
	[ [], [] ], 'nor does its VACUUM');

my (undef, $replay) = syncs_of('CREATE INDEX ON large% USING xtree (geom)');
my @files = map { s{.*/pgdata/}{}r } store_files($standby);
my %synced = map { $_ => 1 } @{$replay};
cmp_ok(scalar @files, '>=', 3 * $TABLES, 'larger ones have stores');
is_deeply([ grep { !$synced{$_} } @files, 'pg_xtree', q{} ], [],
	'replay syncs each file, and the parents of their directory');
is(scalar(grep { m{\Apg_xtree/\d+\z} } @{$replay}), scalar @files, 'the directory once for each file');
cmp_ok(@{$replay} / $TABLES, '<=', 12, 'and little else');
note @{$replay} / $TABLES . ' syncs for each build';
same_answers($standby, $_) for qw(small1 large1);

done_testing();
