/*
 * maintain.h
 *	  What a background worker does to one index.
 */
#ifndef XT_MAINTAIN_H
#define XT_MAINTAIN_H

#include "datatype/timestamp.h"
#include "utils/relcache.h"

/*
 * Merge, reclaim, repack and compact as far as is due, without waiting for a
 * lock.  The caller holds RowExclusiveLock on an index that is ready and not
 * temporary, in a transaction of its own.  Returns when to come back, or
 * DT_NOEND.  One call does a bounded step, so that the worker can let go of
 * the lock in between.
 */
extern TimestampTz xt_maintain(Relation index);

#endif
