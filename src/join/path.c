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
#include "planner/planning.h"
#include "planner/walk.h"
#include "planner/wrap.h"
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
		offer->recognised.function->released[0] == NULL ||
		contain_volatile_functions((Node *) condition->clause) ||
		contain_subplans((Node *) condition->clause))
		return false;
	arguments = ((FuncExpr *) condition->clause)->args;
	offer->kept_argument = needs_only(offer, linitial(arguments), offer->kept) ? 0 : 1;
	if (!needs_only(offer, list_nth(arguments, offer->kept_argument), offer->kept) ||
		!needs_only(offer, list_nth(arguments, 1 - offer->kept_argument),
					offer->streamed))
		return false;

	offer->kept_distance = offer->recognised.function->predicate == XT_DWITHIN &&
						   !needs_only(offer, lthird(arguments), offer->streamed);
	if (offer->kept_distance && !needs_only(offer, lthird(arguments), offer->kept))
		return false;
	if ((offer->recognised.function->surface == XT_GLOBE) &&
		!IsA(lfourth(arguments), Const))
		return false;
	if (!xt_call_has_index(offer->root, &offer->recognised))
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

	if (!IsA(argument, Var) || !xt_enable_outlines ||
		(offer->recognised.function->surface == XT_GLOBE))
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
	List *settings = list_make5_int(offer->type, offer->recognised.function->predicate,
									(offer->recognised.function->surface == XT_GLOBE),
									offer->kept_argument, offer->kept_distance);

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
		(type != JOIN_INNER && computes_placeholder(&offer)))
		return;
	offer.candidates = Max(outer->rows, inner->rows);
	xt_planning->has_join = true;
	add_path(joined, make_path(&offer, streamed, kept, 1));
	add_parallel_path(&offer);
}

static void
finish_node(Plan *plan, void *statement)
{
	xt_visit_children(plan, finish_node, statement);
	if (!xt_is_join(plan))
		return;
	xt_join_refer_to_children(plan);
	lsecond(((CustomScan *) plan)->custom_exprs) =
		xt_wrap_conditions(statement, xt_join_further_conditions(plan));
}

static void
finish(PlannedStmt *statement)
{
	xt_visit_tops(statement, finish_node, statement);
}

void
xt_join_init(void)
{
	xt_finish_joins_hook = finish;
	RegisterCustomScanMethods(&xt_join_plan_methods);
	next_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = offer_join;
}
