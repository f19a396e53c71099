/*
 * window.h
 *	  The share of a table's rows that match one known value.
 */
#ifndef XT_WINDOW_H
#define XT_WINDOW_H

#include "planner/specimen.h"

/* NULL unless an expression's value is known for the purpose of an estimate. */
extern const Const *xt_known_value(PlannerInfo *root, Node *expression);

/* Of the two arguments, the one at this place is the table's.  Negative if unknown. */
extern Selectivity xt_window_share(PlannerInfo *root, const XtCriterion *criterion,
								   Node *const *arguments, int place);

#endif
