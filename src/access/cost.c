/*
 * cost.c
 *	  What a scan of an index costs.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/rel.h"
#include "utils/selfuncs.h"

#include "access/callbacks.h"
#include "access/cost.h"
#include "access/detour.h"
#include "access/searched.h"
#include "index/small.h"

/* A node's visit, in operator calls: about 100 ns.  btree charges 50 calls a page. */
#define NODE_COST 10

/* A leaf that is read in vain, likewise.  Most of its groups are tested. */
#define DETOUR_COST 40

/* For when PostGIS's estimate is not a number; it is PostGIS's own default. */
#define FALLBACK_SELECTIVITY 0.0001

void (*xt_index_conditions_hook)(PlannerInfo *root, IndexPath *path);

bool
xt_is_planned_index(const IndexOptInfo *info)
{
	return info->amcostestimate == (void (*)()) xt_cost_estimate && !info->hypothetical;
}

XtSummary
xt_planned_summary(const IndexOptInfo *info)
{
	Relation rel = index_open(info->indexoid, NoLock);
	XtIndex *index = xt_index_find(rel);
	XtSummary base = index != NULL ? xt_searched_summary(rel, index) : (XtSummary) {0};

	index_close(rel, NoLock);
	return base;
}

/*
 * How well the heap follows the tree, from how many heap pages a leaf's rows
 * lie on: between as few as they fill, and as many as chance would give.  The
 * planner weighs the costs of those two cases by the square of the result.
 */
static double
heap_correlation(const IndexOptInfo *info)
{
	double heap_pages = Max(info->rel->pages, 1);
	XtSummary base = xt_planned_summary(info);
	double rows;
	double fewest;
	double by_chance;
	double share;

	if (base.leaves == 0)
		return 0;
	rows = (double) base.entries / (double) base.leaves;
	fewest = rows * heap_pages / Max(info->rel->tuples, 1);
	by_chance = heap_pages * (1 - exp(-rows / heap_pages));
	if (by_chance <= fewest)
		return 0;
	share = (by_chance - (double) base.heap_pages / (double) base.leaves) /
			(by_chance - fewest);
	return sqrt(Min(Max(share, 0), 1));
}

/*
 * Promise the order of the first distance only, and leave the others to an
 * incremental sort.  The executor's own recheck cannot sort by them: it takes
 * all rows whose first distance is NULL for equal.
 */
static void
keep_first_distance(IndexPath *path)
{
	if (list_length(path->indexorderbys) <= 1)
		return;
	path->indexorderbys = list_make1(linitial(path->indexorderbys));
	path->indexorderbycols = list_make1_int(linitial_int(path->indexorderbycols));
	path->path.pathkeys = list_make1(linitial(path->path.pathkeys));
}

/* An index-only scan cannot recheck a distance, and only a returnable one is exact. */
static bool
order_needs_heap(const IndexPath *path)
{
	return path->indexorderbys != NIL &&
		   !path->indexinfo->canreturn[linitial_int(path->indexorderbycols)];
}

/* What all scans of one execution pay for their detours; pages as for any index. */
static Cost
detour_cost(PlannerInfo *root, const IndexOptInfo *info, const XtDetour *detour,
			const GenericCosts *costs, double loop_count)
{
	double scans = costs->num_sa_scans * loop_count;
	double pages = detour->share * info->pages;

	if (scans > 1 && pages > 0)
	{
		double needed = costs->numIndexPages * scans;

		pages =
			(index_pages_fetched(needed + pages * scans, info->pages, info->pages, root) -
			 index_pages_fetched(needed, info->pages, info->pages, root)) /
			loop_count;
	}
	return pages * costs->spc_random_page_cost +
		   costs->num_sa_scans * detour->leaves * DETOUR_COST * cpu_operator_cost;
}

void
xt_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count,
				 Cost *startup_cost, Cost *total_cost, Selectivity *selectivity,
				 double *correlation, double *pages)
{
	IndexOptInfo *info = path->indexinfo;
	IndexPath *searched;
	GenericCosts costs = {0};
	XtDetour detour;
	Cost descent = (Max(info->tree_height, 1) * NODE_COST) * cpu_operator_cost;

	/* An entry is tested by no operator, and is read in a fraction of a btree's time. */
	Cost saving =
		cpu_index_tuple_cost / 2 + (path->indexclauses != NIL ? cpu_operator_cost : 0);

	if (xt_index_conditions_hook != NULL)
		xt_index_conditions_hook(root, path);
	keep_first_distance(path);
	searched = xt_searched_path(path);
	genericcostestimate(root, searched, loop_count, &costs);
	if (isnan(costs.indexSelectivity) || isnan(costs.indexTotalCost))
	{
		costs = (GenericCosts) {.numIndexTuples =
									Max(info->tuples * FALLBACK_SELECTIVITY, 1)};
		genericcostestimate(root, searched, loop_count, &costs);
		costs.indexSelectivity = FALLBACK_SELECTIVITY;
	}
	if (order_needs_heap(path))
		path->path.pathtype = T_IndexScan;
	detour = xt_estimate_detour(root, searched);

	/*
	 * The planner can only guess how many rows a range from another table's columns
	 * holds.  On a guess that is too high, the saving would outweigh the detour, and take
	 * narrow searches from an index on just their columns.
	 */
	if (detour.spares_column)
		saving = 0;
	*startup_cost =
		costs.indexStartupCost + descent + detour.first * DETOUR_COST * cpu_operator_cost;
	*total_cost = costs.indexTotalCost +
				  costs.num_sa_scans * (descent - costs.numIndexTuples * saving) +
				  detour_cost(root, info, &detour, &costs, loop_count);
	*selectivity = costs.indexSelectivity;

	/* The few matches that each leaf of a detour has do not share heap pages. */
	*correlation = info->hypothetical ? 0 : heap_correlation(info) * sqrt(detour.yield);

	/* Workers are planned by the pages, and cannot share an ordered scan. */
	*pages = path->indexorderbys != NIL ? 0 : costs.numIndexPages;
}
