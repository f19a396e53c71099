/*
 * gserialized.h
 *	  Reading PostGIS's serialization of geometry and geography, versions 1 and 2.
 *
 * The layout and its parser are in outline/serialized.h.
 *
 * A later PostGIS may add flags and types, whose layout cannot be guessed.  Such
 * a value is left to PostGIS's operators, and so is one whose counts do not add
 * up to its size.
 */
#ifndef XT_GSERIALIZED_H
#define XT_GSERIALIZED_H

#include "keys/span.h"
#include "keys/varlena.h"
#include "outline/serialized.h"

/* The axes of PostGIS's N-D box, in order. */
enum
{
	XT_GS_AXIS_X,
	XT_GS_AXIS_Y,
	XT_GS_AXIS_Z,
	XT_GS_AXIS_M,
	XT_GS_AXES
};

/* What is known of a value's box.  The order matters: a later kind is worse. */
typedef enum XtBoxKind
{
	XT_BOX_TAME,    /* PostGIS's box, which also bounds the value's distances */
	XT_BOX_WILD,    /* PostGIS's box, but good only for the box operators */
	XT_BOX_UNKNOWN, /* the box cannot be found out, or has NaN in it */
	XT_BOX_NONE     /* the value is empty */
} XtBoxKind;

/*
 * The shortcut for the commonest value: is it a tame planar point, untoasted
 * and without a cached box?  If so, fetch its x and y.
 */
static inline bool
xt_gserialized_bare_point(Datum value, double *x, double *y)
{
	const char *data = VARDATA_ANY(DatumGetPointer(value));
	Size size;
	uint8 flags;

	if (xt_varlena_is_toasted(value))
		return false;
	size = VARSIZE_ANY_EXHDR(DatumGetPointer(value));
	if (size < XT_GS_POINT_HEAD_SIZE)
		return false;
	flags = xt_gserialized_flags(data);
	if ((flags & ~(XT_GS_Z | XT_GS_M | XT_GS_VERSION_2)) ||
		size != XT_GS_POINT_HEAD_SIZE + xt_gserialized_vertex_size(flags) ||
		xt_read_uint32(data + XT_GS_HEAD_SIZE) != XT_GS_POINT ||
		xt_read_uint32(data + XT_GS_HEAD_SIZE + sizeof(uint32)) != 1)
		return false;
	*x = xt_read_double(data + XT_GS_POINT_HEAD_SIZE, 0);
	*y = xt_read_double(data + XT_GS_POINT_HEAD_SIZE, 1);
	return xt_is_tame(*x) && xt_is_tame(*y);
}

/* Write what precedes the coordinates of a point, as PostGIS 3 does. */
extern void xt_gserialized_point_head(char *data, int32 srid, uint8 flags);

/* A new point with these two coordinates, or an empty point if xy is NULL. */
extern Datum xt_gserialized_make_point(int32 srid, uint8 flags, const double *xy);

/*
 * Fill a word for each of the column's axes with the box that PostGIS's
 * operators use, bit for bit; an axis that the value lacks is XT_WHOLE_SPAN.
 *
 * A cached box may hide a NaN or a part of unknown type, which make the box wild.
 * They are looked for in values of up to inspect_size bytes.
 */
extern XtBoxKind xt_gserialized_box(XtColumn *column, Datum datum, Size inspect_size,
									uint64 *words);

#endif
