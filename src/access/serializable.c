/*
 * serializable.c
 *	  The predicate locks of a scan, and the writers that came before them.
 *
 * A writer that adds an entry after a scan has locked its footprint meets that lock.
 * Of any earlier writer the scan must learn by itself, by looking up the entry's row:
 * the heap reports the conflict.  So the pin must not be older than the lock.
 *
 * A scan without ORDER BY knows its footprint at the start, and pins anew if it must.
 * An ordered scan's footprint grows as it goes, under one pin.  Each time, it looks up
 * the rows within the footprint whose entries were added since the pin.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "miscadmin.h"
#include "storage/predicate.h"

#include "access/scan.h"
#include "errors.h"
#include "index/footprints.h"
#include "index/journal.h"

static bool
pin_is_behind(const XtScan *scan, XtState *state)
{
	*state = xt_index_state(scan->desc->indexRelation, scan->index);
	return state->end.sequence != scan->reader->state.end.sequence;
}

static void
lock_footprint(XtScan *scan, const XtFootprint *footprint)
{
	if (!xt_footprint_lock(scan->desc->indexRelation, footprint, scan->desc->xs_snapshot))
		scan->locking = XT_LOCKING_WHOLE;
}

bool
xt_scan_lock(XtScan *scan)
{
	IndexScanDesc desc = scan->desc;
	const XtLayout *layout = &scan->index->layout;
	XtConditions *conditions = &scan->conditions;
	XtFootprint footprint;
	XtState state;

	/* Without axes there is no footprint.  A first row may settle them at any time. */
	if (!layout->settled)
	{
		PredicateLockRelation(desc->indexRelation, desc->xs_snapshot);
		scan->locking = XT_LOCKING_DONE;
		return true;
	}
	if (scan->locking == XT_LOCKING_FOOTPRINTS)
	{
		MemoryContext caller = MemoryContextSwitchTo(scan->scratch);

		/* For all roots, since a writer may add to one that is empty now. */
		xt_conditions_set(conditions, layout, desc->keyData, desc->numberOfKeys, true);
		MemoryContextSwitchTo(caller);
	}
	if (scan->locking == XT_LOCKING_FOOTPRINTS && desc->numberOfOrderBys == 0)
	{
		xt_footprint_make(&footprint, layout, conditions->columns_by_state,
						  conditions->ranges[XT_ROOT_BOXED]);
		lock_footprint(scan, &footprint);
	}
	if (scan->locking == XT_LOCKING_WHOLE)
		scan->locking = XT_LOCKING_DONE;
	return pin_is_behind(scan, &state);
}

static void
look_up_row_within(XtScan *scan, const XtFootprint *footprint, XtRoot root,
				   const uint64 *words)
{
	const XtLayout *layout = &scan->index->layout;
	ItemPointerData tid;

	CHECK_FOR_INTERRUPTS();
	if (!xt_footprint_holds(footprint, layout, root, words))
		return;
	xt_ref_tid(words[xt_layout_shape(layout, root)->naxes], &tid);
	(void) table_index_fetch_tuple_check(scan->desc->heapRelation, &tid,
										 scan->desc->xs_snapshot, NULL);
}

/* False if a merge has taken some of the entries out of the journal. */
static bool
look_in_journal(XtScan *scan, const XtFootprint *footprint, uint64 until)
{
	XtJournalCursor cursor;
	XtEntry entry;

	xt_journal_open(&cursor, scan->desc->indexRelation, scan->index,
					&scan->reader->state.end, until);
	while (xt_journal_next(&cursor, &entry))
		look_up_row_within(scan, footprint, entry.root, entry.words);
	return !cursor.overtaken;
}

static void
look_in_tree(XtScan *scan, const XtFootprint *footprint, const XtReaderTree *tree,
			 const XtRange *ranges)
{
	Relation rel = scan->desc->indexRelation;
	XtSearch *search = &scan->search;

	xt_check_status(xt_search_start(search, &tree->tree, ranges), rel);
	do
	{
		xt_check_status(xt_search_next(search), rel);
		for (int i = 0; i < search->nhits; i++)
		{
			uint64 words[XT_MAX_ENTRY_WORDS];

			xt_check_status(xt_tree_read_entry(&tree->tree, search->leaf,
											   xt_hit_position(search->hits[i]), words,
											   NULL),
							rel);
			xt_check_status(xt_tree_readable(&tree->tree), rel);
			look_up_row_within(scan, footprint, tree->root, words);
		}
	} while (search->nhits > 0);
}

/* Merged entries cannot be told from older ones, so look at all in a fresh pin. */
static void
look_in_latest_epoch(XtScan *scan, const XtFootprint *footprint, const XtRange *boxed)
{
	XtReader *reader =
		xt_reader_open(scan->desc->indexRelation, scan->index, XT_SCOPE_ALL);

	/* An ordered scan has no other use for this search.  Hints go with its own pin. */
	scan->search.mask.find = NULL;
	for (int i = 0; i < reader->ntrees; i++)
	{
		XtRoot root = reader->trees[i].root;

		if (scan->conditions.possible[root])
			look_in_tree(scan, footprint, &reader->trees[i],
						 root == XT_ROOT_BOXED ? boxed : scan->conditions.ranges[root]);
	}
	xt_reader_close(reader);
}

void
xt_scan_lock_late(XtScan *scan, const uint32 *columns_by_state, const XtRange *ranges)
{
	XtFootprint footprint;
	XtState state;

	xt_footprint_make(&footprint, &scan->index->layout, columns_by_state, ranges);
	lock_footprint(scan, &footprint);
	if (pin_is_behind(scan, &state) &&
		!look_in_journal(scan, &footprint, state.end.sequence))
		look_in_latest_epoch(scan, &footprint, ranges);
}
