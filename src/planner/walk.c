/*
 * walk.c
 *	  Visiting the nodes of a finished plan.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "planner/walk.h"

static void
visit_each(List *plans, XtPlanVisitor visit, void *context)
{
	ListCell *cell;

	foreach(cell, plans)
		if (lfirst(cell) != NULL)
			visit(lfirst(cell), context);
}

void
xt_visit_children(Plan *plan, XtPlanVisitor visit, void *context)
{
	check_stack_depth();
	if (outerPlan(plan) != NULL)
		visit(outerPlan(plan), context);
	if (innerPlan(plan) != NULL)
		visit(innerPlan(plan), context);
	if (IsA(plan, Append))
		visit_each(((Append *) plan)->appendplans, visit, context);
	else if (IsA(plan, MergeAppend))
		visit_each(((MergeAppend *) plan)->mergeplans, visit, context);
	else if (IsA(plan, CustomScan))
		visit_each(((CustomScan *) plan)->custom_plans, visit, context);
	else if (IsA(plan, SubqueryScan))
		visit(((SubqueryScan *) plan)->subplan, context);
}

void
xt_visit_tops(PlannedStmt *statement, XtPlanVisitor visit, void *context)
{
	visit(statement->planTree, context);
	visit_each(statement->subplans, visit, context);
}
