/*
 * prefetch.h
 *	  Starting the memory loads that the fetch of a heap row will need.
 */
#ifndef XT_PREFETCH_H
#define XT_PREFETCH_H

#include "storage/bufpage.h"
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
	const char *page;  /* where that block was found, or NULL */
	int next_hit;      /* the first of the leaf's that has not been prefetched */
	int lead;          /* 0 at the start of a scan, which may be asked for one row only */
} XtPrefetcher;

/* heap is NULL in a bitmap scan. */
extern void xt_prefetcher_init(XtPrefetcher *prefetcher, Relation heap);

static inline const ItemIdData *
xt_line_pointer(const char *page, OffsetNumber offset)
{
	return (const ItemIdData *) (page + SizeOfPageHeaderData) + offset - 1;
}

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

/* Find the page of another block, and start loading its header. */
extern void xt_prefetch_turn(XtPrefetcher *prefetcher, BlockNumber block);

/*
 * The first step for a row of a batch: load its line pointer.  Returns its page, or NULL.
 */
static inline const char *
xt_prefetch_line_pointer(XtPrefetcher *prefetcher, uint64 ref)
{
	Assert(prefetcher->heap != NULL);
	if (xt_ref_block(ref) != prefetcher->block)
		xt_prefetch_turn(prefetcher, xt_ref_block(ref));
	if (prefetcher->page != NULL)
		__builtin_prefetch(xt_line_pointer(prefetcher->page, (OffsetNumber) ref));
	return prefetcher->page;
}

/*
 * The second step: load the row's first bytes.  The line pointer is read without a pin
 * and may be any bits, but a prefetch cannot fault.  Valgrind would report the read.
 *
 * GCC drops the call of a function that only prefetches, unless it is inlined early.
 */
static pg_attribute_always_inline void
xt_prefetch_pointed_row(const char *page, uint64 ref)
{
#ifndef USE_VALGRIND
	ItemIdData line;

	Assert((OffsetNumber) ref < (BLCKSZ - SizeOfPageHeaderData) / sizeof(ItemIdData));
	if (page == NULL)
		return;
	line = *xt_line_pointer(page, (OffsetNumber) ref);
	__builtin_prefetch(page + line.lp_off);
	__builtin_prefetch(page + line.lp_off + Min(line.lp_len - 1, PG_CACHE_LINE_SIZE / 2));
#endif
}

#endif
