# The README's "Use it in your database" works as pasted, from a clone to the last
# query. A stand-in for sudo keeps what root would write in a temporary directory.
use strict;
use warnings;

use Cwd qw(abs_path);
use IPC::Run ();
use PostgreSQL::Test::Utils;
use Test::More;
use XtreeDocs;

my $work = abs_path(PostgreSQL::Test::Utils::tempdir_short());
my ($bindir) = run_command([ $ENV{XTREE_PG_CONFIG} // 'pg_config', '--bindir' ]);
my ($major) = $bindir =~ m{^/usr/lib/postgresql/(\d+)/bin$}
  or plan skip_all => "the server is not Debian's";
my ($offered) = run_command([qw(apt-cache depends postgresql)]);

plan skip_all => "apt does not offer PostgreSQL $major as its default"
  if $offered !~ /Depends: postgresql-$major$/m;

my $extensions =
  $major < 18
  ? "extension_destdir=$work/root"
  : "extension_control_path=$work/root/usr/share/postgresql/$major:\$system";

mkdir "$work/$_" for qw(bin clone etc);
append_to_file("$work/bin/sudo", <<~"SH");
	#!/bin/bash
	case "\$*" in
	'apt-get update') ;;
	'apt-get install '*) exec "\$@" --simulate ;;
	'make install '*) exec "\$@" DESTDIR='$work/root' ;;
	'pg_createcluster '*)
		exec "\$@" --datadir='$work/data' --logfile='$work/log' --socketdir='$work' \\
			-o listen_addresses= -o fsync=off -o '$extensions' \\
			-o 'dynamic_library_path=$work/root/usr/lib/postgresql/$major/lib:\$libdir' ;;
	'env -C / runuser -u postgres -- '*) exec "\${\@:8}" -v ON_ERROR_STOP=1 ;;
	*) echo "no stand-in for: sudo \$*" >&2 && exit 1 ;;
	esac
	SH
chmod 0755, "$work/bin/sudo";
system_or_bail('cp', '-r', 'Makefile', 'META.json', 'src', glob('xtree*.{control,sql}'),
	"$work/clone");

# A user's environment; but not optimizing saves most of the time.
local %ENV = (
	HOME => $work,
	PATH => "$work/bin:/usr/bin:/bin",
	COPT => '-O0',
	PG_CLUSTER_CONF_ROOT => "$work/etc",
	PGSYSCONFDIR => "$work/etc");

END
{
	local $? = $?;
	run_log([ "$bindir/pg_ctl", 'stop', '--mode=immediate', "--pgdata=$work/data" ])
	  if -e "$work/data/postmaster.pid";
}

my $commands = shell_block('README.md', 'Use it in your database');
my $sql = join '', sql_blocks('README.md'), <<~'SQL';
	SELECT 'sound indexes: ' || count(*)
	FROM xtree_stat_indexes, xtree_check(indexrelid::regclass, true);
	SQL
my $passed = IPC::Run::run([ 'bash', '-c', "cd '$work/clone'\n$commands" ],
	'<', \$sql, '>&', \my $output);

ok($passed, 'the commands and then the SQL succeed') or diag $output;
like($output, qr/^\(5 rows\)$/m, 'the query for the nearest five answers');
like($output, qr/sound indexes: [1-9]/, 'it leaves sound xtree indexes');

done_testing();
