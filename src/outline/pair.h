/*
 * pair.h
 *	  Tests between two figures that are lines, polygons or collections.
 */
#ifndef XT_PAIR_H
#define XT_PAIR_H

#include "outline/figure.h"

/* All of these are for figures whose boxes pass PostGIS's test. */
extern XtVerdict xt_pair_intersects(const XtFigure *a, const XtFigure *b);

/* ST_Contains and ST_Covers, which differ only where the verdict is unsure. */
extern XtVerdict xt_pair_holds(const XtFigure *polygons, const XtFigure *inner);

/*
 * Yes if the bounds of a collection lie inside the polygons, and no if they lie
 * outside.  Either way they are clear of all edges, so ST_Intersects is the same.
 */
extern XtVerdict xt_pair_holds_box(const XtFigure *polygons, const XtFigure *collection);

#endif
