/*
 * estimates.h
 *	  The planner's estimates for spatial conditions, from xtree's indexes.
 */
#ifndef XT_ESTIMATES_H
#define XT_ESTIMATES_H

#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"

#include "exact/functions.h"

extern void xt_estimates_init(void);

/* Answer a request to PostGIS's support function; false if it is left to PostGIS. */
extern bool xt_estimate_support(SupportRequestSelectivity *request);

/*
 * The share of the rows, or of the pairs of rows, for which a call is true.  With a semi
 * or an anti join, the share of the outer rows that have a match; join may be NULL.
 * Negative if the share is unknown.
 */
extern Selectivity xt_estimate_call(PlannerInfo *root, const XtCall *call, JoinType type,
									const SpecialJoinInfo *join);

/* Likewise, the share that a search of an index for the call would find. */
extern Selectivity xt_estimate_search(PlannerInfo *root, const XtCall *call);

/* A copy of a condition, which a scan of a table takes to pass this share of rows. */
extern RestrictInfo *xt_condition_with_share(const RestrictInfo *condition,
											 const RelOptInfo *rel, Selectivity share);

#endif
