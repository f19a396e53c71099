/*
 * walk.h
 *	  Visiting the nodes of a finished plan.
 */
#ifndef XT_WALK_H
#define XT_WALK_H

#include "nodes/plannodes.h"

typedef void (*XtPlanVisitor)(Plan *plan, void *context);

/* Visit the nodes directly below one, but for its subplans. */
extern void xt_visit_children(Plan *plan, XtPlanVisitor visit, void *context);

/* Visit the top node of a statement, and that of each of its subplans. */
extern void xt_visit_tops(PlannedStmt *statement, XtPlanVisitor visit, void *context);

#endif
