/*
 * prefetch.c
 *	  Starting the memory loads that the fetch of a heap row will need.
 *
 * A selective scan spends more time in the heap than in the tree, and nearly
 * all of it waiting for memory: for the buffer's descriptor, the page's header,
 * the line pointer and the row, one after the other.  Once the buffer is known,
 * all four can be on their way together, and while earlier rows are fetched.
 * Nothing is read from the buffer, so it is not pinned, and a wrong guess costs
 * nothing else.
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

void
xt_prefetch_page(XtPrefetcher *prefetcher, ItemPointer tid)
{
	OffsetNumber offset = ItemPointerGetOffsetNumberNoCheck(tid);
	const char *page;
	const char *row;
	BufferTag tag;
	uint32 hash;
	int buffer;

	prefetcher->block = ItemPointerGetBlockNumberNoCheck(tid);
	InitBufferTag(&tag, &prefetcher->heap->rd_locator, MAIN_FORKNUM, prefetcher->block);
	hash = BufTableHashCode(&tag);
	if (!LWLockConditionalAcquire(BufMappingPartitionLock(hash), LW_SHARED))
		return;
	buffer = BufTableLookup(&tag, hash);
	LWLockRelease(BufMappingPartitionLock(hash));
	if (buffer < 0)
		return;

	/* Rows fill a page from its end. */
	page = BufferGetBlock(buffer + 1);
	row = page + BLCKSZ - Min((Size) offset * prefetcher->row_size, PAGE_ROOM);
	__builtin_prefetch(GetBufferDescriptor(buffer), 1);
	__builtin_prefetch(page);
	__builtin_prefetch(row);
	__builtin_prefetch(row + PG_CACHE_LINE_SIZE / 2);
	__builtin_prefetch(page + SizeOfPageHeaderData + offset * sizeof(ItemIdData));
}
