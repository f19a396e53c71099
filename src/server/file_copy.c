/*
 * file_copy.c
 *	  Keeps indexes right when replay copies a database's directory.
 *
 * The server logs only that a directory was copied, and replay copies the source
 * as it is by then.  The stores of the new database are logged as bytes, so a
 * metapage from a later source would name an epoch that they lack.  The source
 * is later in two cases.
 *
 * A base backup may have read the source later.  So the pages of the new
 * database's indexes are logged after the copy, and replace what replay took.
 *
 * A standby that starts again may replay the copy a second time, when the source
 * has other rows or is gone.  So a record follows the checkpoint with which the
 * server ends the copy, and replay goes past it only after a restartpoint.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "access/xlog_internal.h"
#include "access/xloginsert.h"
#include "miscadmin.h"
#include "postmaster/bgwriter.h"

#include "cluster/index_files.h"
#include "cluster/wal.h"
#include "server/file_copy.h"

/* Nobody can connect to the database yet, so none of its pages is in a buffer. */
static void
log_pages(RelFileLocator locator)
{
	SMgrRelation file = smgropen(locator, INVALID_PROC_NUMBER);
	BlockNumber nblocks = smgrnblocks(file, MAIN_FORKNUM);
	PGIOAlignedBlock page;

	for (BlockNumber block = 0; block < nblocks; block++)
	{
		smgrread(file, MAIN_FORKNUM, block, page.data);
		log_newpage(&locator, MAIN_FORKNUM, block, page.data, true);
	}
	smgrclose(file);
}

void
xt_file_copy_log(Oid database, bool moved)
{
	List *files;
	ListCell *cell;

	/* Crash recovery alone starts after the checkpoint, and never replays the copy. */
	if (!XLogIsNeeded())
		return;

	/* The server is past the point where it would remove its copy after a cancel. */
	HOLD_CANCEL_INTERRUPTS();
	files = xt_list_index_files(database, 1);
	foreach(cell, files)
	{
		const XtIndexFile *file = lfirst(cell);

		/* A database that moves keeps its stores, and replay its own later changes. */
		if (!moved && !file->unlogged)
			log_pages(file->locator);
	}
	if (files != NIL)
		xt_wal_log_copied(database);
	RESUME_CANCEL_INTERRUPTS();
}

void
xt_file_copy_redo(XLogReaderState *record)
{
	if (ArchiveRecoveryRequested && IsUnderPostmaster)
		RequestCheckpoint(CHECKPOINT_IMMEDIATE | CHECKPOINT_FORCE | CHECKPOINT_WAIT);
}
