/*
 * faults.c
 *	  Preloaded into a test's server, makes system calls fail.
 *
 * io_uring is forbidden as a container forbids it, by a seccomp filter.  And
 * files in the data directory say what happens to store files:
 *
 *	fail_write	writes fail with ENOSPC
 *	fail_sync	writes seem to succeed but are lost, and syncs fail with EIO
 *	fail_syncfs	a sync of the file system under pg_xtree fails with EIO
 *	hold_sync	syncs last until the file is removed
 *	hold_worker	a background worker's write lasts until it is interrupted
 */
#include <errno.h>
#include <limits.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The server's; pg_ctl, which has the library loaded too, has neither. */
extern volatile sig_atomic_t InterruptPending __attribute__((weak));
extern void *MyBgworkerEntry __attribute__((weak));

static void __attribute__((constructor))
forbid_io_uring(void)
{
	struct sock_filter rules[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
	struct sock_fprog filter = {sizeof(rules) / sizeof(rules[0]), rules};

	if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
		prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) != 0)
	{
		perror("could not install a seccomp filter");
		abort();
	}
}

static bool
applies(int fd, const char *flag)
{
	char link[32];
	char path[PATH_MAX] = {0};
	int before = errno;
	bool result;

	(void) snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	result = access(flag, F_OK) == 0 && readlink(link, path, sizeof(path) - 1) > 0 &&
			 strstr(path, "/pg_xtree") != NULL;
	errno = before;
	return result;
}

static int
fail(int error)
{
	errno = error;
	return -1;
}

/* What it does not fail it skips, as the tests cut no power. */
int
fsync(int fd)
{
	while (applies(fd, "hold_sync"))
		usleep(10000);
	return applies(fd, "fail_sync") ? fail(EIO) : 0;
}

int
fdatasync(int fildes)
{
	return fsync(fildes);
}

int
syncfs(int fd)
{
	return applies(fd, "fail_syncfs") ? fail(EIO) : 0;
}

ssize_t
pwrite(int fd, const void *buf, size_t n, off_t offset)
{
	while (applies(fd, "hold_worker") && MyBgworkerEntry != NULL && !InterruptPending)
		usleep(10000);
	if (applies(fd, "fail_write"))
		return fail(ENOSPC);
	if (applies(fd, "fail_sync"))
		return (ssize_t) n;
	return syscall(SYS_pwrite64, fd, buf, n, offset);
}
