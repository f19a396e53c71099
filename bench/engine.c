/*
 * engine.c
 *	  Measures the store without a server: resolving ids, searching in it against
 *	  searching the same tree in memory, and opening it.
 *
 * Each line of output is a label, a value, its unit and its limit, parted by
 * tabs.  The stores are written into the directory given, and left there.  All
 * files are in the operating system's cache.
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "support/destructors.h"
#include "support/posix_platform.h"
#include "support/random.h"
#include "tree/kernels.h"
#include "tree/pack.h"
#include "tree/search.h"

#define POINTS 2000000
#define POINTS_PER_SHORE 1000
#define SHORE_STEP 0.005F  /* degrees, at most, between neighbouring points */
#define WINDOW_SIZE 0.048F /* holds about 220 points */
#define MILLION_NODES 1000000

/* A figure is the median of this many rounds, each of this many operations. */
#define ROUNDS 31
#define PROBES 20000
#define RESOLVES 200000

#define must(call) ((call) == XT_OK ? (void) 0 : die(xt_last_error()->message))

typedef struct Point
{
	float x;
	float y;
} Point;

static const XtShape plane = {.naxes = 2, .kind = {XT_AXIS_SPAN, XT_AXIS_SPAN}};
static XtPlatform *platform;
static uint64_t random_state = 1;
static Point points[POINTS];
static XtNodeId ids[MILLION_NODES];
static uint32_t nids;

__attribute__((noreturn)) static void
die(const char *message)
{
	(void) fprintf(stderr, "engine: %s\n", message);
	exit(1);
}

static double
nanoseconds(clockid_t clock)
{
	struct timespec now = {0};

	(void) clock_gettime(clock, &now);
	return (double) now.tv_sec * 1e9 + (double) now.tv_nsec;
}

static int
compare_doubles(const void *a, const void *b)
{
	double left = *(const double *) a;
	double right = *(const double *) b;

	return (left > right) - (left < right);
}

static void
report(const char *label, double *samples, const char *unit, double limit)
{
	qsort(samples, ROUNDS, sizeof(double), compare_doubles);
	(void) printf("%s\t%.2f\t%s\t%g\n", label, samples[ROUNDS / 2], unit, limit);
}

static float
random_within(float reach)
{
	return ((float) random_below(&random_state, 1 << 24) / (1 << 23) - 1) * reach;
}

/* Random walks, which cluster as shorelines do. */
static void
make_points(void)
{
	for (int i = 0; i < POINTS; i++)
	{
		bool starts = i % POINTS_PER_SHORE == 0;

		points[i].x =
			starts ? random_within(180) : points[i - 1].x + random_within(SHORE_STEP);
		points[i].y =
			starts ? random_within(80) : points[i - 1].y + random_within(SHORE_STEP);
	}
}

/* Bulk load the points into a transaction or an image. */
static XtTreeRoot
load_points(XtTxn *txn, XtBytes *image)
{
	XtBatch batch = xt_batch_of_entries(platform, &plane);
	XtTree empty = {.shape = &plane};
	XtAssembler assembler;
	XtWriter writer;

	for (uint64_t i = 0; i < POINTS; i++)
	{
		uint64_t words[XT_MAX_ENTRY_WORDS] = {xt_span_word(points[i].x, points[i].x),
											  xt_span_word(points[i].y, points[i].y),
											  i / 128 << XT_REF_LOW_BITS | (i % 128 + 1)};

		must(xt_batch_add(&batch, words, &(XtPayload) {0}));
	}
	xt_writer_init(&writer, platform, &empty, txn, image, (XtTuning) {100, 0.2});
	xt_assembler_init(&assembler, &writer, XT_MAX_HEIGHT);
	must(xt_pack(&writer, &batch, xt_writer_leaf_size(&writer), &assembler.sink));
	must(xt_assembler_make_root(&assembler));
	xt_assembler_free(&assembler);
	xt_writer_free(&writer);
	xt_batch_free(&batch);
	return writer.root;
}

static XtTxn *
begin(XtStore *store, XtEpoch base)
{
	XtTxn *txn;

	must(xt_txn_begin(store, &(XtTxnOptions) {platform, base, base, false}, &txn));
	return txn;
}

static void
publish(XtTxn *txn)
{
	must(xt_txn_commit(txn, NULL));
	must(xt_txn_finish(txn));
}

static XtStatus
note_id(void *context, XtNodeId id, int level)
{
	ids[nids++] = id;
	return XT_OK;
}

/* Resolve ids in random order, after a first read of each has verified it. */
static void
time_resolving(const char *label, XtView *view)
{
	static XtNodeId order[RESOLVES];
	double samples[ROUNDS];
	XtObject object;

	for (uint32_t i = 0; i < nids; i++)
		must(xt_view_read(view, ids[i], &object));
	for (int round = 0; round < ROUNDS; round++)
	{
		double start;

		for (int i = 0; i < RESOLVES; i++)
			order[i] = ids[random_below(&random_state, nids)];
		start = nanoseconds(CLOCK_THREAD_CPUTIME_ID);
		for (int i = 0; i < RESOLVES; i++)
			must(xt_view_read(view, order[i], &object));
		samples[round] = (nanoseconds(CLOCK_THREAD_CPUTIME_ID) - start) / RESOLVES;
	}
	report(label, samples, "ns", 10);
}

/* The time to search a square around each probe.  *sum adds up what is found. */
static double
time_probes(const XtTree *tree, const Point *probes, float size, uint64_t *sum)
{
	double start = nanoseconds(CLOCK_THREAD_CPUTIME_ID);
	XtSearch search;

	xt_search_init(&search, platform);
	for (const Point *probe = probes; probe < probes + PROBES; probe++)
	{
		XtRange ranges[] = {{0, xt_float_coordinate(probe->x + size / 2),
							 xt_float_coordinate(probe->x - size / 2), UINT64_MAX},
							{0, xt_float_coordinate(probe->y + size / 2),
							 xt_float_coordinate(probe->y - size / 2), UINT64_MAX}};

		must(xt_search_start(&search, tree, ranges));
		do
		{
			must(xt_search_next(&search));
			for (int i = 0; i < search.nhits; i++)
				*sum += xt_hit_ref(search.hits[i]);
		} while (search.nhits > 0);
	}
	search_free(&search);
	return nanoseconds(CLOCK_THREAD_CPUTIME_ID) - start;
}

/*
 * trees[0] is in the store and trees[1] in memory.  Each is first warmed with
 * other probes, so that neither pays for the other's use of the caches.
 */
static void
time_searching(const char *label, const XtTree *trees, float size, double limit)
{
	static Point probes[2 * PROBES];
	double samples[ROUNDS];

	for (int round = 0; round < ROUNDS; round++)
	{
		uint64_t sums[2] = {0, 0};
		double times[2];

		for (int i = 0; i < 2 * PROBES; i++)
			probes[i] = points[random_below(&random_state, POINTS)];
		for (int i = 0; i < 2; i++)
		{
			(void) time_probes(&trees[i], probes, size, &sums[i]);
			times[i] = time_probes(&trees[i], probes + PROBES, size, &sums[i]);
		}
		if (sums[0] != sums[1] || sums[0] == 0)
			die("the two trees give different answers, or none");
		samples[round] = 100 * (times[0] / times[1] - 1);
	}
	report(label, samples, "%", limit);
}

static void
measure_tree(void)
{
	XtTree trees[2] = {{.shape = &plane}, {.shape = &plane}};
	XtBytes image = {0};
	uint8_t *aligned;
	XtStore *store;
	XtTxn *txn;

	make_points();
	must(xt_store_open(platform, 1, &(XtStoreOptions) {NULL, xt_node_check}, &store));
	txn = begin(store, XT_EPOCH_NONE);
	trees[0].root = load_points(txn, NULL);
	publish(txn);
	must(xt_store_view(store, 1, &trees[0].view));

	trees[1].root = load_points(NULL, &image);
	aligned =
		aligned_alloc(XT_IMAGE_ALIGNMENT, image.size + -image.size % XT_IMAGE_ALIGNMENT);
	if (aligned == NULL)
		die("out of memory");
	trees[1].image = memcpy(aligned, image.data, image.size);
	xt_bytes_free(platform, &image);

	must(xt_tree_walk(&trees[0], platform, 0, note_id, NULL));
	time_resolving("resolve a NodeID, tree of 2M points", trees[0].view);
	time_searching("lookup, store over memory", trees, 0, 5);
	time_searching("window, store over memory", trees, WINDOW_SIZE, 10);

	free(aligned);
	xt_view_release(trees[0].view);
	xt_store_close(store);
}

/* Opening reads no node, so small ones will do.  The log is nearly full. */
static void
write_million_nodes(void)
{
	static const uint8_t node[64];
	XtStore *store;
	XtTxn *txn;

	must(xt_store_open(platform, 2, NULL, &store));
	txn = begin(store, XT_EPOCH_NONE);
	for (nids = 0; nids < MILLION_NODES; nids++)
		must(xt_txn_put(txn, XT_OBJECT_LEAF, node, sizeof(node), &ids[nids]));
	publish(txn);

	txn = begin(store, 1);
	for (uint32_t i = 0; i < nids; i += 125)
	{
		must(xt_txn_retire(txn, ids[i]));
		must(xt_txn_put(txn, XT_OBJECT_LEAF, node, sizeof(node), &ids[i]));
	}
	publish(txn);
	xt_store_close(store);
}

static void
measure_opening(void)
{
	double samples[ROUNDS];

	write_million_nodes();
	for (int round = 0; round < ROUNDS; round++)
	{
		double start = nanoseconds(CLOCK_MONOTONIC);
		XtObject object;
		XtStore *store;
		XtView *view;

		must(xt_store_open(platform, 2, NULL, &store));
		must(xt_store_view(store, 2, &view));
		must(xt_view_read(view, ids[0], &object));
		samples[round] = (nanoseconds(CLOCK_MONOTONIC) - start) / 1e6;
		if (round == 0)
			time_resolving("resolve a NodeID, store of 1M nodes", view);
		xt_view_release(view);
		xt_store_close(store);
	}
	report("open a store of 1M nodes", samples, "ms", 1000);
}

int
main(int argc, char **argv)
{
	if (argc != 2)
		die("give a scratch directory as the one argument");
	platform = posix_platform_create(argv[1], XT_IO_SYNC);
	if (platform == NULL)
		die("out of memory");
	xt_kernels = xt_kernels_find(XT_SIMD_AUTO);
	measure_tree();
	measure_opening();
	posix_platform_destroy(platform);
	return 0;
}
