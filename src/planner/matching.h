/*
 * matching.h
 *	  How a sample of one side of a join matches the other side.
 */
#ifndef XT_MATCHING_H
#define XT_MATCHING_H

#include "planner/sample.h"

typedef struct XtMatching
{
	Selectivity share; /* of all pairs of rows */
	double worth; /* in rows of a sample that all match alike; infinite if complete */

	/* For each sampled row: its weight, and the share of the other side it matches. */
	int count;
	float weights[XT_SAMPLE_ROWS];
	float shares[XT_SAMPLE_ROWS];
	double entries; /* of the other side */
} XtMatching;

/*
 * Sample the side at one place of a criterion, and put the sample to the other.  NULL if
 * that cannot be done.  The result lasts until the next call.
 */
extern const XtMatching *xt_find_matching(const XtCriterion *criterion,
										  const XtSide *sides, int sampled);

#endif
