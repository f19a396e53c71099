/*
 * heap_order.c
 *	  Lets a long scan return its rows in the order of the heap.
 *
 * The planner takes a plain index scan when it expects few rows.  If there are many, and
 * the heap does not follow the tree, such a scan comes back to each heap page again and
 * again.  A scan without ORDER BY may return its rows in any order.  So once it has
 * returned a few, it gathers the hits of many leaves as a batch, and sorts them by page.
 *
 * The scan cannot know how many rows its caller wants.  A batch is therefore at most a
 * few times as large as all that was returned before, which bounds the work that a
 * LIMIT can waste.
 *
 * Hints are made a leaf at a time, so the rows of a batch that turn out to be dead are
 * kept until the batch ends, and are then sorted back by their leaves.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "access/heap_order.h"
#include "access/radix.h"
#include "access/scan.h"
#include "settings.h"

/*
 * A row of a batch is one word.  From the top, it has the heap block, the offset there,
 * the leaf's number in the batch, and the position in the leaf.
 */
#define OFFSET_BITS (BLCKSZ <= 8192 ? 9 : 11)
#define BLOCK_SHIFT 32
#define OFFSET_SHIFT (BLOCK_SHIFT - OFFSET_BITS)
#define LEAF_SHIFT 8
#define MAX_LEAVES (1U << (OFFSET_SHIFT - LEAF_SHIFT))

StaticAssertDecl(MaxHeapTuplesPerPage < 1 << OFFSET_BITS, "an offset fits its field");
StaticAssertDecl(XT_LEAF_CAPACITY <= 1 << LEAF_SHIFT, "a position fits its field");

/* A batch has up to this many rows for each that was returned before it. */
#define GROWTH 3

/* In a parallel scan it has one for this many, so that no process ends long after all. */
#define PARALLEL_RESTRAINT 4

/* A batch also ends when it has read a node for this many of the rows that would fit. */
#define ROWS_PER_VISIT 16

#define MIN_ROWS (2 * XT_LEAF_CAPACITY)
#define MAX_ROWS ((uint64) MAX_LEAVES * XT_LEAF_CAPACITY)

/*
 * Gathering pays if the scan turns to another heap page once in this many rows.  An
 * index-only scan gains less, since it must go back to the leaf for each row's values.
 */
#define ROWS_PER_TURN 8
#define INDEX_ONLY_ROWS_PER_TURN 3

/* A row is prefetched this many rows ahead, and its line pointer twice as far. */
#define ROW_LEAD 8
#define PAGE_LEAD (2 * ROW_LEAD)

/*
 * Rows of a batch that is small beside the table seldom share a page.  So a scan first
 * returns a row for this many of the table's pages, though no more than LATEST_START.
 */
#define PAGES_PER_EARLY_ROW 4
#define LATEST_START 4096

typedef struct Leaf
{
	const XtReaderTree *tree;
	XtNodeId id;
} Leaf;

#define BYTES_PER_ROW (2 * sizeof(uint64) + sizeof(Leaf) / ROWS_PER_VISIT)

StaticAssertDecl(sizeof(Leaf) % ROWS_PER_VISIT == 0, "BYTES_PER_ROW is not rounded");

typedef struct XtHeapOrder
{
	uint64 *room;    /* holds the three arrays, or is NULL */
	uint32 capacity; /* in rows */
	uint64 *rows;
	uint64 *spare; /* for sorting, and after that for the dead rows */
	Leaf *leaves;

	uint32 count; /* of rows */
	uint32 next;  /* the row to return */
	uint32 ndead;

	/* The heap pages of the next rows, each at its number modulo the length. */
	const char *pages[PAGE_LEAD];

	MemoryContextCallback on_delete;
} XtHeapOrder;

/* The capacity of all scans of this process.  They share one work_mem. */
static uint64 total_capacity;

static inline uint64
make_row(uint64 hit, uint32 leaf)
{
	uint64 ref = xt_hit_ref(hit);

	Assert((OffsetNumber) ref < 1 << OFFSET_BITS && leaf < MAX_LEAVES);
	return (uint64) xt_ref_block(ref) << BLOCK_SHIFT | (uint32) ref << OFFSET_SHIFT |
		   leaf << LEAF_SHIFT | xt_hit_position(hit);
}

static inline uint64
row_ref(uint64 row)
{
	return row >> BLOCK_SHIFT << XT_REF_LOW_BITS | (uint32) row >> OFFSET_SHIFT;
}

static inline XtFound
row_entry(const XtHeapOrder *order, uint64 row)
{
	const Leaf *leaf = &order->leaves[(row >> LEAF_SHIFT) % MAX_LEAVES];

	return (XtFound) {leaf->tree, leaf->id, (int) (row % (1 << LEAF_SHIFT)),
					  row_ref(row)};
}

/* This is also called when an error deletes the scan's memory. */
static void
give_up_capacity(void *argument)
{
	XtHeapOrder *order = argument;

	Assert(total_capacity >= order->capacity);
	total_capacity -= order->capacity;
	order->capacity = 0;
}

static void
free_room(XtHeapOrder *order)
{
	if (order->room != NULL)
		pfree(order->room);
	order->room = NULL;
	give_up_capacity(order);
}

static XtHeapOrder *
create(XtScan *scan)
{
	XtHeapOrder *order =
		MemoryContextAllocZero(scan->workspace.context, sizeof(XtHeapOrder));

	order->on_delete = (MemoryContextCallback) {.func = give_up_capacity, .arg = order};
	MemoryContextRegisterResetCallback(scan->workspace.context, &order->on_delete);
	return order;
}

/*
 * The size of the batch that follows some rows, while other scans hold some capacity.
 * A scan leaves a quarter of what is free, for the scans inside it or beside it.
 */
static uint64
batch_size(uint64 returned, bool parallel, uint64 held_by_others)
{
	uint64 allowed = (uint64) work_mem * 1024 / BYTES_PER_ROW;
	uint64 available = allowed - Min(held_by_others, allowed);
	uint64 wanted = parallel ? returned / PARALLEL_RESTRAINT : returned * GROWTH;

	return Min(Max(wanted, MIN_ROWS), Min(available - available / 4, MAX_ROWS));
}

static double
pages_of_batch(double rows, double pages)
{
	return pages * (1 - exp(-rows / pages));
}

double
xt_heap_order_visits(double rows, double pages, bool parallel)
{
	uint64 largest = batch_size(MAX_ROWS * PARALLEL_RESTRAINT, parallel, 0);
	uint64 returned = 0;
	double visits = 0;

	Assert(pages >= 1 && largest >= MIN_ROWS);
	for (;;)
	{
		uint64 size = batch_size(returned, parallel, 0);
		double left = rows - (double) returned;

		if (left <= (double) size)
			return visits + pages_of_batch(left, pages);
		if (size == largest)
			return visits + left / (double) size * pages_of_batch((double) size, pages);
		visits += pages_of_batch((double) size, pages);
		returned += size;
	}
}

/* Make room for the next batch; false if there is too little. */
static bool
make_room(XtScan *scan)
{
	XtHeapOrder *order = scan->heap_order;
	uint64 capacity = batch_size(scan->tally.rows, scan->desc->parallel_scan != NULL,
								 total_capacity - order->capacity);

	if (capacity >= MIN_ROWS && capacity > order->capacity)
	{
		free_room(order);
		order->room =
			MemoryContextAlloc(scan->workspace.context, capacity * BYTES_PER_ROW);
		order->capacity = capacity;
		total_capacity += capacity;
		order->rows = order->room;
		order->spare = order->room + capacity;
		order->leaves = (Leaf *) (order->room + 2 * capacity);
	}
	return order->capacity > 0;
}

/*
 * CLUSTER needs the order of the tree, and is known by its snapshot.  Tools that do its
 * job under an MVCC snapshot read whole rows with no condition.  An index-only scan reads
 * a batch's leaves in no order, which a private cache of nodes might not hold.
 */
static bool
may_gather(const XtScan *scan)
{
	IndexScanDesc desc = scan->desc;

	Assert(desc->numberOfOrderBys == 0);
	return IsMVCCSnapshot(desc->xs_snapshot) &&
		   desc->heapRelation->rd_tableam == GetHeapamTableAmRoutine() &&
		   (desc->xs_want_itup ? xt_read_method == XT_READ_MMAP : desc->numberOfKeys > 0);
}

static bool
gathering_pays(const XtScan *scan)
{
	BlockNumber pages = scan->desc->heapRelation->rd_rel->relpages;
	int rows_per_turn =
		scan->desc->xs_want_itup ? INDEX_ONLY_ROWS_PER_TURN : ROWS_PER_TURN;

	return scan->tally.rows >= Min(pages / PAGES_PER_EARLY_ROW, LATEST_START) &&
		   scan->tally.turns * rows_per_turn > scan->tally.rows;
}

/* Take the hits of further leaves.  The batch is empty only at the end of the scan. */
static void
gather(XtScan *scan)
{
	XtHeapOrder *order = scan->heap_order;
	XtSearch *search = &scan->search;
	uint32 most_leaves = Min(order->capacity / ROWS_PER_VISIT, MAX_LEAVES);
	uint64 visits_end = search->visits + most_leaves;
	uint32 nleaves = 0;
	uint32 count = 0;

	while (count + XT_LEAF_CAPACITY <= order->capacity &&
		   (count == 0 || search->visits < visits_end) && xt_scan_search_on(scan))
	{
		uint64 *rows = order->rows + count;

		if (search->nhits == 0)
			continue;
		Assert(nleaves < most_leaves);
		for (int i = 0; i < search->nhits; i++)
			rows[i] = make_row(search->hits[i], nleaves);
		order->leaves[nleaves++] = (Leaf) {scan->tree, search->leaf};
		count += search->nhits;
	}
	scan->next_hit = search->nhits = 0;
	xt_radix_sort(&order->rows, &order->spare, count, BLOCK_SHIFT, 64);
	order->count = count;
	order->next = 0;
	scan->tally.rows += count;
	for (uint32 i = 0; scan->prefetcher.heap != NULL && i < Min(PAGE_LEAD, count); i++)
		order->pages[i] =
			xt_prefetch_line_pointer(&scan->prefetcher, row_ref(order->rows[i]));
}

static void
end_batch(XtScan *scan)
{
	XtHeapOrder *order = scan->heap_order;
	uint32 ndead = order->ndead;

	scan->in_batch = false;
	order->ndead = 0;
	xt_radix_sort(&order->spare, &order->rows, ndead, LEAF_SHIFT, OFFSET_SHIFT);
	for (uint32 i = 0; i < ndead; i++)
	{
		XtFound dead = row_entry(order, order->spare[i]);

		CHECK_FOR_INTERRUPTS();
		xt_scan_hint_dead(scan, &dead);
	}
}

bool
xt_heap_order_begin(XtScan *scan)
{
	bool more = scan->tree != NULL || scan->next_tree < scan->end_tree;

	Assert(!scan->in_batch && scan->next_hit == scan->search.nhits);
	if (more && gathering_pays(scan) && may_gather(scan))
	{
		if (scan->heap_order == NULL)
			scan->heap_order = create(scan);
		if (make_room(scan))
		{
			gather(scan);
			scan->in_batch = scan->heap_order->count > 0;
		}
	}
	if (!scan->in_batch && scan->heap_order != NULL)
		free_room(scan->heap_order);
	return scan->in_batch;
}

static inline void
prefetch(XtHeapOrder *order, XtPrefetcher *prefetcher)
{
	uint32 soon = order->next + ROW_LEAD;
	uint32 later = order->next + PAGE_LEAD;

	if (soon < order->count)
		xt_prefetch_pointed_row(order->pages[soon % PAGE_LEAD],
								row_ref(order->rows[soon]));
	if (later < order->count)
		order->pages[later % PAGE_LEAD] =
			xt_prefetch_line_pointer(prefetcher, row_ref(order->rows[later]));
}

bool
xt_heap_order_next(XtScan *scan, XtFound *found)
{
	XtHeapOrder *order = scan->heap_order;

	Assert(scan->in_batch);
	if (unlikely(order->next == order->count))
	{
		end_batch(scan);
		if (!xt_heap_order_begin(scan))
			return false;
	}
	if (scan->prefetcher.heap != NULL)
		prefetch(order, &scan->prefetcher);
	if (scan->desc->xs_want_itup && order->next + ROW_LEAD < order->count)
	{
		XtFound soon = row_entry(order, order->rows[order->next + ROW_LEAD]);

		xt_index_only_prefetch(scan, &soon);
	}
	*found = row_entry(order, order->rows[order->next++]);
	return true;
}

void
xt_heap_order_note_dead(XtScan *scan, const XtFound *found)
{
	XtHeapOrder *order = scan->heap_order;
	uint64 row = order->rows[order->next - 1];

	Assert(scan->in_batch && order->next > 0 && row_ref(row) == found->ref);

	/* The scan and the executor might both report one row. */
	if (order->ndead == 0 || order->spare[order->ndead - 1] != row)
		order->spare[order->ndead++] = row;
}

void
xt_heap_order_stop(XtScan *scan)
{
	Assert(scan->in_batch);
	end_batch(scan);
	free_room(scan->heap_order);
}
