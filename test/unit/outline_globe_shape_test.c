/*
 * outline_globe_shape_test.c
 *	  Points against geography lines and polygons, in place and as outlines.
 *
 * A drawing is projected so that its plane tells what lies inside.  That the verdicts are
 * also PostGIS's is tested in SQL.
 */
#include "outline/globe_circles.h"
#include "support/atlas.h"
#include "support/entries.h"

#define UNSURE ONLY(XT_UNSURE)

/* A drawing on the globe. */
typedef struct Map
{
	Drawing drawing;
	Site site;
	Globes globes;
} Map;

typedef struct Tally
{
	int tried;
	int decided[2]; /* as XT_NO and as XT_YES, by all forms */
} Tally;

static Map
map_of(Drawing drawing, Site site, Pen pen)
{
	return (Map) {drawing, site, globes_of_drawing(&drawing, site, pen)};
}

static Map
map_of_degrees(uint32_t type, const char *text)
{
	return map_of(drawing_parse(type, text), DEGREE_SITE, GLOBE_PEN);
}

static void
map_free(Map *map)
{
	drawing_free(&map->drawing);
	globes_free(&map->globes);
}

static unsigned
ask(const Map *map, XtPredicate predicate, XtVertex place, double metres, bool spheroid)
{
	Globes point = globes_of_place(place, GLOBE_PEN);
	unsigned verdicts = globes_decide(predicate, &map->globes, &point, metres, spheroid);

	globes_free(&point);
	return verdicts;
}

static unsigned
intersects(const Map *map, double longitude, double latitude)
{
	return ask(map, XT_INTERSECTS, (XtVertex) {longitude, latitude}, 0, true);
}

static unsigned
covers(const Map *map, double longitude, double latitude)
{
	return ask(map, XT_COVERS, (XtVertex) {longitude, latitude}, 0, true);
}

static void
expect(Tally *tally, unsigned verdicts, bool truth)
{
	assert_false(verdicts & ONLY(!truth));
	tally->tried++;
	tally->decided[truth] += verdicts == ONLY(truth);
}

static void
assert_mostly_decided(const Tally *tally, double share)
{
	assert_true(tally->decided[XT_NO] + tally->decided[XT_YES] > share * tally->tried);
	assert_true(XT_MIN(tally->decided[XT_NO], tally->decided[XT_YES]) >
				tally->tried / 50);
}

static bool
ring_holds(const Stroke *ring, double x, double y)
{
	bool inside = false;

	for (uint32_t i = 1; i < ring->ndots; i++)
	{
		XtVertex a = {(double) ring->dots[i - 1].x, (double) ring->dots[i - 1].y};
		XtVertex b = {(double) ring->dots[i].x, (double) ring->dots[i].y};

		inside ^=
			(a.y > y) != (b.y > y) && x < a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y);
	}
	return inside;
}

/* Is the point in the shell of some polygon, and in an even number of its holes? */
static bool
drawing_holds(const Drawing *drawing, double x, double y)
{
	for (uint32_t s = 0; s < drawing->nstrokes && drawing->type == XT_GS_POLYGON;)
	{
		bool in_shell = ring_holds(&drawing->strokes[s++], x, y);
		bool in_hole = false;

		while (s < drawing->nstrokes && drawing->strokes[s].hole)
			in_hole ^= ring_holds(&drawing->strokes[s++], x, y);
		if (in_shell && !in_hole)
			return true;
	}
	return false;
}

/* Islands, or anything at all, of 600 m to 2,000 km.  The dots are below the extent. */
static Map
map_at_random(uint64_t *random, int64_t *extent)
{
	int across = 1 + random_below(random, random_one_in(random, 4) ? 4 : 1);
	bool islands = random_one_in(random, 2);
	uint32_t type = random_one_in(random, 2) ? XT_GS_LINE : XT_GS_POLYGON;
	Site site = {.origin = place_at_random(random)};

	*extent = islands ? 1000 * across : random_one_in(random, 2) ? 8 : 1000;
	site.unit = pow(10, -2.25 + 1.75 * random_spread(random)) / *extent;
	return map_of(islands ? drawing_islands(random, across, 60)
						  : drawing_scribble(random, type, *extent),
				  site, globe_pen_at_random(random));
}

/* The radius is a metre from the distance, or on the spheroid 0.6%. */
static void
check_radii(Tally *tally, const Map *map, XtVertex place, bool inside)
{
	XtVector point = atlas_vector(place);
	double metres =
		XT_SPHERE_RADIUS *
		xt_angle_between(point, atlas_nearest(&map->drawing, map->site, point));

	expect(tally, ask(map, XT_DWITHIN, place, metres * 1.006 + 1, true), true);
	expect(tally, ask(map, XT_DWITHIN, place, metres * 0.994, true), inside);
	expect(tally, ask(map, XT_DWITHIN, place, metres + 1, false), true);
	expect(tally, ask(map, XT_DWITHIN, place, fmax(metres - 1, 0), false), inside);
	if (!inside)
		assert_int_equal(ask(map, XT_DWITHIN, place, metres, false), UNSURE);
}

static void
test_random_points(void **state)
{
	uint64_t random = test_seed();
	Tally places = {0};
	Tally radii = {0};

	for (int round = 0; round < test_rounds(200); round++)
	{
		int64_t extent;
		Map map = map_at_random(&random, &extent);

		for (int i = 0; i < 20; i++)
		{
			double x = extent * (0.5 + 0.6 * random_spread(&random));
			double y = extent * (0.5 + 0.6 * random_spread(&random));
			XtVertex place = site_place(map.site, x, y);
			bool inside = drawing_holds(&map.drawing, x, y);

			expect(&places, ask(&map, XT_INTERSECTS, place, 0, true), inside);
			expect(&places, ask(&map, XT_COVERS, place, 0, true), inside);
			assert_false(ask(&map, XT_COVERED_BY, place, 0, true) & ONLY(XT_YES));
			if (i < 5)
				check_radii(&radii, &map, place, inside);
		}
		map_free(&map);
	}
	assert_mostly_decided(&places, 0.8);
	assert_mostly_decided(&radii, 0.8);
}

/* On the spheroid, a point is as far from a meridian as from the nearest place on it. */
static void
test_spheroid_band(void **state)
{
	uint64_t random = test_seed();
	Map meridian = map_of_degrees(XT_GS_LINE, "20 -70, 20 -10, 20 10, 20 70");

	for (int round = 0; round < test_rounds(500); round++)
	{
		XtVertex place = {20.2 + 0.19 * random_spread(&random),
						  65 * random_spread(&random)};
		double sine = sin(place.y * XT_DEGREE);
		double metres = (place.x - 20) * XT_DEGREE * cos(place.y * XT_DEGREE) *
						XT_MAJOR_AXIS / sqrt(1 - 0.00669438 * sine * sine);

		assert_int_equal(ask(&meridian, XT_DWITHIN, place, metres * 1.00002, true),
						 ONLY(XT_YES));
		assert_int_equal(ask(&meridian, XT_DWITHIN, place, metres * 0.99998, true),
						 ONLY(XT_NO));
	}
	map_free(&meridian);
}

/* At the equator a degree of latitude is 0.7% shorter than one of longitude. */
static void
test_nearest_differs_on_spheroid(void **state)
{
	Map corner =
		map_of(drawing_parse(XT_GS_LINE, "997 -500, 997 500 | -500 1000, 500 1000"),
			   (Site) {.unit = 1e-5, .flat = true}, GLOBE_PEN);
	XtVertex origin = {0, 0};

	/* A cache picks the meridian, at 1109.9 m, over the parallel, at 1105.7 m. */
	assert_int_equal(ask(&corner, XT_DWITHIN, origin, 1105, true), ONLY(XT_NO));
	assert_int_equal(ask(&corner, XT_DWITHIN, origin, 1108, true), UNSURE);
	assert_int_equal(ask(&corner, XT_DWITHIN, origin, 1110, true), ONLY(XT_YES));
	map_free(&corner);
}

static XtVertex
nudged(uint64_t *random, XtVertex place)
{
	double step = random_one_in(random, 2) ? 0 : 1;

	return (XtVertex) {
		nextafter(place.x, place.x + step * (180 * random_spread(random) - place.x)),
		nextafter(place.y, place.y + step * (90 * random_spread(random) - place.y))};
}

static void
test_points_on_edges(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(200); round++)
	{
		int64_t extent;
		Map map = map_at_random(&random, &extent);

		for (int i = 0; i < 10; i++)
		{
			const Stroke *stroke =
				&map.drawing.strokes[random_below(&random, map.drawing.nstrokes)];
			const Dot *edge = &stroke->dots[random_below(&random, stroke->ndots - 1)];
			double share = i % 2 ? 0 : fabs(random_spread(&random));
			XtVertex place = nudged(
				&random, site_place(map.site, edge[0].x + share * (edge[1].x - edge[0].x),
									edge[0].y + share * (edge[1].y - edge[0].y)));

			/* A yes is right if another part holds the point. */
			assert_false(intersects(&map, place.x, place.y) & ONLY(XT_NO));
			assert_false(covers(&map, place.x, place.y) & ONLY(XT_NO));
			assert_false(ask(&map, XT_DWITHIN, place, 1e-9, true) & ONLY(XT_NO));
			if (map.drawing.nstrokes == 1)
				assert_int_equal(intersects(&map, place.x, place.y), UNSURE);
		}
		map_free(&map);
	}
}

/* Points from which the stab of some part passes a vertex, from near and from far. */
static void
test_stabs_through_vertices(void **state)
{
	uint64_t random = test_seed();
	int ndecided = 0;

	for (int round = 0; round < test_rounds(100); round++)
	{
		Site site = {
			.origin = {170 * random_spread(&random), 60 * random_spread(&random)},
			.unit = 1e-6};
		Map map = map_of(drawing_islands(&random, 2, 20), site, GLOBE_PEN);
		XtPathReader reader = xt_globe_paths_begin(&map.globes.figures[0]);
		Dot vertex = map.drawing.strokes[0].dots[random_below(&random, 8)];
		XtBracket bracket;
		XtVector outside;
		XtVector onward;

		assert_true(xt_paths_next(&reader));
		xt_bracket_of_polygon(&bracket, &map.globes.figures[0], &reader);
		outside = xt_outside_of_polygon(&bracket).place;
		onward = atlas_vector(site_place(site, (double) vertex.x, (double) vertex.y));
		onward = xt_cross(xt_unit(xt_arc_normal(outside, onward)), outside);
		for (int step = 0; step < 7; step++)
		{
			XtVertex place =
				atlas_place(xt_plus(outside, xt_times(onward, 0.004 * pow(3, step))));

			assert_false(intersects(&map, place.x, place.y) & ONLY(XT_NO));
			ndecided += intersects(&map, place.x * (1 - 1e-4), place.y * (1 - 2e-4)) ==
						ONLY(XT_NO);
		}
		map_free(&map);
	}
	assert_true(ndecided > 6 * test_rounds(100));
}

typedef struct Case
{
	const char *rings; /* in degrees */
	XtVertex place;
	XtVerdict intersects;
	XtVerdict covers;
} Case;

#define TOUCHING_HOLE "10 10, 20 10, 20 20, 10 20, 10 10; 10 10, 13 16, 16 13, 10 10"
#define STRAY_HOLE "10 10, 14 10, 14 14, 10 14, 10 10; 15 10, 18 10, 18 14, 15 10"
#define OVERLAP "10 10, 14 10, 14 14, 10 14, 10 10 | 12 10, 18 11, 18 14, 12 14, 12 10"
#define DATE_LINE "175 -20, -175 -20, -175 -10, 175 -10, 175 -20"
#define SLIT_CAP                                                                         \
	"-180 -70, -100 -72, -20 -68, 70 -66, 130 -67, 180 -70, 180 -90, -180 -90, -180 -70"

static void
test_known_cases(void **state)
{
	static const Case cases[] = {
		{TOUCHING_HOLE, {13, 14}, XT_NO, XT_NO},
		{TOUCHING_HOLE, {18, 12}, XT_YES, XT_YES},
		{TOUCHING_HOLE, {10, 10}, XT_UNSURE, XT_UNSURE},
		{STRAY_HOLE, {17, 11}, XT_UNSURE, XT_NO},
		{OVERLAP, {13, 12}, XT_YES, XT_YES},
		{DATE_LINE, {180, -15}, XT_YES, XT_YES},
		{DATE_LINE, {-180, -15}, XT_YES, XT_YES},
		{DATE_LINE, {0, -15}, XT_NO, XT_NO},
		{DATE_LINE, {180, -20.05}, XT_YES, XT_YES}, /* in the bulge of an edge */
		{DATE_LINE, {5, 15}, XT_UNSURE, XT_NO},     /* opposite an edge */
		{SLIT_CAP, {10, -85}, XT_YES, XT_YES},
		{SLIT_CAP, {10, -60}, XT_NO, XT_NO},
		{SLIT_CAP, {180, -85}, XT_UNSURE, XT_UNSURE},
		{"0 80, 100 81, -130 79, 0 80", {33, 90}, XT_YES, XT_YES},
		{"-88 0, 0 -88, 88 0, 0 88, -88 0", {1, 2}, XT_UNSURE, XT_UNSURE},
		{"0 -9, 90 9, 180 -9, -90 9, 0 -9", {1, 2}, XT_UNSURE, XT_UNSURE},
		{"0 0, 180 0, 90 10, 0 0", {1, 50}, XT_UNSURE, XT_UNSURE},
		{"10 10, 20 10, 20 20, 10 20", {15, 15}, XT_UNSURE, XT_UNSURE},
		{"10 10, 20 10, 10 10", {15, 15}, XT_UNSURE, XT_UNSURE},
		{"10 10, 20 10, 20 91, 10 10", {15, 15}, XT_UNSURE, XT_UNSURE},
		{"10 10, 20 10, 20 20, 10 10 | ", {18, 12}, XT_UNSURE, XT_UNSURE},
		{"", {15, 15}, XT_UNSURE, XT_UNSURE}};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		Map map = map_of_degrees(XT_GS_POLYGON, cases[i].rings);
		XtVertex place = cases[i].place;

		if (intersects(&map, place.x, place.y) != ONLY(cases[i].intersects) ||
			covers(&map, place.x, place.y) != ONLY(cases[i].covers))
			fail_msg("%s at %g %g", cases[i].rings, place.x, place.y);
		map_free(&map);
	}
}

/* With a cache, PostGIS misses the line that this point is on. */
static void
test_circles_of_one_centre(void **state)
{
	Map map = map_of(
		drawing_parse(XT_GS_LINE,
					  "0 -68, 0 -60 | 0 36, 0 44 | 0 3, 0 5 | 0 16, 0 48 | 0 0, 0 8 |"
					  "-2 -12, 2 -12 | -4 -68, 4 -68 | -8 -52, 8 -52 | 0 -56, 0 -40 |"
					  "0 -70, 0 -66 | 0 -12, 0 20 | -2 -80, 2 -80"),
		(Site) {.unit = 0.25, .flat = true}, GLOBE_PEN);

	assert_int_equal(ask(&map, XT_DWITHIN, (XtVertex) {0, -3}, 10, true), UNSURE);
	map_free(&map);
}

/* The first edge has its centre at the pole, from where PostGIS cannot take a bearing. */
static void
test_circles_at_a_pole(void **state)
{
	Map map = map_of_degrees(XT_GS_POLYGON, "0 80, 180 80, 100 50, 0 80");

	assert_int_equal(intersects(&map, 95, 70), UNSURE);
	assert_int_equal(covers(&map, 95, 70), ONLY(XT_YES));
	map_free(&map);
}

/* Only an outline knows the outside point of parts that lie all over the globe. */
static void
test_spread_parts(void **state)
{
	Map map = map_of_degrees(
		XT_GS_POLYGON,
		"1 1, 9 2, 4 8, 1 1 | 91 1, 99 2, 95 9, 91 1 | 171 1, 179 3, 174 8, 171 1 |"
		"-91 1, -83 2, -86 7, -91 1 | 31 61, 39 62, 34 68, 31 61 |"
		"-131 -61, -139 -62, -134 -69, -131 -61");

	assert_int_equal(intersects(&map, 95, 4), ONLY(XT_YES));
	assert_int_equal(intersects(&map, 50, 20), ONLY(XT_NO) | UNSURE);
	assert_int_equal(covers(&map, 50, 20), ONLY(XT_NO));
	map_free(&map);
}

static void
test_odd_arguments(void **state)
{
	static const double radii[] = {-1, NAN, INFINITY};
	Map map = map_of_degrees(XT_GS_POLYGON, DATE_LINE);
	XtVertex inside = {178, -15};
	Pen pens[] = {GLOBE_PEN, GLOBE_PEN, GLOBE_PEN};

	for (size_t i = 0; i < LENGTH_OF(radii); i++)
		assert_int_equal(ask(&map, XT_DWITHIN, inside, radii[i], true), UNSURE);
	assert_int_equal(ask(&map, XT_DWITHIN, inside, 0, true), ONLY(XT_YES));
	assert_int_equal(ask(&map, XT_DWITHIN, (XtVertex) {20, 0}, 1e300, true),
					 ONLY(XT_YES));
	assert_int_equal(ask(&map, XT_DWITHIN, (XtVertex) {20, 0}, 3e6, true), ONLY(XT_NO));
	assert_int_equal(ask(&map, XT_DWITHIN, (XtVertex) {20, 0}, 4e6, true), UNSURE);
	assert_int_equal(ask(&map, XT_CONTAINS, inside, 0, true), UNSURE);
	assert_int_equal(ask(&map, XT_COVERED_BY, inside, 0, true), ONLY(XT_NO));
	assert_int_equal(globes_decide(XT_INTERSECTS, &map.globes, &map.globes, 0, true),
					 UNSURE);
	assert_int_equal(xt_globe_outline_size(&map.globes.figures[1]), 0);
	pens[0].srid = 4269;
	pens[1].flags &= ~XT_GS_GEODETIC;
	pens[2].flags &= ~XT_GS_BOX;
	for (size_t i = 0; i < LENGTH_OF(pens); i++)
	{
		Map other = map_of(drawing_parse(XT_GS_POLYGON, DATE_LINE), DEGREE_SITE, pens[i]);

		assert_int_equal(intersects(&other, inside.x, inside.y), UNSURE);
		map_free(&other);
	}
	map_free(&map);
}

/* PostGIS stores a line of two vertices without a box, and so accepts opposite ends. */
static void
test_lines_without_a_box(void **state)
{
	Pen pen = {.flags = XT_GS_GEODETIC, .srid = 4326};
	Map line = map_of(drawing_parse(XT_GS_LINE, "0 0, 10 0"), DEGREE_SITE, pen);
	Map half = map_of(drawing_parse(XT_GS_LINE, "0 0, 180 0"), DEGREE_SITE, pen);

	assert_int_equal(ask(&line, XT_COVERED_BY, (XtVertex) {5, 0}, 0, true), ONLY(XT_NO));
	assert_int_equal(ask(&half, XT_COVERED_BY, (XtVertex) {5, 0}, 0, true), UNSURE);
	assert_int_equal(ask(&line, XT_DWITHIN, (XtVertex) {5, 0}, 1, true), ONLY(XT_YES));
	assert_int_equal(ask(&half, XT_DWITHIN, (XtVertex) {0, 0}, 1, true), UNSURE);
	map_free(&line);
	map_free(&half);
}

static int chances_left;

static XtStatus
cancel_at_last_chance(XtPlatform *self)
{
	return chances_left-- == 0 ? XT_CANCELLED : XT_OK;
}

static void
test_large_outline(void **state)
{
	uint64_t random = test_seed();
	XtPlatform platform = {.check_cancel = cancel_at_last_chance};
	Drawing drawing = {.type = XT_GS_POLYGON};
	Map map;

	drawing_add_star(&drawing, &random, (Dot) {0, 0}, 1000000, 20000, false);
	map = map_of(drawing, (Site) {.origin = {30, 40}, .unit = 1e-7}, GLOBE_PEN);
	assert_int_equal(intersects(&map, 30.5, 40.5), ONLY(XT_YES));
	assert_int_equal(intersects(&map, 36, 45), ONLY(XT_NO));
	for (int chances = 0; chances <= 3; chances++)
	{
		chances_left = chances;
		assert_int_equal(
			xt_globe_outline_build(&platform, &map.globes.figures[0], map.globes.outline),
			chances < 3 ? XT_CANCELLED : XT_OK);
	}
	map_free(&map);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_random_points),
		cmocka_unit_test(test_spheroid_band),
		cmocka_unit_test(test_nearest_differs_on_spheroid),
		cmocka_unit_test(test_points_on_edges),
		cmocka_unit_test(test_stabs_through_vertices),
		cmocka_unit_test(test_known_cases),
		cmocka_unit_test(test_circles_of_one_centre),
		cmocka_unit_test(test_circles_at_a_pole),
		cmocka_unit_test(test_spread_parts),
		cmocka_unit_test(test_odd_arguments),
		cmocka_unit_test(test_lines_without_a_box),
		cmocka_unit_test(test_large_outline),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
