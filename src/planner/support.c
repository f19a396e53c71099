/*
 * support.c
 *	  Stands in for the planner support function of PostGIS's predicates.
 *
 * At PostGIS's price for a call, no other cost would count, and plans would be compiled
 * and run in parallel for no gain.  So a call that will be wrapped is given a lower cost.
 *
 * But a plan evaluates its conditions in the order of their cost, and that order must not
 * change: ST_IsValid may guard a call that would fail.  So the lower cost holds only
 * while paths are compared.  Once a query has its final paths, the cost is the catalog's
 * again.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "access/cost.h"
#include "keys/key.h"
#include "keys/symbols.h"
#include "planner/estimates.h"
#include "planner/planning.h"
#include "planner/support.h"

/*
 * A wrapped call, in calls of an operator.  Most take a tenth of this.  The rest allows
 * for those that go to PostGIS, and keeps a search cheaper than a test of each row.
 */
#define TEST_COST 100

/* So many bytes of a stored value take about one operator call to fetch and read. */
#define BYTES_PER_CALL 16

/* The planner remembers the cost of a condition unless its startup cost is negative. */
#define DO_NOT_REMEMBER (-1e-9)

Cost
xt_catalog_cost(PlannerInfo *root, const RestrictInfo *condition)
{
	QualCost cost;

	xt_planning->postgis_costs = true;
	cost_qual_eval_node(&cost, (Node *) condition->clause, root);
	xt_planning->postgis_costs = false;
	return cost.per_tuple;
}

/* The subqueries by which min() and max() are planned become plans with their parent. */
static bool
has_final_paths(const PlannerInfo *root)
{
	for (; root != NULL; root = root->parent_root)
	{
		const List *finals = root->upper_rels[UPPERREL_FINAL];

		if (finals != NIL && ((const RelOptInfo *) linitial(finals))->pathlist != NIL)
			return true;
	}
	return false;
}

/* The startup cost of a subplan would have the lower cost of its condition remembered. */
static bool
may_have_subplans(const PlannerInfo *root)
{
	return root->parse != NULL && root->parse->hasSubLinks &&
		   list_length(root->glob->subplans) > list_length(root->init_plans);
}

static int32
stored_width(PlannerInfo *root, const Var *argument)
{
	const RangeTblEntry *entry;

	if (!IsA(argument, Var) || argument->varattno <= 0 || argument->varlevelsup > 0 ||
		IS_SPECIAL_VARNO(argument->varno))
		return 0;
	entry = planner_rt_fetch(argument->varno, root);
	return entry->rtekind == RTE_RELATION
			   ? get_attavgwidth(entry->relid, argument->varattno)
			   : 0;
}

static bool
lower_cost(SupportRequestCost *request)
{
	PlannerInfo *root = request->root;
	double bytes = 0;
	XtCall call;

	if (root == NULL || request->node == NULL || xt_planning->postgis_costs ||
		has_final_paths(root) || may_have_subplans(root) ||
		!xt_recognise_call(request->node, &call) || !xt_call_has_index(root, &call) ||
		!OidIsValid(xt_wrapper_for(call.function)))
		return false;
	for (int i = 0; i < 2; i++)
		bytes += stored_width(root, list_nth(call.arguments, i));
	request->startup = DO_NOT_REMEMBER;
	request->per_tuple = (TEST_COST + bytes / BYTES_PER_CALL) * cpu_operator_cost;
	return true;
}

/* PostGIS has made the conditions for this index alone. */
static void
note_conditions(const SupportRequestIndexCondition *request, List *conditions)
{
	MemoryContext caller;
	XtCall call;

	if (conditions == NIL || !xt_is_planned_index(request->index) ||
		!xt_recognise_call(request->node, &call))
		return;
	if (xt_implies_contact(xt_box_rule(&call)))
		exprSetInputCollation(linitial(conditions), XT_CONTACT_KEY_COLLATION);
	caller = MemoryContextSwitchTo(request->root->planner_cxt);
	xt_planning->searched = list_append_unique_oid(xt_planning->searched, call.funcid);
	MemoryContextSwitchTo(caller);
}

static Datum
support(PG_FUNCTION_ARGS)
{
	Node *request = (Node *) PG_GETARG_POINTER(0);
	Datum answer;

	if (!xt_planning_with_index())
		return xt_call_postgis(fcinfo);
	if (IsA(request, SupportRequestCost) && lower_cost((SupportRequestCost *) request))
		PG_RETURN_POINTER(request);
	if (IsA(request, SupportRequestSelectivity) &&
		xt_estimate_support((SupportRequestSelectivity *) request))
		PG_RETURN_POINTER(request);
	answer = xt_call_postgis(fcinfo);
	if (IsA(request, SupportRequestIndexCondition))
		note_conditions((SupportRequestIndexCondition *) request,
						(List *) DatumGetPointer(answer));
	return answer;
}

void
xt_support_init(void)
{
	xt_stand_in("postgis_index_supportfn", support);
}
