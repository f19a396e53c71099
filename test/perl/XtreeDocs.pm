# Takes the commands, the SQL and the links out of the documentation, so that tests
# try what readers read.
package XtreeDocs;

use strict;
use warnings;

use Exporter qw(import);
use File::Basename qw(dirname);
use PostgreSQL::Test::Utils;

our @EXPORT = qw(sql_blocks shell_block broken_links migration_steps);

# The text of each ```sql block of a Markdown file, in order; with a heading, from there on.
sub sql_blocks
{
	my ($path, $heading) = @_;
	my $text = slurp_file($path);

	if (defined $heading)
	{
		$text =~ s/.*?^#+ \Q$heading\E$//ms or die "$path has no heading \"$heading\"\n";
	}
	my @blocks = $text =~ /^```sql\n(.*?)^```$/msg;

	return @blocks;
}

# The text of the first ```sh block after a heading of a Markdown file.
sub shell_block
{
	my ($path, $heading) = @_;
	my ($block) = slurp_file($path) =~ /^#+ \Q$heading\E\n.*?^```sh\n(.*?)^```$/ms
	  or die "$path has no commands under \"$heading\"\n";

	return $block;
}

# The links of a Markdown file to a file or a heading that is not there.
sub broken_links
{
	my ($path) = @_;
	my @broken;

	for my $link (grep { !/\A\w+:/ } slurp_file($path) =~ /\]\(([^)]+)\)/g)
	{
		my ($file, $anchor) = split /#/, $link;
		my $target = $file eq '' ? $path : dirname($path) . "/$file";
		my @headings = -f $target ? slurp_file($target) =~ /^#+ (.*)/mg : ();

		push @broken, $link
		  if !-e $target
		  || (defined $anchor && !grep { lc(s/[^\w -]//gr) =~ tr/ /-/r eq $anchor } @headings);
	}
	return @broken;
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
