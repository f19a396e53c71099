/*
 * cube.c
 *	  The type cube, of the extension of that name.
 *
 * After the varlena header a cube is a uint32, with the number of dimensions
 * and a bit that marks a point; then a float64 for each dimension of one corner
 * and, unless it is a point, of the opposite corner.
 *
 * The index holds the first dimensions, as many as the column has axes, rounded
 * outward; so everything is rechecked.  Most operators take a missing dimension
 * for zero, but containment ignores those that only the container has.  So a
 * missing dimension is stored as the whole span, which is safe for both rules.
 *
 * If the axes are few, a cube that is a point on them also has its exact ordinates
 * stored.  Without them, the executor would read all rows on one spot to order them.
 */
#include "postgres.h"

#include "keys/class.h"
#include "keys/span.h"
#include "keys/varlena.h"

#define POINT_BIT 0x80000000U

/* The strategy numbers for ORDER BY. */
#define BY_COORDINATE 15
#define BY_TAXICAB 16
#define BY_EUCLID 17

/* XtOrdering.flags: ~> asks for the side of a span that the search reaches last. */
#define FAR_SIDE 0x01

/* The bits above that hold which of the column's axes it asks for. */
#define AXIS_SHIFT 1

typedef struct Cube
{
	int ndims;
	const char *corner;
	const char *opposite;
} Cube;

/* A cube that is shorter than its header says is taken to have no dimension. */
static Cube
read_cube(Datum value)
{
	XtPacked bytes = xt_varlena_bytes(value);
	uint32 header = bytes.size >= sizeof(uint32) ? xt_read_uint32(bytes.data) : 0;
	uint64 corner_size = (uint64) (header & ~POINT_BIT) * sizeof(double);
	uint64 to_opposite = (header & POINT_BIT) ? 0 : corner_size;

	if (bytes.size < sizeof(header) + to_opposite + corner_size)
		return (Cube) {0};
	return (Cube) {.ndims = (int) (header & ~POINT_BIT),
				   .corner = bytes.data + sizeof(header),
				   .opposite = bytes.data + sizeof(header) + to_opposite};
}

/*
 * Get the low and the high side of one dimension, which are zero if it is missing.  They
 * are cut off at the range of float32.  False if it has NaN.
 */
static inline bool
sides_of(const Cube *cube, int axis, double *sides)
{
	double from = axis < cube->ndims ? xt_read_double(cube->corner, axis) : 0.0;
	double to = axis < cube->ndims ? xt_read_double(cube->opposite, axis) : 0.0;

	if (isnan(from) || isnan(to))
		return false;
	sides[0] = xt_clamp_to_float(Min(from, to));
	sides[1] = xt_clamp_to_float(Max(from, to));
	return true;
}

static bool
span_of(const Cube *cube, int axis, uint64 *word)
{
	double sides[2];

	if (!sides_of(cube, axis, sides))
		return false;
	*word = xt_span_around_finite(sides[0], sides[1]);
	return true;
}

static int
count_axes(Datum value)
{
	int ndims = read_cube(value).ndims;

	return Max(ndims, 1);
}

static void
prepare(XtColumn *column)
{
	if (column->naxes <= XT_MAX_ORDINATES)
		column->ordinates = (XtOrdinates) {.count = column->naxes, .axis = {0, 1, 2, 3}};
}

static Size
pack(XtColumn *column, Datum value, char *data)
{
	Cube cube = read_cube(value);
	Size size = column->naxes * sizeof(double);

	if (cube.ndims < Max(column->naxes, 1) ||
		memcmp(cube.corner, cube.opposite, size) != 0)
		return 0;
	memcpy(data, cube.corner, size);
	return size;
}

static inline bool
has_ordinates(const XtColumn *column, const XtPacked *packed)
{
	return packed != NULL && packed->size == column->naxes * sizeof(double);
}

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	Cube cube = read_cube(value);

	for (int axis = 0; axis < column->naxes; axis++)
	{
		if (axis >= cube.ndims)
			words[axis] = XT_WHOLE_SPAN;
		else if (!span_of(&cube, axis, &words[axis]))
			return XT_KEY_ODD;
	}
	return XT_KEY_BOXED;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	Cube cube = read_cube(key->sk_argument);
	StrategyNumber strategy = key->sk_strategy;
	int naxes = column->naxes;

	condition->empty = false;
	condition->recheck = true;

	/* A missing dimension's whole span would fail <@, so test only for overlap. */
	if (strategy == RTContainedByStrategyNumber)
		strategy = RTOverlapStrategyNumber;
	if (strategy != RTOverlapStrategyNumber)
		naxes = Min(naxes, cube.ndims);
	for (int axis = 0; axis < naxes; axis++)
	{
		uint64 word;

		if (span_of(&cube, axis, &word))
			xt_narrow_span(&condition->ranges[axis], strategy, xt_exact_sides(word));
	}
}

/* ~> counts the low and high side of each dimension from 1; a minus negates. */
static void
order_by_coordinate(XtColumn *column, XtOrdering *ordering)
{
	int64 number = DatumGetInt32(ordering->key->sk_argument);
	int64 side = llabs(number) - 1;
	XtTarget *target = &ordering->target;

	target->least = -INFINITY;
	if (number == 0 || side / 2 >= column->naxes)
		return;
	target->metric = number > 0 ? XT_METRIC_RISING : XT_METRIC_FALLING;
	target->first_axis = (int) (side / 2);
	target->naxes = 1;
	target->low[0] = target->high[0] = 0.0F;
	ordering->flags = target->first_axis << AXIS_SHIFT;
	if ((side % 2 == 1) == (number > 0))
		ordering->flags |= FAR_SIDE;
}

static void
order(XtColumn *column, XtOrdering *ordering)
{
	StrategyNumber strategy = ordering->key->sk_strategy;
	XtMetric metric = XT_METRIC_CHEBYSHEV;
	uint64 words[XT_MAX_KEY_AXES];
	Cube cube;

	xt_order_unbounded(ordering);
	if (strategy == BY_COORDINATE)
	{
		order_by_coordinate(column, ordering);
		return;
	}
	cube = read_cube(ordering->key->sk_argument);
	for (int axis = 0; axis < column->naxes; axis++)
	{
		double *sides = &ordering->argument[(size_t) 2 * axis];

		/* The operators count a dimension with NaN as distance zero. */
		if (!sides_of(&cube, axis, sides))
		{
			sides[0] = -FLT_MAX;
			sides[1] = FLT_MAX;
		}
		words[axis] = xt_span_around_finite(sides[0], sides[1]);
	}
	if (strategy == BY_EUCLID)
		metric = XT_METRIC_EUCLID;
	else if (strategy == BY_TAXICAB)
		metric = XT_METRIC_TAXICAB;
	xt_order_from(ordering, metric, words, column->naxes);
}

static double
coordinate_bound(const XtOrdering *ordering, const uint64 *words, bool far_side)
{
	uint64 word = words[ordering->flags >> AXIS_SHIFT];
	bool rising = ordering->target.metric == XT_METRIC_RISING;
	float near = rising ? xt_span_low(word) : -xt_span_high(word);
	float far = rising ? xt_span_high(word) : -xt_span_low(word);

	if (ordering->target.metric == XT_METRIC_NONE || near == -FLT_MAX)
		return -INFINITY;

	/* The far side was rounded up, by less than one step. */
	if (far_side && far > near)
		return xt_coordinate_float(xt_float_coordinate(far) - 1);
	return near;
}

/*
 * These are the operators' own steps, in their order, and no step's result falls if
 * a gap grows.  So the bound needs no allowance, and is the distance itself if no
 * side was rounded or the ordinates are known.
 */
static XtDistance
bound(XtColumn *column, const XtOrdering *ordering, const uint64 *words,
	  const XtPacked *packed)
{
	XtMetric metric = ordering->target.metric;
	const double *sides = ordering->argument;
	bool is_point = has_ordinates(column, packed);
	double sum = 0.0;

	if (ordering->key->sk_strategy == BY_COORDINATE)
		return xt_distance_at_least(coordinate_bound(ordering, words, false));
	for (int axis = 0; axis < column->naxes; axis++, sides += 2)
	{
		double gap = xt_span_gap(words[axis], sides[0], sides[1]);

		if (is_point)
		{
			double ordinate = xt_clamp_to_float(xt_read_double(packed->data, axis));

			gap = Max(Max(ordinate - sides[1], sides[0] - ordinate), 0.0);
		}
		if (metric == XT_METRIC_CHEBYSHEV)
			sum = Max(sum, gap);
		else
			sum += metric == XT_METRIC_EUCLID ? gap * gap : gap;
	}
	return xt_distance_at_least(
		metric == XT_METRIC_EUCLID ? xt_length_from_squares(sum).value : sum);
}

static XtDistance
distance(XtColumn *column, const XtOrdering *ordering, const uint64 *words,
		 const XtPacked *packed)
{
	XtMetric metric = ordering->target.metric;

	if (metric >= XT_METRIC_RISING && has_ordinates(column, packed))
	{
		double ordinate = xt_read_double(packed->data, ordering->flags >> AXIS_SHIFT);

		return xt_distance_at_least(metric == XT_METRIC_RISING ? ordinate : -ordinate);
	}
	if (ordering->flags & FAR_SIDE)
		return xt_distance_at_least(coordinate_bound(ordering, words, true));
	return bound(column, ordering, words, packed);
}

XT_KEY_CLASS(xtree_cube_key, .axis_kind = XT_AXIS_SPAN, .count_axes = count_axes,
			 .prepare = prepare, .extract = extract, .narrow = narrow, .order = order,
			 .distance = distance, .bound = bound, .pack = pack);
