/*
 * prefetch.h
 *	  Starting the memory loads that the fetch of a heap row will need.
 */
#ifndef XT_PREFETCH_H
#define XT_PREFETCH_H

#include "storage/itemptr.h"
#include "utils/relcache.h"

typedef struct XtPrefetcher
{
	Relation heap;     /* NULL if there is nothing to be gained */
	uint32 row_size;   /* on average */
	BlockNumber block; /* of the last row */
} XtPrefetcher;

/* heap is NULL in a bitmap scan. */
extern void xt_prefetcher_init(XtPrefetcher *prefetcher, Relation heap);

extern void xt_prefetch_page(XtPrefetcher *prefetcher, ItemPointer tid);

static inline void
xt_prefetch_row(XtPrefetcher *prefetcher, ItemPointer tid)
{
	if (ItemPointerGetBlockNumberNoCheck(tid) != prefetcher->block &&
		prefetcher->heap != NULL)
		xt_prefetch_page(prefetcher, tid);
}

#endif
