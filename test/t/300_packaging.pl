# Each way of installing gives a working index once the source is gone: the
# Debian package, built from "make dist", and "make install" from a clone.
use strict;
use warnings;

use Cwd qw(abs_path);
use File::Path qw(rmtree);
use JSON::PP qw(decode_json);
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeTest;

my $work = abs_path(PostgreSQL::Test::Utils::tempdir());
my $meta = decode_json(slurp_file('META.json'));
my $release = "xtree-$meta->{version}";

# Build as a user would, with the system's pg_config and none of the caller's
# flags; but do not optimize, which saves most of the time.
local $ENV{COPT} = '-O0';
local $ENV{PG_CONFIG} = $ENV{XTREE_PG_CONFIG} // 'pg_config';
delete local @ENV{qw(MAKEFLAGS MAKELEVEL NO_URING)};

my ($bindir) = run_command([ $ENV{PG_CONFIG}, '--bindir' ]);
my ($major) = $bindir =~ m{^/usr/lib/postgresql/(\d+)/bin$}
  or plan skip_all => "the server is not Debian's";

sub shell_ok
{
	my ($script, $name) = @_;
	return command_ok([ 'bash', '-ec', $script ], $name);
}

# A copy of the system's PostgreSQL that has no xtree.
sub bare_tree
{
	my ($name) = @_;

	system_or_bail('bash', '-ec',
		'. scripts/lib/postgres.sh; make_private_tree "$0"', "$work/$name");
	return "$work/$name";
}

# Start a server from a tree, use an index, and return the server's mappings.
sub try_index
{
	my ($name, $tree) = @_;
	local $ENV{PATH} = "$tree$bindir:$ENV{PATH}";
	my $node = new_node($name);

	load_rows($node, 't', 3000);
	$node->safe_psql('postgres',
		'CREATE EXTENSION xtree_cube CASCADE; CREATE INDEX t_geom ON t USING xtree (geom)');
	load_rows($node, 't', 300);
	$node->safe_psql('postgres', q{SELECT xtree_flush('t_geom')});
	same_answers($node, 't', "$name: the index works");

	my $maps = $node->safe_psql('postgres', q{SELECT pg_read_file('/proc/self/maps')});
	like($maps, qr{\Q$tree\E/\S+/xtree\.so}, "$name: with the library just installed");
	$node->stop;
	return $maps;
}

for my $name (sort keys %{ $meta->{provides} })
{
	my ($version) = slurp_file("$name.control") =~ /default_version = '(.*)'/;

	is($meta->{provides}{$name}{version}, "$version.0", "META.json has ${name}'s version");
	ok(-f $meta->{provides}{$name}{file}, "META.json names ${name}'s script");
}

shell_ok(<<~"SH", 'make dist');
	git init -q '$work/origin'
	git --git-dir='$work/origin/.git' --work-tree=. add .
	cd '$work/origin'
	git -c user.name=test -c user.email=test\@xtree.invalid commit -qm test
	git clone -q 'file://$work/origin' '$work/clone'
	make -C '$work/clone' dist
	unzip -q '$work/clone/$release.zip' -d '$work/package'
	SH

my $from_package = bare_tree('from_package');
shell_ok(<<~"SH", 'the archive builds a Debian package');
	cd '$work/package/$release'
	dpkg-buildpackage --build=binary --no-sign --jobs=2
	dpkg-deb --extract ../postgresql-$major-xtree_$meta->{version}_*.deb '$from_package'
	SH

my $from_clone = bare_tree('from_clone');
shell_ok("make -s -j2 -C '$work/clone' NO_URING=1 install DESTDIR='$from_clone'",
	'make install in a clone, without liburing');

rmtree([ map { "$work/$_" } qw(origin clone package) ]);
like(try_index('package', $from_package), qr/liburing/, 'package: it uses liburing');
unlike(try_index('clone', $from_clone), qr/liburing/, 'clone: it does not');

done_testing();
