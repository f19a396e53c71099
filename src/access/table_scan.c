/*
 * table_scan.c
 *	  Reading the rows that a new index must have.
 *
 * The server's scan for this locks the page again for every row, and takes
 * longer than all the rest of a build.  So a page on which every row is plainly
 * live or dead is read here, under one lock.  Every other page, and every index
 * that is built concurrently or has expressions, is left to the server's.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/parallel.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "storage/procarray.h"
#include "utils/rel.h"

#include "access/table_scan.h"
#include "compat.h"

/* The most pages left to the server's scan at once, so that progress is reported. */
#define MOST_DEFERRED 1024

typedef struct TableScan
{
	Relation heap;
	Relation rel;
	IndexInfo *info;
	IndexBuildCallback callback;
	void *context;
	TransactionId oldest_xmin;
	double rows;

	/* The pages to read: a share of a parallel scan, or else a range. */
	ParallelBlockTableScanDesc parallel;
	ParallelBlockTableScanWorkerData share;
	BlockNumber next_block;
	BlockNumber nblocks;

	/* Consecutive pages that wait for the server's scan. */
	BlockNumber first_deferred;
	BlockNumber ndeferred;
} TableScan;

typedef struct LiveRows
{
	int count;
	HeapTupleData tuples[MaxHeapTuplesPerPage]; /* t_self is its chain's root */
} LiveRows;

/* False if the page has a row whose fate takes more than a look. */
static bool
find_live_rows(const TableScan *scan, Buffer buffer, BlockNumber block, LiveRows *live)
{
	Page page = BufferGetPage(buffer);
	OffsetNumber last = PageGetMaxOffsetNumber(page);
	OffsetNumber roots[MaxHeapTuplesPerPage];
	bool have_roots = false;

	live->count = 0;
	if (last > MaxHeapTuplesPerPage)
		return false;
	for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
	{
		ItemId item = PageGetItemId(page, offset);
		HeapTuple tuple = &live->tuples[live->count];
		HTSV_Result fate = HEAPTUPLE_LIVE;

		if (!ItemIdIsNormal(item))
			continue;
		tuple->t_data = (HeapTupleHeader) PageGetItem(page, item);
		tuple->t_len = ItemIdGetLength(item);
		tuple->t_tableOid = RelationGetRelid(scan->heap);
		ItemPointerSet(&tuple->t_self, block, offset);
		if (!PageIsAllVisible(page))
			fate = HeapTupleSatisfiesVacuum(tuple, scan->oldest_xmin, buffer);
		if (fate == HEAPTUPLE_DEAD)
			continue;
		if (fate != HEAPTUPLE_LIVE)
			return false;
		live->count++;
	}
	for (int i = 0; i < live->count; i++)
	{
		ItemPointer tid = &live->tuples[i].t_self;

		if (!HeapTupleIsHeapOnly(&live->tuples[i]))
			continue;
		if (!have_roots)
			heap_get_root_tuples(page, roots);
		have_roots = true;
		tid->ip_posid = roots[tid->ip_posid - 1];
		if (!OffsetNumberIsValid(tid->ip_posid))
			return false;
	}
	return true;
}

/*
 * False if the page has to be left to the server.  With each row, a slice of
 * the next page is brought into the processor's cache.
 */
static bool
read_page(TableScan *scan, Buffer buffer, BlockNumber block, const char *next_page)
{
	TupleDesc columns = RelationGetDescr(scan->heap);
	int fetched = 0;
	int slice;
	LiveRows live;
	bool plain;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	plain = find_live_rows(scan, buffer, block, &live);
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	slice = BLCKSZ / Max(live.count, 1);

	/* The pin keeps the rows in place. */
	for (int row = 0; plain && row < live.count; row++)
	{
		Datum values[INDEX_MAX_KEYS];
		bool isnull[INDEX_MAX_KEYS];

		for (; fetched < (row + 1) * slice; fetched += 64)
			__builtin_prefetch(next_page + fetched);
		for (int i = 0; i < scan->info->ii_NumIndexAttrs; i++)
			values[i] =
				heap_getattr(&live.tuples[row], scan->info->ii_IndexAttrNumbers[i],
							 columns, &isnull[i]);
		scan->callback(scan->rel, &live.tuples[row].t_self, values, isnull, true,
					   scan->context);
	}
	scan->rows += plain ? live.count : 0;
	return plain;
}

static void
read_deferred(TableScan *scan)
{
	if (scan->ndeferred > 0)
		scan->rows += table_index_build_range_scan(
			scan->heap, scan->rel, scan->info, false, false, false, scan->first_deferred,
			scan->ndeferred, scan->callback, scan->context, NULL);
	scan->ndeferred = 0;
}

static void
visit_page(TableScan *scan, Buffer buffer, const char *next_page)
{
	BlockNumber block = BufferGetBlockNumber(buffer);

	CHECK_FOR_INTERRUPTS();
	pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_DONE, block + 1);
	if (block != scan->first_deferred + scan->ndeferred ||
		scan->ndeferred == MOST_DEFERRED)
		read_deferred(scan);
	if (read_page(scan, buffer, block, next_page))
		return;
	if (scan->ndeferred++ == 0)
		scan->first_deferred = block;
}

static BlockNumber
choose_block(ReadStream *stream, void *context, void *buffer_data)
{
	TableScan *scan = context;

	if (scan->parallel != NULL)
		return table_block_parallelscan_nextpage(scan->heap, &scan->share,
												 scan->parallel);
	return scan->next_block < scan->nblocks ? scan->next_block++ : InvalidBlockNumber;
}

/* Each page is visited with the next one pinned, so that the next can be prefetched. */
static void
visit_pages(TableScan *scan)
{
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);
	/* Batching is safe, since choose_block() takes no lock that is held during I/O. */
	ReadStream *stream = read_stream_begin_relation(
		READ_STREAM_MAINTENANCE | READ_STREAM_SEQUENTIAL | READ_STREAM_USE_BATCHING,
		strategy, scan->heap, MAIN_FORKNUM, choose_block, scan, 0);
	Buffer current = read_stream_next_buffer(stream, NULL);

	while (BufferIsValid(current))
	{
		Buffer next = read_stream_next_buffer(stream, NULL);

		visit_page(scan, current, BufferGetPage(BufferIsValid(next) ? next : current));
		ReleaseBuffer(current);
		current = next;
	}
	read_stream_end(stream);
	FreeAccessStrategy(strategy);
}

double
xt_scan_table(Relation heap, Relation rel, IndexInfo *info,
			  ParallelTableScanDesc parallel, IndexBuildCallback callback, void *context)
{
	TableScan scan = {.heap = heap,
					  .rel = rel,
					  .info = info,
					  .callback = callback,
					  .context = context,
					  .parallel = (ParallelBlockTableScanDesc) parallel,
					  .nblocks = RelationGetNumberOfBlocks(heap)};

	if (heap->rd_tableam != GetHeapamTableAmRoutine() || info->ii_Concurrent ||
		info->ii_Expressions != NIL || info->ii_Predicate != NIL)
		return table_index_build_scan(
			heap, rel, info, true, !IsParallelWorker(), callback, context,
			parallel != NULL ? table_beginscan_parallel(heap, parallel) : NULL);
	scan.oldest_xmin = GetOldestNonRemovableTransactionId(heap);
	pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_TOTAL, scan.nblocks);
	if (scan.parallel != NULL)
		table_block_parallelscan_startblock_init(heap, &scan.share, scan.parallel);
	visit_pages(&scan);
	read_deferred(&scan);
	return scan.rows;
}
