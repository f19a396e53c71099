/*
 * globe.c
 *	  ST_DWithin of two geography points.
 *
 * The way over the surface is no shorter than the straight chord.  It is no longer
 * than an arc over that chord which bends as much as the surface does anywhere.  At
 * 100 km the two differ by a metre.  For long ways the angle between the points does
 * better, taken times the least and the greatest radius of curvature.
 */
#include "outline/globe.h"

#include <float.h>

#include "outline/figure.h"

#define WGS84_SRID 4326

/* In metres. */
#define MAJOR_AXIS 6378137.0
#define MINOR_AXIS (MAJOR_AXIS * (1 - 1 / 298.257223563))
#define SPHERE_RADIUS ((2 * MAJOR_AXIS + MINOR_AXIS) / 3)
#define LEAST_RADIUS (MINOR_AXIS * MINOR_AXIS / MAJOR_AXIS)    /* at the equator */
#define GREATEST_RADIUS (MAJOR_AXIS * MAJOR_AXIS / MINOR_AXIS) /* at the poles */

/* One less the square of the eccentricity. */
#define SQUASH (LEAST_RADIUS / MAJOR_AXIS)

/* In metres.  PostGIS takes points for the same that are up to 0.01 mm apart. */
#define MARGIN 1e-4

bool
xt_globe_point_read(XtGlobePoint *point, const char *bytes, size_t size)
{
	XtFigure figure;
	double longitude;
	double latitude;
	double sine;
	double cosine;

	xt_figure_read_geodetic(&figure, bytes, size);
	if (figure.kind != XT_FIGURE_POINT || figure.srid != WGS84_SRID ||
		fabs(figure.x) > 180 || fabs(figure.y) > 90)
		return false;
	longitude = figure.x * (M_PI / 180);
	latitude = figure.y * (M_PI / 180);
	sine = sin(latitude);
	cosine = cos(latitude);
	*point = (XtGlobePoint) {
		.vector = {cosine * cos(longitude), cosine * sin(longitude), sine},
		.normal = MAJOR_AXIS / sqrt(1 - (1 - SQUASH) * sine * sine)};
	return true;
}

XT_INLINE double
squared_length(double x, double y, double z)
{
	return x * x + y * y + z * z;
}

/* This formula is exact for near points and for opposite ones alike. */
static double
angle_between(const double *a, const double *b)
{
	return 2 * atan2(sqrt(squared_length(a[0] - b[0], a[1] - b[1], a[2] - b[2])),
					 sqrt(squared_length(a[0] + b[0], a[1] + b[1], a[2] + b[2])));
}

XtVerdict
xt_decide_on_globe(const XtGlobePoint *a, const XtGlobePoint *b, double metres,
				   bool spheroid)
{
	double scale_a = spheroid ? a->normal : SPHERE_RADIUS;
	double scale_b = spheroid ? b->normal : SPHERE_RADIUS;
	double squared_chord = squared_length(
		scale_a * a->vector[0] - scale_b * b->vector[0],
		scale_a * a->vector[1] - scale_b * b->vector[1],
		(scale_a * a->vector[2] - scale_b * b->vector[2]) * (spheroid ? SQUASH : 1));
	double near = metres - MARGIN;
	double far = metres + MARGIN;
	double angle;

	if (!(metres >= 0 && metres <= DBL_MAX))
		return XT_UNSURE;
	if (squared_chord > far * far)
		return XT_NO;
	if (near > 0 && near < LEAST_RADIUS)
	{
		/* At most the chord of such an arc, by two terms of the series of the sine. */
		double chord =
			near * (1 - near * near * (1 / (24 * LEAST_RADIUS * LEAST_RADIUS)));

		if (squared_chord < chord * chord)
			return XT_YES;
	}
	angle = angle_between(a->vector, b->vector);
	if (angle * (spheroid ? GREATEST_RADIUS : SPHERE_RADIUS) < near)
		return XT_YES;
	return angle * (spheroid ? LEAST_RADIUS : SPHERE_RADIUS) > far ? XT_NO : XT_UNSURE;
}

double
xt_globe_reach(double metres)
{
	double angle = ((metres < 0 ? 0 : metres) + MARGIN) / LEAST_RADIUS;

	/* An angle exceeds its chord, and so does 3 the longest one.  NaN gets that too. */
	return angle < 3 ? angle : 3;
}

void
xt_globe_figure_read(XtGlobeFigure *figure, const char *bytes, size_t size)
{
	figure->kind = xt_globe_point_read(&figure->point, bytes, size) ? XT_FIGURE_POINT
																	: XT_FIGURE_OTHER;
}

size_t
xt_globe_outline_size(const XtGlobeFigure *figure)
{
	return 0;
}

XtStatus
xt_globe_outline_build(XtPlatform *platform, const XtGlobeFigure *figure, void *outline)
{
	return XT_OK;
}

void
xt_globe_figure_of_outline(XtGlobeFigure *figure, const void *outline)
{
	figure->kind = XT_FIGURE_OTHER;
}

XtVerdict
xt_globe_decide(XtPredicate predicate, const XtGlobeFigure *a, const XtGlobeFigure *b,
				double metres, bool spheroid)
{
	if (predicate != XT_DWITHIN || a->kind != XT_FIGURE_POINT ||
		b->kind != XT_FIGURE_POINT)
		return XT_UNSURE;
	return xt_decide_on_globe(&a->point, &b->point, metres, spheroid);
}
