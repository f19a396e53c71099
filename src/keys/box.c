/*
 * box.c
 *	  The type box.
 */
#include "postgres.h"

#include "keys/class.h"
#include "keys/shape.h"

static Size
pack(XtColumn *column, Datum value, char *data)
{
	memcpy(data, DatumGetBoxP(value), sizeof(BOX));
	return sizeof(BOX);
}

static Datum
unpack(XtColumn *column, const uint64 *words, const XtPacked *packed, char *room)
{
	return PointerGetDatum(memcpy(room, packed->data, sizeof(BOX)));
}

XT_KEY_CLASS(xtree_box_key, .axis_kind = XT_AXIS_SPAN, .naxes = 2,
			 .prepare = xt_prepare_returnable, .extract = xt_shape_extract,
			 .narrow = xt_shape_narrow, .order = xt_shape_order, .pack = pack,
			 .unpack = unpack);
