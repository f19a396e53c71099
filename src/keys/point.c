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

XT_KEY_CLASS(xtree_point_key, .axis_kind = XT_AXIS_SPAN, .naxes = 2,
			 .prepare = xt_prepare_returnable, .extract = xt_shape_extract,
			 .narrow = narrow, .order = xt_shape_order, .pack = xt_shape_pack,
			 .unpack = xt_shape_unpack);
