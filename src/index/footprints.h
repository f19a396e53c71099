/*
 * footprints.h
 *	  What the scans of SERIALIZABLE transactions have read of an index.
 *
 * A reader locks its footprint and then looks for entries; a writer adds its entry
 * and then checks the footprints.  So one of the two is sure to notice the other.
 */
#ifndef XT_FOOTPRINTS_H
#define XT_FOOTPRINTS_H

#include "utils/snapshot.h"

#include "index/layout.h"

#define XT_FOOTPRINTS_TRANCHE "xtree_footprints"

/* Each has a lock, and holds all footprints of the indexes that hash to it. */
#define XT_FOOTPRINT_TABLES 8

/* A footprint leaves any further axes open, which only makes it larger. */
#define XT_FOOTPRINT_AXES 8

/* On one axis, an entry starts no later than this and ends no earlier than that. */
typedef struct XtFootprintLimits
{
	uint64 start_by;
	uint64 end_from;
} XtFootprintLimits;

/* A set of entries.  It has no padding, and what is unused is zero. */
typedef struct XtFootprint
{
	uint32 columns_by_state[XT_KEY_STATES]; /* a bit for each column that may be in it */
	uint32 naxes;
	uint32 span_axes; /* a bit for each of the limits that is on a span axis */
	uint8 axes[XT_FOOTPRINT_AXES];
	uint8 columns[XT_FOOTPRINT_AXES]; /* the limits apply if this column is boxed */
	XtFootprintLimits limits[XT_FOOTPRINT_AXES];
} XtFootprint;

extern Size xt_footprints_shmem_size(void);
extern void xt_footprints_shmem_init(void);

/* The entries whose columns are in these states and, where boxed, within the ranges. */
extern void xt_footprint_make(XtFootprint *footprint, const XtLayout *layout,
							  const uint32 *columns_by_state, const XtRange *ranges);

extern bool xt_footprint_holds(const XtFootprint *footprint, const XtLayout *layout,
							   XtRoot root, const uint64 *words);

/*
 * Take a predicate lock that covers a footprint.  Returns false if the transaction
 * needs no further lock on this index, as when it now has one on all of it.
 */
extern bool xt_footprint_lock(Relation rel, const XtFootprint *footprint,
							  Snapshot snapshot);

/* Have the server note a conflict with each transaction that has locked an entry. */
extern void xt_footprints_check(Relation rel, const XtLayout *layout, XtRoot root,
								const uint64 *words);

#endif
