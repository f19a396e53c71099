/*
 * bound.h
 *	  The bounds of ranges as coordinates.
 *
 * Of two bounds, lower or upper, the greater never has the lesser coordinate.  A
 * missing lower bound has 0, a missing upper one UINT64_MAX, and no other has either.
 */
#ifndef XT_BOUND_H
#define XT_BOUND_H

#include "utils/rangetypes.h"

/* How the bounds of a range type are placed. */
typedef enum XtBoundKind
{
	XT_BOUND_INT32,     /* int4 and date; exact */
	XT_BOUND_INT64,     /* times and int8; exact within 2^61 of zero, and at the ends */
	XT_BOUND_INT8RANGE, /* exact but for the two least and the two greatest numbers */
	XT_BOUND_FLOAT8,    /* by value, whether inclusive or not */
	XT_BOUND_NUMERIC,   /* likewise, by the nearest float64 */
	XT_BOUND_OTHER      /* all in one place */
} XtBoundKind;

extern XtBoundKind xt_bound_kind(const TypeCacheEntry *range_type);

/* Clears *exact if a bound that compares otherwise may have the same coordinate. */
extern uint64 xt_bound_coordinate(XtBoundKind kind, const RangeBound *bound, bool *exact);

/* The bound that has an exact coordinate. */
extern RangeBound xt_coordinate_bound(XtBoundKind kind, uint64 coordinate, bool lower);

#endif
