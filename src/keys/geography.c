/*
 * geography.c
 *	  PostGIS geography.
 *
 * Its boxes are geocentric, around a unit sphere, so the poles and the
 * antimeridian are places like any other.  The distance between two boxes is
 * at most a chord, which is shorter than the arc that <-> measures.
 */
#include "postgres.h"

#include "keys/class.h"
#include "keys/postgis.h"

#define NAXES 3

/*
 * In radians.  PostGIS decides whether a point lies along an edge by comparing
 * cosines, which near 1 cannot tell angles of a few times 1e-8 apart.
 */
#define ANGLE_SLACK 1e-7

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	uint64 words[NAXES];

	if (!xt_postgis_argument(column, key, condition, words))
		return;
	for (int axis = 0; axis < NAXES; axis++)
	{
		/* Two values with M may still be compared on the axis that both hide. */
		if (xt_span_high(words[axis]) == FLT_MAX)
			condition->recheck = true;
		else
			xt_narrow_span(&condition->ranges[axis], RTOverlapStrategyNumber,
						   xt_exact_sides(words[axis]));
	}
}

static Datum
point_on_equator(int32 srid, double longitude)
{
	const double vertex[2] = {longitude, 0.0};
	Size size = VARHDRSZ + XT_GS_POINT_HEAD_SIZE + sizeof(vertex);
	char *point = palloc(size);

	SET_VARSIZE(point, size);
	xt_gserialized_point_head(VARDATA(point), srid, XT_GS_GEODETIC);
	memcpy(VARDATA(point) + XT_GS_POINT_HEAD_SIZE, vertex, sizeof(vertex));
	return PointerGetDatum(point);
}

/* Each SRID has its own sphere, so have the operator measure a quarter of it. */
static double
sphere_radius(XtColumn *column, ScanKey key)
{
	XtPostgisColumn *state = column->state;
	int32 srid =
		xt_gserialized_srid(xt_varlena_head(key->sk_argument, XT_GS_HEAD_SIZE).data);

	if (state->radius == 0.0 || state->radius_srid != srid)
	{
		Datum quarter = FunctionCall2(&key->sk_func, point_on_equator(srid, 0.0),
									  point_on_equator(srid, 90.0));

		state->radius = DatumGetFloat8(quarter) / M_PI_2;
		state->radius_srid = srid;
	}
	return state->radius;
}

static void
order(XtColumn *column, XtOrdering *ordering)
{
	ScanKey key = ordering->key;
	uint64 words[NAXES];
	XtBoxKind kind = xt_gserialized_box(column, key->sk_argument, SIZE_MAX, words);

	xt_order_unbounded(ordering);
	ordering->of_empty = XT_NULL_DISTANCE;
	if (kind == XT_BOX_NONE)
	{
		ordering->constant = true;
		ordering->of_boxed = XT_NULL_DISTANCE;
	}
	else if (kind == XT_BOX_TAME)
	{
		double radius = sphere_radius(column, key);

		xt_order_from(ordering, XT_METRIC_EUCLID, words, NAXES);
		ordering->target.factor *= radius;
		ordering->target.slack = radius * ANGLE_SLACK;
	}
}

XT_KEY_CLASS(xtree_geography_key, .axis_kind = XT_AXIS_SPAN, .naxes = NAXES,
			 .postgis_family = "gist_geography_ops", .prepare = xt_prepare_geography,
			 .extract = xt_postgis_extract, .narrow = narrow, .order = order,
			 .distance = xt_span_distance, .pack = xt_postgis_pack,
			 .unpack = xt_postgis_unpack);
