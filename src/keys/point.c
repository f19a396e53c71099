/*
 * point.c
 *	  The type point.
 */
#include "postgres.h"

#include "keys/class.h"
#include "keys/shape.h"

/* GiST numbers an operator between two types as a strategy plus a multiple of this. */
#define STRATEGY_GROUP_SIZE 20

static void
prepare(XtColumn *column)
{
	column->returnable = true;
	column->ordinates = (XtOrdinates) {.count = 2, .axis = {0, 1}};
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	StrategyNumber strategy = key->sk_strategy;

	if (strategy == RTOldBelowStrategyNumber)
		strategy = RTBelowStrategyNumber;
	else if (strategy == RTOldAboveStrategyNumber)
		strategy = RTAboveStrategyNumber;
	xt_shape_narrow_by(condition, strategy % STRATEGY_GROUP_SIZE,
					   xt_argument_type(column, key), key->sk_argument);
}

/* What <-> computes.  Between tame points it can neither overflow nor underflow. */
static XtDistance
distance(XtColumn *column, const XtOrdering *ordering, const uint64 *words,
		 const XtPacked *packed)
{
	const Point *from = DatumGetPointP(ordering->key->sk_argument);
	Point point;

	if (ordering->target.metric == XT_METRIC_NONE)
		return xt_distance_at_least(0.0);
	if (packed != NULL && packed->size == sizeof(point))
		memcpy(&point, packed->data, sizeof(point));
	else if (xt_span_is_point(words[0]) && xt_span_is_point(words[1]))
		point = (Point) {xt_span_low(words[0]), xt_span_low(words[1])};
	else
		return xt_distance_at_least(0.0);
	return (XtDistance) {.value = HYPOT(point.x - from->x, point.y - from->y),
						 .exact = true};
}

XT_KEY_CLASS(xtree_point_key, .axis_kind = XT_AXIS_SPAN, .naxes = 2, .prepare = prepare,
			 .extract = xt_shape_extract, .narrow = narrow, .order = xt_shape_order,
			 .distance = distance, .bound = distance, .pack = xt_shape_pack,
			 .unpack = xt_shape_unpack);
