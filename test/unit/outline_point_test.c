/*
 * outline_point_test.c
 *	  Points in polygons and within distances, against exact arithmetic.
 */
#include "support/entries.h"
#include "support/exact.h"

static Dot
random_dot(uint64_t *random, int64_t extent)
{
	return (Dot) {(int64_t) random_below(random, extent + 4) - 2,
				  (int64_t) random_below(random, extent + 4) - 2};
}

/* Beyond the box of the shells, PostGIS says no without a look at the rings. */
static bool
beyond_shells(const Drawing *polygons, Dot dot)
{
	bool sides[4] = {true, true, true, true};

	for (uint32_t s = 0; s < polygons->nstrokes; s++)
		for (uint32_t i = 0; i < polygons->strokes[s].ndots && !polygons->strokes[s].hole;
			 i++)
		{
			Dot vertex = polygons->strokes[s].dots[i];

			sides[0] &= dot.x < vertex.x;
			sides[1] &= dot.x > vertex.x;
			sides[2] &= dot.y < vertex.y;
			sides[3] &= dot.y > vertex.y;
		}
	return sides[0] || sides[1] || sides[2] || sides[3];
}

/* Try many points against one drawing, and count the truths that came up. */
static void
check_points(uint64_t *random, const Drawing *drawing, int64_t extent, int *inside,
			 int *near)
{
	Pen pen = pen_at_random(random);
	Forms figure;

	pen.flags |= XT_GS_BOX;
	figure = forms_of_drawing(drawing, pen);
	assert_int_equal(figure.count, 2);
	for (int i = 0; i < 60; i++)
	{
		Dot dot = random_dot(random, extent);
		Forms point = forms_of_dot(dot, pen_varied(random, pen));
		int64_t distance = random_below(random, 1 + (extent >> random_below(random, 6)));
		Truth truth = exact_within_distance(drawing, dot, distance);

		near[truth]++;
		assert_true(truth_allows(
			truth, forms_decide(XT_DWITHIN, &figure, &point, distance * pen.unit)));
		if (drawing->type == XT_GS_POLYGON)
		{
			/* A vertex is covered but not contained, if the polygons are valid. */
			bool vertex = exact_is_vertex(drawing, dot);

			truth = vertex ? TRUTH_MAYBE_YES : exact_inside(drawing, dot);
			if (truth != TRUTH_NO && beyond_shells(drawing, dot))
				truth = TRUTH_MAYBE_NO;
			inside[truth]++;
			assert_true(
				truth_allows(truth, forms_decide(XT_INTERSECTS, &figure, &point, 0)));
			assert_true(truth_allows(vertex ? TRUTH_MAYBE_NO : truth,
									 forms_decide(XT_CONTAINS, &figure, &point, 0)));
			assert_true(truth_allows(truth, forms_decide(XT_COVERS, &figure, &point, 0)));
			assert_false(forms_decide(XT_WITHIN, &figure, &point, 0) & ONLY(XT_YES));
		}
		forms_free(&point);
	}
	forms_free(&figure);
}

/* On so small a lattice most points are level with a vertex, and many on an edge. */
static void
test_scribbles(void **state)
{
	uint64_t random = test_seed();
	int inside[NTRUTHS] = {0};
	int near[NTRUTHS] = {0};

	for (int round = 0; round < test_rounds(800); round++)
	{
		int64_t extent = 4 + random_below(&random, 40);
		Drawing drawing = drawing_scribble(
			&random, round % 4 == 0 ? XT_GS_LINE : XT_GS_POLYGON, extent);

		check_points(&random, &drawing, extent, inside, near);
		drawing_free(&drawing);
	}
	for (int truth = 0; truth < NTRUTHS; truth++)
		assert_true(inside[truth] > 0 && near[truth] > 0);
}

static void
test_valid_polygons(void **state)
{
	uint64_t random = test_seed();
	int inside[NTRUTHS] = {0};
	int near[NTRUTHS] = {0};
	int rounds = test_rounds(60);

	for (int round = 0; round < rounds; round++)
	{
		int across = 1 + round % 4;
		Drawing drawing = drawing_islands(&random, across, round % 3 == 0 ? 500 : 30);

		check_points(&random, &drawing, 1000 * across, inside, near);
		drawing_free(&drawing);
	}
	assert_true(inside[TRUTH_YES] > 10 * rounds && inside[TRUTH_NO] > 10 * rounds);
	assert_true(inside[TRUTH_YES] + inside[TRUTH_NO] > 59 * rounds);
	assert_true(near[TRUTH_YES] + near[TRUTH_NO] > 59 * rounds);
}

static void
test_two_points(void **state)
{
	uint64_t random = test_seed();
	int seen[NTRUTHS] = {0};

	for (int round = 0; round < test_rounds(4000); round++)
	{
		Pen pen = pen_at_random(&random);
		Dot dots[2] = {random_dot(&random, 3), random_dot(&random, 3)};
		Stroke stroke = {dots, 1, false};
		Forms a = forms_of_dot(dots[0], pen);
		Forms b = forms_of_dot(dots[1], pen_varied(&random, pen));
		int64_t distance = random_below(&random, 7);
		Truth truth = exact_within_distance(&(Drawing) {XT_GS_POINT, 1, &stroke}, dots[1],
											distance);

		seen[truth]++;
		assert_true(
			truth_allows(truth, forms_decide(XT_DWITHIN, &a, &b, distance * pen.unit)));
		forms_free(&a);
		forms_free(&b);
	}
	assert_true(seen[TRUTH_NO] > 0 && seen[TRUTH_YES] > 0 && seen[TRUTH_DISPUTED] > 0);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_scribbles),
		cmocka_unit_test(test_valid_polygons),
		cmocka_unit_test(test_two_points),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
