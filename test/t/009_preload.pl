# Without shared_preload_libraries, each use says which line to add, and nothing
# is harmed.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;

my $node = new_node('main', conf => "autovacuum = off\n");

load_rows($node, 'places', 2000);
$node->safe_psql('postgres', 'CREATE INDEX places_x ON places USING xtree (geom)');
load_rows($node, 'places', 100);
$node->append_conf('postgresql.conf', q{shared_preload_libraries = ''});
$node->restart;

for my $case (
	[ 'template1', 'CREATE EXTENSION xtree CASCADE' ],
	map { [ 'postgres', $_ ] } (
		q{SELECT count(*) FROM places WHERE geom && 'POINT(1 1)'},
		q{INSERT INTO places VALUES (0, 'POINT(1 1)')},
		'CREATE INDEX ON places USING xtree (geom)',
		'REINDEX INDEX places_x',
		'VACUUM places',
		'ANALYZE places',
		'VACUUM FULL places',
		'CLUSTER places USING places_x',
		'TRUNCATE places',
		(map { "SELECT xtree_$_('places_x')" } qw(check compact extent flush index_size nodes prewarm)),
		(map { "SELECT xtree_stat_get_$_('places_x'::regclass)" } qw(index overlap segments)),
		'SELECT * FROM xtree_stat_indexes'))
{
	my ($db, $statement) = @{$case};

	# Twice, since the server keeps a library whose initialization failed.
	my (undef, undef, $errors) = $node->psql($db, "$statement;\n" x 2, on_error_stop => 0);

	is(scalar(() = $errors =~ /shared_preload_libraries = 'xtree'/g), 2, $statement)
	  or diag $errors;
}

for my $case ([ 'template1', 'xtree CASCADE' ], [ 'postgres', 'xtree_cube CASCADE' ])
{
	my (undef, undef, $errors) = $node->psql($case->[0],
		"SET client_min_messages = warning; CREATE EXTENSION $case->[1]");

	like($errors, qr/\A.*ERROR: .*\nHINT: .*\z/, "CREATE EXTENSION $case->[1] gives only the hint");
}

SKIP:
{
	skip 'only PostgreSQL 18 calls the handler while it plans a join', 1 if $node->pg_version < 18;

	my $share = PostgreSQL::Test::Utils::tempdir();
	mkdir "$share/extension";
	append_to_file("$share/extension/other.control", "default_version = '1'\n");
	append_to_file("$share/extension/other--1.sql",
		'SELECT FROM generate_series(1, 9) a JOIN generate_series(1, 9) b ON a = b;');
	my (undef, undef, $errors) =
	  $node->psql('postgres', "SET extension_control_path = '$share'; CREATE EXTENSION other");
	is($errors, q{}, 'another extension can be created');
}

$node->append_conf('postgresql.conf', q{shared_preload_libraries = 'xtree'});
$node->restart;
same_answers($node, 'places', 'with the line added, the index is as it was');

# A library that was loaded first keeps its hooks.
$node->append_conf('postgresql.conf', q{shared_preload_libraries = 'pg_stat_statements, xtree'});
$node->restart;
$node->safe_psql('postgres', 'CREATE EXTENSION pg_stat_statements; REINDEX INDEX places_x');
is($node->safe_psql('postgres', q{SELECT calls FROM pg_stat_statements WHERE query LIKE 'REINDEX%'}),
	1, 'another library sees utility statements');
same_answers($node, 'places', 'beside another library');

# The documented steps of removal leave a server that recovers without the library.
$node->safe_psql('postgres', 'SET client_min_messages = warning; DROP EXTENSION xtree CASCADE');
only_named_stores($node);
$node->safe_psql('postgres', 'CHECKPOINT');
$node->append_conf('postgresql.conf', q{shared_preload_libraries = ''});
$node->restart;
load_rows($node, 'places', 100);
$node->stop('immediate');
$node->start;
is($node->safe_psql('postgres', 'SELECT count(*) FROM places'), 2200, 'xtree can be removed');

done_testing();
