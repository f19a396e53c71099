/*
 * join_key.h
 *	  The box within which a row of a join finds its matches.
 */
#ifndef XT_JOIN_KEY_H
#define XT_JOIN_KEY_H

#include "keys/postgis.h"
#include "keys/span.h"
#include "outline/globe.h"
#include "outline/outline.h"

#define XT_PLANE_AXES 2
#define XT_GLOBE_AXES 3

/* As PostGIS widens a geography's box: metres on its sphere, and a hundredth more. */
#define XT_UNITS_PER_METRE (1.01 / 6371008.7714)

/* Far more than the relative error of a planar distance. */
#define XT_DISTANCE_MARGIN (1 + 1e-9)

/* One side's part of the join's call, for one row. */
typedef struct XtJoinKey
{
	Datum value;
	double distance; /* 0 unless this side gives it */
	bool isnull;     /* either of them */
} XtJoinKey;

/* Set up a column for reading boxes, in the current memory context. */
static inline void
xt_join_column_init(XtColumn *column, Oid type, bool geography)
{
	*column = (XtColumn) {.type = type,
						  .typmod = -1,
						  .naxes = geography ? XT_GLOBE_AXES : XT_PLANE_AXES,
						  .context = CurrentMemoryContext};
	if (geography)
		xt_prepare_geography(column);
	else
		xt_prepare_geometry(column);
}

/* What an entry must satisfy on one axis to overlap a box. */
static inline XtRange
xt_overlapping(uint64 word)
{
	XtRange range = XT_RANGE_ALL;

	xt_narrow_span(&range, RTOverlapStrategyNumber, xt_exact_sides(word));
	return range;
}

#endif
