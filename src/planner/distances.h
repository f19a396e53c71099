/*
 * distances.h
 *	  Estimates for conditions such as ST_Distance(a, b) < r.
 */
#ifndef XT_DISTANCES_H
#define XT_DISTANCES_H

#include "nodes/pathnodes.h"

#include "exact/functions.h"

/* Whether a condition holds only for two values within a radius of each other. */
extern bool xt_recognise_radius(const RestrictInfo *condition, XtCall *call);

/*
 * Estimate such conditions of a table anew, and its rows and those of its paths.  guesses
 * are copies of some conditions by xt_condition_with_share(), for want of an estimate.
 */
extern void xt_estimate_distances(PlannerInfo *root, RelOptInfo *rel,
								  const List *guesses);

#endif
