/*
 * range.c
 *	  Range and multirange types.
 *
 * A range is a point on two axes, which hold its lower and its upper bound; bound.h
 * has their coordinates.  An empty range has the greatest coordinate for its lower
 * bound and the least for its upper one, so it lies within every range and reaches
 * none.  A multirange is indexed as the range around it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/multirangetypes.h"

#include "keys/bound.h"
#include "keys/class.h"
#include "keys/scalar.h"
#include "keys/varlena.h"

#define LOWER 0
#define UPPER 1

typedef struct RangeColumn
{
	TypeCacheEntry *range_type; /* the server never frees it */
	XtBoundKind kind;
	XtKeyClass on_floats; /* the column's class, if its coordinates are of float64 */
} RangeColumn;

/* The ends of a range, a multirange or a single element. */
typedef struct Ends
{
	uint64 lower;
	uint64 upper;
	bool exact; /* both coordinates are */
	bool gaps;  /* not all between the ends belongs to the value */
} Ends;

/* Can two ranges be adjacent although their bounds have different values? */
static bool
has_own_steps(const TypeCacheEntry *range_type)
{
	return OidIsValid(range_type->rng_canonical_finfo.fn_oid) &&
		   range_type->type_id != INT4RANGEOID && range_type->type_id != INT8RANGEOID &&
		   range_type->type_id != DATERANGEOID;
}

static void
prepare(XtColumn *column)
{
	RangeColumn *state = MemoryContextAlloc(column->context, sizeof(*state));
	bool multiple = column->type == ANYMULTIRANGEOID;

	state->range_type =
		multiple
			? lookup_type_cache(column->base_type, TYPECACHE_MULTIRANGE_INFO)->rngtype
			: lookup_type_cache(column->base_type, TYPECACHE_RANGE_INFO);
	state->kind = xt_bound_kind(state->range_type);
	column->state = state;
	if (has_own_steps(state->range_type))
		column->unsearched = XT_STRATEGY_BIT(RANGESTRAT_ADJACENT);
	switch (state->kind)
	{
		case XT_BOUND_INT32:
		case XT_BOUND_INT64:
		case XT_BOUND_INT8RANGE:
			column->returnable = !multiple;
			break;
		case XT_BOUND_FLOAT8:
		case XT_BOUND_NUMERIC:
			state->on_floats = *column->key_class;
			state->on_floats.axis_kind = XT_AXIS_DOUBLE;
			column->key_class = &state->on_floats;
			break;
		case XT_BOUND_OTHER:
			column->unsearched = PG_UINT32_MAX;
			break;
	}
}

/* type is anyrange, anymultirange or anyelement. */
static Ends
ends_of(const XtColumn *column, Oid type, Datum value)
{
	const RangeColumn *state = column->state;
	RangeBound lower = {.val = value, .inclusive = true, .lower = true};
	RangeBound upper = {.val = value, .inclusive = true};
	Ends ends = {.lower = UINT64_MAX, .upper = 0, .exact = true};
	bool empty = false;

	if (type == ANYRANGEOID)
		range_deserialize(state->range_type, DatumGetRangeTypeP(value), &lower, &upper,
						  &empty);
	else if (type == ANYMULTIRANGEOID)
	{
		const MultirangeType *ranges = DatumGetMultirangeTypeP(value);
		RangeBound inner;

		if (MultirangeIsEmpty(ranges))
			return ends;
		multirange_get_bounds(state->range_type, ranges, 0, &lower, &inner);
		multirange_get_bounds(state->range_type, ranges, ranges->rangeCount - 1, &inner,
							  &upper);
		ends.gaps = ranges->rangeCount > 1;
	}
	if (empty)
		return ends;
	ends.lower = xt_bound_coordinate(state->kind, &lower, &ends.exact);
	ends.upper = xt_bound_coordinate(state->kind, &upper, &ends.exact);
	return ends;
}

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	Ends ends = ends_of(column, column->type, value);

	words[LOWER] = ends.lower;
	words[UPPER] = ends.upper;
	return XT_KEY_BOXED;
}

static void
at_least(XtCondition *condition, int axis, uint64 least)
{
	xt_narrow_axis(condition, axis, least, UINT64_MAX);
}

static void
at_most(XtCondition *condition, int axis, uint64 most)
{
	xt_narrow_axis(condition, axis, 0, most);
}

/* The operators that are false if either side is empty.  The argument is not. */
static void
narrow_by_position(XtCondition *condition, StrategyNumber strategy, Ends argument)
{
	/* Beside an inexact coordinate, an equal one may belong to a match. */
	uint64 beyond = argument.exact ? 1 : 0;

	at_most(condition, LOWER, UINT64_MAX - 1);
	switch (strategy)
	{
		case RANGESTRAT_BEFORE:
			condition->boxed &= argument.lower > 0;
			at_most(condition, UPPER, argument.lower - beyond);
			break;
		case RANGESTRAT_OVERLEFT:
			at_most(condition, UPPER, argument.upper);
			break;
		case RANGESTRAT_OVERLAPS:
			at_most(condition, LOWER, argument.upper);
			at_least(condition, UPPER, argument.lower);
			break;
		case RANGESTRAT_OVERRIGHT:
			at_least(condition, LOWER, argument.lower);
			break;
		case RANGESTRAT_AFTER:
			condition->boxed &= argument.upper < UINT64_MAX;
			at_least(condition, LOWER, argument.upper + beyond);
			break;
		case RANGESTRAT_ADJACENT:
			/* Limits cannot say "at either end", so all that reaches an end passes. */
			at_most(condition, LOWER, Min(argument.upper, UINT64_MAX - 1) + 1);
			at_least(condition, UPPER, Max(argument.lower, 1) - 1);
			condition->recheck = true;
			break;
		default:
			elog(ERROR, "unrecognized strategy number: %d", strategy);
	}
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	const RangeColumn *state = column->state;
	Ends argument = ends_of(column, xt_argument_type(column, key), key->sk_argument);

	condition->recheck |=
		!argument.exact || argument.gaps || column->type == ANYMULTIRANGEOID;
	switch (key->sk_strategy)
	{
		case RANGESTRAT_CONTAINS:
		case RANGESTRAT_CONTAINS_ELEM:
			at_most(condition, LOWER, argument.lower);
			at_least(condition, UPPER, argument.upper);
			break;
		case RANGESTRAT_CONTAINED_BY:
			at_least(condition, LOWER, argument.lower);
			at_most(condition, UPPER, argument.upper);
			break;
		case RANGESTRAT_EQ:
			xt_narrow_axis(condition, LOWER, argument.lower, argument.lower);
			xt_narrow_axis(condition, UPPER, argument.upper, argument.upper);
			break;
		default:
			if (argument.lower > argument.upper)
				condition->boxed = false;
			else if (key->sk_strategy == RANGESTRAT_ADJACENT &&
					 has_own_steps(state->range_type))
				condition->recheck = true;
			else
				narrow_by_position(condition, key->sk_strategy, argument);
	}
}

/* A range is packed whole if its coordinates are not exact, and else not at all. */
static Size
pack(XtColumn *column, Datum value, char *data)
{
	XtPacked bytes;

	if (likely(ends_of(column, ANYRANGEOID, value).exact))
		return 0;
	bytes = xt_varlena_bytes(value);
	Assert(bytes.size <= XT_MAX_PACKED_SIZE);
	memcpy(data, bytes.data, bytes.size);
	return bytes.size;
}

static Datum
unpack(XtColumn *column, const uint64 *words, const XtPacked *packed, char *room)
{
	const RangeColumn *state = column->state;
	RangeBound lower;
	RangeBound upper;
	RangeType *range;

	if (unlikely(packed->size > 0))
	{
		SET_VARSIZE(room, VARHDRSZ + packed->size);
		memcpy(VARDATA(room), packed->data, packed->size);
		return PointerGetDatum(room);
	}
	lower = xt_coordinate_bound(state->kind, words[LOWER], true);
	upper = xt_coordinate_bound(state->kind, words[UPPER], false);
	range = range_serialize(state->range_type, &lower, &upper,
							words[LOWER] > words[UPPER], NULL);
	memcpy(room, range, VARSIZE(range));
	pfree(range);
	return PointerGetDatum(room);
}

XT_KEY_CLASS(xtree_range_key, .axis_kind = XT_AXIS_INTEGER, .naxes = 2,
			 .prepare = prepare, .extract = extract, .narrow = narrow, .pack = pack,
			 .unpack = unpack);
