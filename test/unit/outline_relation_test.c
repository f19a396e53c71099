/*
 * outline_relation_test.c
 *	  The DE-9IM matrix, the predicates that rest on it, and the validity of polygons.
 */
#include <string.h>

#include "outline/validity.h"
#include "support/entries.h"
#include "support/exact.h"
#include "support/lattice.h"

#define POINTS XT_GS_POINT
#define LINES XT_GS_LINE
#define POLYGONS XT_GS_POLYGON

typedef struct Tally
{
	int tried;
	int decided;
} Tally;

static bool
matches_any(const Matrix *matrix, const char *patterns)
{
	for (size_t at = 0; at < strlen(patterns); at += 10)
		if (matrix_matches(matrix, patterns + at))
			return true;
	return false;
}

/* The OGC's definitions, for drawings of these types. */
static const char *
patterns_of(XtPredicate predicate, uint32_t a, uint32_t b)
{
	static const char *const fixed[] = {
		[XT_INTERSECTS] = "T******** *T******* ***T***** ****T****",
		[XT_CONTAINS] = "T*****FF*",
		[XT_WITHIN] = "T*F**F***",
		[XT_COVERS] = "T*****FF* *T****FF* ***T**FF* ****T*FF*",
		[XT_COVERED_BY] = "T*F**F*** *TF**F*** **FT*F*** **F*TF***",
		[XT_TOUCHES] = "FT******* F**T***** F***T****",
		[XT_CONTAINS_PROPERLY] = "T**FF*FF*",
		[XT_EQUALS] = "T*F**FFF*",
		[XT_DISJOINT] = "FF*FF****"};

	if (predicate == XT_CROSSES)
		return a < b ? "T*T******" : a > b ? "T*****T**" : a == LINES ? "0********" : "";
	if (predicate == XT_OVERLAPS)
		return a != b ? "" : a == LINES ? "1*T***T**" : "T*T***T**";
	return fixed[predicate];
}

static void
check(Tally *tally, unsigned verdicts, bool truth)
{
	assert_true(truth_allows(truth ? TRUTH_MAYBE_YES : TRUTH_MAYBE_NO, verdicts));
	tally->tried++;
	tally->decided += !(verdicts & ONLY(XT_UNSURE));
}

/* Each predicate, a pattern for each cell, and the whole matrix. */
static void
check_pair(uint64_t *random, const Drawing *a, const Drawing *b, Tally *tally)
{
	Pen pen = pen_at_random(random);
	Forms first = forms_of_drawing(a, pen);
	Forms second = forms_of_drawing(b, pen_varied(random, pen));
	Matrix matrix = lattice_relate(a, b);

	for (XtPredicate predicate = XT_INTERSECTS; predicate <= XT_DISJOINT; predicate++)
		if (predicate != XT_DWITHIN)
			check(tally, forms_decide(predicate, &first, &second, 0),
				  matches_any(&matrix, patterns_of(predicate, a->type, b->type)));
	for (int cell = 0; cell < 9; cell++)
	{
		char pattern[] = "*********";

		pattern[cell] = "TF012"[random_below(random, 5)];
		check(tally, forms_decide_pattern(&first, &second, pattern),
			  matrix_matches(&matrix, pattern));
	}
	check(tally, forms_decide_pattern(&first, &second, matrix.cells), true);
	forms_free(&first);
	forms_free(&second);
}

/* Sparse drawings also meet in T-junctions, and overlap along parts of edges. */
static void
test_valid_pairs(void **state)
{
	uint64_t random = test_seed();

	for (uint32_t kind = 0; kind < 18; kind++)
	{
		bool dense = kind < 9;
		Tally tally = {0};

		for (int round = 0; round < 30 + test_rounds(50); round++)
		{
			Drawing a = lattice_valid_drawing(&random, POINTS + kind % 3, dense);
			Drawing b = lattice_valid_drawing(&random, POINTS + kind / 3 % 3, dense);

			check_pair(&random, &a, &b, &tally);
			if (round % 8 == 0)
				check_pair(&random, &a, &a, &tally);
			drawing_free(&a);
			drawing_free(&b);
		}
		assert_true(tally.decided > (dense ? 0.85 : 0.3) * tally.tried);
	}
}

/* Coordinates become multiples of 2^46, and then move by some units. */
static void
magnify(Drawing *drawing, Dot by)
{
	for (uint32_t s = 0; s < drawing->nstrokes; s++)
		for (uint32_t i = 0; i < drawing->strokes[s].ndots; i++)
		{
			Dot *dot = &drawing->strokes[s].dots[i];

			*dot = (Dot) {(dot->x << 46) + by.x, (dot->y << 46) + by.y};
		}
}

/* What is decided of figures a rounding step apart must hold without that step too. */
static void
test_a_step_aside(void **state)
{
	static const char *const patterns[] = {"T********", "*T*******", "***T*****",
										   "****T****", "****1****", "1********"};
	uint64_t random = test_seed();
	Pen pen = {.unit = 0x1p-52, .offset = 1.25, .flags = XT_GS_BOX};
	Tally tally = {0};

	for (int round = 0; round < test_rounds(300); round++)
	{
		Drawing a = lattice_valid_drawing(&random, LINES + round % 2, true);
		Drawing b = lattice_valid_drawing(&random, LINES + round / 2 % 2, true);
		Matrix matrix = lattice_relate(&a, &b);
		Forms first;
		Forms second;

		magnify(&a, (Dot) {0, 0});
		magnify(&b, (Dot) {random_one_in(&random, 2) ? 1 : -1, round % 3 - 1});
		first = forms_of_drawing(&a, pen);
		second = forms_of_drawing(&b, pen);
		for (size_t i = 0; i < LENGTH_OF(patterns); i++)
			check(&tally, forms_decide_pattern(&first, &second, patterns[i]),
				  matrix_matches(&matrix, patterns[i]));
		forms_free(&first);
		forms_free(&second);
		drawing_free(&a);
		drawing_free(&b);
	}
	assert_true(tally.decided > 0 && tally.decided < tally.tried);
}

/* In an invalid polygon nothing follows from a vertex, save that figures meet there. */
static void
check_invalid(const Drawing *drawing, const Forms *polygons, Pen pen)
{
	Forms vertex = forms_of_dot(drawing->strokes[0].dots[1], pen);

	assert_int_equal(forms_decide(XT_TOUCHES, polygons, &vertex, 0), ONLY(XT_UNSURE));
	assert_int_equal(forms_decide(XT_COVERS, polygons, &vertex, 0), ONLY(XT_UNSURE));
	assert_int_equal(forms_decide(XT_COVERS, polygons, polygons, 0), ONLY(XT_UNSURE));
	assert_int_equal(forms_decide(XT_TOUCHES, polygons, polygons, 0), ONLY(XT_UNSURE));
	forms_free(&vertex);
}

static void
test_validity(void **state)
{
	uint64_t random = test_seed();
	int seen[XT_VALIDITY_DOUBTFUL + 1] = {0};

	for (int round = 0; round < 200 + test_rounds(2000); round++)
	{
		bool dense = round % 2;
		Drawing drawing = round % 8 < 2 ? lattice_valid_drawing(&random, POLYGONS, dense)
										: lattice_drawing(&random, POLYGONS, dense);
		bool valid = lattice_is_valid(&drawing);
		Pen pen = pen_at_random(&random);
		Forms forms = forms_of_drawing(&drawing, pen);

		for (int form = 0; form < forms.count; form++)
		{
			XtOperand operand;
			XtValidity validity = xt_operand_begin(&operand, &forms.figures[form])
									  ? xt_validity(&operand)
									  : XT_VALIDITY_DOUBTFUL;

			seen[validity]++;
			if (dense || !valid)
				assert_int_equal(validity != XT_VALIDITY_DOUBTFUL, valid);
		}
		if (!valid)
			check_invalid(&drawing, &forms, pen);
		forms_free(&forms);
		drawing_free(&drawing);
	}
	for (XtValidity validity = XT_VALIDITY_APART; validity <= XT_VALIDITY_DOUBTFUL;
		 validity++)
		assert_true(seen[validity] > 0);
}

/* The same dots as other strokes: each alone as a shell, or all as lines. */
static Forms
forms_of_strokes(uint32_t type, const Stroke *strokes, uint32_t nstrokes, Pen pen)
{
	Drawing drawing = {.type = type};
	Forms forms;

	for (uint32_t s = 0; s < nstrokes; s++)
		memcpy(drawing_add(&drawing, strokes[s].ndots, false), strokes[s].dots,
			   strokes[s].ndots * sizeof(Dot));
	forms = forms_of_drawing(&drawing, pen);
	drawing_free(&drawing);
	return forms;
}

/* Borders that run through many leaves and stretches: a lake, its shore, and itself. */
static void
test_long_borders(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(12); round++)
	{
		Drawing land = {.type = POLYGONS};
		Pen pen = pen_at_random(&random);
		Forms forms[3];

		drawing_add_star(&land, &random, (Dot) {0, 0}, 100000, 300, false);
		drawing_add_star(&land, &random, (Dot) {0, 0}, 40000,
						 8 + random_below(&random, 500), true);
		forms[0] = forms_of_drawing(&land, pen);
		forms[1] =
			forms_of_strokes(POLYGONS, land.strokes + 1, 1, pen_varied(&random, pen));
		forms[2] = forms_of_strokes(LINES, land.strokes, 2, pen_varied(&random, pen));
		assert_int_equal(forms_decide_pattern(&forms[0], &forms[0], "2FFF1FFF2"),
						 ONLY(XT_YES));
		assert_int_equal(forms_decide_pattern(&forms[0], &forms[1], "FF2F112F2"),
						 ONLY(XT_YES));
		assert_int_equal(forms_decide_pattern(&forms[0], &forms[2], "FF21FFFF2"),
						 ONLY(XT_YES));
		assert_int_equal(forms_decide_pattern(&forms[1], &forms[2], "FF21FF1F2"),
						 ONLY(XT_YES));
		for (size_t i = 0; i < LENGTH_OF(forms); i++)
			forms_free(&forms[i]);
		drawing_free(&land);
	}
}

#define SQUARE "0 0, 20 0, 20 20, 0 20, 0 0"

static void
test_chosen_pairs(void **state)
{
	static const struct
	{
		uint32_t types[2];
		const char *a;
		const char *b;
		const char *pattern;
		XtVerdict verdict;
	} cases[] = {
		/* A hole that touches its shell at a vertex of both, and amid an edge. */
		{{POLYGONS, POLYGONS},
		 SQUARE "; 0 0, 9 3, 3 9, 0 0",
		 "0 0, 9 3, 3 9, 0 0",
		 "FF2F112F2",
		 XT_YES},
		{{POLYGONS, POLYGONS},
		 SQUARE "; 5 0, 9 3, 3 9, 5 0",
		 "5 0, 9 3, 3 9, 5 0",
		 "FF2F112F2",
		 XT_UNSURE},
		/* Lines that end at a corner, and amid a side. */
		{{POLYGONS, LINES}, SQUARE, "20 20, 30 30", "FF2F01102", XT_YES},
		{{POLYGONS, LINES}, SQUARE, "20 10, 30 30", "F********", XT_UNSURE},
		/* A crossing counts in an invalid polygon, but not in a spike. */
		{{POLYGONS, LINES},
		 "0 0, 20 20, 20 0, 0 20, 0 0",
		 "-5 10, 25 11",
		 "T*****T**",
		 XT_YES},
		{{POLYGONS, LINES},
		 "0 0, 9 0, 0 9, 0 30, 0 0",
		 "-5 20, 5 21",
		 "T********",
		 XT_UNSURE},
		/* A line ends just where two others cross. */
		{{LINES, LINES}, "0 0, 2 2 | 1 1, 1 5", "0 2, 2 0", "0********", XT_UNSURE},
		/* GEOS before 3.13 bends a line where it crosses itself. */
		{{LINES, LINES}, "0 0, 7 3, 9 0, 0 1", "0 0, 7 3", "1********", XT_UNSURE},
		/* GEOS since 3.13 overlooks the ends of the second line. */
		{{LINES, POLYGONS},
		 "-9 0, -8 0, -9 1, -9 0 | 30 30, 40 40",
		 SQUARE,
		 "*****T***",
		 XT_UNSURE},
		{{LINES, POLYGONS},
		 "30 30, 40 40 | -9 0, -8 0, -9 1, -9 0",
		 SQUARE,
		 "*****T***",
		 XT_YES},
		/* Too many edges at one vertex. */
		{{LINES, POINTS},
		 "0 1, 0 0, 1 1 | 2 1, 0 0, 3 1 | 4 1, 0 0, 5 1 | 6 1, 0 0, 7 1 | 8 1, 0 0, 9 1 |"
		 "1 2, 0 0, 1 3 | 1 4, 0 0, 1 5 | 1 6, 0 0, 1 7 | 1 8, 0 0",
		 "0 0",
		 "***0*****",
		 XT_UNSURE},
		/* Empty values and members, and a line of no length. */
		{{POLYGONS, POINTS}, SQUARE, "", "*********", XT_UNSURE},
		{{POLYGONS, LINES}, SQUARE, "1 1, 2 2 |", "*********", XT_UNSURE},
		{{POLYGONS, LINES}, SQUARE, "1 1, 1 1", "*********", XT_UNSURE},
		/* Patterns in lower case, and malformed ones. */
		{{POLYGONS, POINTS}, SQUARE, "1 1", "tf*******", XT_YES},
		{{POLYGONS, POINTS}, SQUARE, "1 1", "F*******3", XT_UNSURE},
		{{POLYGONS, POINTS}, SQUARE, "1 1", "T*******", XT_UNSURE},
		{{POLYGONS, POINTS}, SQUARE, "1 1", "T*********", XT_UNSURE},
	};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		Forms a = forms_of_text(cases[i].types[0], cases[i].a, PLAIN_PEN);
		Forms b = forms_of_text(cases[i].types[1], cases[i].b, PLAIN_PEN);

		if (forms_decide_pattern(&a, &b, cases[i].pattern) != ONLY(cases[i].verdict))
			fail_msg("%s against %s", cases[i].a, cases[i].b);
		forms_free(&a);
		forms_free(&b);
	}
}

/* A clear crossing elsewhere does not settle a pair on which GEOS before 3.13 may fail.
 */
static void
test_near_miss_at_a_node(void **state)
{
	static const struct
	{
		const char *polygons;
		const char *line;
		XtVerdict verdict;
	} cases[] = {
		{SQUARE, "20 20, 30 9, 9 8", XT_UNSURE},
		{SQUARE, "30 30, 20 20, 30 9, 9 8", XT_YES},
		{SQUARE, "20 15, 30 9, 9 8", XT_YES},
		{SQUARE "; 2 2, 5 2, 2 5, 2 2", "30 30, 20 20, 30 9, 9 8", XT_YES},
		{SQUARE "; 15 19, 20 20, 19 15, 15 19", "30 30, 20 20, 30 9, 9 8", XT_UNSURE},
	};
	Pen pen = {.unit = 0x1p-52, .offset = 1, .flags = XT_GS_BOX};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		Drawing polygons = drawing_parse(POLYGONS, cases[i].polygons);
		Drawing line = drawing_parse(LINES, cases[i].line);
		Forms a;
		Forms b;

		magnify(&polygons, (Dot) {0, 0});
		magnify(&line, (Dot) {1, 0});
		a = forms_of_drawing(&polygons, pen);
		b = forms_of_drawing(&line, pen);
		assert_int_equal(forms_decide(XT_CROSSES, &a, &b, 0), ONLY(cases[i].verdict));
		forms_free(&a);
		forms_free(&b);
		drawing_free(&polygons);
		drawing_free(&line);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_valid_pairs),  cmocka_unit_test(test_a_step_aside),
		cmocka_unit_test(test_validity),     cmocka_unit_test(test_long_borders),
		cmocka_unit_test(test_chosen_pairs), cmocka_unit_test(test_near_miss_at_a_node),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
