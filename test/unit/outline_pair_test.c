/*
 * outline_pair_test.c
 *	  Multipoints, lines, polygons and collections in pairs, by exact arithmetic.
 */
#include <string.h>

#include "support/entries.h"
#include "support/exact.h"

/* How many strokes of one drawing begin in each place of another. */
typedef struct Starts
{
	uint32_t inside;
	uint32_t outside;
	uint32_t shells_inside;
	uint32_t shells_outside;
} Starts;

static Starts
count_starts(const Drawing *source, const Drawing *target)
{
	Starts starts = {0};

	for (uint32_t s = 0; s < source->nstrokes; s++)
	{
		const Stroke *stroke = &source->strokes[s];
		Truth truth = target->type == XT_GS_POLYGON
						  ? exact_inside(target, stroke->dots[0])
						  : TRUTH_NO;

		starts.inside += truth == TRUTH_YES;
		starts.outside += truth == TRUTH_NO;
		starts.shells_inside += truth == TRUTH_YES && !stroke->hole;
		starts.shells_outside += truth == TRUTH_NO && !stroke->hole;
	}
	return starts;
}

static void
shift(Drawing *drawing, Dot by)
{
	for (uint32_t s = 0; s < drawing->nstrokes; s++)
		for (uint32_t i = 0; i < drawing->strokes[s].ndots; i++)
		{
			drawing->strokes[s].dots[i].x += by.x;
			drawing->strokes[s].dots[i].y += by.y;
		}
}

/* Does any of these lines end inside those polygons? */
static bool
ends_inside(const Drawing *lines, const Drawing *polygons)
{
	if (lines->type != XT_GS_LINE || polygons->type != XT_GS_POLYGON)
		return false;
	for (uint32_t s = 0; s < lines->nstrokes; s++)
	{
		const Stroke *line = &lines->strokes[s];

		if (exact_inside(polygons, line->dots[line->ndots - 1]) == TRUTH_YES)
			return true;
	}
	return false;
}

/* Of valid drawings, a of which is lines or polygons. */
static Truth
truth_of_intersects(const Drawing *a, const Drawing *b)
{
	Truth contact = exact_contact(a, b);
	Starts of_b = count_starts(b, a);

	if (contact == TRUTH_YES || of_b.shells_inside > 0 ||
		count_starts(a, b).shells_inside > 0 || ends_inside(a, b) || ends_inside(b, a))
		return TRUTH_YES;
	for (uint32_t s = 0; s < b->nstrokes && b->type == XT_GS_POINT; s++)
		if (exact_is_vertex(a, b->strokes[s].dots[0]))
			return TRUTH_MAYBE_YES;
	if (b->type == XT_GS_POINT)
		return of_b.outside == b->nstrokes ? TRUTH_NO : TRUTH_DISPUTED;
	return contact;
}

/*
 * Are some vertices shared with the polygons, and all others inside?  Whether they then
 * hold the drawing takes the whole matrix, which outline_relation_test.c works out.
 */
static bool
touches_from_inside(const Drawing *polygons, const Drawing *inner)
{
	bool any_shared = false;

	for (uint32_t s = 0; s < inner->nstrokes; s++)
		for (uint32_t i = 0; i < inner->strokes[s].ndots; i++)
		{
			Dot dot = inner->strokes[s].dots[i];

			if (exact_is_vertex(polygons, dot))
				any_shared = true;
			else if (exact_inside(polygons, dot) != TRUTH_YES)
				return false;
		}
	return any_shared;
}

static Truth
truth_of_contains(const Drawing *polygons, const Drawing *inner)
{
	Starts starts = count_starts(inner, polygons);

	if (exact_contact(polygons, inner) != TRUTH_NO)
		return TRUTH_MAYBE_NO;
	if (starts.shells_outside > 0)
		return TRUTH_NO;
	return starts.inside == inner->nstrokes && count_starts(polygons, inner).inside == 0
			   ? TRUTH_YES
			   : TRUTH_MAYBE_NO;
}

/* Islands or their shores, of any size that fits among those of the other operand. */
static Drawing
random_operand(uint64_t *random, int64_t extent)
{
	Drawing drawing = {.type = XT_GS_POINT + random_below(random, 3)};
	uint32_t radius = 20 << random_below(random, 7);

	if (drawing.type == XT_GS_POINT)
		drawing = drawing_scribble(random, XT_GS_POINT, radius);
	else if (random_one_in(random, 8))
		drawing = drawing_parse(drawing.type, "0 0, 0 700, 900 700, 900 0, 0 0");
	else
	{
		drawing_add_star(&drawing, random, (Dot) {0, 0}, radius,
						 8 + random_below(random, radius / 4), false);
		if (random_one_in(random, 2))
			drawing_add_star(&drawing, random, (Dot) {0, 0}, radius * 2 / 5, 8,
							 drawing.type == XT_GS_POLYGON);
	}
	shift(&drawing, random_one_in(random, 4) ? (Dot) {500, 500}
											 : (Dot) {random_below(random, extent),
													  random_below(random, extent)});
	return drawing;
}

static void
test_valid_figures(void **state)
{
	uint64_t random = test_seed();
	int meeting[NTRUTHS] = {0};
	int holding[NTRUTHS] = {0};

	for (int round = 0; round < test_rounds(160); round++)
	{
		int across = 1 + round % 2;
		Drawing a = drawing_islands(&random, across, round % 5 == 0 ? 450 : 30);
		Pen pen = pen_at_random(&random);
		Forms first = forms_of_drawing(&a, pen);

		for (int i = 0; i < 10; i++)
		{
			Drawing b = random_operand(&random, 1000 * across);
			Forms second = forms_of_drawing(&b, pen_varied(&random, pen));
			Truth truth = truth_of_intersects(&a, &b);

			meeting[truth]++;
			assert_true(
				truth_allows(truth, forms_decide(XT_INTERSECTS, &first, &second, 0)));
			truth = truth_of_contains(&a, &b);
			holding[truth]++;
			if (!touches_from_inside(&a, &b))
				assert_true(
					truth_allows(truth, forms_decide(XT_CONTAINS, &first, &second, 0) |
											forms_decide(XT_COVERS, &first, &second, 0)));
			forms_free(&second);
			drawing_free(&b);
		}
		forms_free(&first);
		drawing_free(&a);
	}
	assert_true(meeting[TRUTH_YES] > 0 && meeting[TRUTH_NO] > 0);
	assert_true(holding[TRUTH_YES] > 0 && holding[TRUTH_NO] > 0);
}

/* Invalid and collapsed figures may always be unsure, but a verdict needs its grounds. */
static void
test_scribbles(void **state)
{
	uint64_t random = test_seed();
	unsigned seen = 0;

	for (int round = 0; round < test_rounds(5000); round++)
	{
		int64_t extent = 4 + random_below(&random, 30);
		Drawing a =
			drawing_scribble(&random, XT_GS_LINE + random_below(&random, 2), extent);
		Drawing b =
			drawing_scribble(&random, XT_GS_LINE + random_below(&random, 2), extent);
		Pen pen = {.unit = 1, .flags = XT_GS_BOX};
		Forms first = forms_of_drawing(&a, pen_varied(&random, pen));
		Forms second = forms_of_drawing(&b, pen_varied(&random, pen));
		unsigned verdicts = forms_decide(XT_INTERSECTS, &first, &second, 0);
		Truth truth = truth_of_intersects(&a, &b);
		bool stray_holes = false;

		/* Where the boxes of the shells are apart, a stray hole does not count. */
		for (uint32_t s = 0; s < a.nstrokes + b.nstrokes; s++)
			stray_holes |=
				s < a.nstrokes ? a.strokes[s].hole : b.strokes[s - a.nstrokes].hole;
		seen |= verdicts;
		if (verdicts & ONLY(XT_YES))
			assert_int_equal(truth, TRUTH_YES);
		if ((verdicts & ONLY(XT_NO)) && !stray_holes)
			assert_int_equal(truth, TRUTH_NO);
		if ((forms_decide(XT_COVERS, &first, &second, 0) & ONLY(XT_YES)) &&
			!touches_from_inside(&a, &b))
			assert_int_equal(truth_of_contains(&a, &b), TRUTH_YES);
		forms_free(&first);
		forms_free(&second);
		drawing_free(&a);
		drawing_free(&b);
	}
	assert_int_equal(seen, ONLY(XT_NO) | ONLY(XT_YES) | ONLY(XT_UNSURE));
}

static void
test_chosen_pairs(void **state)
{
	static const char square[] = "0 0, 20 0, 20 20, 0 20, 0 0";
	static const char corner[] = "0 0, 20 0, 0 20, 0 0";
	static const struct
	{
		const char *polygons;
		uint32_t type;
		const char *other;
		XtVerdict intersects;
		XtVerdict covers;
	} cases[] = {
		/* A shared side, a shared corner, and a corner on a side. */
		{square, XT_GS_POLYGON, "20 0, 40 0, 40 20, 20 20, 20 0", XT_YES, XT_NO},
		{square, XT_GS_LINE, "20 20, 30 30", XT_YES, XT_NO},
		{corner, XT_GS_LINE, "10 10, 15 15", XT_UNSURE, XT_NO},
		{square, XT_GS_POLYGON, square, XT_YES, XT_YES},
		/* The box meets the edge, and the figure does not. */
		{corner, XT_GS_LINE, "1 18, 18 1", XT_YES, XT_YES},
		{corner, XT_GS_LINE, "2 19, 19 2", XT_NO, XT_NO},
		/* Round a hole, and in it. */
		{"0 0, 20 0, 20 20, 0 20, 0 0; 5 5, 15 5, 5 15, 5 5", XT_GS_POLYGON,
		 "2 2, 18 2, 18 18, 2 18, 2 2", XT_YES, XT_NO},
		{"0 0, 20 0, 20 20, 0 20, 0 0; 5 5, 15 5, 5 15, 5 5", XT_GS_LINE, "6 6, 7 7",
		 XT_NO, XT_NO},
		/* GEOS may drop a collapsed path, or fill a ring that doubles back. */
		{corner, XT_GS_LINE, "15 15, 15 15", XT_UNSURE, XT_UNSURE},
		{corner, XT_GS_POLYGON, "2 2, 4 4, 4 4, 2 2", XT_UNSURE, XT_UNSURE},
		{"0 0, 20 0, 20 20, 20 0, 0 0", XT_GS_LINE, "5 5, 6 6", XT_UNSURE, XT_UNSURE},
		/* A hole beyond its shell, and parts that overlap. */
		{"0 0, 9 0, 0 9, 0 0; 12 12, 16 12, 12 16, 12 12 | 30 30, 31 30, 30 31, 30 30",
		 XT_GS_LINE, "11 13, 17 13", XT_UNSURE, XT_UNSURE},
		{"0 0, 20 0, 0 20, 0 0 | 1 1, 18 1, 1 18, 1 1", XT_GS_LINE, "3 3, 4 4", XT_UNSURE,
		 XT_UNSURE},
	};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		Forms a = forms_of_text(XT_GS_POLYGON, cases[i].polygons, PLAIN_PEN);
		Forms b = forms_of_text(cases[i].type, cases[i].other, PLAIN_PEN);

		if (forms_decide(XT_INTERSECTS, &a, &b, 0) != ONLY(cases[i].intersects) ||
			forms_decide(XT_COVERS, &a, &b, 0) != ONLY(cases[i].covers))
			fail_msg("%s against %s", cases[i].polygons, cases[i].other);
		forms_free(&a);
		forms_free(&b);
	}
}

/* The box round a drawing, as a polygon. */
static Drawing
box_round(const Drawing *drawing)
{
	Drawing box = {.type = XT_GS_POLYGON};
	Dot low = drawing->strokes[0].dots[0];
	Dot high = low;
	Dot *dots = drawing_add(&box, 5, false);

	for (uint32_t s = 0; s < drawing->nstrokes; s++)
		for (uint32_t i = 0; i < drawing->strokes[s].ndots; i++)
		{
			Dot dot = drawing->strokes[s].dots[i];

			low = (Dot) {XT_MIN(low.x, dot.x), XT_MIN(low.y, dot.y)};
			high = (Dot) {XT_MAX(high.x, dot.x), XT_MAX(high.y, dot.y)};
		}
	dots[0] = dots[4] = low;
	dots[1] = (Dot) {high.x, low.y};
	dots[2] = high;
	dots[3] = (Dot) {low.x, high.y};
	return box;
}

/* A collection is decided whenever its box is clear of the edges, however they slant. */
static void
test_collections(void **state)
{
	uint64_t random = test_seed();
	int seen[NTRUTHS] = {0};

	for (int round = 0; round < test_rounds(100); round++)
	{
		Drawing a = drawing_islands(&random, 1, round % 5 == 0 ? 200 : 4);
		Pen pen = pen_at_random(&random);
		Forms first = forms_of_drawing(&a, pen);

		for (int i = 0; i < 10; i++)
		{
			Drawing b = random_operand(&random, 1000);
			Drawing box = box_round(&b);
			Pen wrapping = pen_varied(&random, pen);
			Truth truth = exact_inside(&a, box.strokes[0].dots[0]);
			Forms second;
			unsigned meets;
			unsigned covers;

			wrapping.depth = 1 + i % 2;
			second = forms_of_drawing(&b, wrapping);
			meets = forms_decide(XT_INTERSECTS, &first, &second, 0);
			covers = forms_decide(XT_COVERS, &first, &second, 0);
			if (exact_contact(&a, &box) != TRUTH_NO || count_starts(&a, &box).inside > 0)
			{
				/* Only the comparison of boxes can still say no. */
				truth = TRUTH_MAYBE_NO;
				assert_int_equal(meets, ONLY(XT_UNSURE));
			}
			seen[truth]++;
			assert_true(truth_allows(truth, meets) && truth_allows(truth, covers));
			assert_int_equal(forms_decide(XT_DWITHIN, &first, &second, 1),
							 ONLY(XT_UNSURE));
			forms_free(&second);
			drawing_free(&box);
			drawing_free(&b);
		}
		forms_free(&first);
		drawing_free(&a);
	}
	assert_true(seen[TRUTH_YES] > 0 && seen[TRUTH_NO] > 0 && seen[TRUTH_MAYBE_NO] > 0);
}

/* The second member follows a sound line, and all lies well inside a triangle. */
static void
test_members_of_collections(void **state)
{
	static const struct
	{
		uint32_t type;
		const char *text;
		XtVerdict verdict;
	} cases[] = {
		{XT_GS_POINT, "3 3", XT_YES},
		{XT_GS_POINT, "3 3 | 4 4", XT_YES},
		{XT_GS_POLYGON, "1 1, 9 1, 1 9, 1 1; 2 2, 3 2, 2 3, 2 2", XT_YES},
		{XT_GS_POINT, "15 15", XT_UNSURE},
		{XT_GS_POINT, "", XT_UNSURE},
		{XT_GS_LINE, "3 3, 3 3", XT_UNSURE},
		{XT_GS_POLYGON, "1 1, 9 1, 1 9, 1 2", XT_UNSURE},
		{XT_GS_ARCS, "1 1, 2 2, 3 1", XT_UNSURE},
		{XT_GS_TRIANGLE, "1 1, 9 1, 1 9, 1 1", XT_UNSURE},
	};
	Forms triangle = forms_of_text(XT_GS_POLYGON, "0 0, 20 0, 0 20, 0 0", PLAIN_PEN);
	Forms first = forms_of_text(XT_GS_LINE, "1 1, 2 2", (Pen) {.unit = 1, .depth = 1});

	memcpy(first.bytes + XT_GS_HEAD_SIZE + sizeof(uint32_t), &(uint32_t) {2},
		   sizeof(uint32_t));
	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		Forms second = forms_of_text(cases[i].type, cases[i].text, (Pen) {.unit = 1});
		size_t whole = first.size + second.size - XT_GS_HEAD_SIZE;

		/* Cut short or too long, it is damaged. */
		for (size_t size = first.size; size <= whole + XT_GS_PART_SIZE; size++)
		{
			char *bytes = calloc(size, 1);
			Forms both;

			assert_non_null(bytes);
			memcpy(bytes, first.bytes, first.size);
			memcpy(bytes + first.size, second.bytes + XT_GS_HEAD_SIZE,
				   XT_MIN(size, whole) - first.size);
			both = forms_of_bytes(bytes, size);
			assert_int_equal(forms_decide(XT_CONTAINS, &triangle, &both, 0),
							 ONLY(size == whole ? cases[i].verdict : XT_UNSURE));
			forms_free(&both);
		}
		forms_free(&second);
	}
	forms_free(&first);
	forms_free(&triangle);
}

/* Each tooth of two combs lies along all of the other's, and no two of them touch. */
static void
test_gives_up_on_quadratic_work(void **state)
{
	Forms combs[2];

	for (int c = 0; c < 2; c++)
	{
		Drawing comb = {.type = XT_GS_LINE};

		for (int64_t x = c; x < 8000; x += 2)
		{
			Dot *dots = drawing_add(&comb, 2, false);

			dots[0] = (Dot) {x, 0};
			dots[1] = (Dot) {x + 100000, 100000};
		}
		combs[c] = forms_of_drawing(&comb, PLAIN_PEN);
		drawing_free(&comb);
	}
	assert_int_equal(
		xt_decide(XT_INTERSECTS, &combs[0].figures[0], &combs[1].figures[1], 0),
		XT_UNSURE);
	forms_free(&combs[0]);
	forms_free(&combs[1]);
}

static void
test_boxes(void **state)
{
	uint64_t random = test_seed();
	int verdicts[XT_UNSURE + 1] = {0};
	int rounds = test_rounds(40);

	for (int round = 0; round < rounds; round++)
	{
		Drawing shape = round % 2 ? drawing_islands(&random, 2, 200)
								  : drawing_scribble(&random, XT_GS_LINE, 2000);
		Forms forms = forms_of_drawing(&shape, PLAIN_PEN);

		for (int i = 0; forms.count == 2 && i < 100; i++)
		{
			Dot low = {random_below(&random, 2000), random_below(&random, 2000)};
			Dot high = {low.x + 1 + random_below(&random, 90),
						low.y + 1 + random_below(&random, 90)};
			Dot corners[] = {low, {high.x, low.y}, high, {low.x, high.y}, low};
			Drawing square = {XT_GS_POLYGON, 1, &(Stroke) {corners, 5, false}};
			float box[] = {(float) low.x, (float) high.x, (float) low.y, (float) high.y};
			XtVerdict verdict = xt_decide_box(&forms.figures[1], box);

			verdicts[verdict]++;
			if (verdict != XT_UNSURE)
				assert_int_equal(truth_of_intersects(&square, &shape),
								 verdict == XT_YES ? TRUTH_YES : TRUTH_NO);
		}
		forms_free(&forms);
		drawing_free(&shape);
	}
	assert_true(verdicts[XT_NO] > 3 * rounds && verdicts[XT_YES] > 3 * rounds);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_valid_figures),
		cmocka_unit_test(test_scribbles),
		cmocka_unit_test(test_chosen_pairs),
		cmocka_unit_test(test_collections),
		cmocka_unit_test(test_members_of_collections),
		cmocka_unit_test(test_boxes),
		cmocka_unit_test(test_gives_up_on_quadratic_work),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
