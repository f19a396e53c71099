/*
 * plane.c
 *	  Turns the box of a key column into a rectangle of the type geometry.
 *
 * It goes through the type's input function, so that it depends neither on
 * PostGIS's serialization nor on the schema that PostGIS is in.
 */
#include "postgres.h"

#include <math.h>

#include "utils/lsyscache.h"

#include "sql/plane.h"

/* Where PostGIS keeps the SRID in a type modifier. */
#define TYPMOD_SRID(typmod) (((typmod) >> 8) & 0x1FFFFF)

/* That of a geography column which declares none. */
#define DEFAULT_GEOGRAPHY_SRID 4326

#define DEGREES(radians) ((radians) * (180.0 / M_PI))

bool
xt_plane_init(XtPlane *plane, const XtColumn *column, Oid geometry_type)
{
	bool postgis = column->key_class->postgis_family != NULL;
	Oid input;
	Oid parameter;

	if (column->key_class->axis_kind != XT_AXIS_SPAN || column->naxes < 2)
		return false;
	plane->geocentric = postgis && column->type != geometry_type;
	plane->naxes = plane->geocentric ? XT_PLANE_AXES : 2;
	plane->srid = postgis && column->typmod >= 0 ? TYPMOD_SRID(column->typmod) : 0;
	if (plane->geocentric && plane->srid == 0)
		plane->srid = DEFAULT_GEOGRAPHY_SRID;
	getTypeInputInfo(geometry_type, &input, &parameter);
	fmgr_info(input, &plane->input);
	return true;
}

static double
side(uint64 coordinate)
{
	return xt_coordinate_float((uint32) coordinate);
}

static double
latitude(uint64 z)
{
	return DEGREES(asin(Min(Max(side(z), -1.0), 1.0)));
}

/*
 * The longitudes and latitudes of the part of the unit sphere within a box,
 * whose x and y are given as a rectangle.  One that reaches the axis or the
 * antimeridian has all longitudes; any other has its extremes at corners.
 */
static XtRectangle
to_degrees(XtRectangle from_above, const XtSides *sides)
{
	XtRectangle degrees = {-180, latitude(sides->low[2]), 180, latitude(sides->high[2])};

	if (from_above.left <= 0 && from_above.bottom <= 0 && from_above.top >= 0)
		return degrees;
	degrees.left = 180;
	degrees.right = -180;
	for (int corner = 0; corner < 4; corner++)
	{
		double longitude =
			DEGREES(atan2((corner & 1) ? from_above.top : from_above.bottom,
						  (corner & 2) ? from_above.right : from_above.left));

		degrees.left = Min(degrees.left, longitude);
		degrees.right = Max(degrees.right, longitude);
	}
	return degrees;
}

XtRectangle
xt_plane_bounds(const XtPlane *plane, const XtSides *sides)
{
	XtRectangle box = {side(sides->low[0]), side(sides->low[1]), side(sides->high[0]),
					   side(sides->high[1])};

	return plane->geocentric ? to_degrees(box, sides) : box;
}

Datum
xt_plane_rectangle(XtPlane *plane, const XtSides *sides)
{
	XtRectangle box = xt_plane_bounds(plane, sides);

	return InputFunctionCall(
		&plane->input,
		psprintf("SRID=%d;POLYGON((%.17g %.17g,%.17g %.17g,%.17g %.17g,%.17g %.17g,"
				 "%.17g %.17g))",
				 plane->srid, box.left, box.bottom, box.left, box.top, box.right, box.top,
				 box.right, box.bottom, box.left, box.bottom),
		InvalidOid, -1);
}
