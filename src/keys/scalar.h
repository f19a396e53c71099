/*
 * scalar.h
 *	  Comparisons as limits on an axis that holds one exact coordinate.
 */
#ifndef XT_SCALAR_H
#define XT_SCALAR_H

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

#endif
