/*
 * search.h
 *	  Finding the entries that satisfy a range on each axis, a leaf at a time.
 */
#ifndef XT_SEARCH_H
#define XT_SEARCH_H

#include "tree/tree.h"

typedef struct XtSearch
{
	XtPlatform *platform;
	const XtTree *tree;
	const XtRange *ranges;
	XtBytes stack;   /* nodes still to visit */
	uint64_t visits; /* nodes read, over all searches */

	/*
	 * If set, asked before each leaf whether to read it.  Searches with the
	 * same tree and ranges ask in the same order, so they can share the leaves.
	 */
	bool (*claim)(void *context);
	void *context;

	/* The matches of one leaf. */
	XtNodeId leaf;
	int nhits;
	uint64_t hits[XT_LEAF_CAPACITY];
} XtSearch;

static inline uint64_t
xt_hit_ref(uint64_t hit)
{
	return hit >> 8;
}

static inline int
xt_hit_position(uint64_t hit)
{
	return (int) (hit & 0xFF);
}

extern void xt_search_init(XtSearch *search, XtPlatform *platform);

/* Begin, or begin again.  The tree and its ranges, one an axis, must stay in place. */
extern XtStatus xt_search_start(XtSearch *search, const XtTree *tree,
								const XtRange *ranges);

/* Go on to the next leaf that has matches; nhits is 0 at the end. */
extern XtStatus xt_search_next(XtSearch *search);

/* Order the hits by heap block. */
extern void xt_search_sort_hits(XtSearch *search);

#endif
