/*
 * prefetch.h
 *	  Starting the memory loads that the fetch of a heap row will need.
 */
#ifndef XT_PREFETCH_H
#define XT_PREFETCH_H

#include "storage/itemptr.h"
#include "utils/relcache.h"

#include "index/entry.h"
#include "tree/search.h"

/* So many rows ahead, their loads are done by the time that they are fetched. */
#define XT_PREFETCH_LEAD 4

typedef struct XtPrefetcher
{
	Relation heap;     /* NULL if there is nothing to be gained */
	uint32 row_size;   /* on average */
	BlockNumber block; /* of the last row */
	int next_hit;      /* the first of the leaf's that has not been prefetched */
	int lead;          /* 0 at the start of a scan, which may be asked for one row only */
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

/* Call this for each of a leaf's hits in turn. */
static inline void
xt_prefetch_hits(XtPrefetcher *prefetcher, const XtSearch *search, int current)
{
	int end = Min(current + 1 + prefetcher->lead, search->nhits);

	if (prefetcher->heap == NULL)
		return;
	for (int i = current == 0 ? 0 : prefetcher->next_hit; i < end; i++)
	{
		ItemPointerData tid;

		xt_ref_tid(xt_hit_ref(search->hits[i]), &tid);
		xt_prefetch_row(prefetcher, &tid);
	}
	prefetcher->next_hit = end;
	prefetcher->lead = XT_PREFETCH_LEAD;
}

#endif
