# Hostile surroundings for a test's own servers: small file systems, system calls
# that fail, and files that go bad.
package XtreeFaults;

use strict;
use warnings;

use Carp qw(croak);
use Cwd qw(getcwd);
use Exporter qw(import);
use File::Basename qw(dirname);
use IPC::Run ();

our @EXPORT = qw(enter_mount_namespace mount_tmpfs shrink_shm start_with_faults overwrite while_damaged);

# Start the test anew in a mount namespace of its own, where it needs no privilege
# to mount and its mounts end with it. Call this in a BEGIN block, before
# PostgreSQL::Test takes over the output. It returns at once if that is forbidden.
sub enter_mount_namespace
{
	my @unshare = qw(unshare --user --mount --map-current-user --keep-caps);

	return if $ENV{XTREE_OWN_MOUNTS};
	return if !eval { IPC::Run::run([ @unshare, 'true' ], '>&', \my $ignored) };
	local $ENV{XTREE_OWN_MOUNTS} = 1;
	exec @unshare, $^X, (map { "-I$_" } @INC), $0 or croak "could not run unshare: $!";
}

# Mount a tmpfs of a size such as "8m"; false if that cannot be done here.
sub mount_tmpfs
{
	my ($directory, $size) = @_;

	return $ENV{XTREE_OWN_MOUNTS}
	  && IPC::Run::run([ qw(mount -t tmpfs -o), "size=$size,mode=0700", 'tmpfs', $directory ]);
}

# Put a tmpfs of that size over /dev/shm. The test's own files may lie below
# /dev/shm; they are mounted back, by way of the current directory.
sub shrink_shm
{
	my ($size) = @_;
	my ($top, $below) = getcwd() =~ m{\A(/dev/shm/[^/]+)(.*)};

	return 0 if !mount_tmpfs('/dev/shm', $size);
	return 1 if !defined $top;
	mkdir $top or croak "could not create $top: $!";
	IPC::Run::run([ qw(mount --no-canonicalize --rbind), '.' . $below =~ s{/[^/]+}{/..}gr, $top ])
	  or croak "could not mount $top";
	chdir "$top$below" or croak "could not enter $top$below: $!";
	return 1;
}

# Start a node with test/inject/faults.c preloaded, or the file there that is named.
# Each says what it does.
sub start_with_faults
{
	my ($node, $name) = @_;
	my $source = dirname(__FILE__) . '/../inject/' . ($name // 'faults') . '.c';
	my $library = $node->basedir . '/faults.so';

	IPC::Run::run([ qw(cc -D_GNU_SOURCE -shared -fPIC -o), $library, $source ])
	  or croak "could not compile $source";
	local $ENV{LD_PRELOAD} = $library;
	$node->start;
	return;
}

# Write bytes into a file in place, as a failing disk would change them.
sub overwrite
{
	my ($path, $offset, $bytes) = @_;

	open my $file, '+<:raw', $path or croak "could not open $path: $!";
	sysseek $file, $offset, 0;
	syswrite $file, $bytes or croak "could not write $path: $!";
	return close $file;
}

# Damage a file by one function, call another, and give the file its bytes back.
sub while_damaged
{
	my ($path, $damage, $meanwhile) = @_;

	open my $file, '<:raw', $path or croak "could not open $path: $!";
	my $bytes = do { local $/ = undef; <$file> };
	close $file;
	$damage->($path) or croak "could not damage $path: $!";
	$meanwhile->();
	return overwrite($path, 0, $bytes);
}

1;
