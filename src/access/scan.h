/*
 * scan.h
 *	  The state of an index scan, for the files that carry it out.
 */
#ifndef XT_SCAN_H
#define XT_SCAN_H

#include "access/genam.h"
#include "access/relscan.h"

#include "access/conditions.h"
#include "access/prefetch.h"
#include "index/entry.h"
#include "index/reader.h"
#include "index/workspace.h"
#include "tree/search.h"

/* An entry that a scan has come to. */
typedef struct XtFound
{
	const XtReaderTree *tree;
	XtNodeId leaf;
	int position;
	uint64 ref;
} XtFound;

/* What a scan needs to find out by itself whether it can see a row. */
typedef struct XtVisibility
{
	Buffer map_buffer;
	BlockNumber good_block; /* last found all-visible with the clock unmoved */
	uint64 good_ref;        /* last found visible in the heap, or 0 */
	struct TupleTableSlot *slot;
	XtCopies copies; /* of the leaf last hinted, in the reader's view */

	/* Entries of one leaf whose rows are dead, as hits, which are not yet hinted. */
	const XtReaderTree *dead_tree;
	XtNodeId dead_leaf;
	int ndead;
	uint64 dead[XT_GROUP_SIZE];
} XtVisibility;

/* Which predicate locks a scan has yet to take. */
typedef enum XtLocking
{
	XT_LOCKING_DONE,      /* none; as always outside SERIALIZABLE */
	XT_LOCKING_WHOLE,     /* none, but the pin may be older than the whole index's lock */
	XT_LOCKING_FOOTPRINTS /* one for each rescan, or more if it is ordered */
} XtLocking;

/* For xt_sift_hook.  A rescan resets all but the state. */
typedef struct XtSifting
{
	uint64 hits;  /* that the search has found */
	uint64 after; /* the hook is called once there are more */
	bool begun;
	void *state;
} XtSifting;

/* How scattered the rows of a scan lie in the heap, since the last rescan. */
typedef struct XtTally
{
	uint64 rows;       /* taken from the search */
	uint64 turns;      /* fetches that went to another page, or were of a batch */
	BlockNumber block; /* of the last fetch */
} XtTally;

typedef struct XtScan
{
	IndexScanDesc desc;
	XtIndex *index;        /* the reader's */
	XtWorkspace workspace; /* lasts as long as the scan */
	MemoryContext scratch; /* lasts until the next rescan */

	XtReader *reader; /* from the first fetch on */
	bool irregular;   /* the reader has trees besides boxed ones */
	XtRegistration *registration;
	XtPrefetcher prefetcher;
	XtLocking locking;

	bool started; /* since the last rescan */
	bool always_recheck;
	XtConditions conditions;
	XtFound last; /* returned */
	XtVisibility visibility;

	/* The trees of the reader that are left to search. */
	int next_tree;
	int end_tree;

	/* Without ORDER BY. */
	const XtReaderTree *tree; /* being searched, or NULL */
	int next_hit;
	int formed_end; /* index_only.c has the tuples of the hits up to here */
	XtSearch search;
	XtSifting sifting;
	XtTally tally;
	bool in_batch; /* rows come from heap_order.c, and not from the search's hits */

	struct XtHeapOrder *heap_order;
	struct XtOrderedScan *ordered;
	struct XtIndexOnlyScan *index_only;

	/* In a parallel scan: leaves of the base that it has come to, and its claim. */
	uint64 leaves_met;
	uint64 leaf_claimed;
} XtScan;

/* Called with each leaf of a long scan.  It may drop hits that cannot match. */
extern void (*xt_sift_hook)(XtScan *scan);

/*
 * scan.c: go on to the next leaf with matches, in whichever tree; false at the end.
 * Its hits are not sorted, and the sieve may have left none.
 */
extern bool xt_scan_search_on(XtScan *scan);

/*
 * Count a fetch from the heap.  In a batch each counts as a turn, or else the batch's own
 * order would make the next batch seem needless.
 */
static inline void
xt_scan_count_fetch(XtScan *scan, uint64 ref)
{
	scan->tally.turns += (xt_ref_block(ref) != scan->tally.block) | scan->in_batch;
	scan->tally.block = xt_ref_block(ref);
}

/* heap_order.c: between two leaves, begin a batch if that is allowed and worth while. */
extern bool xt_heap_order_begin(XtScan *scan);

/* The next row of this batch or a new one.  False if the scan is to go on without. */
extern bool xt_heap_order_next(XtScan *scan, XtFound *found);

/* Remember that the row last taken from the batch is dead to all. */
extern void xt_heap_order_note_dead(XtScan *scan, const XtFound *found);

/* Drop the rest of the batch, and pass its dead rows to xt_scan_hint_dead(). */
extern void xt_heap_order_stop(XtScan *scan);

/* visibility.c: remember that an entry's row is dead to all. */
extern void xt_scan_hint_dead(XtScan *scan, const XtFound *found);

/* Turn what is remembered into hints, before the next search and the reader's end. */
extern void xt_scan_share_hints(XtScan *scan);

/* Set a search's mask to leave out what is hinted dead, if this scan may. */
extern void xt_scan_use_hints(XtScan *scan, XtMask *mask);

/* Whether the scan's snapshot sees an entry's row.  Not for bitmap scans. */
extern bool xt_scan_look_at_row(XtScan *scan, const XtFound *found);

static inline bool
xt_scan_sees(XtScan *scan, const XtFound *found)
{
	return xt_ref_block(found->ref) == scan->visibility.good_block ||
		   xt_scan_look_at_row(scan, found);
}

extern void xt_visibility_end(XtScan *scan);

/* serializable.c: lock for a rescan.  True if the scan must then pin anew. */
extern bool xt_scan_lock(XtScan *scan);

/* Lock a footprint, and keep the pin.  The ranges are those of the boxed root. */
extern void xt_scan_lock_late(XtScan *scan, const uint32 *columns_by_state,
							  const XtRange *ranges);

/* ordered_scan.c */
extern void xt_ordered_start(XtScan *scan);
extern bool xt_ordered_next(XtScan *scan, XtFound *found);
extern uint64 xt_ordered_visits(const XtScan *scan);

/* index_only.c: false if the row is not to be returned after all. */
extern bool xt_index_only_fetch(XtScan *scan, const XtFound *found);

/* Start loading an entry whose values will soon be fetched. */
extern void xt_index_only_prefetch(XtScan *scan, const XtFound *found);

/* parallel_scan.c: with the conditions set, narrow the trees to this process's share. */
extern void xt_parallel_scan_join(XtScan *scan);

/* Whether this process takes the next leaf of a tree that all of them search. */
extern bool xt_parallel_scan_claim(void *context);

/* Whether all processes of a parallel scan search this tree. */
static inline bool
xt_tree_is_shared(const XtReaderTree *tree)
{
	return tree->tree.view != NULL && tree->root == XT_ROOT_BOXED;
}

#endif
