/*
 * circle.c
 *	  The type circle, of which the index holds only the bounding box.
 */
#include "postgres.h"

#include "keys/class.h"
#include "keys/shape.h"

XT_KEY_CLASS(xtree_circle_key, .axis_kind = XT_AXIS_SPAN, .naxes = 2,
			 .extract = xt_shape_extract, .narrow = xt_shape_narrow,
			 .order = xt_shape_order, .distance = xt_span_distance);
