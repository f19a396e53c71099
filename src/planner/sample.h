/*
 * sample.h
 *	  Some rows that stand for one side of a join.
 */
#ifndef XT_SAMPLE_H
#define XT_SAMPLE_H

#include "planner/probes.h"

/* Each row costs the planner a few paths through an index. */
#define XT_SAMPLE_ROWS 128

typedef struct XtSample
{
	int count;
	bool complete; /* it has every row that has a box */

	/* Their weights add up to the share of the rows that have a box. */
	XtProbe probes[XT_SAMPLE_ROWS];
} XtSample;

/*
 * Sample a side from its indexes, or else from its tables.  False if nothing was learnt.
 * Tables that have not changed give the same sample.
 */
extern bool xt_sample_side(XtSample *sample, const XtSide *side, XtSurface surface);

#endif
