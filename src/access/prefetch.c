/*
 * prefetch.c
 *	  Starting the memory loads that the fetch of a heap row will need.
 *
 * A selective scan spends more time in the heap than in the tree, and nearly
 * all of it waiting for memory: for the buffer's descriptor, the page's header,
 * the line pointer and the row, one after the other.  Once the buffer is known,
 * all four can be on their way together, and while earlier rows are fetched.
 * The buffer is not pinned, and may hold another page by then.  That only wastes
 * the loads.
 *
 * A leaf's few hits leave no time to wait for a line pointer, so the place of their
 * rows is guessed.  A batch looks further ahead, and reads the line pointer.
 */
#include "postgres.h"

#include "storage/buf_internals.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "access/prefetch.h"
#include "compat.h"

/* A smaller table stays in the processor's caches. */
#define LEAST_PAGES 1024

#define PAGE_ROOM (BLCKSZ - SizeOfPageHeaderData)

void
xt_prefetcher_init(XtPrefetcher *prefetcher, Relation heap)
{
	double rows_per_page;

	*prefetcher = (XtPrefetcher) {.block = InvalidBlockNumber};
	if (heap == NULL || RelationUsesLocalBuffers(heap) ||
		heap->rd_rel->relpages < LEAST_PAGES)
		return;
	rows_per_page = Max(heap->rd_rel->reltuples / (double) heap->rd_rel->relpages, 1);
	prefetcher->heap = heap;
	prefetcher->row_size =
		MAXALIGN_DOWN((uint32) (PAGE_ROOM / rows_per_page) - sizeof(ItemIdData));
}

/* Start loading a page's descriptor and header.  NULL if its buffer is not found. */
static inline const char *
find_page(Relation heap, BlockNumber block)
{
	const char *page;
	BufferTag tag;
	uint32 hash;
	int buffer;

	InitBufferTag(&tag, &heap->rd_locator, MAIN_FORKNUM, block);
	hash = BufTableHashCode(&tag);
	if (!LWLockConditionalAcquire(BufMappingPartitionLock(hash), LW_SHARED))
		return NULL;
	buffer = BufTableLookup(&tag, hash);
	LWLockRelease(BufMappingPartitionLock(hash));
	if (buffer < 0)
		return NULL;
	page = BufferGetBlock(buffer + 1);
	__builtin_prefetch(GetBufferDescriptor(buffer), 1);
	__builtin_prefetch(page);
	return page;
}

void
xt_prefetch_page(XtPrefetcher *prefetcher, ItemPointer tid)
{
	OffsetNumber offset = ItemPointerGetOffsetNumberNoCheck(tid);
	const char *page;
	const char *row;

	prefetcher->block = ItemPointerGetBlockNumberNoCheck(tid);
	page = prefetcher->page = find_page(prefetcher->heap, prefetcher->block);
	if (page == NULL)
		return;

	/* Rows fill a page from its end. */
	row = page + BLCKSZ - Min((Size) offset * prefetcher->row_size, PAGE_ROOM);
	__builtin_prefetch(row);
	__builtin_prefetch(row + PG_CACHE_LINE_SIZE / 2);
	__builtin_prefetch(xt_line_pointer(page, offset));
}

void
xt_prefetch_turn(XtPrefetcher *prefetcher, BlockNumber block)
{
	prefetcher->block = block;
	prefetcher->page = find_page(prefetcher->heap, block);
}
