/*
 * boxes.h
 *	  The extent of an index.
 */
#ifndef XT_BOXES_H
#define XT_BOXES_H

#include "utils/relcache.h"

#include "sql/plane.h"

/*
 * Widen sides to hold the boxes of a spatial key column, counted from 0, in base and
 * inbox.  plane is set up for that column.  No right is checked.
 */
extern void xt_add_extent(Relation rel, int key, Oid geometry_type, XtPlane *plane,
						  XtSides *sides);

#endif
