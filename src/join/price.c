/*
 * price.c
 *	  Costs a spatial join, and lowers its price to that once the joins have been chosen.
 *
 * The price of a join without an index is quadratic.  Beside it all other costs would
 * count as equal, and the plan would be run in parallel and sorted for no gain.
 */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/geqo.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "utils/spccache.h"

#include "join/price.h"
#include "planner/planning.h"

/* In calls of an operator. */
#define KEEP_COST 25
#define STREAM_COST 8
#define MATCH_COST 6

/* So many bytes of a row cost one more call, to keep or to test. */
#define BYTES_PER_CALL 32

/* What the planner charges as cpu_tuple_cost takes about this many nanoseconds. */
#define TUPLE_TIME 35

static join_search_hook_type next_hook;

static Cost
cost_per_row(PlannerInfo *root, void *expression)
{
	QualCost cost;

	cost_qual_eval_node(&cost, expression, root);
	return cost.per_tuple;
}

static Cost
cost_of_keeping(const Path *side)
{
	return side->rows * cpu_operator_cost *
		   (KEEP_COST - STREAM_COST + (double) side->pathtarget->width / BYTES_PER_CALL);
}

Cost
xt_join_work(PlannerInfo *root, const XtJoinPath *join)
{
	const XtClauses *clauses = &join->clauses;
	const Path *path = &join->custom.path;
	const Path *outer = linitial(join->custom.custom_paths);
	const Path *inner = lsecond(join->custom.custom_paths);
	List *arguments = clauses->recognised.arguments;
	Cost keeping = cost_of_keeping(inner);
	Cost rows =
		outer->rows * (STREAM_COST * cpu_operator_cost +
					   cost_per_row(root, list_nth(arguments, clauses->outer_argument))) +
		inner->rows *
			(STREAM_COST * cpu_operator_cost +
			 cost_per_row(root, list_nth(arguments, 1 - clauses->outer_argument)));
	Cost match = MATCH_COST * cpu_operator_cost + cost_per_row(root, clauses->earlier) +
				 cost_per_row(root, clauses->later) + path->pathtarget->cost.per_tuple;

	if (path->pathkeys == NIL && !join->partial)
		keeping = Min(keeping, cost_of_keeping(outer));
	return Min(outer->total_cost + inner->total_cost + keeping + rows +
				   path->rows * match,
			   path->total_cost);
}

static double
nanoseconds(Cost cost)
{
	return cost / Max(cpu_tuple_cost, 1e-6) * TUPLE_TIME;
}

/* What it costs to read all of the tables that a scan is of. */
static Cost
cost_of_tables(const Path *scan)
{
	double page_cost;
	Cost sum = 0;
	ListCell *cell;

	if (xt_appended_paths(scan) != NIL)
	{
		foreach(cell, xt_appended_paths(scan))
			sum += cost_of_tables(lfirst(cell));
		return sum;
	}
	get_tablespace_page_costs(scan->parent->reltablespace, NULL, &page_cost);
	return scan->parent->pages * page_cost + scan->parent->tuples * cpu_tuple_cost;
}

void
xt_join_estimates(PlannerInfo *root, const XtJoinPath *join, double *estimates)
{
	const Path *outer = linitial(join->custom.custom_paths);
	const Path *inner = lsecond(join->custom.custom_paths);
	const Path *scan = join->probe.scan;

	estimates[XT_JOIN_PROBE_START] = join->probe.start;
	estimates[XT_JOIN_ALL_PROBES] =
		scan != NULL ? outer->rows * (join->probe.start + scan->rows * 4 * TUPLE_TIME)
					 : 0;
	estimates[XT_JOIN_INNER_HOPED] = nanoseconds(inner->total_cost);
	estimates[XT_JOIN_INNER_SURE] = scan != NULL ? nanoseconds(cost_of_tables(scan)) : 0;
#if PG_VERSION_NUM >= 180000
	/* Earlier servers have put a penalty in the cost of a scan that is turned off. */
	if (scan != NULL && inner->disabled_nodes > scan->disabled_nodes)
		estimates[XT_JOIN_INNER_HOPED] += nanoseconds(disable_cost);
#endif
}

/*
 * No path may overtake one that the server had priced lower: its outer side might be the
 * wrong one to start from.  So no price falls by more than that of the cheapest path.
 */
static void
lower_prices(RelOptInfo *rel, List **paths, double least_share,
			 void (*add)(RelOptInfo *rel, Path *path))
{
	List *lowered = NIL;
	ListCell *cell;

	foreach(cell, *paths)
	{
		Path *path = lfirst(cell);

		if (!xt_is_join_path(path))
			continue;
		path->total_cost =
			Max(((XtJoinPath *) path)->work, path->total_cost * least_share);
		path->startup_cost = Min(path->startup_cost, path->total_cost);
		lowered = lappend(lowered, path);
		*paths = foreach_delete_current(*paths, cell);
	}
	foreach(cell, lowered)
		add(rel, lfirst(cell));
}

static RelOptInfo *
search_joins(PlannerInfo *root, int levels, List *rels)
{
	RelOptInfo *rel;
	const Path *cheapest;
	double share;

	if (next_hook != NULL)
		rel = next_hook(root, levels, rels);
	else if (enable_geqo && levels >= geqo_threshold)
		rel = geqo(root, levels, rels);
	else
		rel = standard_join_search(root, levels, rels);

	/* A part of a query's joins may be planned by itself, and more are then to come. */
	if (xt_planning == NULL || !xt_planning->has_join ||
		!bms_is_subset(root->all_baserels, rel->relids) ||
		!xt_is_join_path(rel->cheapest_total_path) ||
		rel->cheapest_total_path->total_cost <= 0)
		return rel;
	cheapest = rel->cheapest_total_path;
	share = ((const XtJoinPath *) cheapest)->work / cheapest->total_cost;
	lower_prices(rel, &rel->pathlist, share, add_path);
	lower_prices(rel, &rel->partial_pathlist, share, add_partial_path);
	set_cheapest(rel);
	return rel;
}

void
xt_join_price_init(void)
{
	next_hook = join_search_hook;
	join_search_hook = search_joins;
}
