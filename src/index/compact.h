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
	XT_TIDY_PINNED,    /* what is left waits for readers */
	XT_TIDY_SET_BACK   /* what is left has failed, now or of late; see setback.h */
} XtTidyResult;

#define XT_RECLAIM_ONLY 100

/*
 * Do the next step of maintenance that is worth its cost, under the publisher's lock.
 * Segments are emptied if dead_percent of them is free.
 */
extern XtStatus xt_tidy_step(Relation rel, XtIndex *index, int dead_percent,
							 XtTidyResult *result);

/*
 * Merge, rebuild and compact as far as possible, waiting for the publisher's
 * lock.  Returns false, having done nothing, where xt_may_publish() forbids it.
 */
extern bool xt_compact(Relation rel);

#endif
