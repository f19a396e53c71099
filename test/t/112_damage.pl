# Each damage to each file of a store gives right answers or an error that says
# what to do. Each case has a table of its own, all with the same history.
use strict;
use warnings;

use File::Copy qw(copy);
use List::Util qw(uniq);
use Test::More;
use XtreeAudit;
use XtreeTest;

srand seed();

my $node = new_node('main', conf => "autovacuum = off\nlog_statement = none\n");
install_audit($node);
$node->safe_psql('postgres', <<~"SQL");
	CREATE TABLE seed AS
	SELECT *, CASE WHEN id % 100 = 1 THEN
		(SELECT string_agg(md5(id || '-' || n), '') FROM generate_series(1, 40) n) END AS note
	FROM (@{[ random_rows(1, 1500) ]}) rows
	SQL

# A build, a checkpoint, a merge and tombstones, and rows in the journal.
sub history
{
	my ($table, $shift) = @_;
	my $rows = "SELECT id, ST_Translate(geom, $shift, 0) AS geom, note FROM seed";

	return <<~"SQL";
		CREATE TABLE $table AS $rows;
		CREATE INDEX ${table}_x ON $table USING xtree (geom) INCLUDE (note)
			WITH (durability = strict);
		ALTER INDEX ${table}_x SET (durability = eventual);
		INSERT INTO $table $rows LIMIT 50;
		SELECT xtree_compact('${table}_x');
		INSERT INTO $table $rows LIMIT 50;
		DELETE FROM $table WHERE id % 9 = 0;
		VACUUM $table;
		INSERT INTO $table $rows LIMIT 20;
		SQL
}

sub flip
{
	my ($path, $offset) = @_;

	open my $file, '+<:raw', $path or die "could not open $path: $!";
	sysseek $file, $offset, 0;
	sysread $file, my $byte, 1;
	sysseek $file, $offset, 0;
	syswrite $file, chr(ord($byte) ^ (1 << int rand 8));
	return close $file;
}

my %damages = (
	flip_head => sub { flip($_[0], int rand 16) },
	flip_early => sub { flip($_[0], int rand((-s $_[0]) / 4)) },
	flip_any => sub { flip($_[0], int rand -s $_[0]) },
	halved => sub { truncate $_[0], (-s $_[0]) / 2 },
	emptied => sub { truncate $_[0], 0 },
	missing => sub { unlink $_[0] },
	foreign => sub { copy($_[1], $_[0]) });

$node->safe_psql('postgres', history('healthy', 7));
my %healthy = map { /\.([^\/]+)\z/ => $_ } store_files($node, 'healthy_x');
my @cases;
for my $suffix (sort keys %healthy)
{
	push @cases, map { { suffix => $suffix, damage => $_, table => 't' . @cases . "_$_" } }
	  sort keys %damages;
}
cmp_ok(scalar(uniq map { s/[0-9a-f]*\d[0-9a-f]*//gr } keys %healthy),
	'>=', 5, 'the store has each kind of file: ' . join ' ', sort keys %healthy);
$node->safe_psql('postgres', join '', map { history($_, 0) } 'lost', map { $_->{table} } @cases);

my %stores = map { split /\|/ } split /\n/,
  $node->safe_psql('postgres', 'SELECT indexrelid::regclass, store_id FROM xtree_stat_indexes');
my @lost = store_files($node, 'lost_x');
$node->stop;
for my $case (@cases)
{
	my $other = $healthy{ $case->{suffix} };
	my $path = $other =~ s/$stores{healthy_x}/$stores{"$case->{table}_x"}/r;

	$damages{ $case->{damage} }->($path, $other) or die "could not damage $path: $!";
}
unlink @lost;
my $log = log_end($node);
$node->start;

# Returns the audit.
sub right_or_refused
{
	my ($when) = @_;
	my $faults = audit($node);

	for my $case (@cases)
	{
		my @bad = grep { !/\AXX002 .*"$case->{table}_x".*HINT: .*REINDEX/ }
		  @{ $faults->{"$case->{table}_x"} // ['no index'] };
		is("@bad", '', "$case->{suffix}, $case->{damage}: $when");
	}
	is_deeply($faults->{healthy_x}, [], "another index works: $when");
	return $faults;
}

my $faults = right_or_refused('mapped');
ok(@{ $faults->{"$_->{table}_x"} }, "$_->{suffix}, $_->{damage}: noticed")
  for grep { $_->{suffix} =~ /\bx[id]\z/ && $_->{damage} =~ /emptied|missing|foreign/ } @cases;
is(scalar(grep { /\AXX002 .*REINDEX/ && /pg_upgrade/ } @{ $faults->{lost_x} }),
	4, 'a store that is gone altogether never reads as empty');

$node->safe_psql('postgres', 'ALTER DATABASE postgres SET xtree.read_method = pread');
right_or_refused('read');
$node->safe_psql('postgres', 'ALTER DATABASE postgres RESET ALL');

my $errors = error_of($node, join '', map { <<~"SQL" } map { $_->{table} } @cases);
	INSERT INTO $_ SELECT * FROM seed LIMIT 100;
	SELECT xtree_flush('${_}_x');
	DELETE FROM $_ WHERE id % 10 = 0;
	VACUUM $_;
	SELECT xtree_compact('${_}_x');
	SQL
is(join("\n", $errors =~ /^.*(?:ERROR|WARNING):  (?!XX002).*/mg), '', 'writes succeed or say XX002');
right_or_refused('after writes');

my $dropped = 0;
$node->safe_psql('postgres',
	join '', 'REINDEX INDEX lost_x;',
	map { ($_ % 2 && ++$dropped ? 'DROP' : 'REINDEX') . " INDEX $cases[$_]{table}_x;" } 0 .. $#cases);
all_right($node, @cases - $dropped + 2, 'REINDEX and DROP succeed');
only_named_stores($node);
unlike(log_since($node, $log), qr/terminated by signal|PANIC/, 'nothing has crashed');

# An index whose metapage is unreadable may name any store, so all are kept.
my $relation = $node->safe_psql('postgres', "SELECT pg_relation_filepath('lost_x')");
my @files = map { store_files($node, $_) } qw(lost_x healthy_x);
$node->stop;
open my $file, '+<:raw', $node->data_dir . "/$relation" or die "could not open $relation: $!";
syswrite $file, "\xff" x 512;
close $file;
$log = log_end($node);
$node->start;
$node->wait_for_log(qr/files are kept because index "lost_x" has no valid metapage/, $log);
is(scalar(grep { !-e } @files), 0, 'a damaged metapage stops the sweep, with a warning');
$node->safe_psql('postgres', 'REINDEX INDEX lost_x');
only_named_stores($node, 'until REINDEX');
all_right($node, @cases - $dropped + 2, 'after which all is right');

done_testing();
