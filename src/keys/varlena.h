/*
 * varlena.h
 *	  Reading a value of variable length in place, wherever that is possible.
 *
 * A value with a short header is not aligned, so fields are read by memcpy.
 */
#ifndef XT_VARLENA_H
#define XT_VARLENA_H

#include "access/detoast.h"

#include "compat.h"
#include "keys/key.h"

static inline bool
xt_varlena_is_toasted(Datum value)
{
	return VARATT_IS_EXTERNAL(DatumGetPointer(value)) ||
		   VARATT_IS_COMPRESSED(DatumGetPointer(value));
}

/* The size of a value's contents, which does not depend on how it is stored. */
static inline Size
xt_varlena_size(Datum value)
{
	if (unlikely(xt_varlena_is_toasted(value)))
		return toast_raw_datum_size(value) - VARHDRSZ;
	return VARSIZE_ANY_EXHDR(DatumGetPointer(value));
}

/* A value's contents. */
static inline XtPacked
xt_varlena_bytes(Datum value)
{
	struct varlena *plain = (struct varlena *) DatumGetPointer(value);

	if (unlikely(xt_varlena_is_toasted(value)))
		plain = detoast_attr(plain);
	return (XtPacked) {VARDATA_ANY(plain), VARSIZE_ANY_EXHDR(plain)};
}

/* A value's contents, but only the first size bytes if the value is toasted. */
static inline XtPacked
xt_varlena_head(Datum value, int32 size)
{
	if (unlikely(xt_varlena_is_toasted(value)))
		value = PointerGetDatum(PG_DETOAST_DATUM_SLICE(value, 0, size));
	return xt_varlena_bytes(value);
}

static inline uint32
xt_read_uint32(const char *data)
{
	uint32 value;

	memcpy(&value, data, sizeof(value));
	return value;
}

static inline double
xt_read_double(const char *data, Size index)
{
	double value;

	memcpy(&value, data + index * sizeof(value), sizeof(value));
	return value;
}

#endif
