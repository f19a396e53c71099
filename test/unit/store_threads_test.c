/*
 * store_threads_test.c
 *	  One publisher against many readers, on real files.
 *
 * Each epoch's model is plain memory that the publisher wipes once the horizon
 * has passed it.  ThreadSanitizer cannot see the files, but a pin that failed to
 * protect them would be a race on the model too.
 */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "storage/epochs.h"
#include "support/destructors.h"
#include "support/posix_platform.h"
#include "support/rig.h"
#include "support/scratch.h"

#define READERS 6
#define KEY 1

/* The publisher waits rather than get further than this ahead of the horizon. */
#define MODELS 8

typedef struct Reader
{
	pthread_t thread;
	int number;
	XtError error; /* the first */
} Reader;

static const char *directory;
static XtEpochs *epochs;
static Model models[MODELS];
static _Atomic XtEpoch published;
static _Atomic long scans;
static _Atomic bool stop;

static XtEpoch
read_published(void *context)
{
	return atomic_load_explicit(&published, memory_order_acquire);
}

static XtStatus
compare(XtView *view, XtEpoch epoch, bool check)
{
	bool same;

	XT_TRY(model_compare(&models[epoch % MODELS], view, &same));
	if (!same)
		return xt_fail(XT_CORRUPT, 0, "a view differs from its model");
	return check ? xt_view_check(view) : XT_OK;
}

/* A scan, with others nested in it to the given depth. */
static XtStatus
scan(XtStore *store, int reader, int depth)
{
	XtStatus status;
	XtView *view;
	XtPin pin;

	xt_epoch_pin(epochs, reader, KEY, read_published, NULL, &pin);
	status = xt_store_view(store, pin.epoch, &view);
	if (status == XT_OK)
	{
		(void) sched_yield();
		if (depth > 0)
			status = scan(store, reader, depth - 1);
		if (status == XT_OK)
			status = compare(view, pin.epoch, depth == 2);
		xt_view_release(view);
		atomic_fetch_add_explicit(&scans, 1, memory_order_relaxed);
	}
	else if (read_published(NULL) != pin.epoch)
		status = XT_OK; /* overtaken while opening, which is allowed */
	xt_epoch_unpin(epochs, &pin);
	return status;
}

static void *
run_reader(void *argument)
{
	Reader *reader = argument;
	XtPlatform *platform = posix_platform_create(directory, XT_IO_SYNC);
	XtCache *cache = NULL;
	XtStore *store = NULL;
	XtStatus status =
		reader->number % 2 ? xt_cache_create(platform, 8192, &cache) : XT_OK;

	if (status == XT_OK)
		status = model_open(platform, cache, &store);
	for (int round = 0; status == XT_OK && !atomic_load(&stop); round++)
		status = scan(store, reader->number, round % 3);
	if (status != XT_OK)
		reader->error = *xt_last_error();
	atomic_store(&stop, true);

	if (store != NULL)
		xt_store_close(store);
	if (cache != NULL)
		cache_destroy(cache);
	posix_platform_destroy(platform);
	return NULL;
}

static XtEpoch
await_horizon(XtEpoch base)
{
	for (;;)
	{
		XtEpoch oldest = xt_epoch_oldest(epochs, KEY, NULL);
		XtEpoch horizon = oldest < base ? oldest : base;

		if (base + 1 < horizon + MODELS)
			return horizon;
		(void) sched_yield();
	}
}

static void
publish(XtStore *store, XtPlatform *platform, uint64_t *random)
{
	XtEpoch base = read_published(NULL);
	XtEpoch horizon = await_horizon(base);
	Work work = random_one_in(random, 3) ? random_below(random, WORK_KINDS) : WORK_PLAIN;
	Model *next = &models[(base + 1) % MODELS];
	XtTxn *txn;

	if (horizon > 0)
		memset(&models[(horizon - 1) % MODELS], 0, sizeof(Model));
	*next = models[base % MODELS];
	assert_ok(model_begin(next, store, platform, horizon, work, &txn));
	assert_ok(model_change(next, txn, work, random_next(random)));
	assert_ok(xt_txn_commit(txn, NULL));
	atomic_store_explicit(&published, base + 1, memory_order_release);
	assert_ok(xt_txn_finish(txn));
}

static void
test_publisher_against_readers(void **state)
{
	XtPlatform *platform = posix_platform_create(*state, XT_IO_SYNC);
	static Reader readers[READERS];
	uint64_t random = test_seed();
	int rounds = test_rounds(100);
	XtStore *store;

	directory = *state;
	epochs = xt_epochs_init(malloc(xt_epochs_size(READERS)), READERS);
	assert_ok(model_open(platform, NULL, &store));
	publish(store, platform, &random);
	for (int i = 0; i < READERS; i++)
	{
		readers[i].number = i;
		assert_int_equal(
			pthread_create(&readers[i].thread, NULL, run_reader, &readers[i]), 0);
	}
	for (int round = 0;
		 !atomic_load(&stop) && (round < rounds || atomic_load(&scans) < rounds); round++)
		publish(store, platform, &random);

	atomic_store(&stop, true);
	for (int i = 0; i < READERS; i++)
		assert_int_equal(pthread_join(readers[i].thread, NULL), 0);
	for (int i = 0; i < READERS; i++)
		assert_string_equal(readers[i].error.message, "");
	print_message("%ld scans\n", atomic_load(&scans));
	xt_store_close(store);
	posix_platform_destroy(platform);
	free(epochs);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {scratch_test(test_publisher_against_readers)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
