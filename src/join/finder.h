/*
 * finder.h
 *	  The finder of candidates: X-trees over the boxes of the rows that a join keeps.
 */
#ifndef XT_JOIN_FINDER_H
#define XT_JOIN_FINDER_H

#include "index/workspace.h"
#include "join/boxes.h"
#include "join/grid.h"
#include "join/pile.h"
#include "tree/spool.h"

/* Each entry is in one of these, and they are searched in this order. */
typedef enum XtFinderTree
{
	XT_FINDER_BOXED, /* of the first entry's SRID */
	XT_FINDER_ODD,   /* a candidate for every search; also those of other SRIDs */
	XT_FINDER_EMPTY, /* a candidate only for an odd search */
	XT_FINDER_TREES
} XtFinderTree;

typedef struct XtFinder
{
	MemoryContext context; /* holds all but the image */
	XtWorkspace workspace;
	XtPile image;
	int naxes;   /* of a box */
	bool hashed; /* the trees have one more axis, for the hash of the join's equalities */
	XtShape shape;
	Size spool_memory;

	uint64 entries;
	uint64 highest_offset;
	int32 srid;
	XtSpool spools[XT_FINDER_TREES]; /* until the trees are made */
	XtTree trees[XT_FINDER_TREES];
	uint8 *hashes; /* a bit for each hash of an entry, under hash_mask */
	uint32 hash_mask;
	XtGrid *grid; /* or NULL */
	uint64 searches;

	/* The search under way. */
	XtRange ranges[XT_GLOBE_AXES + 1];
	XtFinderTree tree;
	XtFinderTree last_tree;
	bool by_box; /* the boxes of the candidates now coming have passed the strategy */
	int next_hit;
	XtSearch search;
} XtFinder;

/* The finder must not move, and must last as long as the current memory context. */
extern void xt_finder_init(XtFinder *finder, int naxes, bool hashed, XtBudget *budget);
extern void xt_finder_clear(XtFinder *finder);

/* Empty the finder, to be filled with at most so many entries. */
extern void xt_finder_begin(XtFinder *finder, uint32 count);

/* The offset is any multiple of eight. */
extern void xt_finder_add(XtFinder *finder, const XtJoinBox *box, uint32 hash,
						  uint64 offset);
extern void xt_finder_finish(XtFinder *finder);

/* False if no entry has the hash.  That spares the search, and the box that it needs. */
static inline bool
xt_finder_may_have(const XtFinder *finder, uint32 hash)
{
	uint32 bit = hash & finder->hash_mask;

	return finder->entries > 0 &&
		   (!finder->hashed || (finder->hashes[bit / 8] >> (bit % 8) & 1));
}

/* Look for the entries of a hash whose boxes compare with a box by a strategy. */
extern void xt_finder_search(XtFinder *finder, const XtJoinBox *box, uint32 hash,
							 StrategyNumber strategy);

/* Go on to the next leaf with candidates; false at the end. */
extern bool xt_finder_next_leaf(XtFinder *finder);

static inline uint64
xt_finder_hit(const XtFinder *finder, int number)
{
	return xt_hit_ref(finder->search.hits[number]) * sizeof(uint64);
}

/* Give the offset of the search's next candidate; false at the end. */
static inline bool
xt_finder_next(XtFinder *finder, uint64 *offset)
{
	if (finder->next_hit == finder->search.nhits &&
		((finder->search.stack.size == 0 && finder->tree == finder->last_tree) ||
		 !xt_finder_next_leaf(finder)))
		return false;
	*offset = xt_finder_hit(finder, finder->next_hit++);
	return true;
}

#endif
