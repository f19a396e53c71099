/*
 * volume.c
 *	  Syncs a volume that is mounted on pg_xtree, when recovery starts.
 *
 * The data directory may be a copy that was never synced, and no checkpoint syncs
 * a store.  The server's method "fsync" walks into the volume.  Its method
 * "syncfs" knows only the data directory, pg_wal and the tablespaces.
 */
#include "postgres.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/file_utils.h"
#include "miscadmin.h"
#include "storage/fd.h"

#include "cluster/directory.h"
#include "cluster/volume.h"
#include "compat.h"

void
xt_volume_sync(void)
{
#ifdef HAVE_SYNCFS
	struct stat data;
	struct stat stores;
	int fd;

	if (!enableFsync || recovery_init_sync_method != DATA_DIR_SYNC_METHOD_SYNCFS ||
		stat(".", &data) != 0 || stat(XT_ROOT_DIRECTORY, &stores) != 0 ||
		data.st_dev == stores.st_dev)
		return;

	/* As in the server, a failure does not stop recovery. */
	fd = OpenTransientFile(XT_ROOT_DIRECTORY, O_RDONLY);
	if (fd < 0 || syncfs(fd) != 0)
		ereport(LOG, errcode_for_file_access(),
				errmsg("could not synchronize file system for file \"%s\": %m",
					   XT_ROOT_DIRECTORY));
	if (fd >= 0)
		CloseTransientFile(fd);
#endif
}
