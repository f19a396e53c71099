/*
 * conflict.h
 *	  Foreseeing the error that GEOS before 3.13 can raise for valid figures.
 *
 * Its graph has a node at each end of a line, at the first vertex of each ring, and
 * where two rings touch.  If a crossing rounds to such a node, it bends the crossing
 * edges through the node.  Two edges of the same polygons that are bent so may swap
 * places, and GEOS then fails with a "side location conflict".
 */
#ifndef XT_CONFLICT_H
#define XT_CONFLICT_H

#include "outline/pair.h"

/* For figures with edges.  Only those with a near miss somewhere can conflict. */
extern bool xt_pair_may_conflict(XtPair *pair);

#endif
