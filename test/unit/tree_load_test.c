/*
 * tree_load_test.c
 *	  Bulk load: in memory, spilled, and shared among several loaders.
 */
#include "support/oracle.h"

#define LOADERS 3

/* What a spool may take beyond even the least memory: its chunks and a few leaves. */
#define SPOOL_OVERHEAD(entry_words)                                                      \
	(((size_t) 512 << 10) + (size_t) 8 * 4 * XT_LEAF_CAPACITY * (entry_words))

static void *(*plain_alloc)(XtPlatform *self, size_t size);
static size_t peak_bytes;

static void *
metered_alloc(XtPlatform *self, size_t size)
{
	void *memory = plain_alloc(self, size);

	peak_bytes = XT_MAX(peak_bytes, ((Disk *) self)->allocated_bytes);
	return memory;
}

static Subject *
in_image(const char *axes, Spread spread, Payloads payloads)
{
	return subject_create(HOME_IMAGE, entries_create(axes, spread, payloads));
}

static void
test_sizes_at_the_limits_of_nodes(void **state)
{
	static const struct
	{
		int fillfactor;
		size_t count;
		uint64_t height;
	} cases[] = {{100, 0, 0},   {100, 1, 1},           {100, 256, 1},
				 {100, 257, 2}, {SMALL_LEAVES, 33, 2}, {SMALL_LEAVES, 17000, 3}};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		Subject *subject = in_image("ss", SPREAD_POINTS, PAYLOADS_NONE);

		subject->tuning.fillfactor = cases[i].fillfactor;
		subject_rebuild(subject, cases[i].count, AMPLE_MEMORY);
		oracle_check_tree(subject);
		assert_int_equal(subject->tree.root.height, cases[i].height);
		assert_int_equal(subject->work->opens, 0);
		subject_destroy(subject);
	}
}

/* Leaves are nearly full, and a lookup reads little more than one path. */
static void
test_quality(void **state)
{
	static const struct
	{
		const char *axes;
		Spread spread;
		uint64_t most_visits; /* in a thousand lookups */
	} cases[] = {{"ss", SPREAD_POINTS, 2050},     {"ss", SPREAD_LINE, 2050},
				 {"ss", SPREAD_BOXES, 2100},      {"ss", SPREAD_CONTINENTS, 3200},
				 {"ss|i|d", SPREAD_POINTS, 2050}, {"16s", SPREAD_POINTS, 2050}};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		Subject *subject = in_image(cases[i].axes, cases[i].spread, PAYLOADS_NONE);

		subject_rebuild(subject, 30000, AMPLE_MEMORY);
		assert_in_range(subject->tree.root.leaves, 30000 / 256, 30000 / 225);
		assert_in_range(oracle_lookup_cost(subject), 2000, cases[i].most_visits);
		subject_destroy(subject);
	}
}

static void
test_supernodes(void **state)
{
	for (int overlapping = 0; overlapping <= 1; overlapping++)
	{
		Subject *subject = in_image(
			"4s", overlapping ? SPREAD_OVERLAPPING : SPREAD_POINTS, PAYLOADS_NONE);

		subject->tuning.fillfactor = SMALL_LEAVES;
		subject_rebuild(subject, 18000, AMPLE_MEMORY);
		oracle_check_tree(subject);
		assert_int_equal(subject->tree.root.supernodes, overlapping);
		assert_int_equal(subject->tree.root.grown, 0);
		subject_destroy(subject);
	}
}

static void
test_spilled(void **state)
{
	static const struct
	{
		const char *axes;
		Spread spread;
		Payloads payloads;
		size_t count;
		size_t memory;
	} cases[] = {{"ss", SPREAD_POINTS, PAYLOADS_NONE, 100000, 1 << 20},
				 {"ss", SPREAD_ONE_POINT, PAYLOADS_NONE, 40000, 0},
				 {"ss", SPREAD_GROWING, PAYLOADS_FIXED, 30000, 0},
				 {"s|i|d", SPREAD_EXTREME, PAYLOADS_RAGGED, 20000, 0},
				 {"ss", SPREAD_BOXES, PAYLOADS_LONG, 20000, 2 << 20},
				 {"s", SPREAD_POINTS, PAYLOADS_WIDE, 12000, 7 << 20},
				 {"128s", SPREAD_POINTS, PAYLOADS_NONE, 3000, 1 << 20}};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		/* An image would count towards the memory that is metered; a store does not. */
		Subject *subject =
			subject_create(HOME_MAPPED, entries_create(cases[i].axes, cases[i].spread,
													   cases[i].payloads));

		plain_alloc = subject->platform->alloc;
		subject->platform->alloc = metered_alloc;
		peak_bytes = 0;
		subject_rebuild(subject, cases[i].count, cases[i].memory);
		assert_true(subject->work->opens > 0);
		assert_in_range(peak_bytes, 1,
						XT_MAX(cases[i].memory, 768 << 10) +
							SPOOL_OVERHEAD(xt_entry_words(subject->tree.shape)));
		assert_in_range(subject->tree.root.leaves, 1, cases[i].count / 200 + 8);
		oracle_check_tree(subject);
		if (cases[i].spread == SPREAD_POINTS)
			assert_in_range(oracle_lookup_cost(subject), 2000, 2050);
		subject_destroy(subject);
	}
}

/* Loaders that each start with a share of the entries, and end with a region. */
typedef struct Team
{
	XtWriter *writer;
	XtSpool spools[LOADERS];
	XtScratch files[LOADERS];
	XtChain chains[LOADERS][LOADERS];
	XtRegions regions;
} Team;

static XtStatus
load_region(void *context, int region, XtLeafSink *sink, bool *told)
{
	Team *team = context;
	XtSpool *spool = &team->spools[region];

	for (int from = 0; from < LOADERS; from++)
		XT_TRY(
			xt_spool_import(spool, team->files[from].file, team->chains[from][region]));
	*told = xt_spool_count(spool) > 0;
	return xt_spool_pack(spool, team->writer, sink);
}

static void
load_as_team(Subject *subject, size_t count, size_t memory)
{
	Entries *entries = subject->entries;
	Team team = {.writer = subject_begin(subject)};
	XtBatch sample = xt_batch_of_entries(subject->platform, &entries->shape);
	XtAssembler assembler;
	bool told;

	for (int i = 0; i < LOADERS; i++)
	{
		size_t first = entries->count;

		/* The last gets no entries, as a worker that starts late. */
		entries_make(entries, i + 1 < LOADERS ? count : 0, NULL);
		xt_spool_init(&team.spools[i], subject->platform, &entries->shape, memory, count);
		assert_ok(subject_spool(subject, first, &team.spools[i]));
		assert_ok(xt_spool_sample(&team.spools[i], 200, &sample));
	}
	xt_scale_fit(&team.writer->scale, xt_batch_records(&sample));
	xt_regions_choose(&team.regions, LOADERS, &team.writer->scale,
					  xt_batch_records(&sample));
	for (int i = 0; i < LOADERS; i++)
		assert_ok(xt_spool_export(&team.spools[i], &team.regions, i, &team.files[i],
								  team.chains[i]));
	for (int region = 1; count > 1000 && region < LOADERS; region++)
		assert_true(team.chains[0][region].count + team.chains[1][region].count +
						xt_spool_count(&team.spools[region]) >
					count / 3);

	xt_assembler_init(&assembler, team.writer, XT_MAX_HEIGHT);
	assert_ok(xt_regions_load(&team.regions, load_region, &team, &assembler.sink, &told));
	assert_int_equal(told, count > 0);
	assert_ok(xt_assembler_make_root(&assembler));
	xt_assembler_free(&assembler);
	xt_batch_free(&sample);
	for (int i = 0; i < LOADERS; i++)
	{
		xt_spool_free(&team.spools[i]);
		xt_scratch_close(subject->platform, &team.files[i]);
	}
	subject_commit(subject);
}

static void
test_export_and_import(void **state)
{
	static const size_t counts[] = {0, 1, 2000, 2000, 12000};

	for (int round = 0; round < test_rounds(16); round++)
	{
		Subject *subject = subject_create(
			HOME_MAPPED, entries_create(round % 3 ? "ss" : "s|i", round / 2 % SPREADS,
										round % PAYLOADS_KINDS));

		load_as_team(subject, counts[round % LENGTH_OF(counts)],
					 round % 2 ? 0 : AMPLE_MEMORY);
		oracle_check_tree(subject);
		subject_destroy(subject);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_sizes_at_the_limits_of_nodes),
		cmocka_unit_test(test_quality),
		cmocka_unit_test(test_supernodes),
		cmocka_unit_test(test_spilled),
		cmocka_unit_test(test_export_and_import),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
