# Damage to the index relation, on a server without data checksums: whatever
# breaks the structure of the metapage or the journal gives an error that says
# what to do. The offsets are those of docs/file-format.md.
use strict;
use warnings;

use Test::More;
use XtreeAudit;
use XtreeTest;

my $PAGE = 8192;
my $node = new_node('main', checksums => 0, conf => "autovacuum = off\n");

sub overwrite
{
	my ($path, $offset, $bytes) = @_;

	open my $file, '+<:raw', $path or die "could not open $path: $!";
	sysseek $file, $offset, 0;
	syswrite $file, $bytes;
	return close $file;
}

sub crc32c
{
	my ($bytes) = @_;
	my $crc = 0xFFFF_FFFF;

	for my $byte (unpack 'C*', $bytes)
	{
		$crc ^= $byte;
		$crc = ($crc >> 1) ^ ($crc & 1 ? 0x82F6_3B78 : 0) for 1 .. 8;
	}
	return $crc ^ 0xFFFF_FFFF;
}

my $newer_identity = 'XTRE' . pack 'LQ', 99, 1;

# For each table: where to write, what, and what the error must then say.
my %damages = (
	meta_magic => [ 24, 'junk', 'block 0 is not a metapage' ],
	meta_version => [ 28, pack('L', 99), 'format version 99' ],
	meta_store => [ 32, pack('Q', 7), 'has a wrong checksum' ],
	meta_axes => [ 436, pack('L', 3), 'gives column 1 3 dimensions' ],
	meta_end_bytes => [ 96, pack('Q', 1), 'does not end where the metapage says' ],
	meta_end_block => [ 104, pack('L', 99), 'misplaces the journal' ],
	meta_entries => [ 128, pack('Q', 7), 'disagree on the number of entries' ],
	page_lower => [ $PAGE + 12, pack('S', 30), 'block 1 of the journal' ],
	page_link => [ $PAGE + 32, pack('L', 99), 'block 99 of the journal' ],
	page_magic => [ $PAGE + 36, 'junk', 'block 1 of the journal' ],
	page_sequence => [ 2 * $PAGE + 24, pack('Q', 7), 'block 2 of the journal' ],
	entry_head => [ $PAGE + 40, pack('S', 0xFFFF), 'block 1 of the journal' ]);
my @tables = (sort(keys %damages), qw(emptied newer));
my %paths;

install_audit($node);
for my $table (@tables)
{
	$paths{$table} = $node->data_dir . '/' . $node->safe_psql('postgres', <<~"SQL");
		CREATE TABLE $table AS @{[ random_rows(1, 1000) ]};
		CREATE INDEX ${table}_x ON $table USING xtree (geom) WITH (durability = strict);
		ALTER INDEX ${table}_x SET (durability = eventual);
		@{[ rows_into($table, 1001, 1000) ]}
		SELECT pg_relation_filepath('${table}_x');
		SQL
}

# The first entry of each ends in a short form, at this offset.
my $FIRST_PAYLOAD = $PAGE + 40 + 2 + 3 * 8;
my %points = (
	declared => 'ST_Point(pi(), exp(1::float8))::geometry(Point)',
	built_in => 'point(pi(), exp(1::float8))');
my %forms = (decimal => "\2", verbatim => "\0");

for my $type (keys %points)
{
	$paths{"${type}_$_"} = $node->data_dir . '/' . $node->safe_psql('postgres', <<~"SQL") for keys %forms;
		CREATE TABLE ${type}_$_ AS SELECT $points{$type} AS p;
		CREATE INDEX ${type}_${_}_x ON ${type}_$_ USING xtree (p);
		SELECT pg_relation_filepath('${type}_${_}_x');
		SQL
}
$node->stop;
for my $type (keys %points)
{
	overwrite($paths{"${type}_$_"}, $FIRST_PAYLOAD, $forms{$_}) for keys %forms;
}
overwrite($paths{$_}, @{ $damages{$_} }[ 0, 1 ]) for keys %damages;
overwrite($paths{newer}, 24, $newer_identity . pack 'L', crc32c($newer_identity));
truncate $paths{emptied}, 0 or die "could not truncate $paths{emptied}: $!";
$node->start;

for my $table (grep { /\A(?:declared|built_in)_/ } sort keys %paths)
{
	like(error_of($node, "SET enable_seqscan = off; SET enable_bitmapscan = off; SELECT p FROM $table WHERE p IS NOT NULL"),
		qr/XX002.*REINDEX/s, "$table: a point in the wrong form is not returned");
	$node->safe_psql('postgres', "DROP TABLE $table");
}

my $faults = audit($node);
$damages{emptied}[2] = 'has no metapage';
for my $table (sort keys %damages)
{
	my @errors = @{ $faults->{"${table}_x"} };
	my $expected = qr/\AXX002 .*"${table}_x".*HINT: .*REINDEX/;

	is(join("\n", grep { !/$expected/ } @errors), '', "$table: right answers or XX002");
	like(error_of($node, "SELECT xtree_check('${table}_x')"),
		qr/XX002.*\Q$damages{$table}[2]/s, "$table: xtree_check finds it");
}
is(scalar(grep { /\A0A000 .*"newer_x".*newer/ } @{ $faults->{newer_x} }),
	4, 'an index of a newer format is refused, and not called damaged')
  or diag explain $faults->{newer_x};
like(error_of($node, "SELECT xtree_index_size('meta_magic_x')"),
	qr/XX002.*no valid metapage/s, 'the size of a store that nothing names is unknown');

$node->safe_psql('postgres', join '', map { "REINDEX INDEX ${_}_x;" } @tables);
all_right($node, scalar @tables, 'REINDEX mends each');
only_named_stores($node);

done_testing();
