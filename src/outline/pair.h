/*
 * pair.h
 *	  Tests between two figures that are both lines or polygons.
 */
#ifndef XT_PAIR_H
#define XT_PAIR_H

#include "outline/figure.h"

/* Both of these are for figures whose boxes pass PostGIS's test. */
extern XtVerdict xt_pair_intersects(const XtFigure *a, const XtFigure *b);

/* ST_Contains and ST_Covers, which differ only where the verdict is unsure. */
extern XtVerdict xt_pair_holds(const XtFigure *polygons, const XtFigure *inner);

#endif
