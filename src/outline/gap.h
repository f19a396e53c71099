/*
 * gap.h
 *	  ST_DWithin of two figures that are lines or polygons.
 */
#ifndef XT_GAP_H
#define XT_GAP_H

#include "outline/figure.h"

/* The distance is not negative, and at most XT_MAX_DISTANCE. */
extern XtVerdict xt_decide_gap(const XtFigure *a, const XtFigure *b, double distance);

#endif
