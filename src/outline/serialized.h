/*
 * serialized.h
 *	  The layout of PostGIS's geometry and geography, versions 1 and 2.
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

#include <stdint.h>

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

#endif
