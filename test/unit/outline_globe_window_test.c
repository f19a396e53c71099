/*
 * outline_globe_window_test.c
 *	  The planar windows of a radius on the globe must find every shape within it.
 */
#include <float.h>

#include "support/atlas.h"
#include "support/entries.h"

typedef struct Windows
{
	double sides[XT_GLOBE_MOST_WINDOWS][4];
	int count;
} Windows;

static Windows
windows_of(const float *box, double metres, bool only_points)
{
	Windows windows;

	windows.count = xt_globe_windows(box, metres, only_points, windows.sides);
	assert_in_range(windows.count, 1, only_points ? 6 : XT_GLOBE_MOST_WINDOWS);
	for (int i = 0; i < windows.count; i++)
		for (int low = 0; low < 4; low += 2)
			assert_true(-FLT_MAX <= windows.sides[i][low] &&
						windows.sides[i][low] <= windows.sides[i][low + 1] &&
						windows.sides[i][low + 1] <= FLT_MAX);
	return windows;
}

static bool
finds(const Windows *windows, XtBounds bounds)
{
	for (int i = 0; i < windows->count; i++)
	{
		const double *sides = windows->sides[i];

		if (xt_bounds_meet(bounds,
						   (XtBounds) {{sides[0], sides[2]}, {sides[1], sides[3]}}))
			return true;
	}
	return false;
}

static bool
finds_point(const Windows *windows, XtVertex place)
{
	return finds(windows, (XtBounds) {place, place});
}

/* The box of a place and of a second one, which is often the same. */
static void
box_around(uint64_t *random, XtVertex place, float *box)
{
	Dot dots[2] = {{0, 0}, {random_below(random, 3), random_below(random, 3)}};
	Site site = {
		.origin = place,
		.unit = random_one_in(random, 2) ? 0 : pow(10, 3 * random_spread(random) - 2)};

	atlas_box(&(Drawing) {XT_GS_LINE, 1, &(Stroke) {dots, 2, false}}, site, box);
}

/* The place at an angle of less than 90 degrees from another, often along an axis. */
static XtVertex
place_away(uint64_t *random, XtVertex from, double angle)
{
	double bearing = random_one_in(random, 2) ? M_PI_2 * random_below(random, 4)
											  : M_PI * random_spread(random);

	return site_place((Site) {.origin = from, .unit = tan(angle)}, sin(bearing),
					  cos(bearing));
}

static double
angle_at_random(uint64_t *random)
{
	return 1.5 * pow(10, 4 * random_spread(random) - 4);
}

/* The windows around something that is as far from a place as the radius allows. */
static Windows
windows_near(uint64_t *random, XtVertex place, bool only_points)
{
	double angle = angle_at_random(random);
	float box[6];

	box_around(random, place_away(random, place, angle), box);
	return windows_of(box, angle * XT_LEAST_RADIUS, only_points);
}

static void
test_points_are_found(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(20000); round++)
	{
		XtVertex place =
			place_away(&random, place_at_random(&random), angle_at_random(&random));
		Windows windows = windows_near(&random, place, round % 2);

		assert_true(finds_point(&windows, place));
		assert_true(finds_point(&windows, (XtVertex) {place.x + 360, place.y}));
		assert_true(finds_point(&windows, (XtVertex) {place.x - 360, place.y}));
		assert_true(finds_point(&windows, (XtVertex) {place.x, 180 - place.y}));
		assert_true(finds_point(&windows, (XtVertex) {place.x, -180 - place.y}));
	}
}

/* Triangles of any size.  An edge is often on one parallel, where it bulges most. */
static void
test_shapes_are_found(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(60000); round++)
	{
		double size = 180 * pow(fabs(random_spread(&random)), 3);
		XtVertex a = {180 * random_spread(&random), 90 * random_spread(&random)};
		XtVertex b = round % 2 ? (XtVertex) {remainder(a.x + size, 360), a.y}
							   : place_away(&random, a, size / 2 * XT_DEGREE);
		XtVertex c = round % 3 ? b : place_away(&random, a, size / 2 * XT_DEGREE);
		XtVector within =
			xt_plus(xt_times(atlas_vector(a), 1 + random_spread(&random)),
					xt_times(xt_plus(atlas_vector(b), atlas_vector(c)), 0.5));
		Windows windows = windows_near(&random, atlas_place(within), false);

		assert_true(
			finds(&windows, xt_bounds_unite(xt_edge_bounds(a, b), xt_edge_bounds(a, c))));
	}
}

/* Away from the poles, a small shape at three times the radius is not found. */
static void
test_windows_are_tight(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(2000); round++)
	{
		XtVertex place = {170 * random_spread(&random), 75 * random_spread(&random)};
		double metres = pow(10, 3.5 + 1.5 * random_spread(&random));
		float box[6];
		Windows windows;

		atlas_box(&(Drawing) {XT_GS_POINT, 1, &(Stroke) {&(Dot) {0, 0}, 1, false}},
				  (Site) {.origin = place}, box);
		windows = windows_of(box, metres, round % 2);
		assert_false(finds_point(
			&windows, place_away(&random, place, 3 * metres / XT_SPHERE_RADIUS)));
	}
}

static void
assert_whole_plane(const float *box, double metres)
{
	Windows windows = windows_of(box, metres, false);

	assert_int_equal(windows.count, 1);
	assert_true(finds_point(&windows, (XtVertex) {-FLT_MAX, -FLT_MAX}) &&
				finds_point(&windows, (XtVertex) {FLT_MAX, FLT_MAX}));
}

static void
test_odd_boxes_and_radii(void **state)
{
	static const double radii[] = {-1, NAN, INFINITY, 2.1e7, DBL_MAX};
	static const float point[6] = {1, 1, 0, 0, 0, 0};
	static const float without_z[6] = {0.5F, 0.5F, 0, 0, -FLT_MAX, FLT_MAX};
	Windows windows = windows_of(without_z, 1, true);

	assert_true(finds_point(&windows, (XtVertex) {0, 60}) &&
				finds_point(&windows, (XtVertex) {0, -60}));
	for (size_t i = 0; i < LENGTH_OF(radii); i++)
		assert_whole_plane(point, radii[i]);
	assert_whole_plane((float[]) {1, 1, NAN, 0, 0, 0}, 1);
	assert_whole_plane((float[]) {1, 0, 0, 0, 0, 0}, 1);
	assert_whole_plane((float[]) {2, 3, 0, 0, 0, 0}, 1);
	windows = windows_of(point, 1.5e7, true);
	assert_true(finds_point(&windows, (XtVertex) {130, 0}));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_points_are_found),
		cmocka_unit_test(test_shapes_are_found),
		cmocka_unit_test(test_windows_are_tight),
		cmocka_unit_test(test_odd_boxes_and_radii),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
