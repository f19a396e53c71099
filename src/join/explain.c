/*
 * explain.c
 *	  Describes a spatial join in EXPLAIN.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/ruleutils.h"

#include "exact/report.h"
#include "join/plan.h"
#include "join/state.h"

static const char *
join_name(JoinType type)
{
	switch (type)
	{
		case JOIN_LEFT:
			return "Left";
		case JOIN_SEMI:
			return "Semi";
		case JOIN_ANTI:
			return "Anti";
		default:
			return "Inner";
	}
}

static void
show_conditions(const char *label, List *conditions, List *names, ExplainState *explain)
{
	if (conditions != NIL)
		ExplainPropertyText(label,
							deparse_expression((Node *) make_ands_explicit(conditions),
											   names, true, false),
							explain);
}

/* These figures are of this process alone. */
static void
show_ways(const XtJoinState *join, ExplainState *explain)
{
	static const char *const names[XT_WAYS] = {[XT_WAY_PROBE] = "probe",
											   [XT_WAY_LOOP] = "loop",
											   [XT_WAY_KEEP_OUTER] = "keep outer",
											   [XT_WAY_KEEP_INNER] = "keep inner"};
	bool all = explain->format != EXPLAIN_FORMAT_TEXT;
	StringInfoData ways;

	initStringInfo(&ways);
	for (int i = 0; i < join->nways; i++)
		appendStringInfo(&ways, "%s%s", i > 0 ? ", then " : "", names[join->ways[i]]);
	if (all || join->nways > 0)
		ExplainPropertyText("Way", ways.data, explain);
	if (all || join->probes > 0)
		ExplainPropertyUInteger("Probes", NULL, join->probes, explain);
	if (all || join->kept_rows > 0)
		ExplainPropertyUInteger("Rows Kept", NULL, join->kept_rows, explain);
	if (all || join->budget.spilled > 0)
		ExplainPropertyUInteger("Spilled", "kB", join->budget.spilled / 1024, explain);
}

void
xt_join_explain(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	const XtJoinState *join = (const XtJoinState *) node;
	const Instrumentation *counts = node->ss.ps.instrument;
	Plan *plan = node->ss.ps.plan;
	List *names = set_deparse_context_plan(explain->deparse_cxt, plan, ancestors);
	List *filter = list_concat_copy(xt_join_list(plan, XT_JOIN_OUTER_GUARDS),
									xt_join_list(plan, XT_JOIN_EARLIER));

	ExplainPropertyText("Join Type", join_name(join->type), explain);
	show_conditions("Spatial Cond",
					list_concat_copy(xt_join_list(plan, XT_JOIN_BOXES),
									 xt_join_list(plan, XT_JOIN_CALL)),
					names, explain);
	show_conditions("Join Filter", list_concat(filter, xt_join_list(plan, XT_JOIN_LATER)),
					names, explain);
	show_conditions("Filter", xt_join_list(plan, XT_JOIN_ON_RESULT), names, explain);
	if (!explain->analyze || counts == NULL)
		return;
	show_ways(join, explain);
	xt_explain_tally((XtTally) {(uint64) counts->ntuples2, (uint64) counts->nfiltered2},
					 (uint64) counts->nfiltered1, explain);
}
