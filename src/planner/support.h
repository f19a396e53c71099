/*
 * support.h
 *	  What the planner is told about a call that an xtree index can serve.
 */
#ifndef XT_SUPPORT_H
#define XT_SUPPORT_H

#include "nodes/pathnodes.h"

extern void xt_support_init(void);

/* What a condition costs by the catalog.  A plan orders its conditions by this. */
extern Cost xt_catalog_cost(PlannerInfo *root, const RestrictInfo *condition);

#endif
