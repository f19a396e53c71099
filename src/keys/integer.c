/*
 * integer.c
 *	  The types int2, int4 and int8.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "keys/class.h"
#include "keys/scalar.h"

static uint64
coordinate_of(Oid type, Datum value)
{
	if (type == INT8OID)
		return xt_integer_coordinate(DatumGetInt64(value));
	return xt_integer_coordinate(type == INT4OID ? DatumGetInt32(value)
												 : DatumGetInt16(value));
}

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	words[0] = coordinate_of(column->type, value);
	return XT_KEY_BOXED;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	uint64 coordinate = coordinate_of(xt_argument_type(column, key), key->sk_argument);

	xt_narrow_scalar(condition, key->sk_strategy, coordinate, coordinate);
}

static Datum
unpack(XtColumn *column, const uint64 *words, const XtPacked *packed, char *room)
{
	int64 value = xt_coordinate_integer(words[0]);

	if (column->type == INT8OID)
		return Int64GetDatum(value);
	return column->type == INT4OID ? Int32GetDatum((int32) value)
								   : Int16GetDatum((int16) value);
}

XT_KEY_CLASS(xtree_integer_key, .axis_kind = XT_AXIS_INTEGER, .naxes = 1,
			 .prepare = xt_prepare_returnable, .extract = extract, .narrow = narrow,
			 .unpack = unpack);
