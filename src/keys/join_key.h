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

/* Set up a column for xt_join_box(), in the current memory context. */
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

/* Fill a word for each axis.  An odd key may match any row. */
static inline XtKeyState
xt_join_box(XtColumn *column, const XtJoinKey *key, uint64 *words)
{
	bool planar = column->naxes == XT_PLANE_AXES;
	XtKeyState state = XT_KEY_BOXED;
	double reach;
	double x;
	double y;

	if (key->isnull)
		return XT_KEY_NULL;
	if (planar && xt_gserialized_bare_point(key->value, &x, &y))
	{
		words[0] = xt_span_around_finite(x, x);
		words[1] = xt_span_around_finite(y, y);
	}
	else
		state = xt_postgis_extract(column, key->value, words);
	if (key->distance == 0 || state != XT_KEY_BOXED)
		return state;

	/* PostGIS is to say what a negative distance, or NaN, means. */
	if (!(key->distance > 0))
		return XT_KEY_ODD;
	reach = planar
				? key->distance * XT_DISTANCE_MARGIN
				: Max(key->distance * XT_UNITS_PER_METRE, xt_globe_reach(key->distance));
	for (int i = 0; i < column->naxes; i++)
		words[i] =
			xt_span_around(xt_span_low(words[i]) - reach, xt_span_high(words[i]) + reach);
	return XT_KEY_BOXED;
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
