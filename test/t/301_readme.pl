# The README's SQL runs, in order, in an empty database, and the docs' links lead
# somewhere.
use strict;
use warnings;

use Test::More;
use XtreeDocs;
use XtreeTest;

my $node = new_node('main');

$node->safe_psql('postgres', 'CREATE DATABASE readme');
for my $block (sql_blocks('README.md'))
{
	my ($status, undef, $errors) = $node->psql('readme', $block);

	is($status, 0, 'runs: ' . (split /\n/, $block)[0]) or diag $errors;
	unlike($errors, qr/WARNING/, 'without a warning');
}
cmp_ok($node->safe_psql('readme', <<~'SQL'), '>', 0, 'it leaves sound xtree indexes');
	SELECT count(*) FROM xtree_stat_indexes, xtree_check(indexrelid::regclass, true)
	SQL

is_deeply([ broken_links($_) ], [], "the links of $_") for 'README.md', glob 'docs/*.md';

done_testing();
