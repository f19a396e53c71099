/*
 * geometry_2d.c
 *	  PostGIS geometry in the plane.
 *
 * The box operators look at nothing but the float32 box that the index holds,
 * so they need no recheck.  Nor does <#>, nor <-> between packed points.
 *
 * Matches with an empty value are rechecked, because they depend on the release.
 * From PostGIS 3.5 an empty operand satisfies ~ and @.  And some releases treat a
 * polygon whose rings have no vertex unlike other empty values, in ~= too.
 */
#include "postgres.h"

#include "keys/class.h"
#include "keys/postgis.h"

/* XtOrdering.flags: the argument is a point, and has the SRID of the packed ones. */
#define FROM_POINT 0x01
#define SAME_SRID 0x02

/* XtOrdering.argument. */
enum
{
	LOW_X,
	HIGH_X,
	LOW_Y,
	HIGH_Y
};

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	double x;
	double y;

	if (!xt_gserialized_bare_point(value, &x, &y))
		return xt_postgis_extract(column, value, words);
	words[0] = xt_span_around_finite(x, x);
	words[1] = xt_span_around_finite(y, y);
	return XT_KEY_BOXED;
}

static XtEmptyMatches
ask_about_empties(FmgrInfo *function)
{
	static const double origin[2] = {0.0, 0.0};
	Datum point = xt_gserialized_make_point(0, 0, origin);
	Datum empty = xt_gserialized_make_point(0, 0, NULL);

	return (XtEmptyMatches) {.value = DatumGetBool(FunctionCall2(function, empty, point)),
							 .argument =
								 DatumGetBool(FunctionCall2(function, point, empty)),
							 .both = DatumGetBool(FunctionCall2(function, empty, empty))};
}

static inline XtEmptyMatches
empty_matches(XtColumn *column, ScanKey key)
{
	XtPostgisColumn *state = column->state;
	XtAskedOperator *asked;

	if (key->sk_strategy == RTContainsStrategyNumber)
		asked = &state->contains;
	else if (key->sk_strategy == RTContainedByStrategyNumber)
		asked = &state->within;
	else
		return (XtEmptyMatches) {.both = key->sk_strategy == RTSameStrategyNumber};

	/*
	 * ST_Contains and its like are false with an empty operand in every release.
	 * A join by them must not read every empty row again for each outer row.
	 */
	if (xt_is_contact_key(key))
		return XT_NO_EMPTY_MATCHES;

	/* A library is never unloaded, so an address stands for one release's code. */
	if (asked->function != key->sk_func.fn_addr)
	{
		asked->matches = ask_about_empties(&key->sk_func);
		asked->function = key->sk_func.fn_addr;
	}
	return asked->matches;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	XtEmptyMatches matches = empty_matches(column, key);
	uint64 words[2];
	double x;
	double y;

	if (xt_gserialized_bare_point(key->sk_argument, &x, &y))
	{
		words[0] = xt_span_around_finite(x, x);
		words[1] = xt_span_around_finite(y, y);
		condition->empty &= matches.value;
	}
	else if (!xt_postgis_argument(column, key, matches, condition, words))
		return;
	xt_narrow_plane(condition->ranges, key->sk_strategy, xt_exact_sides(words[0]),
					xt_exact_sides(words[1]));
}

static void
order_from_point(XtColumn *column, XtOrdering *ordering, double x, double y)
{
	const XtPostgisColumn *state = column->state;
	const char *data = VARDATA_ANY(DatumGetPointer(ordering->key->sk_argument));
	uint64 words[2] = {xt_span_around_finite(x, x), xt_span_around_finite(y, y)};

	xt_postgis_order_from(ordering, words, 2);
	ordering->argument[LOW_X] = ordering->argument[HIGH_X] = x;
	ordering->argument[LOW_Y] = ordering->argument[HIGH_Y] = y;
	ordering->flags = FROM_POINT;
	if (xt_gserialized_srid(data) == xt_gserialized_srid(state->point_head))
		ordering->flags |= SAME_SRID;
}

static void
order(XtColumn *column, XtOrdering *ordering)
{
	Datum argument = ordering->key->sk_argument;
	bool by_box = ordering->key->sk_strategy == XT_POSTGIS_BOX_DISTANCE;
	uint64 words[2];
	XtBoxKind kind;
	double x;
	double y;

	xt_order_unbounded(ordering);
	ordering->of_empty =
		by_box ? (XtDistance) {.value = FLT_MAX, .exact = true} : XT_NULL_DISTANCE;
	if (!by_box && xt_gserialized_bare_point(argument, &x, &y))
	{
		order_from_point(column, ordering, x, y);
		return;
	}
	kind = xt_gserialized_box(column, argument, by_box ? 0 : SIZE_MAX, words);
	if (kind == XT_BOX_NONE)
	{
		ordering->constant = true;
		ordering->of_boxed = ordering->of_empty;
	}
	else if (kind == XT_BOX_TAME)
	{
		xt_postgis_order_from(ordering, words, 2);
		ordering->argument[LOW_X] = ordering->target.low[0];
		ordering->argument[HIGH_X] = ordering->target.high[0];
		ordering->argument[LOW_Y] = ordering->target.low[1];
		ordering->argument[HIGH_Y] = ordering->target.high[1];
	}
}

static inline XtDistance
hypotenuse(double dx, double dy)
{
	return xt_length_from_squares(dx * dx + dy * dy);
}

/* Both values are tame, so the distance is below FLT_MAX, where <-> turns NULL. */
static XtDistance
distance(XtColumn *column, const XtOrdering *ordering, const uint64 *words,
		 const XtPacked *packed)
{
	const XtPostgisColumn *state = column->state;
	const double *from = ordering->argument;
	double dx;
	double dy;
	double bound;

	if (packed && (ordering->flags & SAME_SRID) && packed->size == state->point_size)
		return hypotenuse(xt_read_double(packed->data, 0) - from[LOW_X],
						  xt_read_double(packed->data, 1) - from[LOW_Y]);
	if (ordering->target.metric == XT_METRIC_NONE)
		return xt_distance_at_least(0.0);
	dx = xt_span_gap(words[0], from[LOW_X], from[HIGH_X]);
	dy = xt_span_gap(words[1], from[LOW_Y], from[HIGH_Y]);
	if (ordering->key->sk_strategy == XT_POSTGIS_BOX_DISTANCE)
	{
		if (dx == 0.0 || dy == 0.0)
			return (XtDistance) {.value = dx + dy, .exact = true};
		return hypotenuse(dx, dy);
	}

	/* All vertices are on that spot.  The operator still has to check the SRID. */
	if ((ordering->flags & FROM_POINT) && xt_span_is_point(words[0]) &&
		xt_span_is_point(words[1]))
		return xt_distance_at_least(hypotenuse(dx, dy).value);
	bound = sqrt(dx * dx + dy * dy) * ordering->target.factor - ordering->target.slack;
	return xt_distance_at_least(Max(bound, 0.0));
}

XT_KEY_CLASS(xtree_geometry_2d_key, .axis_kind = XT_AXIS_SPAN, .naxes = 2,
			 .postgis_family = "gist_geometry_ops_2d", .prepare = xt_prepare_geometry,
			 .extract = extract, .narrow = narrow, .order = order, .distance = distance,
			 .bound = distance, .pack = xt_postgis_pack, .unpack = xt_postgis_unpack);
