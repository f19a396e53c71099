/*
 * globe_points.c
 *	  ST_DWithin of two geography points.
 *
 * The way over the surface is no shorter than the straight chord.  It is no longer
 * than an arc over that chord which bends as much as the surface does anywhere.  At
 * 100 km the two differ by a metre.  For long ways the angle between the points does
 * better, taken times the least and the greatest radius of curvature.
 */
#include <float.h>

#include "outline/globe_sphere.h"

/* In metres.  PostGIS takes points for the same that are up to 0.01 mm apart. */
#define MARGIN 1e-4

XtVerdict
xt_decide_on_globe(const XtGlobePoint *a, const XtGlobePoint *b, double metres,
				   bool spheroid)
{
	XtVector way = xt_minus(
		xt_times(xt_vector_of_point(a), spheroid ? a->normal : XT_SPHERE_RADIUS),
		xt_times(xt_vector_of_point(b), spheroid ? b->normal : XT_SPHERE_RADIUS));
	double near = metres - MARGIN;
	double far = metres + MARGIN;
	double squared_chord;
	double angle;

	if (!(metres >= 0 && metres <= DBL_MAX))
		return XT_UNSURE;
	way.z *= spheroid ? XT_SQUASH : 1;
	squared_chord = xt_dot(way, way);
	if (squared_chord > far * far)
		return XT_NO;
	if (near > 0 && near < XT_LEAST_RADIUS)
	{
		/* At most the chord of such an arc, by two terms of the series of the sine. */
		double chord =
			near * (1 - near * near * (1 / (24 * XT_LEAST_RADIUS * XT_LEAST_RADIUS)));

		if (squared_chord < chord * chord)
			return XT_YES;
	}
	angle = xt_angle_between(xt_vector_of_point(a), xt_vector_of_point(b));
	if (angle * (spheroid ? XT_GREATEST_RADIUS : XT_SPHERE_RADIUS) < near)
		return XT_YES;
	return angle * (spheroid ? XT_LEAST_RADIUS : XT_SPHERE_RADIUS) > far ? XT_NO
																		 : XT_UNSURE;
}

double
xt_globe_reach(double metres)
{
	double angle = ((metres < 0 ? 0 : metres) + MARGIN) / XT_LEAST_RADIUS;

	/* An angle exceeds its chord, and so does 3 the longest one.  NaN gets that too. */
	return angle < 3 ? angle : 3;
}
