/*
 * watch.c
 *	  Preloaded into a test's server, records and delays some system calls.
 *
 * Files in the data directory say what happens:
 *
 *	trace		gets a line "list <path>" or "sync <path>" for each such call
 *	hold_remove	the removal of a store file lasts until this file is gone
 *	later		the time of day is a quarter of an hour ahead
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static bool
is_set(const char *flag)
{
	int before = errno;
	bool result = access(flag, F_OK) == 0;

	errno = before;
	return result;
}

static void
trace(const char *call, int fd)
{
	char link[32];
	char path[PATH_MAX] = {0};
	int log = is_set("trace") ? open("trace", O_WRONLY | O_APPEND) : -1;

	if (log < 0)
		return;
	(void) snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	if (readlink(link, path, sizeof(path) - 1) > 0)
		(void) dprintf(log, "%s %s\n", call, path);
	close(log);
}

/* It syncs nothing, as the tests cut no power. */
int
fsync(int fd)
{
	trace("sync", fd);
	return 0;
}

int
fdatasync(int fildes)
{
	return fsync(fildes);
}

DIR *
opendir(const char *name)
{
	int fd = open(name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd < 0)
		return NULL;
	trace("list", fd);
	return fdopendir(fd);
}

int
unlink(const char *name)
{
	while (strstr(name, "pg_xtree/") != NULL && is_set("hold_remove"))
		usleep(10000);
	return unlinkat(AT_FDCWD, name, 0);
}

int
gettimeofday(struct timeval *restrict tv, void *restrict tz)
{
	struct timespec now;
	int result = clock_gettime(CLOCK_REALTIME, &now);

	*tv = (struct timeval) {now.tv_sec + (is_set("later") ? 900 : 0), now.tv_nsec / 1000};
	return result;
}
