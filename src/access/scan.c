/*
 * scan.c
 *	  Index scans and bitmap scans.
 *
 * A scan pins an epoch at its first fetch, after its snapshot was taken, so the
 * epoch has every entry that the snapshot can see.  It may also have entries
 * that VACUUM removes later.  Under an MVCC snapshot that is harmless, since
 * whatever then takes their place in the heap is too new to be seen, and so a
 * rescan keeps the pin.  Under any other, it pins afresh and asks for a recheck.
 * SERIALIZABLE has its own reason to pin afresh; see serializable.c.
 *
 * Before their minor releases of May 2025, servers count the rows of a bitmap on an
 * all-visible page without reading it.  So a bitmap scan keeps its pin only while
 * VACUUM has removed nothing.
 */
#include "postgres.h"

#include "access/visibilitymapdefs.h"
#include "miscadmin.h"
#include "nodes/tidbitmap.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "access/callbacks.h"
#include "access/scan.h"
#include "compat.h"
#include "errors.h"
#include "index/hints.h"

/* Heap pages that one page of the visibility map covers. */
#define MAP_PAGE_BLOCKS                                                                  \
	((BLCKSZ - MAXALIGN(SizeOfPageHeaderData)) * BITS_PER_BYTE / BITS_PER_HEAPBLOCK)

/* A scan that finds no more than this is too short to sift, or to gather in batches. */
#define FEW_HITS 256

void (*xt_sift_hook)(XtScan *scan);

IndexScanDesc
xt_begin_scan(Relation rel, int nkeys, int norderbys)
{
	IndexScanDesc desc = RelationGetIndexScan(rel, nkeys, norderbys);
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "xtree scan", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	XtScan *scan = palloc0(sizeof(XtScan));

	scan->desc = desc;
	scan->scratch =
		AllocSetContextCreate(context, "xtree scan keys", ALLOCSET_SMALL_SIZES);
	xt_search_init(&scan->search, xt_workspace_init(&scan->workspace, context));
	scan->search.context = scan;
	scan->visibility.copies.platform = &scan->workspace.platform;
	if (norderbys > 0)
	{
		desc->xs_orderbyvals = palloc0(norderbys * sizeof(Datum));
		desc->xs_orderbynulls = palloc(norderbys * sizeof(bool));
		memset(desc->xs_orderbynulls, true, norderbys * sizeof(bool));
	}
	desc->opaque = scan;
	MemoryContextSwitchTo(caller);
	return desc;
}

static inline void
take_hint(XtScan *scan)
{
	if (scan->desc->kill_prior_tuple)
		xt_scan_hint_dead(scan, &scan->last);
}

void
xt_rescan(IndexScanDesc desc, ScanKey keys, int nkeys, ScanKey orderbys, int norderbys)
{
	XtScan *scan = desc->opaque;

	for (int i = 0; keys != NULL && i < desc->numberOfKeys; i++)
		desc->keyData[i] = keys[i];
	for (int i = 0; orderbys != NULL && i < desc->numberOfOrderBys; i++)
		desc->orderByData[i] = orderbys[i];
	scan->started = false;
}

static pg_noinline void
open_reader(XtScan *scan)
{
	IndexScanDesc desc = scan->desc;

	if (scan->reader != NULL)
	{
		xt_copies_free(&scan->visibility.copies);
		xt_reader_close(scan->reader);
	}
	else if (CheckForSerializableConflictOutNeeded(desc->indexRelation,
												   desc->xs_snapshot))
		scan->locking = XT_LOCKING_FOOTPRINTS;
	scan->reader = NULL;

	/* A page that was all-visible may since have got a row that the new pin has. */
	scan->visibility.good_block = InvalidBlockNumber;
	scan->visibility.good_ref = 0;

	/*
	 * Only now, since a first row may have settled the layout.  The snapshot cannot
	 * see that row, but a SERIALIZABLE scan must visit it to find the conflict.
	 */
	scan->index = xt_index_get(desc->indexRelation);
	xt_conditions_reserve(&scan->conditions, &scan->index->layout,
						  scan->workspace.context);
	scan->reader = xt_reader_open(desc->indexRelation, scan->index, XT_SCOPE_ALL);
	xt_index_test_snapshot(desc->indexRelation, scan->index, desc->xs_snapshot);
	scan->reader->index_only_scan = scan->index_only != NULL ? desc : NULL;
	scan->irregular = false;
	for (int i = 0; i < scan->reader->ntrees; i++)
		scan->irregular |= scan->reader->trees[i].root != XT_ROOT_BOXED;
	xt_prefetcher_init(&scan->prefetcher, desc->heapRelation);
	scan->registration = xt_index_registration(scan->index);
	scan->always_recheck = !IsMVCCSnapshot(desc->xs_snapshot) && desc->numberOfKeys > 0;
}

static void
start(XtScan *scan)
{
	IndexScanDesc desc = scan->desc;
	MemoryContext caller;

	if (unlikely(scan->in_batch))
		xt_heap_order_stop(scan);
	if (scan->visibility.ndead > 0)
		xt_scan_share_hints(scan);
	if (!scan->scratch->isReset)
		MemoryContextReset(scan->scratch);
	if (scan->reader == NULL || !IsMVCCSnapshot(desc->xs_snapshot))
		open_reader(scan);
	if (unlikely(scan->locking != XT_LOCKING_DONE) && xt_scan_lock(scan))
		open_reader(scan);
	pgstat_count_index_scan(desc->indexRelation);
#if PG_VERSION_NUM >= 180000
	/* From 18 on, EXPLAIN ANALYZE shows this count as "Index Searches". */
	if (desc->instrument != NULL)
		desc->instrument->nsearches++;
#endif
	xt_scan_use_hints(scan, &scan->search.mask);
	scan->next_tree = 0;
	scan->end_tree = scan->reader->ntrees;
	scan->tree = NULL;
	scan->next_hit = scan->search.nhits = 0;
	scan->prefetcher.lead = 0;
	scan->tally.rows = scan->tally.turns = 0;
	scan->sifting = (XtSifting) {.after = FEW_HITS, .state = scan->sifting.state};
	caller = MemoryContextSwitchTo(scan->scratch);
	if (scan->end_tree > 0)
		xt_conditions_set(&scan->conditions, &scan->index->layout, desc->keyData,
						  desc->numberOfKeys, scan->irregular);
	if (desc->parallel_scan != NULL)
		xt_parallel_scan_join(scan);
	if (desc->numberOfOrderBys > 0)
		xt_ordered_start(scan);
	MemoryContextSwitchTo(caller);
	scan->started = true;
}

static inline bool
start_next_tree(XtScan *scan)
{
	while (scan->next_tree < scan->end_tree)
	{
		const XtReaderTree *tree = &scan->reader->trees[scan->next_tree++];
		bool shared = scan->desc->parallel_scan != NULL && xt_tree_is_shared(tree);

		if (!scan->conditions.possible[tree->root])
			continue;
		scan->tree = tree;
		scan->search.claim = shared ? xt_parallel_scan_claim : NULL;
		xt_check_status(xt_search_start(&scan->search, &tree->tree,
										scan->conditions.ranges[tree->root]),
						scan->desc->indexRelation);
		return true;
	}
	return false;
}

/*
 * Hits are sorted so that each page is pinned once.  An index-only scan that has never
 * had to ask the heap pins only pages of the visibility map.
 */
static inline bool
hits_need_order(const XtScan *scan)
{
	const XtSearch *search = &scan->search;
	BlockNumber first = xt_ref_block(xt_hit_ref(search->hits[0]));
	bool elsewhere = false;

	if (!scan->desc->xs_want_itup || scan->visibility.slot != NULL)
		return true;
	first -= first % MAP_PAGE_BLOCKS;
	for (int i = 1; i < search->nhits; i++)
		elsewhere |= xt_ref_block(xt_hit_ref(search->hits[i])) - first >= MAP_PAGE_BLOCKS;
	return elsewhere;
}

static pg_attribute_always_inline bool
search_on(XtScan *scan)
{
	xt_reader_renew(scan->reader);
	while (scan->tree != NULL || start_next_tree(scan))
	{
		xt_check_status(xt_search_next(&scan->search), scan->desc->indexRelation);
		if (scan->search.nhits == 0)
		{
			scan->tree = NULL;
			continue;
		}
		scan->sifting.hits += scan->search.nhits;
		if (unlikely(scan->sifting.hits > scan->sifting.after))
			xt_sift_hook(scan);
		return true;
	}
	return false;
}

bool
xt_scan_search_on(XtScan *scan)
{
	return search_on(scan);
}

/* Go on to the next leaf that has hits, and put them in order. */
static inline bool
next_leaf(XtScan *scan)
{
	scan->next_hit = scan->formed_end = 0;
	scan->search.nhits = 0;
	while (scan->search.nhits == 0)
		if (!search_on(scan))
			return false;
	if (scan->search.nhits > 1 && hits_need_order(scan))
		xt_search_sort_hits(&scan->search);
	scan->tally.rows += scan->search.nhits;
	return true;
}

static inline bool
next_match(XtScan *scan, XtFound *found)
{
	uint64 hit;

	if (scan->next_hit == scan->search.nhits)
	{
		if (unlikely(scan->tally.rows > FEW_HITS) &&
			(scan->in_batch || xt_heap_order_begin(scan)) &&
			xt_heap_order_next(scan, found))
			return true;
		if (!next_leaf(scan))
			return false;
	}
	hit = scan->search.hits[scan->next_hit++];
	*found =
		(XtFound) {scan->tree, scan->search.leaf, xt_hit_position(hit), xt_hit_ref(hit)};
	return true;
}

/* The caller will fetch this row, and perhaps those that are known to follow it. */
static inline void
expect_fetch(XtScan *scan)
{
	if (scan->desc->numberOfOrderBys > 0)
		xt_prefetch_row(&scan->prefetcher, &scan->desc->xs_heaptid);
	else
	{
		xt_scan_count_fetch(scan, scan->last.ref);
		if (!scan->in_batch)
			xt_prefetch_hits(&scan->prefetcher, &scan->search, scan->next_hit - 1);
	}
}

bool
xt_get_tuple(IndexScanDesc desc, ScanDirection direction)
{
	XtScan *scan = desc->opaque;
	XtFound *found = &scan->last;

	if (!scan->started)
		start(scan);
	else
		take_hint(scan);
	while (desc->numberOfOrderBys > 0 ? xt_ordered_next(scan, found)
									  : next_match(scan, found))
	{
		xt_ref_tid(found->ref, &desc->xs_heaptid);
		desc->xs_recheck =
			scan->conditions.recheck[found->tree->root] | scan->always_recheck;
		if (!desc->xs_want_itup)
			expect_fetch(scan);
		else if (!xt_index_only_fetch(scan, found))
			continue;
		return true;
	}
	return false;
}

int64
xt_get_bitmap(IndexScanDesc desc, TIDBitmap *bitmap)
{
	XtScan *scan = desc->opaque;
	int64 total = 0;

	if (scan->reader != NULL &&
		xt_vacuum_clock(scan->index->id) != scan->reader->vacuum_clock)
		open_reader(scan);
	start(scan);
	while (next_leaf(scan))
	{
		ItemPointerData tids[XT_LEAF_CAPACITY];
		int count = scan->search.nhits;

		for (int i = 0; i < count; i++)
			xt_ref_tid(xt_hit_ref(scan->search.hits[i]), &tids[i]);
		tbm_add_tuples(bitmap, tids, count, scan->conditions.recheck[scan->tree->root]);
		total += count;
	}
	return total;
}

void
xt_end_scan(IndexScanDesc desc)
{
	XtScan *scan = desc->opaque;

	if (scan->reader != NULL)
	{
		take_hint(scan);
		if (scan->in_batch)
			xt_heap_order_stop(scan);
		xt_scan_share_hints(scan);
		xt_registry_count_visits(&scan->index->registration,
								 scan->search.visits + xt_ordered_visits(scan));
		xt_reader_close(scan->reader);
	}
	xt_visibility_end(scan);
	MemoryContextDelete(scan->workspace.context);
}
