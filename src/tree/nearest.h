/*
 * nearest.h
 *	  Best-first search for nearest neighbours, over several trees at once.
 */
#ifndef XT_NEAREST_H
#define XT_NEAREST_H

#include "tree/tree.h"

/* Distances are ordered as their xt_double_coordinate(); this comes after all. */
#define XT_DISTANCE_NULL UINT64_MAX

/* The entries of one tree that satisfy some ranges, and how to bound their distance. */
typedef struct XtPass
{
	const XtTree *tree;
	const XtRange *ranges;  /* one for each axis, or NULL to take all */
	const XtTarget *target; /* or NULL, and then ... */
	uint64_t least;         /* ... none is nearer than this */
} XtPass;

typedef struct XtNeighbour
{
	int pass;
	XtNodeId leaf;
	int position;
	uint64_t ref;
	uint64_t distance;
	bool exact; /* as the measure said */
} XtNeighbour;

/*
 * Improve a neighbour's distance, which comes in as the tree's bound, from its
 * entry.  payload is NULL unless the search wants payloads.
 */
typedef void (*XtMeasure)(void *context, const uint64_t *words, const XtPayload *payload,
						  XtNeighbour *neighbour);

typedef struct XtNearest
{
	XtPlatform *platform;
	XtMeasure measure;
	void *context;
	bool wants_payload;
	const XtPass *passes;
	XtBytes queue;        /* a binary heap of candidates */
	XtBytes bundles;      /* the ranks of the candidates that stand for many */
	uint32_t free_bundle; /* head of the list of unused ones */
	uint64_t steps;       /* candidates taken, over all searches */
	uint64_t visits;      /* nodes opened, likewise */
} XtNearest;

extern void xt_nearest_init(XtNearest *nearest, XtPlatform *platform, XtMeasure measure,
							void *context, bool wants_payload);

/* Begin, or begin again.  The passes must stay in place. */
extern XtStatus xt_nearest_start(XtNearest *nearest, const XtPass *passes, int npasses);

/* The next neighbour; no later one has a true distance below its distance. */
extern XtStatus xt_nearest_next(XtNearest *nearest, XtNeighbour *neighbour, bool *found);

#endif
