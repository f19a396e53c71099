/*
 * scalar.h
 *	  Comparisons as limits on an axis that holds one exact coordinate.
 */
#ifndef XT_SCALAR_H
#define XT_SCALAR_H

#include <math.h>

#include "keys/key.h"

/* After btree's five. */
#define XT_NOT_EQUAL_STRATEGY 6

/*
 * Narrow by a comparison with an argument that equals the coordinates from first
 * to last.  If the argument falls between two coordinates, first is the greater
 * of the two and last the lesser.
 */
extern void xt_narrow_scalar(XtCondition *condition, StrategyNumber strategy,
							 uint64 first, uint64 last);

/*
 * Narrow by a comparison with an argument that has two words.  The first sorts as the
 * values do, but several may share it; the second tells those apart.  Asks for a
 * recheck of all but equality.
 */
extern void xt_narrow_pair(XtCondition *condition, StrategyNumber strategy,
						   const uint64 *words);

/* Let only the coordinates from least to most pass on one of the column's axes. */
static inline void
xt_narrow_axis(XtCondition *condition, int axis, uint64 least, uint64 most)
{
	XtRange *range = &condition->ranges[axis];

	range->low_min = range->high_min = Max(range->low_min, least);
	range->low_max = range->high_max = Min(range->low_max, most);
	condition->boxed &= range->low_min <= range->low_max;
	condition->empty = false;
}

/* A float64's coordinate, if values that compare as equal must have the same. */
static inline uint64
xt_number_coordinate(double value)
{
	if (isnan(value))
		return xt_double_coordinate(INFINITY) + 1;
	return xt_double_coordinate(value == 0.0 ? 0.0 : value);
}

#endif
