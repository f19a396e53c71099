/*
 * price.h
 *	  What a spatial join should take, in the planner's units.
 */
#ifndef XT_JOIN_PRICE_H
#define XT_JOIN_PRICE_H

#include "join/path.h"

extern void xt_join_price_init(void);

/* The cost of the join's best way, if the estimates are right.  At most its price. */
extern Cost xt_join_work(PlannerInfo *root, const XtJoinPath *join);

/* Fill in the figures by which the join will choose its way. */
extern void xt_join_estimates(PlannerInfo *root, const XtJoinPath *join,
							  double *estimates);

#endif
