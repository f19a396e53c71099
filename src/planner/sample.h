/*
 * sample.h
 *	  Boxes from a few rows of a table, and how much of an index they meet.
 */
#ifndef XT_SAMPLE_H
#define XT_SAMPLE_H

#include "nodes/pathnodes.h"

#include "keys/join_key.h"

/* Each row costs the planner a heap page, and a path through each index. */
#define XT_SAMPLE_ROWS 32

typedef struct XtSample
{
	int rows;   /* 0 if there is no sample */
	int nboxes; /* the other rows match nothing */
	int naxes;
	uint64 boxes[XT_SAMPLE_ROWS][XT_GLOBE_AXES];
} XtSample;

/*
 * Sample a column of a table that the caller has locked, and widen each box by a
 * distance.  A table that has not changed gives the same sample.
 */
extern void xt_sample_table(XtSample *sample, Oid table, const Var *column,
							bool geography, double distance);

/* The share of an index's entries that a sampled row meets; negative if unknown. */
extern double xt_sample_share(const XtSample *sample, const IndexOptInfo *info,
							  int column);

#endif
