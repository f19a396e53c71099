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

/* XtOrdering.argument: the radius of the sphere last measured, and its SRID. */
enum
{
	RADIUS,
	RADIUS_SRID
};

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	uint64 words[NAXES];

	if (!xt_postgis_argument(column, key, XT_NO_EMPTY_MATCHES, condition, words))
		return;
	for (int axis = 0; axis < NAXES; axis++)
	{
		/*
		 * PostGIS takes the third axis of a cached box for M if the value has M and
		 * no Z.  The index lacks that axis, yet && compares it between two such values.
		 */
		if (xt_span_high(words[axis]) == FLT_MAX)
			condition->recheck = true;
		else
			xt_narrow_span(&condition->ranges[axis], RTOverlapStrategyNumber,
						   xt_exact_sides(words[axis]));
	}
}

/*
 * Each SRID has its own sphere, so have the operator measure a quarter of it.  The
 * result is kept only for this scan, because spatial_ref_sys can change.
 */
static double
sphere_radius(XtOrdering *ordering)
{
	static const double on_equator[2][2] = {{0.0, 0.0}, {90.0, 0.0}};
	ScanKey key = ordering->key;
	double *known = ordering->argument;
	int32 srid =
		xt_gserialized_srid(xt_varlena_head(key->sk_argument, XT_GS_HEAD_SIZE).data);

	if (known[RADIUS] == 0.0 || known[RADIUS_SRID] != srid)
	{
		Datum quarter = FunctionCall2(
			&key->sk_func, xt_gserialized_make_point(srid, XT_GS_GEODETIC, on_equator[0]),
			xt_gserialized_make_point(srid, XT_GS_GEODETIC, on_equator[1]));

		known[RADIUS] = DatumGetFloat8(quarter) / M_PI_2;
		known[RADIUS_SRID] = srid;
	}
	return known[RADIUS];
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
		double radius = sphere_radius(ordering);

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
