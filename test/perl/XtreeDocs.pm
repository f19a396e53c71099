# Takes the SQL out of the documentation, so that tests run what readers read.
package XtreeDocs;

use strict;
use warnings;

use Exporter qw(import);
use PostgreSQL::Test::Utils;

our @EXPORT = qw(sql_blocks migration_steps);

# The text of each ```sql block of a Markdown file, in order.
sub sql_blocks
{
	my ($path) = @_;
	my @blocks = slurp_file($path) =~ /^```sql\n(.*?)^```$/msg;

	return @blocks;
}

# The psql scripts of docs/migrating.md, by name.
sub migration_steps
{
	my ($forth, $query, $partitioned, $constraint, $back) =
	  sql_blocks('docs/migrating.md');
	my $run = "\\o /dev/null\n$query\\o\n\\gexec\n";

	return (
		list => $forth . $query,
		to_xtree => $forth . $run,
		to_gist => $back . $run,
		partitioned => $partitioned,
		constraint => $constraint);
}

1;
