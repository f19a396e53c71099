/*
 * bound.c
 *	  The bounds of ranges as coordinates.
 *
 * An exclusive bound lies just beside its value: above it if it is a lower bound,
 * and below it if an upper one.  So each integer gets four coordinates, of which
 * three are used.  int8range needs all 64 bits for its numbers, but its bounds are
 * canonical, and it is placed by its first and its last member.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/fmgroids.h"

#include "keys/bound.h"
#include "keys/numeric.h"
#include "keys/scalar.h"

#define STEPS 4

/* Integers this far from zero share a coordinate.  As a time it is the year 75,000. */
#define LIMIT (PG_INT64_MAX / STEPS - XT_INFINITE_COORDINATES)

/*
 * The coordinates of the least integer, which is -infinity for dates and times, and of
 * the others from -LIMIT down.  Those at the upper end mirror them.
 */
#define OF_LEAST UINT64_C(4)
#define OF_BEYOND UINT64_C(8)

StaticAssertDecl(OF_BEYOND < XT_INFINITE_COORDINATES, "the tree takes them as infinite");

/* By the function that orders the subtype, which a range type may choose. */
XtBoundKind
xt_bound_kind(const TypeCacheEntry *range_type)
{
	switch (range_type->rng_cmp_proc_finfo.fn_oid)
	{
		case F_BTINT4CMP:
		case F_DATE_CMP:
			return XT_BOUND_INT32;
		case F_BTINT8CMP:
			return range_type->type_id == INT8RANGEOID ? XT_BOUND_INT8RANGE
													   : XT_BOUND_INT64;
		case F_TIME_CMP:
		case F_TIMESTAMP_CMP:
		case F_TIMESTAMPTZ_CMP:
			return XT_BOUND_INT64;
		case F_BTFLOAT8CMP:
			return XT_BOUND_FLOAT8;
		case F_NUMERIC_CMP:
			return XT_BOUND_NUMERIC;
		default:
			return XT_BOUND_OTHER;
	}
}

static uint64
stepped(int64 value, int64 greatest, int step, bool *exact)
{
	if (value == greatest)
		return UINT64_MAX - OF_LEAST + step;
	if (value == -greatest - 1)
		return OF_LEAST + step;
	if (likely(value > -LIMIT && value < LIMIT))
		return xt_integer_coordinate(value * STEPS + step);
	*exact = false;
	return value < 0 ? OF_BEYOND : UINT64_MAX - OF_BEYOND;
}

uint64
xt_bound_coordinate(XtBoundKind kind, const RangeBound *bound, bool *exact)
{
	int inward = bound->lower ? 1 : -1;
	int step = bound->inclusive ? 0 : inward;
	uint64 coordinate = xt_integer_coordinate(0);

	if (bound->infinite)
		return bound->lower ? 0 : UINT64_MAX;
	if (kind == XT_BOUND_INT32)
		return stepped(DatumGetInt32(bound->val), PG_INT32_MAX, step, exact);
	if (kind == XT_BOUND_INT64)
		return stepped(DatumGetInt64(bound->val), PG_INT64_MAX, step, exact);
	if (kind == XT_BOUND_INT8RANGE)
	{
		/* A range without a lower bound can end before the least number. */
		coordinate = xt_integer_coordinate(DatumGetInt64(bound->val));
		coordinate -= step < 0 && coordinate > 0;
	}
	else if (kind == XT_BOUND_FLOAT8)
		coordinate = xt_number_coordinate(DatumGetFloat8(bound->val));
	else if (kind == XT_BOUND_NUMERIC)
		coordinate = xt_numeric_coordinate(bound->val);
	*exact &= kind == XT_BOUND_INT8RANGE && coordinate > 1 && coordinate < UINT64_MAX - 1;
	return Min(Max(coordinate, 1), UINT64_MAX - 1);
}

RangeBound
xt_coordinate_bound(XtBoundKind kind, uint64 coordinate, bool lower)
{
	int64 greatest = kind == XT_BOUND_INT32 ? PG_INT32_MAX : PG_INT64_MAX;
	RangeBound bound = {.lower = lower};
	int64 position = xt_coordinate_integer(coordinate);
	int64 value;

	if (coordinate == 0 || coordinate == UINT64_MAX)
	{
		bound.infinite = true;
		return bound;
	}
	if (kind == XT_BOUND_INT8RANGE)
	{
		value = lower ? position : position + 1;
		bound.inclusive = lower;
	}
	else if (coordinate < OF_BEYOND || coordinate > UINT64_MAX - OF_BEYOND)
	{
		value = position < 0 ? -greatest - 1 : greatest;
		bound.inclusive = coordinate == OF_LEAST || coordinate == UINT64_MAX - OF_LEAST;
	}
	else
	{
		bound.inclusive = position % STEPS == 0;
		if (!bound.inclusive)
			position += lower ? -1 : 1;
		value = position / STEPS;
	}
	bound.val =
		kind == XT_BOUND_INT32 ? Int32GetDatum((int32) value) : Int64GetDatum(value);
	return bound;
}
