# A disk that changes bytes, shortens files and fills up, under connections that
# last: a few rounds, or as many as fit into XTREE_SOAK_MINUTES. Each answer is
# right or an error that names the index, and REINDEX makes all of them right.
use strict;
use warnings;

use XtreeFaults;
BEGIN { enter_mount_namespace() }

use List::Util qw(shuffle);
use Test::More;
use Time::HiRes qw(sleep);
use XtreeAudit;
use XtreeTest;

srand seed();

my $end = time + 60 * ($ENV{XTREE_SOAK_MINUTES} // 0);
my $node = new_node('main', conf => <<~'CONF');
	xtree.inbox_memory = 256kB
	autovacuum_naptime = 1
	log_statement = none
	log_min_messages = fatal
	CONF
my $disk = $node->data_dir . '/pg_xtree';

mkdir $disk;
my $own_volume = mount_tmpfs($disk, '48m');
END { system 'umount', '--lazy', $disk if $own_volume }
note 'the volume is not filled, since no tmpfs can be mounted here' if !$own_volume;

install_audit($node);
load_rows($node, 'shapes', 12_000);
$node->safe_psql('postgres', <<~'SQL');
	CREATE TABLE visits AS
	SELECT id, ST_Centroid(geom)::geometry(Point) AS geom, CASE WHEN id % 50 = 0 THEN
		(SELECT string_agg(md5(id || '-' || n), '') FROM generate_series(1, 20) n) END AS note
	FROM shapes;
	CREATE INDEX shapes_x ON shapes USING xtree (geom);
	CREATE INDEX visits_x ON visits USING xtree (geom) INCLUDE (note);

	CREATE VIEW outcomes AS
	SELECT outcome FROM audit.outcomes
	UNION ALL
	SELECT audit.outcome('visits_x', 'SELECT (sum(ST_X(geom)::numeric), sum(hashtext(note)))
		FROM visits WHERE geom && ST_MakeEnvelope(-1e9, -1e9, 1e9, 1e9)', 'indexscan');
	SQL

my @sessions = map { $node->background_psql('postgres', on_error_stop => 0) } 1 .. 3;
my @pids = map { $_->query_safe('SELECT pg_backend_pid()') } @sessions;

$_->set_query_timer_restart for @sessions;
$sessions[2]->query_safe('SET xtree.read_method = pread');

sub any_of
{
	my @choices = @_;

	return $choices[ rand @choices ];
}

# Call a function on some file of a store and its size. Workers may just remove it.
sub with_any_file
{
	my ($damage) = @_;
	my $path = any_of(grep { -s && !/filler/ } store_files($node)) // return;

	return eval { $damage->($path, -s $path || 1) };
}

sub overwrite_sector
{
	my ($bytes) = @_;

	return with_any_file(
		sub {
			my $offset = 512 * int rand $_[1] / 512;
			overwrite($_[0], $offset, substr $bytes, 0, $_[1] - $offset);
		});
}

sub fill_volume
{
	open my $filler, '>', "$disk/filler" or die "could not open filler: $!";
	1 while syswrite $filler, 'x' x 65_536;
	truncate $filler, (-s $filler) - 4096 * int rand 50;
	return close $filler;
}

my %seen;

# Count what a session's statements came to, and return all that must not happen.
sub misdeeds
{
	my ($session, $output) = @_;
	my @outcomes = ((split /\n/, $output), $session->{stderr} =~ /(?:ERROR|WARNING): +(.*)/g);

	$session->{stderr} = q{};
	$seen{ substr $_, 0, 5 }++ for @outcomes;
	return grep { !/\A(?:right\z|(?:XX002|53100):? .*index "(?:shapes|visits)_x")/ } @outcomes;
}

# A file loses whole pages while a statement reads it.
sub shorten_under_statement
{
	my $session = any_of(@sessions);

	$session->query_until(qr/started/, "\\echo started\nTABLE outcomes;\n");
	sleep rand 0.1;
	with_any_file(sub { truncate $_[0], 4096 * int rand $_[1] / 4096 });
	return misdeeds($session, $session->query(q{}) =~ s/\A\s+//r);
}

# Each of these returns what went wrong while it acted.
my %faults = (
	zeros => sub { overwrite_sector("\0" x 512); return },
	noise => sub { overwrite_sector(pack 'C*', map { rand 256 } 1 .. 512); return },
	byte => sub { with_any_file(sub { overwrite($_[0], int rand $_[1], chr rand 256) }); return },
	shortened => sub { with_any_file(sub { truncate $_[0], int rand $_[1] }); return },
	'shortened under a statement' => \&shorten_under_statement,
	$own_volume ? (full => sub { fill_volume(); return }) : ());

sub write_and_read
{
	my @misdeeds;

	for my $session (shuffle @sessions)
	{
		my $table = any_of(qw(shapes visits));
		my $step = int(rand 7) - 3;
		my $upkeep = any_of("VACUUM $table", "SELECT xtree_flush('${table}_x')",
			"SELECT xtree_compact('${table}_x')", 'SELECT');

		push @misdeeds, misdeeds($session, $session->query(<<~"SQL"));
			TABLE outcomes;
			\\o /dev/null
			UPDATE $table SET geom = ST_Translate(geom, $step, 0) WHERE id % 23 = @{[ int rand 23 ]};
			$upkeep;
			\\o
			SQL
	}
	return @misdeeds;
}

$_->query_safe('\set VERBOSITY verbose') for @sessions;
do
{
	for my $fault (shuffle sort keys %faults)
	{
		is_deeply([ $faults{$fault}->(), write_and_read() ], [], "$fault: right or refused");
		next if $end > time && rand(2) < 1;

		unlink "$disk/filler";
		any_of(@sessions)->query_safe('REINDEX INDEX shapes_x; REINDEX INDEX visits_x');
		is_deeply([ map { $_->query_safe('SELECT DISTINCT outcome FROM outcomes') } @sessions ],
			[ ('right') x @sessions ], 'all is right after REINDEX');
	}
} while (time < $end);

note 'outcomes: ' . join ', ', map { "$seen{$_} $_" } sort keys %seen;
ok($seen{right} && $seen{XX002}, 'there were answers, and damage was met');
is_deeply([ map { $_->query_safe('SELECT pg_backend_pid()') } @sessions ],
	\@pids, 'the connections have lasted');
$_->quit for @sessions;
unlike(log_since($node, 0), qr/terminated by signal|PANIC/, 'nothing has crashed');
$node->stop;

done_testing();
