/*
 * validity.h
 *	  Whether polygons are clearly valid, and on which side of an edge they lie.
 *
 * Both are worked out only when a test needs them.  An outline remembers them.
 */
#ifndef XT_VALIDITY_H
#define XT_VALIDITY_H

#include "outline/pair.h"

typedef enum XtValidity
{
	XT_VALIDITY_UNKNOWN,
	XT_VALIDITY_APART,    /* valid, and no two rings touch */
	XT_VALIDITY_TOUCHING, /* valid, but some do */
	XT_VALIDITY_DOUBTFUL  /* invalid, nearly so, or too much work to tell */
} XtValidity;

/*
 * Points and lines are always valid.  Polygons are if their rings nest properly, and
 * keep clear of themselves and of each other, except that two rings may touch at a
 * vertex of both.  Holes that cut an interior in two are allowed, since no test of
 * PostGIS's depends on that.  This has an effort of its own, so that the result does
 * not depend on the test that asks.
 */
extern XtValidity xt_validity(XtOperand *operand);

XT_INLINE bool
xt_is_valid(XtOperand *operand)
{
	return xt_validity(operand) != XT_VALIDITY_DOUBTFUL;
}

/* What is known without any work. */
extern XtValidity xt_known_validity(const XtOperand *operand);

/*
 * 1 if the interior of valid polygons lies to the left of the ring with this number,
 * -1 if to the right, and 0 if that is unsure.
 */
extern int xt_interior_side(XtOperand *polygons, uint32_t ring, XtEffort *effort);

#endif
