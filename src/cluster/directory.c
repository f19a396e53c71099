/*
 * directory.c
 *	  Names, lists, makes and empties the directories of store files.
 *
 * Lasting stores cannot lie under base/ or in a tablespace, where
 * pg_basebackup and pg_checksums take every file for relation pages.
 * Temporary ones lie among the server's temporary files, which backups skip
 * and a restart clears.
 */
#include "postgres.h"

#include <fcntl.h>
#include <unistd.h>

#include "catalog/pg_tablespace_d.h"
#include "common/file_utils.h"
#include "lib/qunique.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "utils/wait_event.h"

#include "cluster/directory.h"

typedef struct Clearing
{
	const XtDirectory *directory;
	const XtRemoval *removal;
	XtStatus status; /* of the last file that could not be removed */
} Clearing;

static XtForget forget;

XtDirectory
xt_database_directory(Oid database)
{
	XtDirectory directory = {0};

	snprintf(directory.path, sizeof(directory.path), XT_ROOT_DIRECTORY "/%u", database);
	return directory;
}

XtDirectory
xt_temporary_directory(void)
{
	XtDirectory directory;
	char path[MAXPGPATH];

	TempTablespacePath(path, DEFAULTTABLESPACE_OID);
	strlcpy(directory.path, path, sizeof(directory.path));
	snprintf(directory.prefix, sizeof(directory.prefix), PG_TEMP_FILE_PREFIX "%d.xtree.",
			 MyProcPid);
	return directory;
}

void
xt_directory_path(const XtDirectory *directory, const char *name, char *path)
{
	snprintf(path, MAXPGPATH, "%s/%s%s", directory->path, directory->prefix, name);
}

XtStoreId
xt_store_of_file(const char *name)
{
	size_t length = strnlen(name, XT_FILE_NAME_SIZE);

	if (length == XT_FILE_NAME_SIZE ||
		strspn(name, "0123456789abcdef") != XT_STORE_ID_DIGITS ||
		name[XT_STORE_ID_DIGITS] != '.' ||
		strspn(name, "0123456789abcdefghijklmnopqrstuvwxyz._-") != length)
		return 0;
	return strtou64(name, NULL, 16);
}

XtStatus
xt_directory_visit(const XtDirectory *directory, XtFileVisitor visit, void *context)
{
	size_t skip = strlen(directory->prefix);
	XtStatus status = XT_OK;
	DIR *listing = AllocateDir(directory->path);

	if (listing == NULL)
		return errno == ENOENT ? XT_OK
							   : xt_fail_on_path("open directory", directory->path);
	while (status == XT_OK)
	{
		const struct dirent *entry;
		XtStoreId store;

		errno = 0;
		entry = readdir(listing);
		if (entry == NULL)
		{
			if (errno != 0)
				status = xt_fail_on_path("read directory", directory->path);
			break;
		}
		if (strncmp(entry->d_name, directory->prefix, skip) != 0)
			continue;
		store = xt_store_of_file(entry->d_name + skip);
		if (store != 0)
			status = visit(entry->d_name + skip, store, context);
	}
	FreeDir(listing);
	return status;
}

static int
compare_ids(const void *a, const void *b)
{
	XtStoreId left = *(const XtStoreId *) a;
	XtStoreId right = *(const XtStoreId *) b;

	return (left > right) - (left < right);
}

void
xt_store_set_sort(XtStoreSet *set)
{
	qsort(set->ids, set->count, sizeof(XtStoreId), compare_ids);
	set->count = qunique(set->ids, set->count, sizeof(XtStoreId), compare_ids);
}

const XtStoreId *
xt_store_set_find(const XtStoreSet *set, XtStoreId store)
{
	return bsearch(&store, set->ids, set->count, sizeof(XtStoreId), compare_ids);
}

static XtStatus
remove_if_chosen(const char *name, XtStoreId store, void *context)
{
	Clearing *clearing = context;
	const XtRemoval *removal = clearing->removal;
	char path[MAXPGPATH];

	if (removal->stores != NULL && xt_store_set_find(removal->stores, store) == NULL)
		return XT_OK;
	xt_directory_path(clearing->directory, name, path);

	/* A file that cannot be emptied is still worth unlinking. */
	(void) pg_truncate(path, 0);
	if (unlink(path) != 0 && errno != ENOENT)
		clearing->status = xt_fail_on_path("remove file", path);
	if (removal->after_file != NULL)
		removal->after_file(removal->context);
	return XT_OK;
}

XtStatus
xt_directory_remove(const XtDirectory *directory, const XtRemoval *removal)
{
	Clearing clearing = {directory, removal, XT_OK};

	XT_TRY(xt_directory_visit(directory, remove_if_chosen, &clearing));
	return clearing.status;
}

XtStatus
xt_directory_create(const XtDirectory *directory)
{
	char parent[sizeof(directory->path)];

	strlcpy(parent, directory->path, sizeof(parent));
	get_parent_directory(parent);
	if (MakePGDirectory(parent) != 0 && errno != EEXIST)
		return xt_fail_on_path("create directory", parent);
	if (MakePGDirectory(directory->path) != 0 && errno != EEXIST)
		return xt_fail_on_path("create directory", directory->path);
	return XT_OK;
}

/* Sync a directory.  Like the server, bear with file systems that cannot. */
XtStatus
xt_sync_path(const char *path)
{
	XtStatus status = XT_OK;
	int fd;

	if (!enableFsync)
		return XT_OK;
	fd = BasicOpenFile(path, O_RDONLY | PG_BINARY);
	if (fd < 0)
		return errno == ENOENT ? XT_OK : xt_fail_on_path("open directory", path);
	pgstat_report_wait_start(WAIT_EVENT_DATA_FILE_SYNC);
	if (pg_fsync(fd) != 0 && errno != EBADF && errno != EINVAL)
		status = xt_fail_on_path("fsync directory", path);
	pgstat_report_wait_end();
	close(fd);
	return status;
}

XtStatus
xt_fail_on_path(const char *action, const char *path)
{
	return xt_fail(errno == ENOENT ? XT_MISSING : XT_IO, errno, "could not %s \"%s\"",
				   action, path);
}

void
xt_report_file_error(int level)
{
	const XtError *error = xt_last_error();

	errno = error->os_error;
	if (error->os_error != 0)
		ereport(level, errcode_for_file_access(), errmsg("%s: %m", error->message));
	else
		ereport(level,
				errcode(error->status == XT_NO_MEMORY ? ERRCODE_OUT_OF_MEMORY
													  : ERRCODE_DATA_CORRUPTED),
				errmsg("%s", error->message));
}

void
xt_directory_on_forget(XtForget callback)
{
	forget = callback;
}

void
xt_forget_store(Oid database, XtStoreId store)
{
	forget(database, store);
}

XtStatus
xt_remove_stores(Oid database, const XtRemoval *removal)
{
	XtDirectory directory = xt_database_directory(database);

	if (removal->stores != NULL)
	{
		for (size_t i = 0; i < removal->stores->count; i++)
			xt_forget_store(database, removal->stores->ids[i]);
		XT_TRY(xt_directory_remove(&directory, removal));
		return xt_sync_path(directory.path);
	}
	xt_forget_store(database, 0);
	XT_TRY(xt_directory_remove(&directory, removal));
	if (rmdir(directory.path) != 0 && errno != ENOENT)
		return xt_fail_on_path("remove directory", directory.path);
	return xt_sync_path(XT_ROOT_DIRECTORY);
}
