/*
 * page_wal.h
 *	  The WAL records that change the metapage and the journal's pages.
 */
#ifndef XT_PAGE_WAL_H
#define XT_PAGE_WAL_H

#include "access/xlogdefs.h"
#include "storage/buf.h"
#include "utils/relcache.h"

/* The block references of a record. */
enum
{
	XT_WAL_BLOCK_METAPAGE,
	XT_WAL_BLOCK_PAGE,
	XT_WAL_BLOCK_PREVIOUS
};

/* The locked, dirty buffers of one record; those that it lacks are InvalidBuffer. */
typedef struct XtPageChange
{
	Buffer metapage;
	Buffer page;        /* of the journal: appended to, new, or moved */
	Buffer previous;    /* the page that now leads to a new one */
	const Buffer *ring; /* all pages of a rewritten journal */
	int nring;
	uint16 appended; /* bytes at the end of page */
	bool vacuumed;   /* the change has removed entries */
} XtPageChange;

/* Log a change, in its critical section, if the index needs WAL; else return 0. */
extern XLogRecPtr xt_page_log(Relation rel, uint8 kind, const XtPageChange *change);

#endif
