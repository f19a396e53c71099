/*
 * serialized.h
 *	  The layout of PostGIS's geometry and geography, versions 1 and 2, and its parser.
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
 */
#ifndef XT_SERIALIZED_H
#define XT_SERIALIZED_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "storage/inline.h"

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

/* Part types.  Those up to XT_GS_LAST_TYPE that are not named are collections. */
enum
{
	XT_GS_POINT = 1,
	XT_GS_LINE = 2,
	XT_GS_POLYGON = 3,
	XT_GS_MULTIPOINT = 4,
	XT_GS_MULTILINE = 5,
	XT_GS_MULTIPOLYGON = 6,
	XT_GS_COLLECTION = 7,
	XT_GS_ARCS = 8,
	XT_GS_TRIANGLE = 14,
	XT_GS_LAST_TYPE = 15
};

/* A value taken apart. */
typedef struct XtSerialized
{
	uint8_t flags;
	const char *box; /* NULL if none is cached */
	const char *parts;
	const char *end;
} XtSerialized;

/* The head of a part.  A point, line, arc string or triangle is one path. */
typedef struct XtPart
{
	uint32_t type;
	uint32_t nmembers; /* of a collection; they follow as parts of their own */
	uint32_t npaths;
	const char *counts; /* of the vertices in each path */
	const char *body;   /* what follows the head: vertices, or the next part */
} XtPart;

XT_INLINE uint32_t
xt_read_count(const char *bytes)
{
	uint32_t count;

	memcpy(&count, bytes, sizeof(count));
	return count;
}

/* These two need XT_GS_HEAD_SIZE bytes. */
XT_INLINE uint8_t
xt_gserialized_flags(const char *bytes)
{
	return (uint8_t) bytes[3];
}

XT_INLINE int32_t
xt_gserialized_srid(const char *bytes)
{
	const uint8_t *head = (const uint8_t *) bytes;

	return head[0] << 16 | head[1] << 8 | head[2];
}

XT_INLINE int
xt_gserialized_ordinates(uint8_t flags)
{
	return 2 + ((flags & XT_GS_Z) != 0) + ((flags & XT_GS_M) != 0);
}

XT_INLINE size_t
xt_gserialized_vertex_size(uint8_t flags)
{
	return xt_gserialized_ordinates(flags) * sizeof(double);
}

/* Find the box and the parts.  False if the head is cut short or has unknown flags. */
XT_INLINE bool
xt_serialized_read(XtSerialized *value, const char *bytes, size_t size)
{
	size_t head_size = XT_GS_HEAD_SIZE;
	size_t box_size = 0;
	uint8_t flags;

	if (size < head_size)
		return false;
	flags = xt_gserialized_flags(bytes);
	if (flags & XT_GS_LATER_VERSION)
		return false;
	if ((flags & XT_GS_VERSION_2) && (flags & (XT_GS_RESERVED | XT_GS_EXTENDED)))
	{
		uint64_t extended;

		head_size += sizeof(extended);
		if ((flags & XT_GS_RESERVED) || size < head_size)
			return false;
		memcpy(&extended, bytes + XT_GS_HEAD_SIZE, sizeof(extended));
		if (extended & ~XT_GS_EXTENDED_SOLID)
			return false;
	}
	if (flags & XT_GS_BOX)
		box_size = 2 * sizeof(float) *
				   ((flags & XT_GS_GEODETIC) ? 3 : xt_gserialized_ordinates(flags));
	if (size < head_size + box_size)
		return false;
	*value = (XtSerialized) {.flags = flags,
							 .box = (flags & XT_GS_BOX) ? bytes + head_size : NULL,
							 .parts = bytes + head_size + box_size,
							 .end = bytes + size};
	return true;
}

/*
 * Read the head of the part at a position.  False if its type is unknown, or the head
 * would pass the end.  The caller must check that the vertices fit.
 */
XT_INLINE bool
xt_part_read(XtPart *part, const char *position, const char *end)
{
	uint64_t left = end - position;
	uint64_t head_size = XT_GS_PART_SIZE;
	uint32_t count;

	if (left < head_size)
		return false;
	*part = (XtPart) {.type = xt_read_count(position),
					  .npaths = 1,
					  .counts = position + sizeof(uint32_t)};
	count = xt_read_count(part->counts);
	switch (part->type)
	{
		case XT_GS_POINT:
			if (count > 1)
				return false;
			break;
		case XT_GS_LINE:
		case XT_GS_ARCS:
		case XT_GS_TRIANGLE:
			break;
		case XT_GS_POLYGON:
			head_size += ((uint64_t) count + 1) / 2 * sizeof(double);
			if (left < head_size)
				return false;
			part->npaths = count;
			part->counts += sizeof(uint32_t);
			break;
		default:
			if (part->type == 0 || part->type > XT_GS_LAST_TYPE)
				return false;
			part->npaths = 0;
			part->nmembers = count;
	}
	part->body = position + head_size;
	return true;
}

#endif
