/*
 * gserialized.h
 *	  Reading PostGIS's serialization of geometry and geography, versions 1 and 2.
 *
 * After the varlena header, in the machine's byte order:
 *
 *	3 bytes		SRID, most significant byte first
 *	1 byte		flags
 *	8 bytes		more flags, if version 2 and XT_GS_EXTENDED
 *	float32s	low and high for each axis, if XT_GS_BOX; a geodetic box is
 *				geocentric, on the unit sphere, and has three axes
 *	parts		each a uint32 type and a uint32 count, and then
 *				  - of a point, line, arc string or triangle: count vertices
 *				  - of a polygon: count uint32 ring lengths, padding to 8 bytes,
 *					and the vertices of all rings
 *				  - of a collection: nothing, for its count parts come next
 *
 * A vertex is a float64 for each of x, y, and z and m if flagged.
 *
 * A later PostGIS may add flags and types, whose layout cannot be guessed.  Such
 * a value is left to PostGIS's operators, and so is one whose counts do not add
 * up to its size.
 */
#ifndef XT_GSERIALIZED_H
#define XT_GSERIALIZED_H

#include "keys/span.h"
#include "keys/varlena.h"

#define XT_GS_Z 0x01
#define XT_GS_M 0x02
#define XT_GS_BOX 0x04
#define XT_GS_GEODETIC 0x08
#define XT_GS_EXTENDED 0x10
#define XT_GS_RESERVED 0x20 /* in version 2; in version 1 it marks a solid */
#define XT_GS_VERSION_2 0x40
#define XT_GS_LATER_VERSION 0x80

/* Of the eight bytes of extended flags, only this bit is in use. */
#define XT_GS_EXTENDED_SOLID UINT64_C(0x01)

/* Sizes: SRID and flags, the head of a part, and all that precedes a bare point. */
#define XT_GS_HEAD_SIZE 4
#define XT_GS_PART_SIZE 8
#define XT_GS_POINT_HEAD_SIZE (XT_GS_HEAD_SIZE + XT_GS_PART_SIZE)

/* The axes of PostGIS's N-D box, in order. */
enum
{
	XT_GS_AXIS_X,
	XT_GS_AXIS_Y,
	XT_GS_AXIS_Z,
	XT_GS_AXIS_M,
	XT_GS_AXES
};

/* Part types.  Those up to XT_GS_LAST_TYPE that are not named are collections. */
enum
{
	XT_GS_POINT = 1,
	XT_GS_LINE = 2,
	XT_GS_POLYGON = 3,
	XT_GS_MULTIPOINT = 4,
	XT_GS_MULTILINE = 5,
	XT_GS_ARCS = 8,
	XT_GS_TRIANGLE = 14,
	XT_GS_LAST_TYPE = 15
};

/* What is known of a value's box.  The order matters: a later kind is worse. */
typedef enum XtBoxKind
{
	XT_BOX_TAME,    /* PostGIS's box, which also bounds the value's distances */
	XT_BOX_WILD,    /* PostGIS's box, but good only for the box operators */
	XT_BOX_UNKNOWN, /* the box cannot be found out, or has NaN in it */
	XT_BOX_NONE     /* the value is empty */
} XtBoxKind;

static inline uint8
xt_gserialized_flags(const char *data)
{
	return (uint8) data[3];
}

static inline int32
xt_gserialized_srid(const char *data)
{
	const uint8 *bytes = (const uint8 *) data;

	return bytes[0] << 16 | bytes[1] << 8 | bytes[2];
}

static inline int
xt_gserialized_ordinates(uint8 flags)
{
	return 2 + ((flags & XT_GS_Z) != 0) + ((flags & XT_GS_M) != 0);
}

static inline Size
xt_gserialized_vertex_size(uint8 flags)
{
	return xt_gserialized_ordinates(flags) * sizeof(double);
}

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
