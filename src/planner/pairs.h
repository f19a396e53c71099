/*
 * pairs.h
 *	  The share of a join's pairs of rows that match, and of its rows that have a match.
 */
#ifndef XT_PAIRS_H
#define XT_PAIRS_H

#include "planner/specimen.h"

/* The two arguments are of different tables.  Negative if the share is unknown. */
extern Selectivity xt_pairs_share(PlannerInfo *root, const XtCriterion *criterion,
								  Node *const *arguments);

/* The share of the rows of the argument at one place that match any row of the other. */
extern Selectivity xt_matched_share(PlannerInfo *root, const XtCriterion *criterion,
									Node *const *arguments, int outer);

#endif
