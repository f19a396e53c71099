/*
 * box.c
 *	  The type box.
 */
#include "postgres.h"

#include "keys/class.h"
#include "keys/shape.h"

XT_KEY_CLASS(xtree_box_key, .axis_kind = XT_AXIS_SPAN, .naxes = 2,
			 .prepare = xt_prepare_returnable, .extract = xt_shape_extract,
			 .narrow = xt_shape_narrow, .order = xt_shape_order, .pack = xt_shape_pack,
			 .unpack = xt_shape_unpack);
