/*
 * cost.h
 *	  What the planner hooks need of the cost model.
 */
#ifndef XT_COST_H
#define XT_COST_H

#include "nodes/pathnodes.h"

#include "index/metapage.h"

/* Called before a path is costed.  It may give the index conditions better estimates. */
extern void (*xt_index_conditions_hook)(PlannerInfo *root, IndexPath *path);

/* Whether the planner's index is an xtree index with storage. */
extern bool xt_is_planned_index(const IndexOptInfo *info);

/* The figures of such an index's base. */
extern XtSummary xt_planned_summary(const IndexOptInfo *info);

#endif
