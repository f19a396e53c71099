/*
 * plan.c
 *	  Makes the plan node of a spatial join from its path.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "join/join.h"
#include "join/price.h"
#include "planner/planning.h"
#include "settings.h"

/* Whether two expressions are one column, on either side of an outer join. */
static bool
is_same_column(const Node *a, const Node *b)
{
	if (IsA(a, Var) && IsA(b, Var))
		return ((const Var *) a)->varno == ((const Var *) b)->varno &&
			   ((const Var *) a)->varattno == ((const Var *) b)->varattno &&
			   ((const Var *) a)->varlevelsup == ((const Var *) b)->varlevelsup;
	return IsA(a, PlaceHolderVar) && IsA(b, PlaceHolderVar) &&
		   ((const PlaceHolderVar *) a)->phid == ((const PlaceHolderVar *) b)->phid;
}

/*
 * From 16, a column says which outer joins may have made it NULL, and so differs
 * between this join's conditions and its result.  But the scan tuple has it once,
 * and every reference must match that.
 */
static Node *
as_in(Node *node, void *columns)
{
	ListCell *cell;

	if (node == NULL)
		return NULL;
	foreach(cell, (List *) columns)
		if (is_same_column(node, lfirst(cell)))
			return copyObject(lfirst(cell));
	return expression_tree_mutator(node, as_in, columns);
}

static List *
expressions_of(List *conditions, List *columns)
{
	return (List *) as_in((Node *) extract_actual_clauses(conditions, false), columns);
}

/*
 * Give each side its half of each equality, and list the functions that hash the halves.
 */
static List *
split_equalities(const XtClauses *clauses, List *columns, List **outer_keys,
				 List **inner_keys)
{
	List *hashers = NIL;
	ListCell *cell;

	foreach(cell, clauses->equalities)
	{
		const RestrictInfo *condition = lfirst(cell);
		const OpExpr *equality = (const OpExpr *) condition->clause;
		int outer = bms_is_subset(condition->left_relids, clauses->outer->relids) ? 0 : 1;
		Oid functions[2];

		if (!get_op_hash_functions(equality->opno, &functions[0], &functions[1]))
			elog(ERROR, "could not find hash function for operator %u", equality->opno);
		*outer_keys =
			lappend(*outer_keys, as_in(list_nth(equality->args, outer), columns));
		*inner_keys =
			lappend(*inner_keys, as_in(list_nth(equality->args, 1 - outer), columns));
		hashers =
			list_concat(hashers, list_make3_oid(functions[outer], functions[1 - outer],
												equality->inputcollid));
	}
	return hashers;
}

static List *
list_settings(PlannerInfo *root, const XtJoinPath *join)
{
	const int settings[XT_JOIN_NSETTINGS] = {
		[XT_JOIN_TYPE] = join->type,
		[XT_JOIN_OUTER_ARGUMENT] = join->clauses.outer_argument,
		[XT_JOIN_RADIUS] = join->clauses.radius,
		[XT_JOIN_OUTLINES] = xt_enable_outlines,
		[XT_JOIN_HAS_PROBE] = join->probe.scan != NULL,
		[XT_JOIN_PROBE_BY_CALL] = join->probe.by_call,
		[XT_JOIN_INDEX_ONLY] = join->probe.index_only,
		[XT_JOIN_ORDERED] = join->custom.path.pathkeys != NIL,
		[XT_JOIN_PARTIAL] = join->partial,
		[XT_JOIN_IMPATIENT] = root->tuple_fraction > 0};
	List *list = NIL;

	for (int i = 0; i < XT_JOIN_NSETTINGS; i++)
		list = lappend_int(list, settings[i]);
	return list;
}

static List *
list_estimates(PlannerInfo *root, const XtJoinPath *join)
{
	double estimates[XT_JOIN_NESTIMATES];
	List *list = NIL;

	xt_join_estimates(root, join, estimates);
	for (int i = 0; i < XT_JOIN_NESTIMATES; i++)
		list = lappend(list, makeFloat(psprintf("%.1f", Min(estimates[i], 1e30))));
	return list;
}

/* Make the scan tuple, and return its columns as the conditions are to name them. */
static List *
list_columns(CustomScan *scan, const XtJoinPath *join)
{
	Plan *plan = &scan->scan.plan;
	List *columns = NIL;
	ListCell *cell;

	foreach(cell,
			list_concat_copy(outerPlan(plan)->targetlist, innerPlan(plan)->targetlist))
	{
		columns = lappend(
			columns, as_in((Node *) lfirst_node(TargetEntry, cell)->expr, join->columns));
		scan->custom_scan_tlist =
			lappend(scan->custom_scan_tlist,
					makeTargetEntry(llast(columns), list_length(columns), NULL, false));
	}
	return columns;
}

/*
 * EXPLAIN calls a custom scan disabled if it has more disabled nodes than custom_plans
 * have.  So those of the outer and the inner child are given to a node that is never run.
 */
static void
account_for_disabled_children(CustomScan *scan, const Path *path)
{
#if PG_VERSION_NUM >= 180000
	Result *stand_in;

	if (path->disabled_nodes == 0)
		return;
	stand_in = makeNode(Result);
	stand_in->plan.disabled_nodes = path->disabled_nodes;
	scan->custom_plans = lappend(scan->custom_plans, stand_in);
#endif
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets,
		  List *unused, List *children)
{
	const XtJoinPath *join = (const XtJoinPath *) path;
	const XtClauses *clauses = &join->clauses;
	List *conditions[] = {[XT_JOIN_CALL] = list_make1(clauses->call),
						  [XT_JOIN_BOXES] = clauses->boxes,
						  [XT_JOIN_OUTER_GUARDS] = clauses->outer_guards,
						  [XT_JOIN_EARLIER] = clauses->earlier,
						  [XT_JOIN_LATER] = clauses->later,
						  [XT_JOIN_ON_RESULT] = clauses->on_result};
	CustomScan *scan = makeNode(CustomScan);
	Plan *plan = &scan->scan.plan;
	List *outer_keys = NIL;
	List *inner_keys = NIL;
	List *columns;
	List *hashers;

	outerPlan(plan) = linitial(children);
	innerPlan(plan) = lsecond(children);
	scan->custom_plans = list_copy_tail(children, 2);
	if (join->probe.scan != NULL)
		xt_strip_probe(linitial(scan->custom_plans));
	account_for_disabled_children(scan, &path->path);

	plan->targetlist = targets;
	columns = list_columns(scan, join);
	for (size_t i = 0; i < lengthof(conditions); i++)
		scan->custom_exprs =
			lappend(scan->custom_exprs, expressions_of(conditions[i], columns));
	hashers = split_equalities(clauses, columns, &outer_keys, &inner_keys);
	scan->custom_exprs = lappend(lappend(scan->custom_exprs, outer_keys), inner_keys);
	scan->custom_private =
		list_make4(list_settings(root, join), list_estimates(root, join), hashers,
				   join->probe.indexes);
	scan->flags = path->flags;
	scan->methods = &xt_join_plan_methods;
	xt_planning->overpriced += Max(path->path.total_cost - join->work, 0);
	return plan;
}

const CustomPathMethods xt_join_path_methods = {.CustomName = XT_JOIN_NAME,
												.PlanCustomPath = make_plan};

const CustomScanMethods xt_join_plan_methods = {
	.CustomName = XT_JOIN_NAME, .CreateCustomScanState = xt_join_create_state};
