/*
 * distance.h
 *	  ST_DWithin of points and any figure.
 *
 * Each point is ordinary.  The distance is not negative, and at most XT_MAX_DISTANCE.
 */
#ifndef XT_DISTANCE_H
#define XT_DISTANCE_H

#include "outline/figure.h"

/* PostGIS takes the same differences, so only the last few roundings can differ. */
XT_INLINE XtVerdict
xt_decide_two_points(XtVertex a, XtVertex b, double distance)
{
	double square = xt_square(a.x - b.x) + xt_square(a.y - b.y);
	double limit = distance * distance;
	bool near = square <= limit * (1 - XT_RELATIVE_MARGIN);
	bool far = square > limit * (1 + XT_RELATIVE_MARGIN);

	return (near | far) ? (XtVerdict) near : XT_UNSURE;
}

/* For one point, and lines or polygons. */
extern XtVerdict xt_decide_distance(XtVertex point, const XtFigure *figure,
									double distance);

/* For a multipoint, and any points, lines or polygons. */
extern XtVerdict xt_decide_distances(const XtFigure *points, const XtFigure *figure,
									 double distance);

#endif
