/*
 * shape.h
 *	  What PostgreSQL's own geometric types share.
 *
 * Their operators work in float64 and with a tolerance, so the index tests the
 * bounding box leniently and always asks for a recheck.
 */
#ifndef XT_SHAPE_H
#define XT_SHAPE_H

#include "utils/geo_decls.h"

#include "keys/span.h"

/* Narrow a condition by one of the twelve R-tree strategies. */
extern void xt_shape_narrow_by(XtCondition *condition, StrategyNumber strategy, Oid type,
							   Datum argument);

/* Callbacks; the distance is always that to a point. */
extern XtKeyState xt_shape_extract(XtColumn *column, Datum value, uint64 *words);
extern void xt_shape_narrow(XtColumn *column, ScanKey key, XtCondition *condition);
extern void xt_shape_order(XtColumn *column, XtOrdering *ordering);

/* Callbacks for point and box, which are packed as they are. */
extern Size xt_shape_pack(XtColumn *column, Datum value, char *data);
extern Datum xt_shape_unpack(XtColumn *column, const uint64 *words,
							 const XtPacked *packed, char *room);

#endif
