/*
 * bool.c
 *	  The type boolean.
 */
#include "postgres.h"

#include "keys/class.h"
#include "keys/scalar.h"

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	words[0] = xt_integer_coordinate(DatumGetBool(value));
	return XT_KEY_BOXED;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	bool negated = key->sk_strategy == XT_NOT_EQUAL_STRATEGY;
	uint64 coordinate = xt_integer_coordinate(DatumGetBool(key->sk_argument) != negated);

	xt_narrow_scalar(condition, negated ? BTEqualStrategyNumber : key->sk_strategy,
					 coordinate, coordinate);
}

static Datum
unpack(XtColumn *column, const uint64 *words, const XtPacked *packed, char *room)
{
	return BoolGetDatum(xt_coordinate_integer(words[0]) != 0);
}

XT_KEY_CLASS(xtree_bool_key, .axis_kind = XT_AXIS_INTEGER, .naxes = 1,
			 .prepare = xt_prepare_returnable, .extract = extract, .narrow = narrow,
			 .unpack = unpack);
