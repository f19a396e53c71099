/*
 * window.h
 *	  The share of a table's rows that match one known value.
 */
#ifndef XT_WINDOW_H
#define XT_WINDOW_H

#include "planner/specimen.h"

/* The argument is at this place of the criterion.  Negative if the share is unknown. */
extern Selectivity xt_window_share(PlannerInfo *root, const XtCriterion *criterion,
								   Node *argument, int place, const Const *value);

#endif
