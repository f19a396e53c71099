/*
 * distance.h
 *	  ST_DWithin of a point and lines or polygons.
 */
#ifndef XT_DISTANCE_H
#define XT_DISTANCE_H

#include "outline/figure.h"

/* The point is ordinary, and the distance is finite and not negative. */
extern XtVerdict xt_decide_distance(XtVertex point, const XtFigure *figure,
									double distance);

#endif
