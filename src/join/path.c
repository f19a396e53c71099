/*
 * path.c
 *	  Decides whether a join can be a spatial join, and what that would cost.
 *
 * The planner asks once for each side as the inner one.  Whatever is in doubt is
 * declined, which leaves the nested loop.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "access/cost.h"
#include "exact/functions.h"
#include "join/path.h"
#include "join/plan.h"
#include "join/table.h"
#include "planner/probes.h"
#include "planner/rewrite.h"
#include "settings.h"

/* In calls of an operator, each about 10 ns. */
#define KEEP_COST 30
#define PROBE_COST 6
#define CANDIDATE_COST 3

/* So many bytes of a kept row cost one more call. */
#define KEPT_BYTES_PER_CALL 32

/* A probe costs a nested loop about as much as this many rows cost a spatial join. */
#define ROWS_PER_PROBE 8

typedef struct Offer
{
	PlannerInfo *root;
	RelOptInfo *joined;
	RelOptInfo *streamed;
	RelOptInfo *kept;
	JoinType type;

	RestrictInfo *call;
	int call_place; /* among the further conditions */
	XtCall recognised;
	int kept_argument;
	bool kept_distance;
	List *further;   /* of RestrictInfo: the other conditions on a pair */
	List *on_result; /* and those on the result of an outer join */
	double candidates;
} Offer;

static set_join_pathlist_hook_type next_hook;

/* Whether a table, or any partition of it, has an xtree index on an expression. */
static bool
has_index(PlannerInfo *root, int table, Node *expression)
{
	RelOptInfo *rel = root->simple_rel_array[table];
	ListCell *cell;

	if (rel == NULL)
		return false;
	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		for (int column = 0; xt_is_planned_index(index) && column < index->nkeycolumns;
			 column++)
			if (match_index_to_operand(expression, column, index))
				return true;
	}
	if (!root->simple_rte_array[table]->inh)
		return false;
	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *child = lfirst(cell);

		if ((int) child->parent_relid == table &&
			has_index(root, (int) child->child_relid,
					  adjust_appendrel_attrs(root, expression, 1, &child)))
			return true;
	}
	return false;
}

static bool
is_indexed(PlannerInfo *root, Node *argument)
{
	int table;

	return bms_get_singleton_member(pull_varnos(root, argument), &table) &&
		   has_index(root, table, argument);
}

static bool
needs_only(const Offer *offer, Node *expression, const RelOptInfo *side)
{
	return bms_is_subset(pull_varnos(offer->root, expression), side->relids);
}

/* Take a condition as the one that finds the pairs, if it can be that. */
static bool
take_call(Offer *offer, RestrictInfo *condition)
{
	List *arguments;

	if (!xt_recognise_call((Node *) condition->clause, &offer->recognised) ||
		contain_volatile_functions((Node *) condition->clause) ||
		contain_subplans((Node *) condition->clause))
		return false;
	arguments = ((FuncExpr *) condition->clause)->args;
	offer->kept_argument = needs_only(offer, linitial(arguments), offer->kept) ? 0 : 1;
	if (!needs_only(offer, list_nth(arguments, offer->kept_argument), offer->kept) ||
		!needs_only(offer, list_nth(arguments, 1 - offer->kept_argument),
					offer->streamed))
		return false;

	offer->kept_distance = offer->recognised.predicate == XT_DWITHIN &&
						   !needs_only(offer, lthird(arguments), offer->streamed);
	if (offer->kept_distance && !needs_only(offer, lthird(arguments), offer->kept))
		return false;
	if (offer->recognised.geography && !IsA(lfourth(arguments), Const))
		return false;
	if (!is_indexed(offer->root, linitial(arguments)) &&
		!is_indexed(offer->root, lsecond(arguments)))
		return false;
	offer->call = condition;
	offer->call_place = list_length(offer->further);
	return true;
}

static bool
divide_conditions(Offer *offer, List *conditions)
{
	ListCell *cell;

	foreach(cell, conditions)
	{
		RestrictInfo *condition = lfirst(cell);

		if (condition->pseudoconstant)
			return false;
		if (IS_OUTER_JOIN(offer->type) &&
			RINFO_IS_PUSHED_DOWN(condition, offer->joined->relids))
			offer->on_result = lappend(offer->on_result, condition);
		else if (offer->call != NULL || !take_call(offer, condition))
			offer->further = lappend(offer->further, condition);
	}
	return offer->call != NULL;
}

static bool
gives_placeholder(const RelOptInfo *rel, const PlaceHolderVar *wanted)
{
	ListCell *cell;

	foreach(cell, rel->reltarget->exprs)
		if (IsA(lfirst(cell), PlaceHolderVar) &&
			lfirst_node(PlaceHolderVar, cell)->phid == wanted->phid)
			return true;
	return false;
}

/* Whether the join itself would have to compute a placeholder. */
static bool
computes_placeholder(const Offer *offer)
{
	ListCell *cell;

	foreach(cell, offer->joined->reltarget->exprs)
		if (IsA(lfirst(cell), PlaceHolderVar) &&
			!gives_placeholder(offer->streamed, lfirst(cell)) &&
			!gives_placeholder(offer->kept, lfirst(cell)))
			return true;
	return false;
}

/*
 * Whether a side has the row identity of a partitioned or inherited table that the
 * statement changes.  The server asserts that no scan tuple has such a column.
 */
static bool
gives_row_identity(const RelOptInfo *side)
{
	ListCell *cell;

	foreach(cell, side->reltarget->exprs)
		if (IsA(lfirst(cell), Var) && lfirst_node(Var, cell)->varno == ROWID_VAR)
			return true;
	return false;
}

/* The bytes of a kept row's argument that will lie in the outline cache. */
static double
shared_width(const Offer *offer, const Path *kept)
{
	const Var *argument =
		list_nth(((FuncExpr *) offer->call->clause)->args, offer->kept_argument);
	const RelOptInfo *rel;
	double width;

	if (!IsA(argument, Var) || !xt_enable_outlines || offer->recognised.geography)
		return 0;
	rel = find_base_rel(offer->root, argument->varno);
	width = rel->attr_widths[argument->varattno - rel->min_attr];
	return width > XT_SMALL_VALUE && kept->rows * width * 2 < xt_outline_memory * 1024.0
			   ? width
			   : 0;
}

static double
count_batches(const Offer *offer, const Path *kept)
{
	double row = XT_KEPT_ROW_OVERHEAD + kept->pathtarget->width -
				 shared_width(offer, kept) +
				 list_length(kept->pathtarget->exprs) * 2.0 * sizeof(Datum);

	return ceil(kept->rows * row / (double) xt_join_memory().table);
}

/* share is the part of the streamed side that one process sees. */
static void
estimate(const Offer *offer, Path *path, const Path *streamed, const Path *kept,
		 double share)
{
	double batches = Max(count_batches(offer, kept), 1);
	double pages = ceil(streamed->rows * (streamed->pathtarget->width + 32) / BLCKSZ);
	Cost keeping = kept->total_cost + kept->rows * cpu_operator_cost *
										  (KEEP_COST + (double) kept->pathtarget->width /
														   KEPT_BYTES_PER_CALL);
	Cost carrying = 2 * (pages * seq_page_cost + streamed->rows * cpu_tuple_cost);
	Cost test = CANDIDATE_COST * cpu_operator_cost;
	QualCost others;

	cost_qual_eval(&others, list_concat_copy(offer->further, offer->on_result),
				   offer->root);
	if (!xt_enable_outlines)
	{
		QualCost call;

		cost_qual_eval_node(&call, (Node *) offer->call, offer->root);
		test += call.per_tuple;
	}

	path->rows = clamp_row_est(offer->joined->rows * share);
	path->startup_cost = streamed->startup_cost + keeping / batches + others.startup +
						 path->pathtarget->cost.startup;
	path->total_cost = streamed->total_cost + keeping + others.startup +
					   path->pathtarget->cost.startup + (batches - 1) * carrying +
					   batches * streamed->rows * PROBE_COST * cpu_operator_cost +
					   offer->candidates * share * (test + others.per_tuple) +
					   path->rows * path->pathtarget->cost.per_tuple;
	path->startup_cost = Min(path->startup_cost + kept->startup_cost, path->total_cost);
#if PG_VERSION_NUM >= 180000
	path->disabled_nodes = streamed->disabled_nodes + kept->disabled_nodes;
#endif
}

static Path *
make_path(const Offer *offer, Path *streamed, Path *kept, double share)
{
	CustomPath *custom = makeNode(CustomPath);
	Path *path = &custom->path;
	List *settings = list_make5_int(offer->type, offer->recognised.predicate,
									offer->recognised.geography, offer->kept_argument,
									offer->kept_distance);

	path->pathtype = T_CustomScan;
	path->parent = offer->joined;
	path->pathtarget = offer->joined->reltarget;
	path->parallel_safe = offer->joined->consider_parallel && streamed->parallel_safe &&
						  kept->parallel_safe;
	path->parallel_workers = streamed->parallel_workers;
	estimate(offer, path, streamed, kept, share);

	custom->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	custom->custom_paths = list_make2(streamed, kept);
	custom->custom_private =
		list_make5(lappend_int(settings, xt_enable_outlines), offer->call, offer->further,
				   offer->on_result, list_copy(offer->joined->reltarget->exprs));
	custom->custom_private =
		lappend(custom->custom_private, makeInteger(offer->call_place));
	custom->methods = &xt_join_path_methods;
	return path;
}

/* Each process keeps all of one side, and streams a part of the other. */
static void
add_parallel_path(const Offer *offer)
{
	Path *kept = get_cheapest_parallel_safe_total_inner(offer->kept->pathlist);
	Path *streamed;

	if (!offer->joined->consider_parallel || offer->type == JOIN_RIGHT || kept == NULL ||
		offer->streamed->partial_pathlist == NIL)
		return;
	streamed = linitial(offer->streamed->partial_pathlist);
	if (streamed->param_info == NULL)
		add_partial_path(
			offer->joined,
			make_path(offer, streamed, kept,
					  Min(streamed->rows / Max(offer->streamed->rows, 1), 1)));
}

/*
 * Estimate the pairs whose boxes meet.  False if nothing is known of them, and probes
 * that find little would spare the reading of a much larger table.
 */
static bool
count_candidates(Offer *offer)
{
	const RelOptInfo *sides[2];
	double share = -1;

	sides[offer->kept_argument] = offer->kept;
	sides[1 - offer->kept_argument] = offer->streamed;
	for (int i = 0; i < 2; i++)
	{
		double sampled = -1;

		if (xt_probes_into(offer->root, (FuncExpr *) offer->call->clause, i, &sampled) ==
				XT_PROBES_UNKNOWN &&
			enable_nestloop && sides[i]->rows > sides[1 - i]->rows * ROWS_PER_PROBE)
			return false;
		share = Max(share, sampled);
	}
	offer->candidates = share >= 0 ? share * sides[0]->rows * sides[1]->rows
								   : Max(sides[0]->rows, sides[1]->rows);
	return true;
}

static void
offer_join(PlannerInfo *root, RelOptInfo *joined, RelOptInfo *outer, RelOptInfo *inner,
		   JoinType type, JoinPathExtraData *extra)
{
	Path *streamed = outer->cheapest_total_path;
	Path *kept = inner->cheapest_total_path;
	Offer offer;

	if (next_hook != NULL)
		next_hook(root, joined, outer, inner, type, extra);
	if (!xt_enable_join || !xt_planning_with_index())
		return;
	if (type != JOIN_INNER && type != JOIN_LEFT && type != JOIN_RIGHT &&
		type != JOIN_SEMI && type != JOIN_ANTI)
		return;
	if (streamed->param_info != NULL || kept->param_info != NULL ||
		!bms_is_empty(joined->lateral_relids) || gives_row_identity(outer) ||
		gives_row_identity(inner))
		return;
	offer = (Offer) {
		.root = root, .joined = joined, .streamed = outer, .kept = inner, .type = type};
	if (!divide_conditions(&offer, extra->restrictlist) ||
		(type != JOIN_INNER && computes_placeholder(&offer)) || !count_candidates(&offer))
		return;
	add_path(joined, make_path(&offer, streamed, kept, 1));
	add_parallel_path(&offer);
}

static void
finish(Plan *plan)
{
	if (xt_is_join(plan))
		xt_join_refer_to_children(plan);
}

static List *
conditions(const Plan *plan)
{
	return xt_is_join(plan) ? xt_join_further_conditions(plan) : NIL;
}

void
xt_join_init(void)
{
	xt_custom_join_hooks = (XtCustomJoinHooks) {finish, conditions};
	RegisterCustomScanMethods(&xt_join_plan_methods);
	next_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = offer_join;
}
