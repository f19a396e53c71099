/*
 * float.c
 *	  The types float4 and float8.
 *
 * Each bit pattern has its own coordinate, so values return unchanged.  To the
 * operators both zeros are equal, and all NaNs are equal and above infinity.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"

#include "keys/class.h"
#include "keys/scalar.h"

#define SIGN_32 0x80000000U
#define EXPONENT_32 0x7F800000U
#define FRACTION_32 0x007FFFFFU
#define EXPONENT_64 UINT64_C(0x7FF0000000000000)

/* How many more bits the fraction of a float8 has. */
#define FRACTION_SHIFT 29

/* A cast would make a signalling NaN quiet, so the bits of a NaN are moved. */
static double
widen(float value)
{
	uint32 bits;
	uint64 wide_bits;
	double wide;

	if (!isnan(value))
		return value;
	memcpy(&bits, &value, sizeof(bits));
	wide_bits = (uint64) (bits & SIGN_32) << 32 | EXPONENT_64 |
				(uint64) (bits & FRACTION_32) << FRACTION_SHIFT;
	memcpy(&wide, &wide_bits, sizeof(wide));
	return wide;
}

static float
undo_widen(double wide)
{
	uint64 wide_bits;
	uint32 bits;
	float value;

	if (!isnan(wide))
		return (float) wide;
	memcpy(&wide_bits, &wide, sizeof(wide_bits));
	bits = ((wide_bits >> 32) & SIGN_32) | EXPONENT_32 |
		   ((wide_bits >> FRACTION_SHIFT) & FRACTION_32);
	memcpy(&value, &bits, sizeof(value));
	return value;
}

static double
number_of(Oid type, Datum value)
{
	return type == FLOAT8OID ? DatumGetFloat8(value) : widen(DatumGetFloat4(value));
}

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	words[0] = xt_double_coordinate(number_of(column->type, value));
	return XT_KEY_BOXED;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	double number = number_of(xt_argument_type(column, key), key->sk_argument);
	uint64 first = xt_double_coordinate(number);
	uint64 last = first;

	if (isnan(number))
	{
		first = xt_double_coordinate(INFINITY) + 1;
		last = UINT64_MAX;
	}
	else if (number == 0.0)
	{
		first = xt_double_coordinate(-0.0);
		last = xt_double_coordinate(0.0);
	}
	xt_narrow_scalar(condition, key->sk_strategy, first, last);
}

static Datum
unpack(XtColumn *column, const uint64 *words, const XtPacked *packed, char *room)
{
	double number = xt_coordinate_double(words[0]);

	return column->type == FLOAT8OID ? Float8GetDatum(number)
									 : Float4GetDatum(undo_widen(number));
}

XT_KEY_CLASS(xtree_float_key, .axis_kind = XT_AXIS_DOUBLE, .naxes = 1,
			 .prepare = xt_prepare_returnable, .extract = extract, .narrow = narrow,
			 .unpack = unpack);
