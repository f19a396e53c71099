/*
 * room.h
 *	  Whether the volumes have room for what is about to be written.
 */
#ifndef XT_ROOM_H
#define XT_ROOM_H

#include "storage/status.h"

/* The bytes that some work would add in each place. */
typedef struct XtDemand
{
	uint64 stored;  /* under pg_xtree */
	uint64 logged;  /* in WAL */
	uint64 scratch; /* among the default tablespace's temporary files */
	bool frees;     /* the work frees space, so it may draw on the reserves */
} XtDemand;

/*
 * The bytes that would be left above the reserve, on the tightest of the volumes
 * that the demand uses.  Negative if the demand does not fit.
 */
extern int64 xt_room_left(const XtDemand *demand);

/* Fail with ENOSPC, saying what is short, unless a demand fits. */
extern XtStatus xt_room_ask(const XtDemand *demand);

/*
 * The same for a single write, on WAL's volume alone.  Estimates can be wrong, and
 * other processes write too.  On another volume the write just fails, but a full
 * pg_wal stops the server.
 */
extern XtStatus xt_room_spare_wal(const XtDemand *demand);

#endif
