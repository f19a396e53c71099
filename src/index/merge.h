/*
 * merge.h
 *	  Moving the journal's entries into the base.
 */
#ifndef XT_MERGE_H
#define XT_MERGE_H

#include "index/publish.h"
#include "tree/spool.h"

/* Merge all that the journal holds now.  The caller holds the publisher's lock. */
extern XtStatus xt_merge(Relation rel, XtIndex *index);

/* The same, but bulk load the whole base anew. */
extern XtStatus xt_rebuild(Relation rel, XtIndex *index);

/*
 * Merge now, waiting for the publisher's lock, and raise any error.  Returns
 * false, having done nothing, where xt_may_publish() forbids a commit.
 */
extern bool xt_flush(Relation rel);

/* A spool for each root, sharing some memory; expected is the number of entries. */
extern void xt_spools_init(XtSpool *spools, XtPlatform *platform, const XtLayout *layout,
						   Size memory, double expected);

#endif
