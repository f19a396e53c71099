/*
 * tree_search_test.c
 *	  Searches by ranges and by distance, against a pass over all entries.
 */
#include <float.h>
#include <math.h>

#include "support/destructors.h"
#include "support/oracle.h"
#include "tree/guess.h"
#include "tree/kernels.h"
#include "tree/nearest.h"
#include "tree/search.h"

#define PASSES 3

static const char *const shapes[] = {"s",      "ss",     "sss", "i",    "d",
									 "ss|i|d", "i|4s|d", "16s", "128s", "100s|30i|30d"};

/* A tree of a random spread, home and size; in the store, with tombstones. */
static Subject *
random_subject(uint64_t *random, const char *axes, Spread spread)
{
	Home home = random_one_in(random, 2) ? HOME_IMAGE : random_below(random, HOMES);
	Entries *entries = entries_create(axes, spread, random_below(random, PAYLOADS_KINDS));
	Subject *subject = subject_create(home, entries);

	subject->tuning.fillfactor = random_one_in(random, 2) ? 100 : SMALL_LEAVES;
	subject_rebuild(subject, 1 + random_below(random, 400 + 8000 / entries->shape.naxes),
					AMPLE_MEMORY);
	if (home != HOME_IMAGE)
	{
		subject_kill(subject, 20);
		subject_vacuum(subject);
	}
	return subject;
}

static void
choose_kernels(uint64_t *random)
{
	const XtKernels *kernels =
		xt_kernels_find(random_below(random, XT_SIMD_PORTABLE + 1));

	xt_kernels = kernels != NULL ? kernels : xt_kernels;
}

static void
test_ranges(void **state)
{
	uint64_t random = test_seed();
	int searches = 0;
	int telling = 0;

	for (int round = 0; round < test_rounds(LENGTH_OF(shapes) * SPREADS); round++)
	{
		Subject *subject = random_subject(&random, shapes[round % LENGTH_OF(shapes)],
										  (round + round / 40) % SPREADS);

		oracle_check_tree(subject);
		for (int i = 0; i < 30; i++, searches++)
		{
			XtRange ranges[XT_MAX_AXES];
			size_t found;

			choose_kernels(&random);
			oracle_random_ranges(subject->entries, ranges);
			found = oracle_check_search(subject, ranges);
			telling += found > 0 && found < subject->entries->live;
		}
		subject_destroy(subject);
	}
	assert_true(telling > searches / 4);
}

/* What one of several searches that share the leaves needs. */
typedef struct Sharer
{
	int number;
	int asked;
} Sharer;

static bool
claim_every_third(void *context)
{
	Sharer *sharer = context;

	return sharer->asked++ % 3 == sharer->number;
}

static void
test_searches_share_leaves(void **state)
{
	Subject *subject =
		subject_create(HOME_IMAGE, entries_create("ss", SPREAD_POINTS, PAYLOADS_NONE));
	XtRange ranges[] = {{0, xt_float_coordinate(500), 0, UINT64_MAX}, XT_RANGE_ALL};
	bool seen[8000] = {false};
	size_t total = 0;

	subject_rebuild(subject, LENGTH_OF(seen), AMPLE_MEMORY);
	for (int number = 0; number < 3; number++)
	{
		Sharer sharer = {number, 0};
		size_t before = total;
		XtSearch search;

		xt_search_init(&search, subject->platform);
		search.claim = claim_every_third;
		search.context = &sharer;
		assert_ok(xt_search_start(&search, &subject->tree, ranges));
		do
		{
			assert_ok(xt_search_next(&search));
			for (int i = 0; i < search.nhits; i++, total++)
			{
				size_t number =
					entries_find(subject->entries, xt_hit_ref(search.hits[i]));

				assert_false(seen[number]);
				seen[number] = true;
			}
		} while (search.nhits > 0);
		assert_true(total > before);
		search_free(&search);
	}
	assert_int_equal(total, oracle_check_search(subject, ranges));
	subject_destroy(subject);
}

static void
test_guesses_average_out(void **state)
{
	Subject *subject =
		subject_create(HOME_IMAGE, entries_create("ss", SPREAD_POINTS, PAYLOADS_NONE));
	const int guesses = 4000;
	uint64_t random = test_seed();

	subject->tuning.fillfactor = SMALL_LEAVES;
	subject_rebuild(subject, 20000, AMPLE_MEMORY);
	for (int edge = 100; edge < 1000; edge += 400)
	{
		XtRange strip = {0, xt_float_coordinate((float) edge), 0, UINT64_MAX};
		XtRange ranges[] = {strip, strip};
		size_t matches = oracle_check_search(subject, ranges);
		XtGuess narrow = {subject->platform, .naxes = 2, .breadth = 2, .random = random};
		XtGuess whole = {subject->platform, .naxes = 2, .breadth = 20000, .wanted = 10};
		double weight = 0;

		for (int i = 0; i < guesses; i++)
			assert_ok(xt_tree_guess(&subject->tree, ranges, &narrow));
		assert_true(matches > 100);
		assert_in_range((size_t) (narrow.matches / guesses), matches * 9 / 10,
						matches * 11 / 10);

		assert_ok(xt_tree_guess(&subject->tree, ranges, &whole));
		assert_int_equal((size_t) whole.matches, matches);
		xt_draws_thin(&whole.draws, whole.wanted, &random);
		assert_in_range(whole.draws.size / sizeof(XtDraw), 1, whole.wanted);
		for (size_t at = 0; at < whole.draws.size; at += sizeof(XtDraw))
		{
			const XtDraw *draw = xt_bytes_at(&whole.draws, at);

			assert_true(xt_span_low(draw->words[0]) <= edge &&
						xt_span_low(draw->words[1]) <= edge);
			weight += draw->weight;
		}
		assert_true(fabs(weight - whole.matches) < 1);
		xt_guess_free(&narrow);
		xt_guess_free(&whole);
	}
	subject_destroy(subject);
}

/* One nearest-neighbour search, with a tree for each pass. */
typedef struct Quest
{
	int npasses;
	Subject *subjects[PASSES];
	XtPass passes[PASSES];
	XtTarget targets[PASSES];
	XtRange ranges[PASSES][XT_MAX_AXES];
	bool measures; /* if false, distances stay the tree's bounds */
} Quest;

static double
metric_of(const XtTarget *target, const uint64_t *words)
{
	double value = 0;

	words += target->first_axis;
	if (target->metric >= XT_METRIC_RISING)
	{
		value = target->metric == XT_METRIC_RISING ? xt_span_low(words[0])
												   : -xt_span_high(words[0]);
		return value > -FLT_MAX ? value : -INFINITY;
	}
	for (int i = 0; i < target->naxes; i++)
	{
		double gap = fmax(0, fmax((double) xt_span_low(words[i]) - target->high[i],
								  (double) target->low[i] - xt_span_high(words[i])));

		if (target->metric == XT_METRIC_CHEBYSHEV)
			value = fmax(value, gap);
		else
			value += target->metric == XT_METRIC_EUCLID ? gap * gap : gap;
	}
	return target->metric == XT_METRIC_EUCLID ? sqrt(value) : value;
}

/* The least distance that the contract of XtTarget allows an entry. */
static uint64_t
distance_of(const XtPass *pass, const uint64_t *words)
{
	const XtTarget *target = pass->target;
	double value;

	if (target == NULL)
		return pass->least;
	value = target->metric == XT_METRIC_NONE
				? target->least
				: metric_of(target, words) * target->factor - target->slack;
	return xt_double_coordinate(fmin(fmax(value, target->least), target->most) + 0.0);
}

static void
measure(void *context, const uint64_t *words, const XtPayload *payload,
		XtNeighbour *neighbour)
{
	Quest *quest = context;
	uint64_t distance = distance_of(&quest->passes[neighbour->pass], words);

	entries_assert_same(quest->subjects[neighbour->pass]->entries, words, payload);
	if (neighbour->distance > distance)
		fail_msg("the bound %a exceeds the distance %a",
				 xt_coordinate_double(neighbour->distance),
				 xt_coordinate_double(distance));
	neighbour->exact = quest->measures;
	if (quest->measures)
		neighbour->distance = distance;
}

static void
random_target(Entries *entries, XtTarget *target)
{
	uint64_t *random = &entries->random;
	const XtShape *shape = &entries->shape;
	int first = 0;

	*target = (XtTarget) {.metric = random_below(random, XT_METRIC_FALLING + 1),
						  .factor = random_one_in(random, 2) ? 1 : 6371008.7,
						  .slack = random_one_in(random, 2) ? 0 : 0.25,
						  .least = random_one_in(random, 4) ? 3 : -INFINITY,
						  .most = random_one_in(random, 4) ? 200 : INFINITY};
	while (first < shape->naxes && shape->kind[first] != XT_AXIS_SPAN)
		first++;
	target->first_axis = first;
	for (int axis = first; axis < shape->naxes && shape->kind[axis] == XT_AXIS_SPAN;
		 axis++)
	{
		uint64_t word = entries_at(entries, random_below(random, entries->count))[axis];

		target->low[target->naxes] = xt_span_low(word);
		target->high[target->naxes++] = xt_span_high(word);
	}
	if (target->naxes == 0)
		target->metric = XT_METRIC_NONE;
	else if (target->metric >= XT_METRIC_RISING)
	{
		target->first_axis += (int) random_below(random, target->naxes);
		target->naxes = 1;
	}
}

static void
random_pass(Quest *quest, int number)
{
	Entries *entries = quest->subjects[number]->entries;
	XtPass *pass = &quest->passes[number];

	*pass =
		(XtPass) {.tree = &quest->subjects[number]->tree,
				  .least = random_one_in(&entries->random, 2) ? xt_double_coordinate(40)
															  : XT_DISTANCE_NULL};
	for (int axis = 0; axis < XT_MAX_AXES; axis++)
		quest->ranges[number][axis] = XT_RANGE_ALL;
	if (!random_one_in(&entries->random, 3))
	{
		oracle_random_ranges(entries, quest->ranges[number]);
		pass->ranges = quest->ranges[number];
	}
	random_target(entries, &quest->targets[number]);
	if (!random_one_in(&entries->random, 8))
		pass->target = &quest->targets[number];
}

/* Read a search to its end: each match comes once, and none is nearer than promised. */
static void
check_quest(Quest *quest, XtNearest *nearest)
{
	const int npasses = quest->npasses;
	bool *seen[PASSES];
	uint64_t promised = 0;
	XtNeighbour next;
	bool found;

	for (int i = 0; i < npasses; i++)
		seen[i] = calloc(quest->subjects[i]->entries->count, sizeof(bool));
	assert_ok(xt_nearest_start(nearest, quest->passes, npasses));
	for (;;)
	{
		const Entries *entries;
		size_t number;

		assert_ok(xt_nearest_next(nearest, &next, &found));
		if (!found)
			break;
		entries = quest->subjects[next.pass]->entries;
		number = entries_find(entries, next.ref);
		promised = XT_MAX(promised, next.distance);
		assert_true(!seen[next.pass][number] && next.exact == quest->measures);
		assert_true(distance_of(&quest->passes[next.pass], entries_at(entries, number)) >=
					promised);
		seen[next.pass][number] = true;
	}
	for (int i = 0; i < npasses; i++)
	{
		const Entries *entries = quest->subjects[i]->entries;

		for (size_t number = 0; number < entries->count; number++)
			if (seen[i][number] != oracle_accepts(entries, quest->ranges[i], number))
				fail_msg("entry %zu is %s", number,
						 seen[i][number] ? "wrong" : "missing");
		free(seen[i]);
	}
}

static void
test_nearest(void **state)
{
	uint64_t random = test_seed();
	Quest quest;

	for (int round = 0; round < test_rounds(30); round++)
	{
		XtNearest nearest;

		quest.npasses = 1 + round % PASSES;
		for (int i = 0; i < quest.npasses; i++)
			quest.subjects[i] = random_subject(&random, shapes[round % LENGTH_OF(shapes)],
											   random_one_in(&random, 4)
												   ? SPREAD_EXTREME
												   : random_below(&random, SPREADS));
		xt_nearest_init(&nearest, quest.subjects[0]->platform, measure, &quest,
						round % 2 == 0);
		for (int repeat = 0; repeat < 6; repeat++)
		{
			choose_kernels(&random);
			quest.measures = repeat % 2 == 0;
			for (int i = 0; i < quest.npasses; i++)
				random_pass(&quest, i);
			check_quest(&quest, &nearest);
		}
		nearest_free(&nearest);
		for (int i = 0; i < quest.npasses; i++)
			subject_destroy(quest.subjects[i]);
	}
}

/*
 * Bounds of zero would give right answers too; test that they are tight, in
 * supernodes too.
 */
static void
test_nearest_opens_few_nodes(void **state)
{
	Subject *subject =
		subject_create(HOME_IMAGE, entries_create("ss", SPREAD_POINTS, PAYLOADS_NONE));
	Quest quest = {.npasses = 1, .subjects = {subject}, .measures = true};
	XtNearest nearest;

	subject->tuning = (XtTuning) {SMALL_LEAVES, -1};
	subject_rebuild(subject, 40000, AMPLE_MEMORY);
	assert_int_equal(subject->tree.root.supernodes, 1);
	xt_nearest_init(&nearest, subject->platform, measure, &quest, false);
	for (XtMetric metric = XT_METRIC_EUCLID; metric <= XT_METRIC_FALLING; metric++)
	{
		uint64_t before = nearest.visits;
		XtNeighbour next;
		bool found;

		quest.targets[0] =
			(XtTarget) {metric,   0,          metric < XT_METRIC_RISING ? 2 : 1,
						1,        0,          -INFINITY,
						INFINITY, {800, 800}, {800, 800}};
		quest.passes[0] = (XtPass) {.tree = &subject->tree, .target = &quest.targets[0]};
		assert_ok(xt_nearest_start(&nearest, quest.passes, 1));
		for (int i = 0; i < 10; i++)
			assert_ok(xt_nearest_next(&nearest, &next, &found));
		assert_in_range(nearest.visits - before, 2, subject->tree.root.leaves / 20);
	}
	quest.ranges[0][0] = quest.ranges[0][1] = XT_RANGE_ALL;
	check_quest(&quest, &nearest);
	oracle_check_tree(subject);
	nearest_free(&nearest);
	subject_destroy(subject);
}

/* A search among ties, in the plane.  A payload's first byte adds to the distance. */
typedef struct Crowd
{
	Subject *subject;
	XtTarget target;
	XtPass pass;
	size_t measured;
} Crowd;

static uint64_t
bound_in_crowd(void *context, const uint64_t *words)
{
	return distance_of(&((Crowd *) context)->pass, words);
}

static size_t
first_byte(void *context, const XtPayload *payload)
{
	return XT_MIN(payload->size, 1);
}

static uint64_t
distance_in_crowd(Crowd *crowd, const uint64_t *words, const XtPayload *payload)
{
	return bound_in_crowd(crowd, words) +
		   (payload != NULL && payload->size > 0 ? payload->data[0] : 0);
}

static void
measure_in_crowd(void *context, const uint64_t *words, const XtPayload *payload,
				 XtNeighbour *neighbour)
{
	Crowd *crowd = context;
	uint64_t distance = distance_in_crowd(crowd, words, payload);

	assert_false(subject_is_dead(crowd->subject, neighbour->ref));
	assert_true(neighbour->distance <= distance);
	neighbour->distance = distance;
	neighbour->exact = true;
	crowd->measured++;
}

/* Read so many neighbours, which must come in order, and return the nodes opened. */
static uint64_t
search_crowd(Crowd *crowd, bool with_bound, bool with_payloads, size_t count)
{
	XtNeighbour next = {0};
	XtNearest nearest;
	uint64_t visits;
	bool found;

	crowd->measured = 0;
	crowd->pass = (XtPass) {.tree = &crowd->subject->tree, .target = &crowd->target};
	xt_nearest_init(&nearest, crowd->subject->platform, measure_in_crowd, crowd,
					with_payloads);
	nearest.ties = (XtTieRules) {0, 2, with_bound ? bound_in_crowd : NULL,
								 with_payloads ? first_byte : NULL, crowd};
	assert_ok(xt_nearest_start(&nearest, &crowd->pass, 1));
	for (size_t i = 0; i < count; i++)
	{
		uint64_t last = next.distance;

		assert_ok(xt_nearest_next(&nearest, &next, &found));
		assert_true(found && next.distance >= last);
	}
	visits = nearest.visits;
	nearest_free(&nearest);
	return visits;
}

static void
test_ties(void **state)
{
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(2 * PAYLOADS_KINDS); round++)
	{
		Entries *entries = entries_create(round % 2 ? "ss" : "ss|i", SPREAD_ONE_POINT,
										  round % PAYLOADS_KINDS);
		Crowd crowd = {
			.subject = subject_create(
				random_one_in(&random, 2) ? HOME_MAPPED : HOME_CACHED, entries),
			.target = {
				XT_METRIC_EUCLID, 0, 2, 1, 0, 0, INFINITY, {123, 124}, {123, 124}}};
		uint64_t leaves;

		subject_rebuild(crowd.subject, 8000, AMPLE_MEMORY);
		leaves = crowd.subject->tree.root.leaves;
		assert_in_range(search_crowd(&crowd, true, false, 20), 2, 4);
		assert_in_range(crowd.measured, 20, 40);
		(void) search_crowd(&crowd, false, false, 20);
		assert_in_range(crowd.measured, 20, 40 + leaves);

		/* Among other entries and tombstones, and with payloads that break the ties. */
		entries->spread = SPREAD_BOXES;
		subject_merge(crowd.subject, 1000);
		subject_kill(crowd.subject, 30);
		subject_vacuum(crowd.subject);
		(void) search_crowd(&crowd, random_one_in(&random, 2), true, entries->live);
		(void) search_crowd(&crowd, random_one_in(&random, 2), false, entries->live);
		subject_destroy(crowd.subject);
	}
}

/* Narrowing by an entry's own distance must keep that entry. */
static void
test_target_narrow(void **state)
{
	for (int round = 0; round < test_rounds(400); round++)
	{
		Entries *entries = entries_create("sss", round % SPREADS, PAYLOADS_NONE);
		XtTarget target;
		XtPass pass = {.target = &target};

		entries_make(entries, 50, NULL);
		random_target(entries, &target);
		for (size_t number = 0; number < entries->count; number++)
		{
			XtRange ranges[] = {XT_RANGE_ALL, XT_RANGE_ALL, XT_RANGE_ALL};
			uint64_t distance = distance_of(&pass, entries_at(entries, number));

			xt_target_narrow(&target, xt_coordinate_double(distance), ranges);
			assert_true(oracle_accepts(entries, ranges, number));
		}
		entries_destroy(entries);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_ranges),
		cmocka_unit_test(test_searches_share_leaves),
		cmocka_unit_test(test_guesses_average_out),
		cmocka_unit_test(test_nearest),
		cmocka_unit_test(test_nearest_opens_few_nodes),
		cmocka_unit_test(test_ties),
		cmocka_unit_test(test_target_narrow),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
