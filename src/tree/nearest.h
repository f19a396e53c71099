/*
 * nearest.h
 *	  Best-first search for nearest neighbours, over several trees at once.
 */
#ifndef XT_NEAREST_H
#define XT_NEAREST_H

#include "tree/ties.h"
#include "tree/tree.h"

/* A distance is kept as its xt_double_coordinate().  This one sorts after all others. */
#define XT_DISTANCE_NULL UINT64_MAX

/* The entries of one tree that satisfy some ranges, and how to bound their distance. */
typedef struct XtPass
{
	const XtTree *tree;
	const XtRange *ranges;  /* one for each axis, or NULL to take all */
	const XtTarget *target; /* what to measure from, or NULL */
	uint64_t least;         /* without a target, the bound for every entry */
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
 * Measure an entry, given as its words.  neighbour->distance comes in as the tree's
 * lower bound; the function may raise it, and sets neighbour->exact.  payload is
 * NULL unless the search wants payloads.
 */
typedef void (*XtMeasure)(void *context, const uint64_t *words, const XtPayload *payload,
						  XtNeighbour *neighbour);

typedef struct XtNearest
{
	XtPlatform *platform;
	XtMeasure measure;
	void *context;
	bool wants_payload;
	XtMask mask;
	XtTieRules ties; /* unused while it has no axes */
	const XtPass *passes;
	XtBytes queue;        /* a binary heap of candidates */
	XtBytes bundles;      /* 32 ranks for each candidate that is a bundle */
	uint32_t free_bundle; /* head of the list of unused bundles */
	uint64_t waiting;     /* measured entries in the queue */
	uint64_t child_bound; /* of the last child taken, unless that was zero */
	uint64_t repeats;     /* children that had the bound of the one before */
	uint64_t steps;       /* candidates taken, over all searches */
	uint64_t visits;      /* nodes opened, likewise */
} XtNearest;

/* Prepare for any number of searches.  Their memory is freed only with the platform's. */
extern void xt_nearest_init(XtNearest *nearest, XtPlatform *platform, XtMeasure measure,
							void *context, bool wants_payload);

/* Begin a search, dropping any earlier one.  The passes must outlive the search. */
extern XtStatus xt_nearest_start(XtNearest *nearest, const XtPass *passes, int npasses);

/*
 * Get the next neighbour, or set *found false at the end.  No later neighbour has a
 * true distance below this one's distance.
 */
extern XtStatus xt_nearest_next(XtNearest *nearest, XtNeighbour *neighbour, bool *found);

/* Narrow ranges, one for each axis, but keep every box within a distance of a target. */
extern void xt_target_narrow(const XtTarget *target, double distance, XtRange *ranges);

#endif
