/*
 * plane.h
 *	  Showing the boxes of a key column as PostGIS geometry.
 */
#ifndef XT_PLANE_H
#define XT_PLANE_H

#include "keys/key.h"

/* A geocentric box has the most axes that a picture needs. */
#define XT_PLANE_AXES 3

/* How one column's boxes appear in two dimensions. */
typedef struct XtPlane
{
	int naxes; /* the column's first so many are used */
	bool geocentric;
	int32 srid;
	FmgrInfo input; /* of the type geometry */
} XtPlane;

/* The coordinates of a box's sides on those axes; low > high if it is empty. */
typedef struct XtSides
{
	uint64 low[XT_PLANE_AXES];
	uint64 high[XT_PLANE_AXES];
} XtSides;

#define XT_NO_SIDES ((XtSides) {.low = {PG_UINT64_MAX, PG_UINT64_MAX, PG_UINT64_MAX}})

typedef struct XtRectangle
{
	double left;
	double bottom;
	double right;
	double top;
} XtRectangle;

/* Set up a plane for a column; false if it has no two spatial axes. */
extern bool xt_plane_init(XtPlane *plane, const XtColumn *column, Oid geometry_type);

/* A rectangle around a box that is not empty; in degrees if that is geocentric. */
extern XtRectangle xt_plane_bounds(const XtPlane *plane, const XtSides *sides);

/* The same rectangle as a geometry. */
extern Datum xt_plane_rectangle(XtPlane *plane, const XtSides *sides);

#endif
