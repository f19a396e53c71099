/*
 * geometry_nd.c
 *	  PostGIS geometry in x, y, z and m.
 *
 * The operators ignore an axis that either value lacks, or on which either value
 * reaches FLT_MAX.  The index stores a missing axis as the whole span, which
 * overlaps and contains every span, and is at distance zero from each.
 */
#include "postgres.h"

#include "keys/class.h"
#include "keys/postgis.h"

/* XtOrdering.flags is 2 or 3 if <<->> measures from a point with so many of x, y, z. */

/*
 * A weaker strategy for Z and M.  It passes every value that the given one does,
 * and also a value that lacks the axis.
 */
static StrategyNumber
lenient_strategy(StrategyNumber strategy)
{
	if (strategy == RTContainedByStrategyNumber)
		return RTOverlapStrategyNumber;
	return strategy == RTSameStrategyNumber ? RTContainsStrategyNumber : strategy;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	uint64 words[XT_GS_AXES];

	if (!xt_postgis_argument(column, key, XT_NO_EMPTY_MATCHES, condition, words))
		return;
	for (int axis = 0; axis < XT_GS_AXES; axis++)
	{
		StrategyNumber strategy = key->sk_strategy;

		if (xt_span_high(words[axis]) == FLT_MAX)
			continue;
		if (axis >= XT_GS_AXIS_Z)
			strategy = lenient_strategy(strategy);
		condition->recheck |= strategy != key->sk_strategy;
		xt_narrow_span(&condition->ranges[axis], strategy, xt_exact_sides(words[axis]));
	}
}

static void
note_point(XtOrdering *ordering)
{
	Datum argument = ordering->key->sk_argument;
	double *from = ordering->argument;
	const char *data;

	if (!xt_gserialized_bare_point(argument, &from[XT_GS_AXIS_X], &from[XT_GS_AXIS_Y]))
		return;
	data = VARDATA_ANY(DatumGetPointer(argument));
	ordering->flags = (xt_gserialized_flags(data) & XT_GS_Z) ? 3 : 2;
	if (ordering->flags == 3)
		from[XT_GS_AXIS_Z] = xt_read_double(data + XT_GS_POINT_HEAD_SIZE, XT_GS_AXIS_Z);
}

/* The distance to an empty value is zero or depends on M, so its bound stays zero. */
static void
order(XtColumn *column, XtOrdering *ordering)
{
	ScanKey key = ordering->key;
	uint64 words[XT_GS_AXES];

	xt_order_unbounded(ordering);
	if (xt_gserialized_box(column, key->sk_argument, SIZE_MAX, words) != XT_BOX_TAME)
		return;
	if (key->sk_strategy == XT_POSTGIS_APPROACH_DISTANCE)
	{
		/* For |=|, M is a time and adds no distance.  It caps the square at FLT_MAX. */
		xt_postgis_order_from(ordering, words, XT_GS_AXIS_M);
		ordering->target.most = sqrt((double) FLT_MAX) * XT_BOUND_FACTOR;

		/* It is NULL for trajectories that share no moment. */
		ordering->window_axis = XT_GS_AXIS_M;
		ordering->window = words[XT_GS_AXIS_M];
	}
	else
	{
		xt_postgis_order_from(ordering, words, XT_GS_AXES);
		note_point(ordering);
	}
}

/* Between a point and a box that is one spot, the bound needs no allowance. */
static XtDistance
distance(XtColumn *column, const XtOrdering *ordering, const uint64 *words,
		 const XtPacked *packed)
{
	XtDistance bound = xt_span_distance(column, ordering, words, packed);
	double squares = 0.0;

	for (int axis = 0; axis < ordering->flags; axis++)
	{
		double gap = xt_span_low(words[axis]) - ordering->argument[axis];

		if (!xt_span_is_point(words[axis]))
			return bound;
		squares += gap * gap;
	}
	return xt_distance_at_least(Max(bound.value, xt_length_from_squares(squares).value));
}

XT_KEY_CLASS(xtree_geometry_nd_key, .axis_kind = XT_AXIS_SPAN, .naxes = XT_GS_AXES,
			 .postgis_family = "gist_geometry_ops_nd", .prepare = xt_prepare_geometry,
			 .extract = xt_postgis_extract, .narrow = narrow, .order = order,
			 .distance = distance, .bound = distance, .pack = xt_postgis_pack,
			 .unpack = xt_postgis_unpack);
