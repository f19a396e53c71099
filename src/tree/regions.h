/*
 * regions.h
 *	  The top cuts of a bulk load, chosen from a sample, which deal entries out
 *	  to regions that are then loaded one at a time or by several processes.
 */
#ifndef XT_REGIONS_H
#define XT_REGIONS_H

#include "tree/pack.h"

#define XT_MAX_REGIONS 256

typedef struct XtCut
{
	uint64_t key;
	uint64_t ref; /* breaks ties, so that copies of one point can be dealt out too */
	int axis;
} XtCut;

typedef struct XtRegions
{
	int count;
	XtCut cuts[XT_MAX_REGIONS]; /* cuts[i] has region i - 1 below it and i above */
} XtRegions;

/* Choose cuts that share a sample evenly.  The same sample gives the same cuts. */
extern void xt_regions_choose(XtRegions *regions, int count, const XtScale *scale,
							  XtRecords sample);

/* Order entries by region; ends[i] is where region i ends. */
extern void xt_regions_deal(const XtRegions *regions, XtRecords entries, size_t *ends);

/* Send a sink one region's entries as one part, and set *sent to whether it had any. */
typedef XtStatus (*XtRegionLoader)(void *context, int region, XtLeafSink *sink,
								   bool *sent);

/* Load every region, and join their parts into one.  *sent is false if all were empty. */
extern XtStatus xt_regions_load(const XtRegions *regions, XtRegionLoader load,
								void *context, XtLeafSink *sink, bool *sent);

#endif
