/*
 * files.h
 *	  The server's platform: store files under pg_xtree/<database oid>/, with
 *	  WAL logging and the server's accounting of descriptors.
 */
#ifndef XT_FILES_H
#define XT_FILES_H

#include "cluster/directory.h"
#include "cluster/room.h"
#include "storage/store.h"

typedef enum XtFilesMode
{
	XT_FILES_LOGGED,   /* every change is a WAL record */
	XT_FILES_UNLOGGED, /* same directory; synced, but not logged */
	XT_FILES_TEMPORARY /* among this backend's temporary files; neither */
} XtFilesMode;

/*
 * The platform for the current database.  It, its memory and its open files
 * outlive transactions.  Only check_cancel raises errors.
 */
extern XtPlatform *xt_files_platform(XtFilesMode mode);

/* What it takes to add so many bytes to files of this mode. */
extern XtDemand xt_files_demand(XtFilesMode mode, uint64 bytes);

typedef struct XtFiles
{
	XtPlatform platform;
	Oid database;
	XtFilesMode mode;
	XtDirectory directory;
	bool parents_synced; /* the directory's own name is known to be durable */
} XtFiles;

/* Set up a platform for any database.  It needs no cleanup but closing its files. */
extern XtPlatform *xt_files_init(XtFiles *files, Oid database, XtFilesMode mode);

#endif
