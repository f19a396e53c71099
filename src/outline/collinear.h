/*
 * collinear.h
 *	  Finding two edges that lie on one slanting line, however far apart.
 *
 * PostGIS measures two edges by first solving for the point where their lines cross.
 * For edges on one line it divides one rounding error by another, and may conclude
 * that their distance is zero.  An edge along an axis is safe, as nothing cancels.
 */
#ifndef XT_COLLINEAR_H
#define XT_COLLINEAR_H

#include "outline/pair.h"

/*
 * Is it sure that no such edges exist, one in each figure?  The figures' edges must not
 * meet.  Each figure has a box, and its paths that miss the other's box may be skipped.
 */
extern bool xt_none_collinear(XtPair *pair, XtBounds box_a, XtBounds box_b);

#endif
