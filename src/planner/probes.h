/*
 * probes.h
 *	  About how many rows of a side each of some values would match.
 */
#ifndef XT_PROBES_H
#define XT_PROBES_H

#include "planner/specimen.h"

typedef struct XtProbe
{
	XtSpecimen specimen;
	double weight; /* the share of its own side that it stands for */
	int breadth;   /* the most leaves to read for it in one index */
	int wanted;    /* the most entries to test; if 0, every candidate is a match */
	int enough;    /* so many candidates, or fewer, are taken for matches too */

	double candidates; /* entries whose boxes pass */
	double matches;
	int tested;
} XtProbe;

/*
 * Put probes to the indexes of a side, which is the argument at this place of the
 * criterion.  Up to about budget bytes of values are read.  Returns the number of entries
 * that the results are out of, or a negative number if there are no results.
 */
extern double xt_probe(const XtCriterion *criterion, const XtSide *side, int place,
					   XtProbe *probes, int count, double budget);

/* The matches of some probes by their weights.  A test that none passed proves little. */
extern double xt_mean_matches(const XtProbe *probes, int count);

#endif
