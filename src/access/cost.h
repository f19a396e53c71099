/*
 * cost.h
 *	  What the planner hooks need of the cost model.
 */
#ifndef XT_COST_H
#define XT_COST_H

#include "nodes/pathnodes.h"
#include "utils/selfuncs.h"

#include "index/metapage.h"

/*
 * Called for each path on an xtree index.  It may correct the index's own costs; the
 * path has yet to be charged for the heap and for its conditions.
 */
typedef void (*XtIndexPathHook)(PlannerInfo *root, IndexPath *path, double loop_count,
								GenericCosts *costs);
extern XtIndexPathHook xt_index_path_hook;

/* Whether the planner's index is an xtree index with storage. */
extern bool xt_is_planned_index(const IndexOptInfo *info);

/* The figures of such an index's base. */
extern XtSummary xt_planned_summary(const IndexOptInfo *info);

#endif
