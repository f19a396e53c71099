/*
 * outline_gap_test.c
 *	  ST_DWithin of any two figures, by exact arithmetic.
 */
#include "support/entries.h"
#include "support/exact.h"
#include "support/lattice.h"

/* The nearest that a vertex of one valid drawing comes to another: yes, disputed or no.
 */
static Truth
truth_of_vertices(const Drawing *source, const Drawing *target, int64_t distance)
{
	Truth least = TRUTH_NO;

	for (uint32_t s = 0; s < source->nstrokes; s++)
		for (uint32_t i = 0; i < source->strokes[s].ndots; i++)
		{
			Truth truth =
				exact_within_distance(target, source->strokes[s].dots[i], distance);

			if (truth == TRUTH_YES || truth == TRUTH_MAYBE_YES)
				return TRUTH_YES;
			if (truth == TRUTH_DISPUTED)
				least = truth;
		}
	return least;
}

static Truth
truth_of_gap(const Drawing *a, const Drawing *b, int64_t distance)
{
	Truth of_a = truth_of_vertices(a, b, distance);
	Truth of_b = truth_of_vertices(b, a, distance);

	if (of_a == TRUTH_YES || of_b == TRUTH_YES || exact_contact(a, b) != TRUTH_NO)
		return TRUTH_MAYBE_YES;
	if (of_a == TRUTH_NO && of_b == TRUTH_NO)
		return TRUTH_MAYBE_NO;
	return distance == 0 ? TRUTH_MAYBE_YES : TRUTH_DISPUTED;
}

/* Count the truth, and return whether it was decided as far as it may be. */
static bool
check_gap(uint64_t *random, const Drawing *a, const Drawing *b, int64_t distance,
		  int *seen)
{
	Pen pen = pen_at_random(random);
	Forms first = forms_of_drawing(a, pen);
	Forms second = forms_of_drawing(b, pen_varied(random, pen));
	Truth truth = truth_of_gap(a, b, distance);
	unsigned verdicts = forms_decide(XT_DWITHIN, &first, &second, distance * pen.unit);

	seen[truth]++;
	assert_true(truth_allows(truth, verdicts));
	forms_free(&first);
	forms_free(&second);
	return truth == TRUTH_DISPUTED || !(verdicts & ONLY(XT_UNSURE));
}

/* On the lattice many distances are just the radius. */
static void
test_lattice(void **state)
{
	uint64_t random = test_seed();
	int seen[NTRUTHS] = {0};
	int rounds = 50 + test_rounds(100);

	for (uint32_t kind = 0; kind < 9; kind++)
	{
		int decided = 0;

		for (int round = 0; round < rounds; round++)
		{
			Drawing a = lattice_valid_drawing(&random, XT_GS_POINT + kind % 3, round % 2);
			Drawing b = lattice_valid_drawing(&random, XT_GS_POINT + kind / 3, round % 2);

			decided += check_gap(&random, &a, &b, random_below(&random, 9), seen);
			drawing_free(&a);
			drawing_free(&b);
		}
		assert_true(decided > 0.6 * rounds);
	}
	assert_true(seen[TRUTH_MAYBE_NO] > 0 && seen[TRUTH_MAYBE_YES] > 0 &&
				seen[TRUTH_DISPUTED] > 0);
}

/* Small figures among islands, lakes and their shores. */
static void
test_islands(void **state)
{
	uint64_t random = test_seed();
	int seen[NTRUTHS] = {0};
	int rounds = 50 + test_rounds(200);
	int decided = 0;

	for (int round = 0; round < rounds; round++)
	{
		Drawing a = drawing_islands(&random, 2, round % 5 == 0 ? 450 : 30);
		Drawing b = {.type = XT_GS_LINE + round % 2};
		Dot centre = {random_below(&random, 2000), random_below(&random, 2000)};

		for (uint32_t s = 0; round % 3 == 0 && s < a.nstrokes; s++)
		{
			a.type = XT_GS_LINE;
			a.strokes[s].hole = false;
		}
		drawing_add_star(&b, &random, centre, 30, 8, false);
		decided += check_gap(&random, &a, &b, random_below(&random, 80), seen);
		drawing_free(&a);
		drawing_free(&b);
	}
	assert_true(decided > 0.7 * rounds);
	assert_true(seen[TRUTH_MAYBE_NO] > rounds / 10 &&
				seen[TRUTH_MAYBE_YES] > rounds / 10);
}

/* However far apart, edges on one slanting line are unsure if the figures' boxes meet. */
static void
test_collinear_edges(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(100); round++)
	{
		Drawing shore = {.type = XT_GS_LINE};
		Drawing stray = {.type = XT_GS_LINE};
		Pen pen = pen_at_random(&random);
		uint32_t nedges = 8 + random_below(&random, 600);
		const Dot *edge;
		Dot *dots;
		Forms a;
		Forms b;

		drawing_add_star(&shore, &random, (Dot) {0, 0}, 100000, nedges, false);
		edge = shore.strokes[0].dots + random_below(&random, nedges);
		dots = drawing_add(&stray, 5, false);
		for (int i = 0; i < 2; i++)
			dots[i] =
				(Dot) {edge[0].x + (int64_t) (nedges + i) * (edge[1].x - edge[0].x),
					   edge[0].y + (int64_t) (nedges + i) * (edge[1].y - edge[0].y)};

		/* It goes on round the shore, so that the boxes meet. */
		dots[2] = (Dot) {dots[1].x - dots[1].y, dots[1].y + dots[1].x};
		dots[3] = (Dot) {-dots[2].y, dots[2].x};
		dots[4] = (Dot) {-dots[2].x, -dots[2].y};
		a = forms_of_drawing(&shore, pen);
		b = forms_of_drawing(&stray, pen);
		assert_int_equal(
			forms_decide(XT_DWITHIN, &a, &b, pen.unit),
			ONLY(edge[0].x == edge[1].x || edge[0].y == edge[1].y ? XT_NO : XT_UNSURE));
		forms_free(&a);
		forms_free(&b);
		drawing_free(&shore);
		drawing_free(&stray);
	}
}

static void
test_chosen_gaps(void **state)
{
	static const char lake[] = "0 0, 30 0, 30 30, 0 30, 0 0; 5 5, 25 5, 25 25, 5 25, 5 5";
	static const struct
	{
		const char *polygons;
		const char *line;
		double distance;
		XtVerdict verdict;
	} cases[] = {
		{lake, "10 15, 12 16", 4.9, XT_NO},
		{lake, "10 15, 12 16", 5, XT_UNSURE},
		{lake, "10 15, 12 16", 5.1, XT_YES},
		{lake, "1 1, 2 3", 0, XT_YES},
		/* With holes, PostGIS may measure another ring than the one that is crossed. */
		{lake, "10 15, -1 14", 0, XT_UNSURE},
		{lake, "10 15, -1 14", 0.1, XT_YES},
		{lake, "-1 1, 2 3", 0, XT_YES},
		/* It does not measure this hole, since the line begins outside the shell. */
		{"0 0, 30 0, 0 30, 0 0; 25 25, 28 25, 25 28, 25 25", "29 25, 29 28", 2,
		 XT_UNSURE},
		{"0 0, 30 0, 0 30, 0 0; 25 25, 28 25, 25 28, 25 25", "16 15, 17 16", 2, XT_YES},
		/* A ring that crosses itself is measured like any other. */
		{"0 0, 20 20, 20 0, 0 20, 0 0", "21 5, 22 7", 2, XT_YES},
		{"0 0, 20 20, 20 0, 0 20, 0 0", "9 1, 10 3", 2, XT_NO},
		{lake, "10 15, 10 15", 9, XT_UNSURE},
		{lake, "", 9, XT_UNSURE},
	};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		Forms a = forms_of_text(XT_GS_POLYGON, cases[i].polygons, PLAIN_PEN);
		Forms b = forms_of_text(XT_GS_LINE, cases[i].line, PLAIN_PEN);

		if (forms_decide(XT_DWITHIN, &a, &b, cases[i].distance) != ONLY(cases[i].verdict))
			fail_msg("%s against %s", cases[i].polygons, cases[i].line);
		forms_free(&a);
		forms_free(&b);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_lattice),
		cmocka_unit_test(test_islands),
		cmocka_unit_test(test_collinear_edges),
		cmocka_unit_test(test_chosen_gaps),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
