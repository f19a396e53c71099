/*
 * files.c
 *	  The server's platform: store files through virtual descriptors, with
 *	  each change logged.
 *
 * A write is logged after it is done.  That is safe because it goes to space
 * that nothing refers to yet, and it means that a write which a checkpoint
 * leaves behind in WAL is already in the file that a backup copies.  What
 * destroys data, a truncation or a removal, is logged and flushed first.
 */
#include "postgres.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "access/xlogutils.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "utils/memutils.h"
#include "utils/wait_event.h"

#include "cluster/files.h"
#include "cluster/wal.h"
#include "settings.h"
#include "storage/posix.h"

/*
 * The raw descriptors of a batch must all be open at once.  fd.c closes the
 * least recently used, and at its tightest has room for sixteen.
 */
#define BATCH_FILES 8

/* FileRead() counts in int. */
#define MAX_TRANSFER ((size_t) 1 << 30)

typedef struct ServerFile
{
	File vfd;
	char name[XT_FILE_NAME_SIZE];
} ServerFile;

/* Writes and syncs on their way to the kernel. */
typedef struct Batch
{
	XtIoMethod method;
	const ServerFile *files[BATCH_FILES];
	int nfiles;
	XtPosixWrite *writes;
	int nwrites;
	XtPosixWrite *syncs;
	int nsyncs;
} Batch;

static MemoryContext store_memory;

static void *
files_alloc(XtPlatform *self, size_t size)
{
	if (!AllocHugeSizeIsValid(size))
		return NULL;
	return MemoryContextAllocExtended(store_memory, size,
									  MCXT_ALLOC_NO_OOM | MCXT_ALLOC_HUGE);
}

static void
files_free(XtPlatform *self, void *memory)
{
	if (memory != NULL)
		pfree(memory);
}

static XtStatus
files_check_cancel(XtPlatform *self)
{
	CHECK_FOR_INTERRUPTS();
	return XT_OK;
}

static void
files_close(XtPlatform *self, XtFile *file)
{
	FileClose(((ServerFile *) file)->vfd);
	pfree(file);
}

static XtStatus
files_size(XtPlatform *self, XtFile *file, uint64_t *size)
{
	File vfd = ((ServerFile *) file)->vfd;
	off_t end = FileSize(vfd);

	if (end < 0)
		return xt_fail_on_path("seek to end of file", FilePathName(vfd));
	*size = (uint64) end;
	return XT_OK;
}

static XtStatus
open_descriptor(XtFiles *files, const char *name, XtOpenMode mode, File *vfd)
{
	int flags = (mode == XT_OPEN_READ ? O_RDONLY : O_RDWR) | PG_BINARY;
	char path[MAXPGPATH];

	if (mode == XT_OPEN_CREATE)
		flags |= O_CREAT;
	xt_directory_path(&files->directory, name, path);
	*vfd = PathNameOpenFile(path, flags);
	if (*vfd < 0 && errno == ENOENT && mode == XT_OPEN_CREATE)
	{
		files->parents_synced = false;
		XT_TRY(xt_directory_create(&files->directory));
		*vfd = PathNameOpenFile(path, flags);
	}
	return *vfd < 0 ? xt_fail_on_path("open file", path) : XT_OK;
}

static XtStatus
files_open(XtPlatform *self, const char *name, XtOpenMode mode, XtFile **file)
{
	XtFiles *files = (XtFiles *) self;
	ServerFile *opened;
	XtStatus status;

	if (mode == XT_OPEN_SCRATCH)
		return xt_fail(XT_IO, ENOTSUP, "could not open a scratch file");
	if (xt_store_of_file(name) == 0)
		return xt_fail(XT_CORRUPT, 0, "invalid name of a store file");
	opened = files_alloc(self, sizeof(ServerFile));
	if (opened == NULL)
		return xt_fail(XT_NO_MEMORY, 0, "out of memory");
	strlcpy(opened->name, name, sizeof(opened->name));
	status = open_descriptor(files, name, mode, &opened->vfd);
	if (status != XT_OK)
	{
		pfree(opened);
		return status;
	}

	/* A file that stays empty must come to exist on standbys too. */
	if (mode == XT_OPEN_CREATE && files->mode == XT_FILES_LOGGED &&
		FileSize(opened->vfd) <= 0)
		status = xt_wal_log_writes(files->database, name, NULL, 0);
	if (status == XT_OK)
		*file = (XtFile *) opened;
	else
		files_close(self, (XtFile *) opened);
	return status;
}

static XtStatus
files_read(XtPlatform *self, XtFile *file, uint64_t offset, void *data, size_t size)
{
	File vfd = ((ServerFile *) file)->vfd;

	for (size_t done = 0; done < size;)
	{
		int count =
			FileRead(vfd, (char *) data + done, (int) Min(size - done, MAX_TRANSFER),
					 (off_t) (offset + done), WAIT_EVENT_DATA_FILE_READ);

		if (count < 0)
			return xt_fail_on_path("read file", FilePathName(vfd));
		if (count == 0)
			return xt_fail(XT_CORRUPT, 0, "file \"%s\" is too short", FilePathName(vfd));
		done += (size_t) count;
	}
	return XT_OK;
}

/*
 * Have the file really open, and make it the most recently used.  fd.c offers
 * that only as a side effect, here of reading nothing.
 */
static XtStatus
touch(const ServerFile *file)
{
	char nothing;

	if (FileRead(file->vfd, &nothing, 0, 0, 0) < 0)
		return xt_fail_on_path("open file", FilePathName(file->vfd));
	return XT_OK;
}

/* Replay must not depend on a setting that can fail, and temporary files gain nothing. */
static XtIoMethod
io_method(const XtFiles *files)
{
	static bool ring_accounted = false;

	if (InRecovery || files->mode == XT_FILES_TEMPORARY || xt_io_method == XT_IO_SYNC)
		return XT_IO_SYNC;
	if (!ring_accounted)
		ring_accounted = AcquireExternalFD();
	return ring_accounted ? (XtIoMethod) xt_io_method : XT_IO_SYNC;
}

static XtStatus
batch_submit(Batch *batch)
{
	XtStatus status;

	pgstat_report_wait_start(batch->nsyncs > 0 ? WAIT_EVENT_DATA_FILE_SYNC
											   : WAIT_EVENT_DATA_FILE_WRITE);
	status = xt_posix_write(batch->method, batch->writes, batch->nwrites, batch->syncs,
							batch->nsyncs);
	pgstat_report_wait_end();
	batch->nfiles = batch->nwrites = batch->nsyncs = 0;
	return status;
}

/* Give a request the raw descriptor of a file, submitting the batch if that is full. */
static XtStatus
batch_admit(Batch *batch, XtFile *file, XtPosixWrite *request)
{
	const ServerFile *admitted = (ServerFile *) file;
	int i = 0;

	while (i < batch->nfiles && batch->files[i] != admitted)
		i++;
	if (i == batch->nfiles)
	{
		if (batch->nfiles == BATCH_FILES)
			XT_TRY(batch_submit(batch));
		XT_TRY(touch(admitted));
		batch->files[batch->nfiles++] = admitted;
	}
	request->fd = FileGetRawDesc(admitted->vfd);
	request->name = FilePathName(admitted->vfd);
	return XT_OK;
}

static XtStatus
write_in_batches(Batch *batch, const XtWrite *writes, int nwrites,
				 XtFile *const *sync_files, int nsync_files)
{
	for (int i = 0; i < nwrites; i++)
	{
		XtPosixWrite request = {
			.offset = writes[i].offset, .data = writes[i].data, .size = writes[i].size};

		XT_TRY(batch_admit(batch, writes[i].file, &request));
		batch->writes[batch->nwrites++] = request;
	}
	for (int i = 0; i < nsync_files; i++)
	{
		XtPosixWrite request = {0};

		XT_TRY(batch_admit(batch, sync_files[i], &request));
		batch->syncs[batch->nsyncs++] = request;
	}
	return batch_submit(batch);
}

/* Log a file's writes together, because replay syncs once for each record. */
static XtStatus
log_by_file(XtFiles *files, const XtWrite *writes, int nwrites)
{
	XtWrite *left = files_alloc(&files->platform, 2 * sizeof(XtWrite) * nwrites);
	XtStatus status = XT_OK;
	int nleft = nwrites;

	if (left == NULL)
		return xt_fail(XT_NO_MEMORY, 0, "out of memory");
	memcpy(left, writes, sizeof(XtWrite) * nwrites);
	while (nleft > 0 && status == XT_OK)
	{
		XtFile *file = left[0].file;
		XtWrite *chosen = left + nwrites;
		int nchosen = 0;

		for (int i = 0; i < nleft; i++)
		{
			if (left[i].file == file)
				chosen[nchosen++] = left[i];
			else
				left[i - nchosen] = left[i];
		}
		nleft -= nchosen;
		status = xt_wal_log_writes(files->database, ((ServerFile *) file)->name, chosen,
								   nchosen);
	}
	pfree(left);
	return status;
}

XtDemand
xt_files_demand(XtFilesMode mode, uint64 bytes)
{
	if (mode == XT_FILES_TEMPORARY)
		return (XtDemand) {.scratch = bytes};
	return (XtDemand) {.stored = bytes, .logged = mode == XT_FILES_LOGGED ? bytes : 0};
}

/* A commit that has begun may use the reserves: stopping it wastes what it has logged. */
static XtStatus
spare_wal(const XtFiles *files, const XtWrite *writes, int nwrites)
{
	uint64 bytes = 0;
	XtDemand demand;

	for (int i = 0; i < nwrites; i++)
		bytes += writes[i].size;
	demand = xt_files_demand(files->mode, bytes);
	demand.frees = true;
	return InRecovery ? XT_OK : xt_room_spare_wal(&demand);
}

static XtStatus
files_write(XtPlatform *self, const XtWrite *writes, int nwrites,
			XtFile *const *sync_files, int nsync_files)
{
	XtFiles *files = (XtFiles *) self;
	Batch batch = {.method = io_method(files)};
	XtStatus status;

	XT_TRY(spare_wal(files, writes, nwrites));
	if (files->mode == XT_FILES_TEMPORARY || !enableFsync)
		nsync_files = 0;
	batch.writes = files_alloc(self, sizeof(XtPosixWrite) * (nwrites + nsync_files));
	if (batch.writes == NULL)
		return xt_fail(XT_NO_MEMORY, 0, "out of memory");
	batch.syncs = batch.writes + nwrites;
	status = write_in_batches(&batch, writes, nwrites, sync_files, nsync_files);
	pfree(batch.writes);
	if (status == XT_OK && files->mode == XT_FILES_LOGGED && nwrites > 0)
		status = log_by_file(files, writes, nwrites);
	return status;
}

static XtStatus
shorten(XtFiles *files, ServerFile *file, uint64 size)
{
	uint64_t present = 0;
	int result;

	XT_TRY(files_size(&files->platform, (XtFile *) file, &present));
	if (present <= size)
		return XT_OK;
	if (files->mode == XT_FILES_LOGGED)
		xt_wal_log_truncate(files->database, file->name, size);
	result = FileTruncate(file->vfd, (off_t) size, WAIT_EVENT_DATA_FILE_TRUNCATE);
	xt_wal_end_destruction();
	if (result != 0)
		return xt_fail_on_path("truncate file", FilePathName(file->vfd));
	if (files->mode != XT_FILES_TEMPORARY &&
		FileSync(file->vfd, WAIT_EVENT_DATA_FILE_SYNC) != 0)
		return xt_fail_on_path("fsync file", FilePathName(file->vfd));
	return XT_OK;
}

static XtStatus
files_truncate(XtPlatform *self, const char *name, uint64_t size)
{
	XtFile *file = NULL;
	XtStatus status = files_open(self, name, XT_OPEN_WRITE, &file);

	if (file == NULL)
		return status == XT_MISSING ? XT_OK : status;
	status = shorten((XtFiles *) self, (ServerFile *) file, size);
	files_close(self, file);
	return status;
}

static XtStatus
files_remove(XtPlatform *self, const char *name)
{
	const XtFiles *files = (XtFiles *) self;
	char path[MAXPGPATH];
	struct stat attributes;
	int result;

	xt_directory_path(&files->directory, name, path);
	if (lstat(path, &attributes) != 0)
		return errno == ENOENT ? XT_OK : xt_fail_on_path("stat file", path);
	if (files->mode == XT_FILES_LOGGED)
		xt_wal_log_remove(files->database, name);
	result = unlink(path);
	xt_wal_end_destruction();
	if (result != 0 && errno != ENOENT)
		return xt_fail_on_path("remove file", path);
	return XT_OK;
}

static XtStatus
files_sync_directory(XtPlatform *self)
{
	XtFiles *files = (XtFiles *) self;

	if (files->mode == XT_FILES_TEMPORARY)
		return XT_OK;
	XT_TRY(xt_sync_path(files->directory.path));

	/* Whoever made the directory may have failed before syncing its parents. */
	if (!files->parents_synced)
	{
		XT_TRY(xt_sync_path(XT_ROOT_DIRECTORY));
		XT_TRY(xt_sync_path("."));
		files->parents_synced = true;
	}
	return XT_OK;
}

static XtStatus
files_map(XtPlatform *self, XtFile *file, size_t size, XtMapping *mapping)
{
	const ServerFile *mapped = (ServerFile *) file;

	XT_TRY(touch(mapped));
	if (!xt_mapping_open(mapping, FileGetRawDesc(mapped->vfd), size))
		return xt_fail_on_path("map file", FilePathName(mapped->vfd));
	return XT_OK;
}

static void
files_unmap(XtPlatform *self, XtMapping *mapping)
{
	xt_mapping_close(mapping);
}

static void
files_read_ahead(XtPlatform *self, XtFile *file, uint64_t offset, uint64_t size)
{
	(void) FilePrefetch(((ServerFile *) file)->vfd, (off_t) offset,
						(int) Min(size, MAX_TRANSFER), WAIT_EVENT_DATA_FILE_PREFETCH);
}

XtPlatform *
xt_files_init(XtFiles *files, Oid database, XtFilesMode mode)
{
	if (store_memory == NULL)
		store_memory = AllocSetContextCreate(TopMemoryContext, "xtree stores",
											 ALLOCSET_DEFAULT_SIZES);
	*files = (XtFiles) {
		.platform = {.alloc = files_alloc,
					 .free = files_free,
					 .check_cancel = files_check_cancel,
					 .open = files_open,
					 .close = files_close,
					 .size = files_size,
					 .read = files_read,
					 .write = files_write,
					 .truncate = files_truncate,
					 .remove = files_remove,
					 .sync_directory = files_sync_directory,
					 .map = files_map,
					 .unmap = files_unmap,
					 .read_ahead = files_read_ahead,
					 .advise = xt_posix_advise},
		.database = database,
		.mode = mode,
		.directory = mode == XT_FILES_TEMPORARY ? xt_temporary_directory()
												: xt_database_directory(database),
	};
	return &files->platform;
}

XtPlatform *
xt_files_platform(XtFilesMode mode)
{
	static XtFiles platforms[XT_FILES_TEMPORARY + 1];

	Assert(OidIsValid(MyDatabaseId));
	if (platforms[mode].database != MyDatabaseId)
		xt_files_init(&platforms[mode], MyDatabaseId, mode);
	return &platforms[mode].platform;
}
