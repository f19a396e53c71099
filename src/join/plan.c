/*
 * plan.c
 *	  Makes the plan node of a spatial join from its path.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"

#include "compat.h"
#include "join/join.h"
#include "join/plan.h"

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

static Cost
cost_of(PlannerInfo *root, RestrictInfo *condition)
{
	QualCost cost;

	cost_qual_eval_node(&cost, (Node *) condition, root);
	return cost.per_tuple;
}

/* The conditions' expressions in the order that any plan has: the cheapest first. */
static List *
in_order(PlannerInfo *root, List *conditions, List *columns)
{
	List *sorted = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		int place = list_length(sorted);

		while (place > 0 &&
			   cost_of(root, list_nth(sorted, place - 1)) > cost_of(root, lfirst(cell)))
			place--;
		sorted = list_insert_nth(sorted, place, lfirst(cell));
	}
	foreach(cell, sorted)
		lfirst(cell) = as_in((Node *) lfirst_node(RestrictInfo, cell)->clause, columns);
	return sorted;
}

/* How many of the further conditions any other plan would test before the call. */
static int
count_earlier(PlannerInfo *root, List *carried)
{
	Cost call = cost_of(root, list_nth(carried, XT_PATH_CALL));
	int place = intVal(list_nth(carried, XT_PATH_CALL_PLACE));
	int count = 0;
	ListCell *cell;

	foreach(cell, (List *) list_nth(carried, XT_PATH_FURTHER))
	{
		Cost cost = cost_of(root, lfirst(cell));

		count += cost < call || (cost == call && foreach_current_index(cell) < place);
	}
	return count;
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets,
		  List *clauses, List *children)
{
	List *carried = path->custom_private;
	CustomScan *scan = makeNode(CustomScan);
	Plan *plan = &scan->scan.plan;
	List *columns = NIL;
	ListCell *cell;

	outerPlan(plan) = linitial(children);
	innerPlan(plan) = lsecond(children);
	foreach(cell,
			list_concat_copy(outerPlan(plan)->targetlist, innerPlan(plan)->targetlist))
	{
		Node *column = (Node *) lfirst_node(TargetEntry, cell)->expr;

		columns = lappend(columns, as_in(column, list_nth(carried, XT_PATH_COLUMNS)));
		scan->custom_scan_tlist =
			lappend(scan->custom_scan_tlist,
					makeTargetEntry(llast(columns), list_length(columns), NULL, false));
	}

	plan->targetlist = targets;
	plan->qual = in_order(root, list_nth(carried, XT_PATH_ON_RESULT), columns);
	scan->custom_exprs = list_make2(
		as_in((Node *) list_nth_node(RestrictInfo, carried, XT_PATH_CALL)->clause,
			  columns),
		in_order(root, list_nth(carried, XT_PATH_FURTHER), columns));
	scan->custom_private = lappend_int(list_copy(list_nth(carried, XT_PATH_SETTINGS)),
									   count_earlier(root, carried));
	scan->flags = path->flags;
	scan->methods = &xt_join_plan_methods;
	return plan;
}

void
xt_join_refer_to_children(Plan *plan)
{
	int nouter = list_length(outerPlan(plan)->targetlist);
	ListCell *cell;

	foreach(cell, ((CustomScan *) plan)->custom_scan_tlist)
	{
		TargetEntry *column = lfirst(cell);
		bool outer = column->resno <= nouter;
		Var *reference = makeVarFromTargetEntry(outer ? OUTER_VAR : INNER_VAR, column);

		reference->varattno =
			(AttrNumber) (outer ? column->resno : column->resno - nouter);
		reference->varnosyn = 0;
		reference->varattnosyn = 0;
		column->expr = (Expr *) reference;
	}
}

const CustomPathMethods xt_join_path_methods = {.CustomName = XT_JOIN_NAME,
												.PlanCustomPath = make_plan};

const CustomScanMethods xt_join_plan_methods = {
	.CustomName = XT_JOIN_NAME, .CreateCustomScanState = xt_join_create_state};
