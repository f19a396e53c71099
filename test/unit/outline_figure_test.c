/*
 * outline_figure_test.c
 *	  Odd, damaged, tiny and huge figures, and the building of outlines.
 */
#include <math.h>
#include <string.h>

#include "support/entries.h"
#include "support/exact.h"

#define TRIANGLE "0 0, 20 0, 0 20, 0 0"

static unsigned
decide_dot(XtPredicate predicate, const Forms *figure, Dot dot, Pen pen, double distance)
{
	Forms point = forms_of_dot(dot, pen);
	unsigned verdicts = forms_decide(predicate, figure, &point, distance);

	forms_free(&point);
	return verdicts;
}

/* It has no outline, and no test of a point in its box is decided.  This frees it. */
static void
assert_unsound(Forms figure)
{
	assert_int_equal(figure.count, 1);
	assert_int_equal(decide_dot(XT_INTERSECTS, &figure, (Dot) {2, 1}, PLAIN_PEN, 0),
					 ONLY(XT_UNSURE));
	assert_int_equal(decide_dot(XT_DWITHIN, &figure, (Dot) {2, 1}, PLAIN_PEN, 50),
					 ONLY(XT_UNSURE));
	forms_free(&figure);
}

/* A sound geometry with some bytes replaced; from its end if the offset is negative. */
static Forms
patched(const char *text, long offset, const void *patch, size_t patch_size)
{
	Drawing drawing = drawing_parse(XT_GS_POLYGON, text);
	size_t size;
	char *bytes = drawing_serialize(&drawing, PLAIN_PEN, &size);

	drawing_free(&drawing);
	memcpy(bytes + (offset < 0 ? (long) size + offset : offset), patch, patch_size);
	return forms_of_bytes(bytes, size);
}

static void
test_unsound_figures(void **state)
{
	static const char *const texts[] = {"",
										"0 0, 20 0, 0 20, 0 1",
										"0 0, 20 20, 0 0",
										TRIANGLE "|",
										"|" TRIANGLE,
										TRIANGLE ";",
										TRIANGLE "; 5 5, 6 5, 6 6, 5 6"};
	static const double wild[] = {NAN, INFINITY, -INFINITY, 1e300, -0x1p60};
	static const uint8_t flags[] = {XT_GS_GEODETIC, XT_GS_RESERVED, XT_GS_LATER_VERSION};

	for (size_t i = 0; i < LENGTH_OF(texts); i++)
		assert_unsound(forms_of_text(XT_GS_POLYGON, texts[i], PLAIN_PEN));
	assert_unsound(forms_of_text(XT_GS_LINE, "2 1", PLAIN_PEN));
	assert_unsound(forms_of_text(XT_GS_ARCS, "0 0, 5 5, 10 0", PLAIN_PEN));
	for (size_t i = 0; i < LENGTH_OF(flags); i++)
		assert_unsound(patched(TRIANGLE, 3, &(uint8_t) {PLAIN_PEN.flags | flags[i]}, 1));
	assert_unsound(patched(TRIANGLE, XT_GS_HEAD_SIZE, &(float) {NAN}, sizeof(float)));

	/* The cached box hides these, in each coordinate of a ring far from the point. */
	for (size_t i = 0; i < LENGTH_OF(wild); i++)
		for (long back = 1; back <= 14; back++)
			assert_unsound(
				patched(TRIANGLE "| 30 30, 35 30, 40 30, 40 40, 35 40, 30 40, 30 30",
						-back * (long) sizeof(double), &wild[i], sizeof(double)));
}

static void
test_wrong_sizes(void **state)
{
	static const char *const texts[] = {TRIANGLE, TRIANGLE
										"; 5 5, 6 5, 6 6, 5 5 | 30 0, 40 0, 30 9, 30 0"};

	for (size_t i = 0; i < LENGTH_OF(texts); i++)
	{
		Forms whole = forms_of_text(XT_GS_POLYGON, texts[i], PLAIN_PEN);

		for (size_t size = 1; size < whole.size + 20; size++)
			if (size != whole.size)
			{
				char *bytes = calloc(size, 1);

				assert_non_null(bytes);
				memcpy(bytes, whole.bytes, XT_MIN(size, whole.size));
				assert_unsound(forms_of_bytes(bytes, size));
			}
		forms_free(&whole);
	}
}

/* PostGIS trusts the cached box in its predicates, and ignores it in ST_DWithin. */
static void
test_wrong_box(void **state)
{
	Forms figure = patched(TRIANGLE, XT_GS_HEAD_SIZE, &(float) {5}, sizeof(float));
	Forms line = forms_of_text(XT_GS_LINE, "4 1, 6 1", PLAIN_PEN);
	Pen fine = {.unit = 0x1p-30, .offset = 5};

	assert_int_equal(decide_dot(XT_INTERSECTS, &figure, (Dot) {2, 1}, PLAIN_PEN, 0),
					 ONLY(XT_NO));
	assert_int_equal(decide_dot(XT_DWITHIN, &figure, (Dot) {2, 1}, PLAIN_PEN, 0),
					 ONLY(XT_YES));
	assert_int_equal(forms_decide(XT_INTERSECTS, &figure, &line, 0), ONLY(XT_YES));
	assert_int_equal(forms_decide(XT_CONTAINS, &figure, &line, 0), ONLY(XT_NO));

	/* A point's own box is rounded outwards, and so still touches the wrong one. */
	assert_int_equal(decide_dot(XT_INTERSECTS, &figure, (Dot) {-1, 0}, fine, 0),
					 ONLY(XT_YES));
	assert_int_equal(decide_dot(XT_COVERS, &figure, (Dot) {-1, 0}, fine, 0), ONLY(XT_NO));
	forms_free(&figure);
	forms_free(&line);
}

static void
test_srids_and_distances(void **state)
{
	static const double distances[] = {-1, -1e-300, NAN, INFINITY};
	Forms figures[] = {forms_of_text(XT_GS_POLYGON, TRIANGLE, PLAIN_PEN),
					   forms_of_dot((Dot) {2, 1}, PLAIN_PEN)};
	Pen foreign = {.unit = 1, .srid = 4326};

	for (size_t f = 0; f < LENGTH_OF(figures); f++)
	{
		for (XtPredicate predicate = XT_INTERSECTS; predicate <= XT_DISJOINT; predicate++)
			assert_int_equal(
				decide_dot(predicate, &figures[f], (Dot) {99, 99}, foreign, 1),
				ONLY(XT_UNSURE));
		for (size_t i = 0; i < LENGTH_OF(distances); i++)
			assert_int_equal(decide_dot(XT_DWITHIN, &figures[f], (Dot) {2, 1}, PLAIN_PEN,
										distances[i]),
							 ONLY(XT_UNSURE));
		assert_int_equal(
			decide_dot(XT_DWITHIN, &figures[f], (Dot) {99, 99}, PLAIN_PEN, 1e308),
			ONLY(XT_YES));
		assert_int_equal(
			decide_dot(XT_DWITHIN, &figures[f], (Dot) {99, 99}, PLAIN_PEN, 1e-308),
			ONLY(XT_NO));
		forms_free(&figures[f]);
	}
}

static void
test_extreme_scales(void **state)
{
	static const double units[] = {1e-300, 1e-170, 1e-14, 1e170, 1e300};

	for (size_t i = 0; i < LENGTH_OF(units); i++)
	{
		Pen pen = {.unit = units[i]};
		Forms figure = forms_of_text(XT_GS_POLYGON, TRIANGLE, pen);

		assert_int_equal(decide_dot(XT_CONTAINS, &figure, (Dot) {2, 1}, pen, 0),
						 ONLY(XT_UNSURE));
		assert_int_equal(decide_dot(XT_DWITHIN, &figure, (Dot) {15, 15}, pen, units[i]),
						 ONLY(XT_UNSURE));
		forms_free(&figure);
	}
}

/* A unit is 2^-43, about 1e-13.  The right side has an edge of four units. */
static void
test_tiny_edges(void **state)
{
	Pen pen = {.unit = 0x1p-43, .flags = XT_GS_BOX};
	Forms figure = forms_of_text(
		XT_GS_POLYGON,
		"0 0, 9000000 0, 9000000 5000, 9000000 5004, 9000000 9000000, 9000002 9000000, "
		"4000000 9000001, 0 9000000, 0 0",
		pen);
	Forms flat = patched("-9 0, 9 0, 9 9, -9 9, -9 0", -7 * (long) sizeof(double),
						 &(double) {5e-324}, sizeof(double));

	for (int64_t y = 5000; y < 5004; y++)
	{
		assert_int_equal(decide_dot(XT_CONTAINS, &figure, (Dot) {4000000, y}, pen, 0),
						 ONLY(XT_UNSURE));
		assert_int_equal(decide_dot(XT_DWITHIN, &figure, (Dot) {-4000000, y}, pen, 1e-9),
						 ONLY(XT_UNSURE));
	}
	assert_int_equal(decide_dot(XT_CONTAINS, &figure, (Dot) {4000000, 5100}, pen, 0),
					 ONLY(XT_YES));
	assert_int_equal(decide_dot(XT_CONTAINS, &figure, (Dot) {4000000, 4900}, pen, 0),
					 ONLY(XT_YES));

	/* Neither a level tiny edge nor a long one that rises little is ever in doubt. */
	assert_int_equal(
		decide_dot(XT_DWITHIN, &figure, (Dot) {-4000000, 9000000}, pen, 1e-9),
		ONLY(XT_NO));
	assert_int_equal(decide_dot(XT_DWITHIN, &flat, (Dot) {-20, 0}, PLAIN_PEN, 1),
					 ONLY(XT_UNSURE));
	forms_free(&figure);
	forms_free(&flat);
}

/* Every bit of the doubles is used, so the products round. */
static void
test_rounding_beside_edges(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(400); round++)
	{
		Pen pen = {.unit = ldexp(1, -50 + (int) random_below(&random, 50)),
				   .flags = XT_GS_BOX};
		Drawing drawing = {.type = XT_GS_POLYGON};
		const Dot *dots;
		Forms figure;

		drawing_add_star(&drawing, &random, (Dot) {0, 0}, INT64_C(1) << 52,
						 8 + round % 40, false);
		dots = drawing.strokes[0].dots + random_below(&random, 8);
		figure = forms_of_drawing(&drawing, pen);
		for (int bits = 0; bits <= 32; bits += 4)
		{
			double share = (1 + random_below(&random, 998)) / 1000.0;
			Dot dot = {dots[0].x + llround(share * (dots[1].x - dots[0].x)),
					   dots[0].y + llround(share * (dots[1].y - dots[0].y))};
			bool steep = llabs(dots[1].y - dots[0].y) > llabs(dots[1].x - dots[0].x);
			unsigned verdicts;

			*(steep ? &dot.x : &dot.y) +=
				(random_one_in(&random, 2) ? 1 : -1) * (INT64_C(1) << bits);
			verdicts = decide_dot(XT_COVERS, &figure, dot, pen, 0);

			/* Above or below all of a level edge, comparisons alone decide. */
			if (bits == 0 && llabs(dots[1].y - dots[0].y) > 10000)
				assert_int_equal(verdicts, ONLY(XT_UNSURE));
			if (bits < 16)
				verdicts &= ~ONLY(XT_UNSURE);
			assert_true(truth_allows(exact_inside(&drawing, dot), verdicts));
		}
		forms_free(&figure);
		drawing_free(&drawing);
	}
}

/* One ring of a million vertices; and so many rings that groups are three deep. */
static void
test_large_figures(void **state)
{
	uint64_t random = test_seed();
	Drawing drawings[2] = {{.type = XT_GS_POLYGON}, drawing_islands(&random, 20, 30)};
	const int64_t extents[2] = {1 << 29, 20000};

	drawing_add_star(&drawings[0], &random, (Dot) {1 << 28, 1 << 28}, 1 << 28, 1000000,
					 false);
	for (int d = 0; d < 2; d++)
	{
		Forms figure = forms_of_drawing(&drawings[d], PLAIN_PEN);

		assert_int_equal(figure.count, 2);
		assert_true(xt_outline_size(&figure.figures[0]) <
					figure.size * (d == 0 ? 1.25 : 1.8));
		for (int i = 0; i < test_rounds(d == 0 ? 4 : 40); i++)
		{
			const Stroke *ring =
				&drawings[d].strokes[random_below(&random, drawings[d].nstrokes)];
			Dot dot = ring->dots[random_below(&random, ring->ndots)];

			dot.x = i % 2 == 0 ? dot.x + 3 : random_below(&random, extents[d]);
			assert_true(truth_allows(
				exact_is_vertex(&drawings[d], dot) ? TRUTH_MAYBE_YES
												   : exact_inside(&drawings[d], dot),
				decide_dot(XT_INTERSECTS, &figure, dot, PLAIN_PEN, 0)));
		}
		forms_free(&figure);
		drawing_free(&drawings[d]);
	}
}

static int chances_left;

static XtStatus
cancel_at_last_chance(XtPlatform *self)
{
	return chances_left-- == 0 ? XT_CANCELLED : XT_OK;
}

static void
test_build_can_be_cancelled(void **state)
{
	uint64_t random = test_seed();
	XtPlatform platform = {.check_cancel = cancel_at_last_chance};
	Drawing drawing = drawing_islands(&random, 2, 400);
	Forms figure = forms_of_drawing(&drawing, PLAIN_PEN);
	int chances = 0;
	XtStatus status;

	do
	{
		chances_left = chances++;
		status = xt_outline_build(&platform, &figure.figures[0], figure.outline);
		assert_int_equal(status, chances_left < 0 ? XT_CANCELLED : XT_OK);
	} while (status != XT_OK);
	assert_true(chances > 10);
	assert_int_equal(xt_outline_size(&figure.figures[1]), 0);
	forms_free(&figure);
	drawing_free(&drawing);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_unsound_figures),
		cmocka_unit_test(test_wrong_sizes),
		cmocka_unit_test(test_wrong_box),
		cmocka_unit_test(test_srids_and_distances),
		cmocka_unit_test(test_extreme_scales),
		cmocka_unit_test(test_tiny_edges),
		cmocka_unit_test(test_rounding_beside_edges),
		cmocka_unit_test(test_large_figures),
		cmocka_unit_test(test_build_can_be_cancelled),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
