/*
 * oracle.c
 *	  Comparing a tree's answers with a pass over all of its entries.
 */
#include "support/oracle.h"

#include "support/destructors.h"
#include "tree/search.h"

#define SEARCHES_PER_CHECK 4
#define LOOKUPS 1000

/* A coordinate at a side of a random entry, or one step from it. */
static uint64_t
random_limit(Entries *entries, int axis, size_t number)
{
	uint64_t *random = &entries->random;
	uint64_t word = entries_at(entries, number)[axis];
	int kind = entries->shape.kind[axis];
	uint64_t side =
		random_one_in(random, 2) ? xt_word_low(kind, word) : xt_word_high(kind, word);

	return random_one_in(random, 2) ? side : side + random_below(random, 3) - 1;
}

static XtRange
random_range(Entries *entries, int axis, size_t near)
{
	uint64_t *random = &entries->random;
	uint64_t word = entries_at(entries, near)[axis];
	uint64_t low = xt_word_low(entries->shape.kind[axis], word);
	uint64_t high = xt_word_high(entries->shape.kind[axis], word);
	uint64_t a = random_limit(entries, axis, near);
	uint64_t b = random_limit(
		entries, axis,
		random_one_in(random, 4) ? near : random_below(random, entries->count));
	uint64_t least = XT_MIN(a, b);
	uint64_t most = XT_MAX(a, b);
	const XtRange sorts[] = {
		{0, most, least, UINT64_MAX},     /* overlaps */
		{least, UINT64_MAX, 0, most},     /* lies within */
		{0, least, most, UINT64_MAX},     /* contains */
		{low, low, high, high},           /* equals */
		{0, UINT64_MAX, 0, a},            /* ends before */
		{a, UINT64_MAX, 0, UINT64_MAX},   /* starts after */
		{0, a, 0, UINT64_MAX},            /* starts before */
		{0, UINT64_MAX, a, UINT64_MAX},   /* ends after */
		{least, most, 0, UINT64_MAX},     /* starts between */
		{0, UINT64_MAX, least, most},     /* ends between */
		{a, b, XT_MIN(high, b), most + 1} /* a conjunction, often void */
	};

	return sorts[random_below(random, LENGTH_OF(sorts))];
}

void
oracle_random_ranges(Entries *entries, XtRange *ranges)
{
	int naxes = entries->shape.naxes;
	size_t near = random_below(&entries->random, entries->count);
	int tested = 1 + (int) random_below(&entries->random, 4);

	for (int axis = 0; axis < naxes; axis++)
		ranges[axis] = XT_RANGE_ALL;
	while (entries->count > 0 && tested-- > 0)
	{
		int axis = (int) random_below(&entries->random, naxes);

		ranges[axis] = random_range(entries, axis, near);
	}
}

bool
oracle_accepts(const Entries *entries, const XtRange *ranges, size_t number)
{
	const uint64_t *words = entries_at(entries, number);

	for (int axis = 0; axis < entries->shape.naxes; axis++)
	{
		uint64_t low = xt_word_low(entries->shape.kind[axis], words[axis]);
		uint64_t high = xt_word_high(entries->shape.kind[axis], words[axis]);

		if (low < ranges[axis].low_min || low > ranges[axis].low_max ||
			high < ranges[axis].high_min || high > ranges[axis].high_max)
			return false;
	}
	return !entries->dead[number];
}

/* Entries that are read together must be the same as one by one. */
static void
check_together(Subject *subject, const XtSearch *search, int first)
{
	static uint64_t words[XT_GROUP_SIZE * XT_MAX_ENTRY_WORDS];
	int count = XT_MIN(search->nhits - first, XT_GROUP_SIZE);
	int naxes = subject->tree.shape->naxes;
	XtPayload payloads[XT_GROUP_SIZE];
	uint8_t positions[XT_GROUP_SIZE];

	for (int i = 0; i < count; i++)
		positions[i] = xt_hit_position(search->hits[first + i]);
	assert_ok(xt_tree_read_entries(&subject->tree, search->leaf, positions, count, words,
								   payloads));
	for (int i = 0; i < count; i++)
	{
		uint64_t entry[XT_MAX_ENTRY_WORDS];
		bool has_payload = subject->tree.shape->has_payload && !payloads[i].external;

		memcpy(entry, words + (size_t) i * (naxes + 1), naxes * sizeof(uint64_t));
		entry[naxes] = xt_hit_ref(search->hits[first + i]);
		entries_assert_same(subject->entries, entry, has_payload ? &payloads[i] : NULL);
	}
}

static void
check_contents(Subject *subject, const XtSearch *search)
{
	bool has_payload = subject->tree.shape->has_payload;

	for (int i = 0; i < search->nhits; i++)
	{
		uint64_t words[XT_MAX_ENTRY_WORDS];
		XtPayload payload;

		assert_ok(xt_tree_read_entry(&subject->tree, search->leaf,
									 xt_hit_position(search->hits[i]), words,
									 has_payload ? &payload : NULL));
		assert_true(words[subject->tree.shape->naxes] == xt_hit_ref(search->hits[i]));
		entries_assert_same(subject->entries, words, has_payload ? &payload : NULL);
	}
	for (int first = 0; first < search->nhits; first += XT_GROUP_SIZE)
		check_together(subject, search, first);
}

static size_t
check_search(Subject *subject, const XtRange *ranges, bool with_contents)
{
	const Entries *entries = subject->entries;
	bool *seen = calloc(entries->count + 1, sizeof(bool));
	size_t count = 0;
	XtSearch search;

	xt_search_init(&search, subject->platform);
	assert_ok(xt_search_start(&search, &subject->tree, ranges));
	do
	{
		assert_ok(xt_search_next(&search));
		xt_search_sort_hits(&search);
		for (int i = 0; i < search.nhits; i++)
		{
			uint64_t ref = xt_hit_ref(search.hits[i]);
			size_t number = entries_find(entries, ref);

			if (seen[number])
				fail_msg("entry %zu is found twice", number);
			if (i > 0 && ref >> XT_REF_LOW_BITS < xt_hit_ref(search.hits[i - 1]) >>
							 XT_REF_LOW_BITS)
				fail_msg("hits are not in the order of their blocks");
			seen[number] = true;
		}
		count += search.nhits;
		if (with_contents)
			check_contents(subject, &search);
	} while (search.nhits > 0);
	for (size_t i = 0; i < entries->count; i++)
		if (seen[i] != oracle_accepts(entries, ranges, i))
			fail_msg("entry %zu is %s", i, seen[i] ? "found wrongly" : "missing");
	search_free(&search);
	free(seen);
	return count;
}

size_t
oracle_check_search(Subject *subject, const XtRange *ranges)
{
	return check_search(subject, ranges, false);
}

void
oracle_check_tree(Subject *subject)
{
	XtRange ranges[XT_MAX_AXES];
	uint64_t objects = 0;

	assert_ok(xt_tree_verify(&subject->tree, subject->platform, &objects));
	assert_int_equal(subject->tree.root.entries, subject->entries->live);
	if (subject->tree.view != NULL)
	{
		XtStoreStats stats;

		xt_view_stats(subject->tree.view, &stats);
		assert_int_equal(stats.objects, objects);
	}
	for (int axis = 0; axis < XT_MAX_AXES; axis++)
		ranges[axis] = XT_RANGE_ALL;
	check_search(subject, ranges, true);
	for (int i = 0; i < SEARCHES_PER_CHECK; i++)
	{
		oracle_random_ranges(subject->entries, ranges);
		oracle_check_search(subject, ranges);
	}
}

uint64_t
oracle_lookup_cost(Subject *subject)
{
	const Entries *entries = subject->entries;
	XtRange ranges[XT_MAX_AXES];
	XtSearch search;

	xt_search_init(&search, subject->platform);
	for (size_t i = 0; i < LOOKUPS; i++)
	{
		const uint64_t *words = entries_at(entries, i * entries->count / LOOKUPS);

		for (int axis = 0; axis < entries->shape.naxes; axis++)
		{
			uint64_t at = xt_word_low(entries->shape.kind[axis], words[axis]);

			ranges[axis] = (XtRange) {0, at, at, UINT64_MAX};
		}
		assert_ok(xt_search_start(&search, &subject->tree, ranges));
		do
			assert_ok(xt_search_next(&search));
		while (search.nhits > 0);
	}
	search_free(&search);
	return search.visits;
}
