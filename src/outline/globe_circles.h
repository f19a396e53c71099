/*
 * globe_circles.h
 *	  The circles that PostGIS puts around the edges of a geography that it caches.
 */
#ifndef XT_GLOBE_CIRCLES_H
#define XT_GLOBE_CIRCLES_H

#include "outline/globe_outside.h"

/* Following PostGIS over this many vertices takes some tens of milliseconds. */
#define XT_MOST_CIRCLED_VERTICES (1 << 18)

typedef struct XtCircle
{
	XtVector centre;
	double radius;    /* an angle, which can exceed pi */
	double longitude; /* of the centre; PostGIS lets it run beyond pi, and sorts by it */
	double error;     /* an estimate of how far PostGIS's circle is from this one */
	uint32_t low_key; /* the range of its place in PostGIS's order */
	uint32_t high_key;
	bool faulty; /* this circle of PostGIS's, or one within it, may miss some edges */
} XtCircle;

/* The circle of a surveyed path. */
extern XtCircle xt_circle_of_path(const XtPath *path);

/* The circle of a surveyed figure.  It needs scratch room for a circle for each path. */
extern XtCircle xt_circle_of_figure(const XtGlobeFigure *figure, XtCircle *scratch);

/* The outside point that PostGIS takes for a multipolygon whose box gives none. */
extern XtOutside xt_outside_of_circle(const XtCircle *circle);

#endif
