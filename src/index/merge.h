/*
 * merge.h
 *	  Moving the journal's entries into the base.
 */
#ifndef XT_MERGE_H
#define XT_MERGE_H

#include "index/publish.h"
#include "tree/spool.h"

/* The caller holds the publisher's lock.  Both take the journal as it is now. */
extern XtStatus xt_merge(Relation rel, XtIndex *index);

/* Merge, and bulk load the whole base anew. */
extern XtStatus xt_rebuild(Relation rel, XtIndex *index);

/* Merge now, waiting for the lock; errors are raised.  False if xt_may_publish() is. */
extern bool xt_flush(Relation rel);

/* A spool for each root, sharing some memory; expected is the number of entries. */
extern void xt_spools_init(XtSpool *spools, XtPlatform *platform, const XtLayout *layout,
						   Size memory, double expected);

#endif
