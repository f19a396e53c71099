/*
 * outer_row.h
 *	  The plan node that stands for a spatial join's current outer row, in its probe.
 */
#ifndef XT_JOIN_OUTER_ROW_H
#define XT_JOIN_OUTER_ROW_H

#include "nodes/pathnodes.h"

#include "join/side.h"

extern void xt_outer_row_init(void);

extern Path *xt_outer_row_path(const RelOptInfo *outer);

/*
 * In a finished plan, have a probe search by the join's own value of the outer argument,
 * which would otherwise be computed twice.  argument refers to the join's scan tuple.
 */
extern void xt_outer_row_pass_argument(PlannedStmt *statement, NestLoop *probe,
									   Node *argument);

/* Have a probe take its outer row from a side. */
extern void xt_outer_row_attach(PlanState *probe, XtSide *outer);

#endif
