/*
 * rewrite.c
 *	  Makes st_contains(a, b) into COALESCE(xtree_contains(a, b), st_contains(a, b)).
 *
 * PostGIS's own call stays in the plan, so the right to execute it is checked and
 * its errors are raised as before, in any kind of plan node.
 *
 * The planner must see the bare call, to derive index conditions from it.  So a
 * call is only marked while an xtree index is costed for it, and is wrapped once
 * the plan is finished.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/planner.h"
#include "utils/syscache.h"

#include "access/cost.h"
#include "exact/functions.h"
#include "keys/key.h"
#include "planner/rewrite.h"
#include "settings.h"

/*
 * The mark is the call's place in the query's text.  That field is copied wherever
 * the call goes, is never compared, and means "unknown" whenever it is negative.
 */
#define MARK (-2)

/* What is known of the query being planned. */
typedef struct Planning
{
	bool has_index;

	List *cheapened; /* of RestrictInfo whose cost was lowered */
	List *roots;     /* the PlannerInfo of each */
	List *probes;    /* for probes.c */
} Planning;

/* A visit that returns true ends the walk. */
typedef bool (*Visitor)(Node **condition, PlannedStmt *statement);
typedef bool (*PlanVisitor)(Plan *plan, PlannedStmt *statement);

XtCustomJoinHooks xt_custom_join_hooks;

static Planning *planning;
static planner_hook_type next_planner_hook;
static create_upper_paths_hook_type next_upper_hook;

void
xt_note_planned_index(void)
{
	if (planning != NULL)
		planning->has_index = true;
}

bool
xt_planning_with_index(void)
{
	return planning != NULL && planning->has_index;
}

List **
xt_planning_probes(void)
{
	return &planning->probes;
}

/* Have a recognised call tested by xtree first; false if that cannot be done. */
static bool
mark_call(FuncExpr *call)
{
	/* Where xtree is unsure, the arguments are evaluated a second time. */
	if (planning == NULL || !xt_enable_outlines ||
		(call->location != MARK &&
		 (contain_subplans((Node *) call) || contain_volatile_functions((Node *) call) ||
		  !OidIsValid(xt_test_function(call)))))
		return false;
	call->location = MARK;

	return true;
}

/*
 * Mark the calls that an index path searches by, and lower their cost before the
 * path is charged for them.  At PostGIS's price for a call, no other cost would
 * count, and the plan would be compiled by JIT for no gain.
 */
static void
mark_conditions(PlannerInfo *root, IndexPath *path, double loop_count,
				GenericCosts *costs)
{
	const Cost cost = XT_TEST_COST * cpu_operator_cost;
	RelOptInfo *rel = path->path.parent;
	ListCell *cell;

	foreach(cell, path->indexclauses)
	{
		IndexClause *clause = lfirst(cell);
		RestrictInfo *condition = clause->rinfo;
		FuncExpr *call = (FuncExpr *) condition->clause;
		XtCall recognised;
		QualCost unused;

		if (planning == NULL || !xt_recognise_call((Node *) call, &recognised) ||
			!mark_call(call))
			continue;
		if (recognised.predicate != XT_DWITHIN)
			exprSetInputCollation(
				(Node *) linitial_node(RestrictInfo, clause->indexquals)->clause,
				XT_CONTACT_KEY_COLLATION);
		if (list_member_ptr(planning->cheapened, condition))
			continue;

		/* An OR around the call remembers its first cost, which must be the true one. */
		cost_qual_eval(&unused, rel->joininfo, root);
		cost_qual_eval(&condition->eval_cost, call->args, root);
		condition->eval_cost.per_tuple += cost;
		cost_qual_eval(&rel->baserestrictcost, rel->baserestrictinfo, root);
		planning->cheapened = lappend(planning->cheapened, condition);
		planning->roots = lappend(planning->roots, root);
	}
}

/*
 * A plan evaluates its conditions in the order of their cost.  That order must not
 * change, since ST_IsValid may guard a call that would fail.  So the lowered costs
 * are forgotten once all paths of a query are made.  That includes the subqueries
 * by which min() and max() are planned, for which this hook is not called.
 */
static void
restore_costs(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
			  RelOptInfo *output, void *extra)
{
	if (next_upper_hook != NULL)
		next_upper_hook(root, stage, input, output, extra);
	if (stage != UPPERREL_FINAL || planning == NULL)
		return;
	for (int i = 0; i < list_length(planning->cheapened); i++)
	{
		PlannerInfo *owner = list_nth(planning->roots, i);

		if (owner == root || owner->parent_root == root)
			list_nth_node(RestrictInfo, planning->cheapened, i)->eval_cost.startup = -1;
	}
}

/* Visit the conditions in a list, and those under AND, OR and NOT. */
static bool
visit_conditions(List *conditions, Visitor visit, PlannedStmt *statement)
{
	ListCell *cell;

	foreach(cell, conditions)
	{
		Node **condition = (Node **) &lfirst(cell);
		bool done;

		if (*condition == NULL)
			continue;
		if (IsA(*condition, BoolExpr))
			done = visit_conditions(((BoolExpr *) *condition)->args, visit, statement);
		else
			done = visit(condition, statement);
		if (done)
			return true;
	}
	return false;
}

static List *
further_children(const Plan *plan)
{
	switch (nodeTag(plan))
	{
		case T_Append:
			return ((const Append *) plan)->appendplans;
		case T_MergeAppend:
			return ((const MergeAppend *) plan)->mergeplans;
		case T_SubqueryScan:
			return list_make1(((const SubqueryScan *) plan)->subplan);
		case T_CustomScan:
			return ((const CustomScan *) plan)->custom_plans;
		default:
			return NIL;
	}
}

static List *
join_conditions(const Plan *plan)
{
	if (IsA(plan, NestLoop) || IsA(plan, HashJoin) || IsA(plan, MergeJoin))
		return ((const Join *) plan)->joinqual;
	return xt_custom_join_hooks.conditions(plan);
}

static bool
visit_plan(Plan *plan, PlanVisitor visit, PlannedStmt *statement)
{
	ListCell *cell;

	if (plan == NULL)
		return false;
	check_stack_depth();
	foreach(cell, further_children(plan))
		if (visit_plan(lfirst(cell), visit, statement))
			return true;
	return visit(plan, statement) || visit_plan(plan->lefttree, visit, statement) ||
		   visit_plan(plan->righttree, visit, statement);
}

static bool
visit_statement(PlannedStmt *statement, PlanVisitor visit)
{
	ListCell *cell;

	foreach(cell, statement->subplans)
		if (visit_plan(lfirst(cell), visit, statement))
			return true;
	return visit_plan(statement->planTree, visit, statement);
}

static bool
wrap_if_marked(Node **condition, PlannedStmt *statement)
{
	FuncExpr *call = (FuncExpr *) *condition;
	CoalesceExpr *wrapper;
	PlanInvalItem *dependency;
	FuncExpr *test;

	if (!IsA(call, FuncExpr) || call->location != MARK)
		return false;

	/* Plan nodes may share the call, so it keeps its mark. */
	test = makeFuncExpr(xt_test_function(call), BOOLOID, copyObject(call->args),
						InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
	if (!OidIsValid(test->funcid))
		return false;
	wrapper = makeNode(CoalesceExpr);
	wrapper->coalescetype = BOOLOID;
	wrapper->args = list_make2(test, call);
	wrapper->location = MARK;
	*condition = (Node *) wrapper;

	dependency = makeNode(PlanInvalItem);
	dependency->cacheId = PROCOID;
	dependency->hashValue =
		GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(test->funcid));
	statement->invalItems = lappend(statement->invalItems, dependency);
	return false;
}

static bool
finish_node(Plan *plan, PlannedStmt *statement)
{
	xt_custom_join_hooks.finish(plan);
	return visit_conditions(plan->qual, wrap_if_marked, statement) ||
		   visit_conditions(join_conditions(plan), wrap_if_marked, statement);
}

static bool
is_wrapper(Node **condition, PlannedStmt *statement)
{
	return IsA(*condition, CoalesceExpr) &&
		   ((CoalesceExpr *) *condition)->location == MARK;
}

static bool
has_wrapper(Plan *plan, PlannedStmt *statement)
{
	return visit_conditions(plan->qual, is_wrapper, statement) ||
		   visit_conditions(join_conditions(plan), is_wrapper, statement);
}

bool
xt_plan_has_tests(PlannedStmt *statement)
{
	return visit_statement(statement, has_wrapper);
}

static PlannedStmt *
plan_with_tests(Query *query, const char *text, int options, ParamListInfo parameters)
{
	Planning *outer = planning; /* planning may evaluate a function that runs a query */
	Planning own = {0};
	PlannedStmt *statement;

	planning = &own;
	PG_TRY();
	{
		statement = next_planner_hook(query, text, options, parameters);
	}
	PG_FINALLY();
	{
		planning = outer;
	}
	PG_END_TRY();
	if (own.has_index)
		(void) visit_statement(statement, finish_node);
	return statement;
}

void
xt_rewrite_init(void)
{
	next_planner_hook = planner_hook != NULL ? planner_hook : standard_planner;
	planner_hook = plan_with_tests;
	next_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = restore_costs;
	xt_index_path_hook = mark_conditions;
}
