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
#include "index/dead_rows.h"

/*
 * Read the dead entries' leaf from bytes that are verified anew.  A hint outlasts the
 * statement, so it must not come from bytes that have gone bad during the scan.
 * False if they have; the next search of the leaf reports that.
 */
static bool
read_for_hints(XtScan *scan, XtNodeRef *ref)
{
	XtVisibility *state = &scan->visibility;
	XtTree tree = state->dead_tree->tree;

	tree.copies = &state->copies;
	if (tree.seal != NULL)
		xt_seal_expire(tree.seal);
	return xt_tree_read(&tree, state->dead_leaf, 0, ref) == XT_OK;
}

void
xt_scan_share_hints(XtScan *scan)
{
	XtVisibility *state = &scan->visibility;
	int ndead = state->ndead;
	XtTombstones dead = {0};
	XtNodeRef ref;

	state->ndead = 0;
	if (ndead == 0 || !read_for_hints(scan, &ref))
		return;
	for (int i = 0; i < ndead; i++)
	{
		int position = xt_hit_position(state->dead[i]);

		if (position >= ref.node->count ||
			xt_item_ref(ref.node, xt_node_item(ref.node, position)) !=
				xt_hit_ref(state->dead[i]))
			return;
		dead.words[position / 32] |= 1U << (position % 32);
	}
	xt_leaf_hint(scan->reader, state->dead_tree, state->dead_leaf, ref, dead);
	if (!scan->registration->has_hints)
		scan->registration->has_hints = true;
}

void
xt_scan_hint_dead(XtScan *scan, const XtFound *found)
{
	XtVisibility *state = &scan->visibility;

	if (scan->in_batch)
	{
		xt_heap_order_note_dead(scan, found);
		return;
	}
	if (state->ndead == lengthof(state->dead) || state->dead_leaf != found->leaf ||
		state->dead_tree != found->tree)
		xt_scan_share_hints(scan);
	state->dead_tree = found->tree;
	state->dead_leaf = found->leaf;
	state->dead[state->ndead++] = xt_hit(found->ref, found->position);
}

/* A scan searches only trees that begin an XtReaderTree. */
static bool
find_hints(void *scan, const XtTree *tree, XtNodeId leaf, XtTombstones *dead)
{
	XtHintKey key =
		xt_leaf_hint_key(((XtScan *) scan)->reader, (const XtReaderTree *) tree, leaf);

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
	xt_scan_count_fetch(scan, found->ref);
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
