/*
 * outline_globe_test.c
 *	  Geography points: their vectors, and distances against ways walked step by step.
 */
#include <math.h>
#include <string.h>

#include "support/atlas.h"
#include "support/entries.h"

#define EQUATOR_RADIUS 6378137.0
#define POLAR_RADIUS 6356752.314245179
#define MEAN_RADIUS 6371008.771415059
#define DEGREE (M_PI / 180)

/* In radians. */
typedef struct Walker
{
	double longitude;
	double latitude;
	double bearing;
} Walker;

static bool
read_point(XtGlobePoint *point, double longitude, double latitude, int32_t srid,
		   uint8_t flags)
{
	Forms forms = forms_of_dot((Dot) {0, 0}, (Pen) {.flags = flags, .srid = srid});
	double degrees[2] = {longitude, latitude};
	XtGlobeFigure figure;

	memcpy(forms.bytes + XT_GS_HEAD_SIZE + XT_GS_PART_SIZE, degrees, sizeof(degrees));
	xt_globe_figure_read(&figure, forms.bytes, forms.size);
	forms_free(&forms);
	*point = figure.point;
	return figure.kind == XT_FIGURE_POINT;
}

static XtGlobePoint
point_of(Walker walker)
{
	XtGlobePoint point;

	assert_true(read_point(&point, remainder(walker.longitude / DEGREE, 360),
						   walker.latitude / DEGREE, 4326, XT_GS_GEODETIC));
	return point;
}

/* The change in a metre along a geodesic. */
static Walker
slope(Walker at, bool spheroid)
{
	double ratio = spheroid ? pow(POLAR_RADIUS / EQUATOR_RADIUS, 2) : 1;
	double w = 1 - (1 - ratio) * pow(sin(at.latitude), 2);
	double across = (spheroid ? EQUATOR_RADIUS : MEAN_RADIUS) / sqrt(w);

	return (Walker) {sin(at.bearing) / (across * cos(at.latitude)),
					 cos(at.bearing) / (across * ratio / w),
					 sin(at.bearing) * tan(at.latitude) / across};
}

static Walker
advance(Walker from, Walker rate, double metres)
{
	return (Walker) {from.longitude + metres * rate.longitude,
					 from.latitude + metres * rate.latitude,
					 from.bearing + metres * rate.bearing};
}

/* By Runge and Kutta's method, in steps of at most 5 km. */
static Walker
walk(Walker at, double metres, bool spheroid)
{
	int nsteps = 1 + (int) (metres / 5000);
	double step = metres / nsteps;

	for (int i = 0; i < nsteps; i++)
	{
		Walker first = slope(at, spheroid);
		Walker second = slope(advance(at, first, step / 2), spheroid);
		Walker third = slope(advance(at, second, step / 2), spheroid);
		Walker fourth = slope(advance(at, third, step), spheroid);

		at = advance(advance(at, first, step / 6), second, step / 3);
		at = advance(advance(at, third, step / 3), fourth, step / 6);
	}
	return at;
}

static void
test_walked_distances(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(1500); round++)
	{
		bool spheroid = round % 3 != 0;
		double metres = 0.01 * pow(1.9e9, random_below(&random, 1001) / 1000.0);
		Walker start = {random_below(&random, 360) * DEGREE,
						((int) random_below(&random, 161) - 80) * DEGREE,
						random_below(&random, 360) * DEGREE};
		double band = !spheroid ? 0 : metres < 2e5 ? 5e-5 : 0.011;
		double chord = 0;
		XtGlobePoint a;
		XtGlobePoint b;

		/* The walk is not exact near a pole, which a long way must keep clear of. */
		if (metres > 5e5 && fabs(cos(start.latitude) * sin(start.bearing)) < 0.3)
			continue;
		a = point_of(start);
		b = point_of(walk(start, metres, spheroid));
		assert_int_not_equal(xt_decide_on_globe(&a, &b, metres + 1e-5, spheroid), XT_NO);
		assert_int_not_equal(xt_decide_on_globe(&a, &b, metres - 1e-5, spheroid), XT_YES);
		assert_int_equal(xt_decide_on_globe(&a, &b, metres, spheroid), XT_UNSURE);
		assert_int_equal(xt_decide_on_globe(&a, &b, metres * (1 + band) + 1e-3, spheroid),
						 XT_YES);
		assert_int_equal(xt_decide_on_globe(&b, &a, metres * (1 - band) - 1e-3, spheroid),
						 XT_NO);
		for (int axis = 0; axis < 3; axis++)
			chord = hypot(chord, a.vector[axis] - b.vector[axis]);
		assert_true(chord <= xt_globe_reach(metres));
		assert_true(metres > 1e6 || chord > 0.97 * xt_globe_reach(metres));
	}
}

static void
test_odd_points_and_distances(void **state)
{
	static const double distances[] = {-1, NAN, INFINITY};
	XtGlobePoint north;
	XtGlobePoint south;

	assert_false(read_point(&north, 0, 0, 4326, 0));
	assert_false(read_point(&north, 0, 0, 4269, XT_GS_GEODETIC));
	assert_false(read_point(&north, 0, 91, 4326, XT_GS_GEODETIC));
	assert_false(read_point(&north, NAN, 0, 4326, XT_GS_GEODETIC));
	assert_true(read_point(&north, 180, 90, 4326, XT_GS_GEODETIC | XT_GS_Z));
	assert_true(read_point(&south, -180, -90, 4326, XT_GS_GEODETIC | XT_GS_VERSION_2));
	assert_int_equal(xt_decide_on_globe(&north, &south, 1.98e7, true), XT_NO);
	assert_int_equal(xt_decide_on_globe(&north, &south, 1e300, true), XT_YES);
	for (size_t i = 0; i < LENGTH_OF(distances); i++)
		assert_int_equal(xt_decide_on_globe(&north, &north, distances[i], true),
						 XT_UNSURE);
	assert_true(xt_globe_reach(INFINITY) > 2 && xt_globe_reach(NAN) > 2);
}

static void
test_vectors(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(100000); round++)
	{
		XtVertex place = place_at_random(&random);

		if (round % 4 == 0)
			place.x = nextafter(45 * rint(place.x / 45), round % 8 ? 0 : place.x);
		assert_true(xt_length(xt_minus(xt_vector_of(place), atlas_vector(place))) <
					XT_VECTOR_ERROR / 2);
	}
}

static void
test_two_points(void **state)
{
	Globes here = globes_of_place((XtVertex) {180, 20}, GLOBE_PEN);
	Globes same = globes_of_place((XtVertex) {180, 20}, GLOBE_PEN);
	Globes beside = globes_of_place((XtVertex) {180, nextafter(20, 21)}, GLOBE_PEN);
	Globes apart = globes_of_place((XtVertex) {-179.99999999, 20}, GLOBE_PEN);

	assert_int_equal(globes_decide(XT_INTERSECTS, &here, &same, 0, true), ONLY(XT_YES));
	assert_int_equal(globes_decide(XT_COVERS, &here, &same, 0, true), ONLY(XT_UNSURE));
	assert_int_equal(globes_decide(XT_INTERSECTS, &here, &beside, 0, true),
					 ONLY(XT_UNSURE));
	assert_int_equal(globes_decide(XT_INTERSECTS, &here, &apart, 0, true), ONLY(XT_NO));
	assert_int_equal(globes_decide(XT_COVERS, &here, &apart, 0, true), ONLY(XT_NO));
	assert_int_equal(globes_decide(XT_DWITHIN, &here, &apart, 1, true), ONLY(XT_YES));
	globes_free(&here);
	globes_free(&same);
	globes_free(&beside);
	globes_free(&apart);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_walked_distances),
		cmocka_unit_test(test_odd_points_and_distances),
		cmocka_unit_test(test_vectors),
		cmocka_unit_test(test_two_points),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
