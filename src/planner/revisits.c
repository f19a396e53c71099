/*
 * revisits.c
 *	  Charges a plain index scan for coming back to the same heap pages.
 */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "access/cost.h"
#include "access/heap_order.h"
#include "planner/revisits.h"

/* Coming back to a heap page that is in memory, in operator calls: half a microsecond. */
#define REVISIT_COST 16

static set_rel_pathlist_hook_type next_hook;

/*
 * What a plain scan pays for coming to the same heap pages again and again.  It visits a
 * page once for each leaf that has rows there or, if that is less, once for each batch.
 */
static Cost
revisit_cost(const Path *path)
{
	const IndexPath *scan = (const IndexPath *) path;
	double pages = Max(path->parent->pages, 1);
	double processes = path->parallel_workers + 1;
	double rows;
	double by_leaves;
	double by_batches;
	XtSummary base;

	if (path->pathtype != T_IndexScan || path->param_info != NULL ||
		!xt_is_planned_index(scan->indexinfo) || scan->indexorderbys != NIL ||
		scan->indexclauses == NIL || !scan->indexinfo->amhasgetbitmap)
		return 0;
	rows = scan->indexselectivity * path->parent->tuples;
	if (rows <= pages)
		return 0;
	base = xt_planned_summary(scan->indexinfo);
	by_leaves = rows * (double) base.heap_pages / (double) (base.entries + 1);
	by_batches =
		processes * xt_heap_order_visits(rows / processes, pages, path->parallel_aware);
	return Max(Min(by_leaves, by_batches) - pages, 0) * REVISIT_COST * cpu_operator_cost /
		   processes;
}

/* Take the paths that revisit pages out of a list, and add that cost to each. */
static List *
take_revisiting(List **paths)
{
	List *taken = NIL;
	ListCell *cell;

	foreach(cell, *paths)
	{
		Path *path = lfirst(cell);
		Cost cost = revisit_cost(path);

		if (cost <= 0)
			continue;
		path->total_cost += cost;
		taken = lappend(taken, path);
		*paths = foreach_delete_current(*paths, cell);
	}
	return taken;
}

/*
 * The planner charges a heap page once, however often a scan returns to it, and
 * takes one estimate for plain and bitmap scans alike.  With a low
 * random_page_cost it would read half of a shuffled table row by row.  So such
 * a scan is charged afterwards, and meets again the paths that it had beaten.
 */
static void
charge_revisits(PlannerInfo *root, RelOptInfo *rel, Index number, RangeTblEntry *entry)
{
	ListCell *cell;

	foreach(cell, take_revisiting(&rel->partial_pathlist))
		add_partial_path(rel, lfirst(cell));
	foreach(cell, take_revisiting(&rel->pathlist))
	{
		Path *scan = lfirst(cell);

		add_path(rel, scan);
		add_path(rel, create_seqscan_path(root, rel, NULL, 0));
		add_path(rel, (Path *) create_bitmap_heap_path(root, rel, scan, NULL, 1.0, 0));
		if (rel->consider_parallel)
			create_partial_bitmap_paths(root, rel, scan);
	}

	/*
	 * Last, so that no path is added after pg_hint_plan has removed what a hint forbids.
	 */
	if (next_hook != NULL)
		next_hook(root, rel, number, entry);
}

void
xt_revisits_init(void)
{
	next_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = charge_revisits;
}
