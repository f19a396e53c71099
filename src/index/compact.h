/*
 * compact.h
 *	  Giving space back, and mending a tree that changes have worn.
 */
#ifndef XT_COMPACT_H
#define XT_COMPACT_H

#include "index/publish.h"

typedef enum XtTidyResult
{
	XT_TIDY_DONE,      /* nothing is worth doing */
	XT_TIDY_RECLAIMED, /* call again */
	XT_TIDY_REWROTE,   /* call again, after a rest if in the background */
	XT_TIDY_PINNED     /* what is left waits for readers */
} XtTidyResult;

#define XT_RECLAIM_ONLY 100

/*
 * Do the next thing that is worth doing unasked, under the publisher's lock.
 * Segments are emptied if dead_percent of them is free.
 */
extern XtStatus xt_tidy_step(Relation rel, XtIndex *index, int dead_percent,
							 XtTidyResult *result);

/* Do all that can be done now, waiting for the lock.  False if xt_may_publish() is. */
extern bool xt_compact(Relation rel);

#endif
