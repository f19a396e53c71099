/*
 * explain.c
 *	  Describes a spatial join in EXPLAIN.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "utils/ruleutils.h"

#include "exact/report.h"
#include "join/explain.h"
#include "join/plan.h"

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
	xt_explain_tally((XtTally) {(uint64) join->instrument->ntuples2,
								(uint64) join->instrument->nfiltered2},
					 0, explain);
	if (batches > 0)
		ExplainPropertyInteger("Batches", NULL, batches, explain);
}
