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
	 * If set, this is asked before each leaf whether to read it.  Searches with the
	 * same tree and ranges meet the leaves in the same order, so parallel workers
	 * can divide the leaves among them.
	 */
	bool (*claim)(void *context);
	void *context;

	XtMask mask;

	/* The matches of one leaf. */
	XtNodeId leaf;
	int nhits;
	uint64_t hits[XT_LEAF_CAPACITY];
} XtSearch;

/* A hit is a matching entry's reference over its position in the leaf. */
static inline uint64_t
xt_hit(uint64_t ref, int position)
{
	return ref << 8 | position;
}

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

/* Prepare for any number of searches.  Their memory is freed only with the platform's. */
extern void xt_search_init(XtSearch *search, XtPlatform *platform);

/*
 * Begin a search, dropping any earlier one.  There is a range for each axis, and the
 * tree and the ranges must outlive the search.
 */
extern XtStatus xt_search_start(XtSearch *search, const XtTree *tree,
								const XtRange *ranges);

/* Go on to the next leaf that has matches; nhits is 0 at the end. */
extern XtStatus xt_search_next(XtSearch *search);

/* What is wanted of the entries in a box. */
typedef enum XtWanted
{
	XT_WANT_NONE,
	XT_WANT_ALL,
	XT_WANT_SOME
} XtWanted;

/* The box is the low and the high side on one span axis, and then on the next. */
typedef XtWanted (*XtSieve)(void *context, const float *box);

/*
 * Drop those hits, not yet sorted, that a sieve does not want.  It is asked about the
 * leaf's box on two axes, and then perhaps about the box of each group.
 */
extern XtStatus xt_search_sift(XtSearch *search, int first_axis, XtSieve sieve,
							   void *context);

/* Order the hits by heap block. */
extern void xt_search_sort_hits(XtSearch *search);

#endif
