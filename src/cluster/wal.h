/*
 * wal.h
 *	  The custom WAL resource manager and its kinds of record.
 */
#ifndef XT_WAL_H
#define XT_WAL_H

#include "access/xlogreader.h"
#include "lib/stringinfo.h"

#include "cluster/directory.h"

#define XT_RMGR_ID 217

/* Changes to store files. */
#define XT_WAL_WRITE 0x00
#define XT_WAL_TRUNCATE 0x10
#define XT_WAL_REMOVE 0x20
#define XT_WAL_RECLAIM 0x30
#define XT_WAL_DROP 0x40
#define XT_WAL_DROP_MANY 0x50

/* A database's directory has been copied; see server/file_copy.c. */
#define XT_WAL_COPIED 0x70

/* Changes to pages of the index relation; see index/page_wal.h. */
#define XT_WAL_METAPAGE 0x80
#define XT_WAL_APPEND 0x90
#define XT_WAL_NEW_PAGE 0xA0
#define XT_WAL_PUBLISH 0xB0
#define XT_WAL_REWIND 0xC0
#define XT_WAL_REWRITE 0xD0

/*
 * Announce, before it happens, that space which epochs before this one use
 * will be reused.  On a standby it conflicts with pins on those epochs.
 */
extern void xt_wal_log_reclaim(XtStoreId store, XtEpoch epoch);

extern void xt_wal_log_copied(Oid database);

/* Log finished writes to one file.  With no writes, log only that the file exists. */
extern XtStatus xt_wal_log_writes(Oid database, const char *name, const XtWrite *writes,
								  int nwrites);

/*
 * Log and flush a truncation or removal that is about to happen.  Checkpoints
 * then wait until the caller has done it and calls xt_wal_end_destruction().
 */
extern void xt_wal_log_truncate(Oid database, const char *name, uint64 size);
extern void xt_wal_log_remove(Oid database, const char *name);
extern void xt_wal_end_destruction(void);

/*
 * Remove some stores, or with NULL a database's directory, here and on standbys.
 * On failure, warn and return false; the rest is left to a later sweep.  Only the
 * removal of some stores can be cancelled.  Checkpoints do not wait for either.
 */
extern bool xt_wal_drop(Oid database, const XtStoreSet *stores);

#endif
