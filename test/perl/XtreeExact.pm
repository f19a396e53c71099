# What the TAP tests of xtree's exact tests share: the functions of the
# regression tests' setup files, and a look at the outline cache.
package XtreeExact;

use strict;
use warnings;

use Exporter qw(import);
use File::Basename qw(dirname);
use PostgreSQL::Test::Utils;

our @EXPORT = qw(define_oracle outline_figure);

# Define agree(), disc(), create_map() and the rest in the database "postgres".
sub define_oracle
{
	my ($node) = @_;

	$node->safe_psql('postgres', slurp_file(dirname(__FILE__) . "/../../sql/$_.sql"))
	  for qw(00_setup 80_exact_setup);
	return;
}

# The value of an expression over the columns of xtree_stat_outlines.
sub outline_figure
{
	my ($node, $expression) = @_;

	return $node->safe_psql('postgres', "SELECT $expression FROM xtree_stat_outlines");
}

1;
