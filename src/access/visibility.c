/*
 * visibility.c
 *	  Whether a scan can see an entry's row, and the hints that none can.
 *
 * The executor trusts an entry whose heap page is all-visible.  But a pinned
 * epoch keeps entries that VACUUM has since removed, and their pages may have
 * become all-visible for that very reason.  VACUUM moves a clock after it has
 * removed entries and before it marks any page.  So if the page is marked and
 * then the clock is still as it was at the pin, the entry is good; in any other
 * case the heap is asked here.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/visibilitymap.h"
#include "executor/tuptable.h"
#include "utils/rel.h"

#include "access/scan.h"
#include "index/hints.h"

static inline XtHintKey
hint_key(const XtScan *scan, const XtReaderTree *tree, XtNodeId leaf)
{
	if (tree->tree.view == NULL)
		return (XtHintKey) {0, tree->run, leaf};
	return (XtHintKey) {scan->index->registration.incarnation,
						scan->reader->state.vacuums << 32 |
							xt_view_checksum(tree->tree.view, leaf),
						leaf};
}

/*
 * The places that hold no live entry are hinted too.  So a leaf whose rows are all
 * dead has every bit set, and searches pass it by unread.
 */
void
xt_scan_hint_dead(XtScan *scan, const XtFound *found)
{
	const XtTree *tree = &found->tree->tree;
	XtTombstones dead = {0};
	XtHintKey key;
	XtNodeRef ref;

	/* Damage is for the next search of the leaf to report. */
	if (xt_tree_read(tree, found->leaf, 0, &ref) != XT_OK)
		return;
	if (ref.tombstones != NULL)
		dead = *ref.tombstones;
	for (int first = 0; first < XT_LEAF_CAPACITY; first += XT_GROUP_SIZE)
	{
		int count = ref.node->count;

		dead.words[first / 32] |= first < count ? ~xt_lanes(count, first) : UINT32_MAX;
	}
	dead.words[found->position / 32] |= 1U << (found->position % 32);
	key = hint_key(scan, found->tree, found->leaf);
	if (xt_tree_readable(tree) != XT_OK)
		return;
	xt_hints_add(&key, &dead);
	if (!scan->registration->has_hints)
		scan->registration->has_hints = true;
}

/* A scan searches only trees that begin an XtReaderTree. */
static bool
find_hints(void *scan, const XtTree *tree, XtNodeId leaf, XtTombstones *dead)
{
	XtHintKey key = hint_key(scan, (const XtReaderTree *) tree, leaf);

	return xt_hints_find(&key, dead);
}

void
xt_scan_use_hints(XtScan *scan, XtMask *mask)
{
	bool use = scan->desc->ignore_killed_tuples && scan->registration->has_hints;

	mask->find = use ? find_hints : NULL;
	mask->context = scan;
}

static bool
heap_has_row(XtScan *scan, const XtFound *found)
{
	IndexScanDesc desc = scan->desc;
	XtVisibility *state = &scan->visibility;
	ItemPointerData tid;
	bool call_again = false;
	bool all_dead = false;
	bool visible;

	if (state->slot == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(scan->workspace.context);

		state->slot = table_slot_create(desc->heapRelation, NULL);
		MemoryContextSwitchTo(caller);
	}
	xt_ref_tid(found->ref, &tid);
	visible = table_index_fetch_tuple(desc->xs_heapfetch, &tid, desc->xs_snapshot,
									  state->slot, &call_again, &all_dead);
	ExecClearTuple(state->slot);
	if (all_dead && !desc->xactStartedInRecovery)
		xt_scan_hint_dead(scan, found);
	return visible;
}

bool
xt_scan_look_at_row(XtScan *scan, const XtFound *found)
{
	XtVisibility *state = &scan->visibility;
	BlockNumber block = xt_ref_block(found->ref);

	/* An ordered scan asks when it measures an entry, and again when it returns it. */
	if (found->ref == state->good_ref)
		return true;
	if (VM_ALL_VISIBLE(scan->desc->heapRelation, block, &state->map_buffer) &&
		xt_vacuum_clock(scan->index->id) == scan->reader->vacuum_clock)
		state->good_block = block;
	else if (heap_has_row(scan, found))
		state->good_ref = found->ref;
	else
		return false;
	return true;
}

void
xt_visibility_end(XtScan *scan)
{
	if (BufferIsValid(scan->visibility.map_buffer))
		ReleaseBuffer(scan->visibility.map_buffer);
	if (scan->visibility.slot != NULL)
		ExecDropSingleTupleTableSlot(scan->visibility.slot);
}
