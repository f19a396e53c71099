# The WAL records: what pg_walinspect says of them, that replay makes the same
# pages and files under each wal_compression, and what wal_level = minimal omits.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;
use XtreeWorkload;

my $primary = new_node(
	'primary',
	allows_streaming => 1,
	conf => "autovacuum = off\nwal_keep_size = 512MB\nwal_consistency_checking = 'xtree'\n");
$primary->safe_psql('postgres', 'CREATE EXTENSION pg_walinspect');
my $standby = new_standby($primary, 'standby');

# Query the xtree records from a position on, as the table "records".
sub inspect
{
	my ($node, $start, $query) = @_;

	return $node->safe_psql('postgres', <<~"SQL");
		CHECKPOINT;
		WITH records AS (
			SELECT * FROM @{[ wal_records_from($start) ]}
			WHERE resource_manager = 'xtree')
		$query
		SQL
}

my $start = $primary->lsn('insert');
create_tables($primary);
churn($primary);
$primary->safe_psql('postgres', 'REINDEX INDEX shapes_xtree');
only_named_stores($primary);

is($primary->safe_psql('postgres', 'SELECT rm_name FROM pg_get_wal_resource_managers() WHERE rm_id = 217'),
	'xtree', 'the resource manager is registered');
my %described = map { split /\|/, $_, 2 } split /\n/,
  inspect($primary, $start, 'SELECT record_type, min(description) FROM records GROUP BY 1');
my %descriptions = (
	WRITE => qr{^file pg_xtree/\d+/[0-9a-f]{16}\.\S+; \d+ bytes},
	REMOVE => qr{^file pg_xtree/\d+/[0-9a-f]{16}\.\S+$},
	RECLAIM => qr/^database \d+; store [0-9a-f]{16}; epochs before \d+$/,
	DROP => qr/^database \d+; store [0-9a-f]{16}$/,
	REWRITE => qr/epoch 0; merged \d+ of \d+/,
	APPEND => qr/\d/,
	PUBLISH => qr/epoch \d+/);
like($described{$_}, $descriptions{$_}, "$_ is described") for sort keys %descriptions;
is_deeply([ grep { /UNKNOWN/ || $described{$_} eq q{} } keys %described ],
	[], 'every record has a name and a description');
is( inspect($primary, $start, "SELECT bool_and(fpi_length > 0) FROM records WHERE block_ref <> ''"),
	't', 'wal_consistency_checking gives replay an image of each page to compare');

for my $method (qw(off pglz lz4 zstd))
{
	local $ENV{PGOPTIONS} = "-c wal_compression=$method";

	$start = $primary->lsn('insert');
	$primary->safe_psql('postgres', 'REINDEX INDEX visits_xtree');
	churn($primary);
	is( inspect($primary, $start, <<~'SQL'), $method eq 'off' ? 'f' : 't', "$method: size of the records");
		SELECT sum(record_length) < sum(substring(description FROM '(\d+) bytes')::int)
		FROM records WHERE record_type = 'WRITE'
		SQL
	catch_up($primary, $standby);
	tables_agree($standby, "$method: replayed");
}

# A clean shutdown sends all WAL first.
$primary->stop;
my $files = store_digests($primary->data_dir);
ok(wait_until(sub { eq_hash(store_digests($standby->data_dir), $files) }, 30),
	"the standby's files are the primary's, byte for byte");
$standby->stop;

# Without workers, no background commit adds to the records that are counted.
$primary->append_conf('postgresql.conf',
	"wal_level = minimal\nmax_wal_senders = 0\nmax_worker_processes = 0");
$primary->start;
$start = $primary->lsn('insert');
$primary->safe_psql('postgres', <<~'SQL');
	BEGIN;
	CREATE TABLE fresh AS SELECT * FROM shapes;
	CREATE INDEX fresh_xtree ON fresh USING xtree (geom);
	INSERT INTO fresh SELECT * FROM shapes LIMIT 700;
	SELECT xtree_flush('fresh_xtree');
	INSERT INTO fresh SELECT * FROM shapes LIMIT 300;
	COMMIT;
	SQL
$primary->stop('immediate');
$primary->start;
same_answers($primary, 'fresh', 'minimal: an index made without WAL outlasts a crash');
my $store = $primary->safe_psql('postgres',
	"SELECT store_id FROM xtree_stat_indexes WHERE indexrelname = 'fresh_xtree'");
my $writes = "SELECT count(*) FROM records WHERE record_type = 'WRITE' AND description ~ '$store'";
is(inspect($primary, $start, $writes), 0, 'minimal: its store was not logged');

load_rows($primary, 'fresh', 500);
$primary->safe_psql('postgres', "SELECT xtree_flush('fresh_xtree')");
churn($primary);
$primary->stop('immediate');
$primary->start;
cmp_ok(inspect($primary, $start, $writes), '>', 0, 'minimal: later merges are');
same_answers($primary, 'fresh', 'minimal: and outlast a crash');
tables_agree($primary, 'minimal: as do the older indexes');

done_testing();
