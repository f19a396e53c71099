/*
 * posix_platform.c
 *	  The platform on a POSIX directory, for programs other than the server.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/posix_platform.h"

typedef struct Posix
{
	XtPlatform platform;
	XtIoMethod method;
	char directory[];
} Posix;

typedef struct PosixFile
{
	int fd;
	char path[];
} PosixFile;

static XtStatus
fail(const char *action, const char *path)
{
	return xt_fail(errno == ENOENT ? XT_MISSING : XT_IO, errno, "could not %s \"%s\"",
				   action, path);
}

static XtStatus
make_path(XtPlatform *self, const char *name, char *path)
{
	if (snprintf(path, PATH_MAX, "%s/%s", ((Posix *) self)->directory, name) < PATH_MAX)
		return XT_OK;
	return xt_fail(XT_IO, ENAMETOOLONG, "could not name file \"%s\"", name);
}

static int
open_path(const char *path, int flags)
{
	int fd;

	do
		fd = open(path, flags | O_CLOEXEC, S_IRUSR | S_IWUSR);
	while (fd < 0 && errno == EINTR);
	return fd;
}

/* Sync and close a descriptor. */
static XtStatus
sync_and_close(int fd, const char *path)
{
	XtStatus status = XT_OK;

	while (status == XT_OK && fsync(fd) != 0)
		if (errno != EINTR)
			status = fail("fsync", path);
	(void) close(fd);
	return status;
}

static XtStatus
sync_folder(XtPlatform *self, const char *name)
{
	char path[PATH_MAX];
	int fd;

	XT_TRY(make_path(self, name, path));
	fd = open_path(path, O_RDONLY | O_DIRECTORY);
	return fd < 0 ? fail("open directory", path) : sync_and_close(fd, path);
}

static XtStatus
make_directory(XtPlatform *self)
{
	const char *directory = ((Posix *) self)->directory;

	if (mkdir(directory, S_IRWXU) == 0)
		return sync_folder(self, "..");
	return errno == EEXIST ? XT_OK : fail("create directory", directory);
}

static void *
posix_alloc(XtPlatform *self, size_t size)
{
	return malloc(size);
}

static void
posix_free(XtPlatform *self, void *memory)
{
	free(memory);
}

static XtStatus
posix_check_cancel(XtPlatform *self)
{
	return XT_OK;
}

static XtStatus
posix_open(XtPlatform *self, const char *name, XtOpenMode mode, XtFile **file)
{
	char path[PATH_MAX];
	PosixFile *result;
	int fd;

	XT_TRY(make_path(self, mode == XT_OPEN_SCRATCH ? "scratch.XXXXXX" : name, path));
	if (mode == XT_OPEN_CREATE || mode == XT_OPEN_SCRATCH)
		XT_TRY(make_directory(self));
	if (mode == XT_OPEN_SCRATCH)
		fd = mkstemp(path);
	else if (mode == XT_OPEN_CREATE)
		fd = open_path(path, O_RDWR | O_CREAT);
	else
		fd = open_path(path, mode == XT_OPEN_READ ? O_RDONLY : O_RDWR);
	if (fd < 0)
		return fail("open file", path);
	if (mode == XT_OPEN_SCRATCH)
		(void) unlink(path);

	result = malloc(sizeof(*result) + strlen(path) + 1);
	if (result == NULL)
	{
		(void) close(fd);
		return xt_fail(XT_NO_MEMORY, 0, "no memory to open file \"%s\"", path);
	}
	result->fd = fd;
	memcpy(result->path, path, strlen(path) + 1);
	*file = (XtFile *) result;
	return XT_OK;
}

static void
posix_close(XtPlatform *self, XtFile *file)
{
	(void) close(((PosixFile *) file)->fd);
	free(file);
}

static XtStatus
posix_size(XtPlatform *self, XtFile *file, uint64_t *size)
{
	PosixFile *posix = (PosixFile *) file;
	struct stat status;

	if (fstat(posix->fd, &status) != 0)
		return fail("stat file", posix->path);
	*size = (uint64_t) status.st_size;
	return XT_OK;
}

static XtStatus
posix_read(XtPlatform *self, XtFile *file, uint64_t offset, void *data, size_t size)
{
	PosixFile *posix = (PosixFile *) file;

	for (size_t done = 0; done < size;)
	{
		ssize_t got = pread(posix->fd, (uint8_t *) data + done, size - done,
							(off_t) (offset + done));

		if (got > 0)
			done += (size_t) got;
		else if (got == 0)
			return xt_fail(XT_CORRUPT, 0, "file \"%s\" ends too soon", posix->path);
		else if (errno != EINTR)
			return fail("read file", posix->path);
	}
	return XT_OK;
}

static XtStatus
posix_write(XtPlatform *self, const XtWrite *writes, int nwrites,
			XtFile *const *sync_files, int nsync_files)
{
	XtPosixWrite *all = calloc((size_t) nwrites + (size_t) nsync_files + 1, sizeof(*all));
	XtStatus status;

	if (all == NULL)
		return xt_fail(XT_NO_MEMORY, 0, "no memory for %d writes", nwrites);
	for (int i = 0; i < nwrites; i++)
	{
		const PosixFile *file = (const PosixFile *) writes[i].file;

		all[i] = (XtPosixWrite) {file->fd, file->path, writes[i].offset, writes[i].data,
								 writes[i].size};
	}
	for (int i = 0; i < nsync_files; i++)
	{
		const PosixFile *file = (const PosixFile *) sync_files[i];

		all[nwrites + i] = (XtPosixWrite) {.fd = file->fd, .name = file->path};
	}
	status = xt_posix_write(((Posix *) self)->method, all, nwrites, all + nwrites,
							nsync_files);
	free(all);
	return status;
}

static XtStatus
posix_truncate(XtPlatform *self, const char *name, uint64_t size)
{
	char path[PATH_MAX];
	struct stat status;
	int fd;

	XT_TRY(make_path(self, name, path));
	if (stat(path, &status) != 0)
		return errno == ENOENT ? XT_OK : fail("stat file", path);
	if ((uint64_t) status.st_size <= size)
		return XT_OK;
	while (truncate(path, (off_t) size) != 0)
		if (errno != EINTR)
			return fail("truncate file", path);
	fd = open_path(path, O_RDWR);
	return fd < 0 ? fail("open file", path) : sync_and_close(fd, path);
}

static XtStatus
posix_remove(XtPlatform *self, const char *name)
{
	char path[PATH_MAX];

	XT_TRY(make_path(self, name, path));
	return unlink(path) == 0 || errno == ENOENT ? XT_OK : fail("remove file", path);
}

static XtStatus
posix_sync_directory(XtPlatform *self)
{
	return sync_folder(self, ".");
}

static XtStatus
posix_map(XtPlatform *self, XtFile *file, size_t size, XtMapping *mapping)
{
	PosixFile *posix = (PosixFile *) file;

	return xt_mapping_open(mapping, posix->fd, size) ? XT_OK
													 : fail("map file", posix->path);
}

static void
posix_unmap(XtPlatform *self, XtMapping *mapping)
{
	xt_mapping_close(mapping);
}

static void
posix_read_ahead(XtPlatform *self, XtFile *file, uint64_t offset, uint64_t size)
{
	(void) posix_fadvise(((PosixFile *) file)->fd, (off_t) offset, (off_t) size,
						 POSIX_FADV_WILLNEED);
}

XtPlatform *
posix_platform_create(const char *directory, XtIoMethod method)
{
	Posix *posix = malloc(sizeof(*posix) + strlen(directory) + 1);

	if (posix == NULL)
		return NULL;
	posix->platform = (XtPlatform) {.alloc = posix_alloc,
									.free = posix_free,
									.check_cancel = posix_check_cancel,
									.open = posix_open,
									.close = posix_close,
									.size = posix_size,
									.read = posix_read,
									.write = posix_write,
									.truncate = posix_truncate,
									.remove = posix_remove,
									.sync_directory = posix_sync_directory,
									.map = posix_map,
									.unmap = posix_unmap,
									.read_ahead = posix_read_ahead,
									.advise = xt_posix_advise};
	posix->method = method;
	memcpy(posix->directory, directory, strlen(directory) + 1);
	return &posix->platform;
}

void
posix_platform_destroy(XtPlatform *platform)
{
	free(platform);
}
