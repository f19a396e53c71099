/*
 * explain.c
 *	  Describes a spatial join, and adds the counts of the test functions to EXPLAIN.
 *
 * Before PostgreSQL 18, only a custom scan can add to a plan's description.  So
 * when a plan with such tests is instrumented, its top node is given one as an
 * initial subplan.  That node is never run; it is there to be described.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "utils/ruleutils.h"

#include "exact/calls.h"
#include "join/explain.h"
#include "join/plan.h"
#include "planner/rewrite.h"

#define NAME "XtreeTest"

typedef struct Report
{
	CustomScanState base;
	XtTally at_start;
} Report;

static ExecutorStart_hook_type next_hook;

static void
show_tally(XtTally tally, ExplainState *explain)
{
	ExplainPropertyUInteger("Candidates", NULL, tally.candidates, explain);
	ExplainPropertyUInteger("Decided by xtree", NULL, tally.candidates - tally.asked,
							explain);
	ExplainPropertyUInteger("Asked of PostGIS", NULL, tally.asked, explain);
}

static const char *
join_name(JoinType type)
{
	switch (type)
	{
		case JOIN_LEFT:
			return "Left";
		case JOIN_RIGHT:
			return "Right";
		case JOIN_SEMI:
			return "Semi";
		case JOIN_ANTI:
			return "Anti";
		default:
			return "Inner";
	}
}

void
xt_explain_join(const PlanState *join, int64 batches, List *ancestors,
				ExplainState *explain)
{
	const CustomScan *plan = (const CustomScan *) join->plan;
	List *names = set_deparse_context_plan(explain->deparse_cxt, join->plan, ancestors);
	List *further = xt_join_further_conditions(join->plan);

	ExplainPropertyText("Join Type",
						join_name(list_nth_int(plan->custom_private, XT_JOIN_TYPE)),
						explain);
	ExplainPropertyText("Spatial Cond",
						deparse_expression(list_nth(plan->custom_exprs, XT_JOIN_CALL),
										   names, true, false),
						explain);
	if (further != NIL)
		ExplainPropertyText(
			"Join Filter",
			deparse_expression((Node *) make_ands_explicit(further), names, true, false),
			explain);
	if (!explain->analyze || join->instrument == NULL)
		return;
	show_tally((XtTally) {(uint64) join->instrument->ntuples2,
						  (uint64) join->instrument->nfiltered2},
			   explain);
	if (batches > 0)
		ExplainPropertyInteger("Batches", NULL, batches, explain);
}

static void
describe(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	XtTally before = ((Report *) node)->at_start;
	XtTally now = xt_tally();

	if (explain->analyze)
		show_tally(
			(XtTally) {now.candidates - before.candidates, now.asked - before.asked},
			explain);
}

static void
add_report(QueryDesc *query)
{
	static const CustomScanMethods plan_methods = {.CustomName = NAME};
	static const CustomExecMethods methods = {.CustomName = NAME,
											  .ExplainCustomScan = describe};
	MemoryContext caller = MemoryContextSwitchTo(query->estate->es_query_cxt);
	Report *report = (Report *) newNode(sizeof(Report), T_CustomScanState);
	CustomScan *plan = makeNode(CustomScan);
	SubPlanState *subplan = makeNode(SubPlanState);
	PlanState *top = query->planstate;

	plan->methods = &plan_methods;
	report->base.methods = &methods;
	report->base.ss.ps.plan = &plan->scan.plan;
	report->base.ss.ps.state = query->estate;
	report->base.ss.ps.instrument = InstrAlloc(1, 0, false);
	report->base.ss.ps.instrument->nloops = 1;
	report->at_start = xt_tally();

	subplan->subplan = makeNode(SubPlan);
	subplan->subplan->plan_id = list_length(query->plannedstmt->subplans) + 1;
	subplan->subplan->plan_name = "Exact tests";
	subplan->planstate = &report->base.ss.ps;
	top->initPlan = lappend(top->initPlan, subplan);
	MemoryContextSwitchTo(caller);
}

static void
start_executor(QueryDesc *query, int flags)
{
	next_hook(query, flags);
	if (query->instrument_options != 0 && !(flags & EXEC_FLAG_EXPLAIN_ONLY) &&
		!IsParallelWorker() && xt_plan_has_tests(query->plannedstmt))
		add_report(query);
}

void
xt_explain_init(void)
{
	next_hook = ExecutorStart_hook != NULL ? ExecutorStart_hook : standard_ExecutorStart;
	ExecutorStart_hook = start_executor;
}
