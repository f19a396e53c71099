/*
 * shape.c
 *	  Keys, conditions and orderings from the bounding boxes of point, box,
 *	  polygon and circle.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "keys/shape.h"
#include "keys/varlena.h"

/* How far an operator's rounding may move a side of a tame shape. */
static double
rounding_allowance(double side)
{
	return EPSILON + fabs(side) * 1e-12;
}

/* One allowance for the operators' tolerance, one for each operand, one to spare. */
static double
margin(double side)
{
	return 4 * rounding_allowance(side);
}

/*
 * The operators go by radii and lengths of edges, so their error grows with a
 * shape's width.  A vast shape with a side near zero exceeds the allowance.
 */
static bool
axis_is_tame(double low, double high)
{
	return xt_is_tame(low) && xt_is_tame(high) && low <= high &&
		   4 * DBL_EPSILON * (high - low) <=
			   rounding_allowance(Min(fabs(low), fabs(high)));
}

static bool
box_is_tame(const BOX *box)
{
	return axis_is_tame(box->low.x, box->high.x) && axis_is_tame(box->low.y, box->high.y);
}

static BOX
circle_bounds(const CIRCLE *circle)
{
	/* A negative radius must make the circle odd, even if rounding would hide it. */
	double radius = circle->radius < 0.0 ? NAN : circle->radius;

	return (BOX) {.high = {circle->center.x + radius, circle->center.y + radius},
				  .low = {circle->center.x - radius, circle->center.y - radius}};
}

static BOX
polygon_bounds(Datum polygon)
{
	const Size head_size = offsetof(POLYGON, p) - VARHDRSZ;
	XtPacked head = xt_varlena_head(polygon, head_size);
	BOX box = {{NAN, NAN}, {NAN, NAN}};

	if (head.size >= head_size)
		memcpy(&box, head.data + offsetof(POLYGON, boundbox) - VARHDRSZ, sizeof(box));
	return box;
}

static BOX
bounds(Oid type, Datum value)
{
	switch (type)
	{
		case POINTOID:
			return (BOX) {*DatumGetPointP(value), *DatumGetPointP(value)};
		case BOXOID:
			return *DatumGetBoxP(value);
		case POLYGONOID:
			return polygon_bounds(value);
		case CIRCLEOID:
			return circle_bounds(DatumGetCircleP(value));
		default:
			elog(ERROR, "type %u is not a geometric type", type);
	}
}

XtKeyState
xt_shape_extract(XtColumn *column, Datum value, uint64 *words)
{
	BOX box = bounds(column->type, value);

	if (!box_is_tame(&box))
		return XT_KEY_ODD;
	words[0] = xt_span_around_finite(box.low.x, box.high.x);
	words[1] = xt_span_around_finite(box.low.y, box.high.y);
	return XT_KEY_BOXED;
}

/* The span of coordinates that an operator may take as equal to this side. */
static uint64
vicinity(double side)
{
	double finite = xt_clamp_to_float(side);

	return xt_span_around(finite - margin(finite), finite + margin(finite));
}

/* Each side's vicinity, one step wider, since << and its like take one step off. */
static XtRange
lenient_sides(double low, double high)
{
	uint64 near_low = vicinity(low);
	uint64 near_high = vicinity(high);

	return (XtRange) {(near_low >> 32) - 1, (uint64) (uint32) near_low + 1,
					  (near_high >> 32) - 1, (uint64) (uint32) near_high + 1};
}

void
xt_shape_narrow_by(XtCondition *condition, StrategyNumber strategy, Oid type,
				   Datum argument)
{
	BOX box = bounds(type, argument);
	bool ordered = box.low.x <= box.high.x && box.low.y <= box.high.y;

	condition->empty = false;
	condition->recheck = true;

	/* Operators compare a point or box by its sides alone, so it need not be tame. */
	if ((type == POINTOID || type == BOXOID) ? ordered : box_is_tame(&box))
		xt_narrow_plane(condition->ranges, strategy, lenient_sides(box.low.x, box.high.x),
						lenient_sides(box.low.y, box.high.y));
}

void
xt_shape_narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	xt_shape_narrow_by(condition, key->sk_strategy, column->type, key->sk_argument);
}

void
xt_shape_order(XtColumn *column, XtOrdering *ordering)
{
	const Point *from = DatumGetPointP(ordering->key->sk_argument);
	uint64 words[2];

	xt_order_unbounded(ordering);
	if (!xt_is_tame(from->x) || !xt_is_tame(from->y))
		return;
	words[0] = xt_span_around_finite(from->x, from->x);
	words[1] = xt_span_around_finite(from->y, from->y);
	xt_order_from(ordering, XT_METRIC_EUCLID, words, 2);
	if (column->type != POINTOID)
		ordering->target.slack = margin(fabs(from->x) + fabs(from->y));
}

static Size
packed_size(const XtColumn *column)
{
	return column->type == POINTOID ? sizeof(Point) : sizeof(BOX);
}

Size
xt_shape_pack(XtColumn *column, Datum value, char *data)
{
	Size size = packed_size(column);

	memcpy(data, DatumGetPointer(value), size);
	return size;
}

Datum
xt_shape_unpack(XtColumn *column, const uint64 *words, const XtPacked *packed, char *room)
{
	if (unlikely(packed->size != packed_size(column)))
		ereport(ERROR, errcode(ERRCODE_INDEX_CORRUPTED),
				errmsg("xtree index holds a point or box of %zu bytes", packed->size),
				errhint("Please REINDEX it."));
	return PointerGetDatum(memcpy(room, packed->data, packed->size));
}
