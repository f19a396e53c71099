/*
 * scale.h
 *	  Positions that can be compared across axes, for deciding where to cut.
 *
 * A scale is taken from the data whenever a tree is changed, and is not
 * stored.  It steers only the quality of the tree, never an answer.
 */
#ifndef XT_SCALE_H
#define XT_SCALE_H

#include <math.h>

#include "tree/batch.h"

/* Values beyond this stand for infinity, and say nothing of how data is spread. */
#define XT_FAR 1e30

typedef struct XtScale
{
	const XtShape *shape;
	double factor[XT_MAX_AXES];
	uint64_t origin[XT_MAX_AXES]; /* subtracted on integer axes, for precision */
} XtScale;

/* Whether the axes can be compared as they are, so that no sample is needed. */
static inline bool
xt_shape_has_one_scale(const XtShape *shape)
{
	return shape->unit[0] == shape->unit[shape->naxes - 1] &&
		   shape->kind[0] == XT_AXIS_SPAN;
}

/*
 * Fit a scale to some entries, so that the axes of each unit spread over about 1.
 * With no entries, the axes keep their own sizes.
 */
extern void xt_scale_fit(XtScale *scale, XtRecords entries);

/* A coordinate's value before scaling, held between -XT_FAR and XT_FAR. */
static inline double
xt_scale_value(const XtScale *scale, int axis, uint64_t coordinate)
{
	uint64_t origin = scale->origin[axis];
	double value;

	if (scale->shape->kind[axis] == XT_AXIS_SPAN)
		value = xt_coordinate_float((uint32_t) coordinate);
	else if (scale->shape->kind[axis] == XT_AXIS_DOUBLE)
		value = xt_coordinate_double(coordinate);
	else if (scale->shape->unit[axis] == XT_UNIT_CATEGORY)
		value = (double) coordinate;
	else if (coordinate < XT_INFINITE_COORDINATES)
		value = -XT_FAR;
	else if (coordinate > UINT64_MAX - XT_INFINITE_COORDINATES)
		value = XT_FAR;
	else if (coordinate >= origin)
		value = (double) (coordinate - origin);
	else
		value = -(double) (origin - coordinate);
	value = value < XT_FAR ? value : XT_FAR;
	return value > -XT_FAR ? value : -XT_FAR;
}

/* A coordinate's value after scaling. */
static inline double
xt_scale_position(const XtScale *scale, int axis, uint64_t coordinate)
{
	return xt_scale_value(scale, axis, coordinate) * scale->factor[axis];
}

/*
 * Set a box to the one around some records.  A box has the layout of a child
 * record's first words: the low and the high side of each axis.
 */
extern void xt_box_of_records(XtRecords records, uint64_t *box);

/* Grow a box until it contains another. */
extern void xt_box_extend(uint64_t *box, const uint64_t *other, int naxes);

/* The sum of a box's scaled extents. */
extern double xt_box_margin(const XtScale *scale, const uint64_t *box);

/* The volume that two boxes share, as a fraction of the box around both. */
extern double xt_box_overlap(const XtScale *scale, const uint64_t *a, const uint64_t *b);

#endif
