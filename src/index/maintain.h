/*
 * maintain.h
 *	  When an index is merged and tidied, and by whom.
 */
#ifndef XT_MAINTAIN_H
#define XT_MAINTAIN_H

#include "datatype/timestamp.h"

#include "index/index.h"

/*
 * Merge, reclaim, repack and compact as far as is due, without waiting for a
 * lock.  The caller holds RowExclusiveLock on an index that is ready and not
 * temporary, in a transaction of its own.  Returns when to come back, or
 * DT_NOEND.  One call does a bounded step, so that the worker can let go of
 * the lock in between.
 */
extern TimestampTz xt_maintain(Relation rel);

/*
 * An insert has started the journal, or a page of it.  Ask for a worker if a
 * merge is due, or merge here if workers are absent or behind.
 */
extern void xt_maintain_after_append(Relation rel, XtIndex *index, const XtState *state);

/*
 * Merge in this process, unless the base has the entries before this sequence
 * by the time that the publisher's lock is had.  A failure is a warning, and while
 * the wait after one lasts, this does nothing.
 */
extern void xt_maintain_merge_here(Relation rel, XtIndex *index, uint64 sequence,
								   bool wait);

/*
 * Give back the space that VACUUM has freed.  The caller holds the publisher's
 * lock.  A failure is a warning.
 */
extern void xt_maintain_after_vacuum(Relation rel, XtIndex *index);

#endif
