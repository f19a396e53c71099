/*
 * path.c
 *	  Offers a spatial join in place of each join that the server has found for two sides.
 *
 * Estimates can be wrong by any factor, and a plan that is chosen for a cheap spatial
 * join would lose by as much.  So the server chooses the order of the joins and the outer
 * side as it does without xtree.  The spatial join is priced just below the server's
 * join, and starts out doing what that would do.  It changes its way only on what it has
 * seen.
 *
 * Where the join cannot do what the server's would, no path is offered.
 */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "utils/float.h"

#include "join/path.h"
#include "join/price.h"
#include "planner/planning.h"
#include "settings.h"

/*
 * Shares of the price of the server's join.  The planner takes costs within a hundredth
 * for equal, and then prefers the path that has an order.
 */
#define ORDERED_PRICE 0.98
#define UNORDERED_PRICE 0.96

/*
 * A hash join is left alone unless it would test so many pairs for each row that it
 * reads.
 */
#define MANY_PAIRS_PER_ROW 2

typedef struct Joining
{
	PlannerInfo *root;
	RelOptInfo *joined;
	List *conditions;
	bool partial;
	List *offers; /* of XtJoinPath */
} Joining;

static set_join_pathlist_hook_type next_hook;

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

/* The cheapest scan of the inner side that the join can add as its probe, if any. */
static void
find_probe(const Joining *joining, XtJoinPath *join)
{
	const XtClauses *clauses = &join->clauses;
	bool may_end_early = join->type == JOIN_SEMI || join->type == JOIN_ANTI ||
						 joining->root->tuple_fraction > 0;
	XtProbeFacts facts;
	ListCell *cell;

	foreach(cell, clauses->inner->cheapest_parameterized_paths)
	{
		Path *scan = may_end_early ? xt_without_bitmaps(lfirst(cell)) : lfirst(cell);

		if (scan->param_info != NULL && (scan->parallel_safe || !joining->partial) &&
			bms_is_subset(PATH_REQ_OUTER(scan), clauses->outer->relids) &&
			(join->probe.scan == NULL ||
			 compare_path_costs(scan, join->probe.scan, TOTAL_COST) < 0) &&
			xt_inspect_probe(&facts, clauses, scan) && facts.faithful)
			join->probe = facts;
	}
}

/* Begin a join of two sides.  scan is the server's own probe, or NULL. */
static bool
prepare(const Joining *joining, XtJoinPath *join, RelOptInfo *outer, RelOptInfo *inner,
		JoinType type, Path *scan)
{
	*join = (XtJoinPath) {.type = type, .partial = joining->partial};
	if (!xt_divide_clauses(&join->clauses, joining->root, joining->joined, outer, inner,
						   type, joining->conditions))
		return false;
	if (scan != NULL)
		return xt_inspect_probe(&join->probe, &join->clauses, scan);
	find_probe(joining, join);
	return true;
}

static Cost
cost_of_probes(const XtJoinPath *join)
{
	return join->probe.scan != NULL
			   ? join->clauses.outer->rows * join->probe.scan->total_cost
			   : get_float8_infinity();
}

/* The server's join does not probe.  An inner join may then probe in either direction. */
static void
choose_direction(const Joining *joining, XtJoinPath *join)
{
	XtJoinPath reversed;

	if (join->type == JOIN_INNER && !joining->partial &&
		prepare(joining, &reversed, join->clauses.inner, join->clauses.outer, JOIN_INNER,
				NULL) &&
		cost_of_probes(&reversed) < cost_of_probes(join))
		*join = reversed;
}

static bool
has_many_equal_pairs(const Joining *joining, const XtJoinPath *join)
{
	const XtClauses *clauses = &join->clauses;
	SpecialJoinInfo inner_join = {.type = T_SpecialJoinInfo,
								  .min_lefthand = clauses->outer->relids,
								  .min_righthand = clauses->inner->relids,
								  .syn_lefthand = clauses->outer->relids,
								  .syn_righthand = clauses->inner->relids,
								  .jointype = JOIN_INNER};
	Selectivity share = clauselist_selectivity(joining->root, clauses->equalities, 0,
											   JOIN_INNER, &inner_join);

	return share * clauses->outer->rows * clauses->inner->rows >
		   MANY_PAIRS_PER_ROW * (clauses->outer->rows + clauses->inner->rows);
}

/* What the rival costs, without the penalty of a method that is turned off. */
static void
take_price(Path *path, const Path *rival, double share)
{
	Cost penalty = 0;

#if PG_VERSION_NUM < 180000
	if (IsA(rival, NestPath) && !enable_nestloop)
		penalty = disable_cost;
#endif
	path->total_cost = (rival->total_cost - penalty) * share;
	path->startup_cost = (rival->startup_cost - penalty) * share;
}

static void
offer(Joining *joining, const XtJoinPath *draft, const Path *rival, Path *outer,
	  List *pathkeys)
{
	const RelOptInfo *side = draft->clauses.inner;
	Path *inner = joining->partial
					  ? get_cheapest_parallel_safe_total_inner(side->pathlist)
					  : side->cheapest_total_path;
	Path *scan = draft->probe.scan;
	XtJoinPath *join;
	Path *path;

	if (inner == NULL || inner->param_info != NULL || outer->param_info != NULL)
		return;
	join = palloc(sizeof(XtJoinPath));
	*join = *draft;
	join->columns = list_copy(joining->joined->reltarget->exprs);
	join->custom.methods = &xt_join_path_methods;
	join->custom.flags = CUSTOMPATH_SUPPORT_PROJECTION;
	join->custom.custom_paths = list_make2(outer, inner);
	if (scan != NULL)
		join->custom.custom_paths =
			lappend(join->custom.custom_paths,
					xt_probe_path(joining->joined, draft->clauses.outer, scan));

	path = &join->custom.path;
	path->type = T_CustomPath;
	path->pathtype = T_CustomScan;
	path->parent = joining->joined;
	path->pathtarget = joining->joined->reltarget;
	path->parallel_safe = joining->joined->consider_parallel && outer->parallel_safe &&
						  inner->parallel_safe && (scan == NULL || scan->parallel_safe);
	path->parallel_workers = outer->parallel_workers;
	path->rows = rival->rows;
	path->pathkeys = pathkeys;
#if PG_VERSION_NUM >= 180000
	path->disabled_nodes =
		outer->disabled_nodes +
		Min(inner->disabled_nodes, (scan != NULL ? scan : inner)->disabled_nodes);
#endif
	take_price(path, rival, pathkeys != NIL ? ORDERED_PRICE : UNORDERED_PRICE);
	join->work = xt_join_work(joining->root, join);
	if (path->parallel_safe || !joining->partial)
		joining->offers = lappend(joining->offers, join);
}

/* Whether a LIMIT could take the rival's first rows, where a sort would need them all. */
static bool
order_saves_work(const PlannerInfo *root, const Path *rival)
{
	return root->tuple_fraction > 0 && rival->pathkeys != NIL &&
		   pathkeys_contained_in(root->sort_pathkeys, rival->pathkeys);
}

static Path *
cheapest_outer(const Joining *joining, const RelOptInfo *outer)
{
	return joining->partial ? linitial(outer->partial_pathlist)
							: outer->cheapest_total_path;
}

static void
replace_nested_loop(Joining *joining, JoinPath *loop)
{
	Path *outer = loop->outerjoinpath;
	Path *scan = loop->innerjoinpath;
	XtJoinPath join;

	if (IsA(scan, MemoizePath))
		scan = ((MemoizePath *) scan)->subpath;
	if (!prepare(joining, &join, outer->parent, scan->parent, loop->jointype,
				 scan->param_info != NULL ? scan : NULL))
		return;
	if (loop->path.pathkeys != NIL)
	{
		offer(joining, &join, &loop->path, outer, loop->path.pathkeys);
		if (order_saves_work(joining->root, &loop->path))
			return;
	}
	if (scan->param_info == NULL)
		choose_direction(joining, &join);
	if (join.clauses.outer != outer->parent || loop->path.pathkeys != NIL)
		outer = cheapest_outer(joining, join.clauses.outer);
	offer(joining, &join, &loop->path, outer, NIL);
}

/*
 * The type of a join whose sides are exchanged, if it keeps the rows of its inner side.
 */
static JoinType
left_handed(JoinType type)
{
	switch (type)
	{
		case JOIN_RIGHT:
			return JOIN_LEFT;
#if PG_VERSION_NUM >= 160000
		case JOIN_RIGHT_ANTI:
			return JOIN_ANTI;
#endif
#if PG_VERSION_NUM >= 180000
		case JOIN_RIGHT_SEMI:
			return JOIN_SEMI;
#endif
		default:
			return type;
	}
}

static void
replace_join_on_equality(Joining *joining, JoinPath *rival)
{
	JoinType type = left_handed(rival->jointype);
	bool exchanged = type != rival->jointype;
	RelOptInfo *sides[2] = {rival->outerjoinpath->parent, rival->innerjoinpath->parent};
	XtJoinPath join;

	if ((exchanged && joining->partial) ||
		order_saves_work(joining->root, &rival->path) ||
		!prepare(joining, &join, sides[exchanged], sides[!exchanged], type, NULL) ||
		join.clauses.equalities == NIL)
		return;
	choose_direction(joining, &join);
	if (join.probe.scan != NULL || xt_join_way != XT_CHOOSE_AUTO ||
		has_many_equal_pairs(joining, &join))
		offer(joining, &join, &rival->path, cheapest_outer(joining, join.clauses.outer),
			  NIL);
}

static void
replace_rivals(Joining *joining, List *paths, RelOptInfo *outer, RelOptInfo *inner,
			   JoinType type)
{
	ListCell *cell;

	joining->offers = NIL;
	foreach(cell, paths)
	{
		JoinPath *rival = lfirst(cell);

		if (!(IsA(rival, NestPath) || IsA(rival, HashPath) || IsA(rival, MergePath)) ||
			rival->path.param_info != NULL || rival->jointype != type ||
			rival->outerjoinpath->parent != outer ||
			rival->innerjoinpath->parent != inner)
			continue;
		if (IsA(rival, NestPath))
			replace_nested_loop(joining, rival);
		else
			replace_join_on_equality(joining, rival);
	}

	/* Only now, since adding a path frees those that it beats. */
	foreach(cell, joining->offers)
	{
		xt_planning->has_join = true;
		(joining->partial ? add_partial_path : add_path)(joining->joined, lfirst(cell));
	}
}

static void
offer_joins(PlannerInfo *root, RelOptInfo *joined, RelOptInfo *outer, RelOptInfo *inner,
			JoinType type, JoinPathExtraData *extra)
{
	Joining joining = {root, joined, extra->restrictlist, false, NIL};
	JoinType own = left_handed(type);

	if (next_hook != NULL)
		next_hook(root, joined, outer, inner, type, extra);
	if (!xt_enable_join || xt_planning == NULL ||
		!xt_has_spatial_condition(extra->restrictlist) ||
		(own != JOIN_INNER && own != JOIN_LEFT && own != JOIN_SEMI && own != JOIN_ANTI) ||
		!bms_is_empty(joined->lateral_relids) || gives_row_identity(outer) ||
		gives_row_identity(inner))
		return;
	replace_rivals(&joining, joined->pathlist, outer, inner, type);
	joining.partial = true;
	replace_rivals(&joining, joined->partial_pathlist, outer, inner, type);
}

void
xt_join_path_init(void)
{
	next_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = offer_joins;
}
