/*
 * superblock.h
 *	  The superblock: two halves, each of which leads to all of one epoch.
 */
#ifndef XT_SUPERBLOCK_H
#define XT_SUPERBLOCK_H

#include "storage/delta_log.h"

/* Halves lie this far apart, so that no disk has both in one sector. */
#define XT_HALF_DISTANCE 4096

typedef struct XtSuperblock
{
	XtFileHeader header;
	XtCommit commit;
	XtLogExtent log; /* its last record has the manifest */
	uint32_t crc;    /* of the commit and the log */
} XtSuperblock;

_Static_assert(sizeof(XtSuperblock) == 320, "the format fixes this size");

#define XT_SUPERBLOCK_FILE_SIZE (XT_HALF_DISTANCE + sizeof(XtSuperblock))

/* Read the half of exactly this epoch, or of XT_EPOCH_NEWEST. */
extern XtStatus xt_superblock_read(const XtStoreFiles *files, XtEpoch epoch,
								   XtSuperblock *superblock);

/* Set a superblock's header and checksum, and write it durably to its epoch's half. */
extern XtStatus xt_superblock_write(XtOutput *output, XtSuperblock *superblock);

/* Durably empty any half that holds an epoch after this one. */
extern XtStatus xt_superblock_revoke_after(XtOutput *output, XtEpoch epoch);

#endif
