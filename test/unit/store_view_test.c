/*
 * store_view_test.c
 *	  Views: that they hold still, what they cost, and reading through the cache.
 */
#include "support/destructors.h"
#include "support/rig.h"

#define READERS 4
#define LEAVES 100
#define LEAF_SIZE 1000

/* A reader like one in another process: its own store, and perhaps a pinned view. */
typedef struct Reader
{
	XtStore *store;
	XtView *view;
	Model model;
} Reader;

static Reader readers[READERS];
static XtNodeId ids[LEAVES];
static int objects_checked;

static XtStatus
count_check(const XtObject *object)
{
	objects_checked++;
	return object->size == 13 ? xt_fail(XT_CORRUPT, 0, "unlucky") : XT_OK;
}

static void
put_leaves(Rig *rig)
{
	XtTxn *txn = rig_begin(rig, 0);

	for (int i = 0; i < LEAVES; i++)
		ids[i] = rig_put(txn, XT_OBJECT_LEAF, LEAF_SIZE, (uint64_t) i);
	rig_publish(rig, txn);
}

static void
read_leaves(XtStore *store, XtEpoch epoch, int count)
{
	XtView *view;

	assert_ok(xt_store_view(store, epoch, &view));
	for (int i = 0; i < count; i++)
		assert_object_is(view, ids[i], LEAF_SIZE, (uint64_t) i);
	xt_view_release(view);
}

/* Between any two changes to the files, open the store and read the pinned view. */
static void
read_meanwhile(void *context)
{
	Rig *rig = context;
	Reader *reader = &readers[random_below(&rig->disk->random, READERS)];
	uint64_t bytes;

	if (reader->view != NULL)
	{
		assert_view_is(reader->view, &reader->model);
		assert_ok(xt_view_prewarm(reader->view, &bytes));
	}
	if (rig->model.commit.epoch > 0 && random_one_in(&rig->disk->random, 4))
		assert_disk_holds(rig->disk, &rig->model);
}

/* Let some readers end their scans or start new ones, and tell the oldest pin. */
static XtEpoch
shuffle_pins(Rig *rig, uint64_t *random)
{
	XtEpoch horizon = rig->model.commit.epoch;

	for (Reader *reader = readers; reader < readers + READERS; reader++)
	{
		if (reader->view != NULL && random_one_in(random, 3))
		{
			xt_view_release(reader->view);
			reader->view = NULL;
		}
		if (reader->view == NULL && horizon > 0 && random_one_in(random, 4))
		{
			reader->model = rig->model;
			assert_ok(
				xt_store_view(reader->store, rig->model.commit.epoch, &reader->view));
		}
		if (reader->view != NULL && reader->model.commit.epoch < horizon)
			horizon = reader->model.commit.epoch;
	}
	return horizon;
}

static void
test_pinned_views_hold_still(void **state)
{
	uint64_t random = test_seed();
	XtCache *cache;
	Rig rig;

	rig_open(&rig, disk_create(MODEL_FILE_CAPACITY, random), NULL);
	assert_ok(xt_cache_create(rig.platform, 20000, &cache));
	for (int i = 0; i < READERS; i++)
		assert_ok(model_open(rig.platform, i % 2 ? cache : NULL, &readers[i].store));
	rig.disk->before_change = read_meanwhile;
	rig.disk->context = &rig;

	for (int round = 0; round < test_rounds(200); round++)
	{
		XtEpoch horizon = shuffle_pins(&rig, &random);
		Work work =
			random_one_in(&random, 4) ? random_below(&random, WORK_KINDS) : WORK_PLAIN;

		assert_ok(model_commit(&rig.model, rig.store, rig.platform, horizon, work,
							   random_next(&random)));
		assert_no_waste(&rig);
	}
	for (int i = 0; i < READERS; i++)
	{
		if (readers[i].view != NULL)
			xt_view_release(readers[i].view);
		xt_store_close(readers[i].store);
	}
	cache_destroy(cache);
	rig_close(&rig);
}

static void
test_nothing_survives_of_an_unpublished_epoch(void **state)
{
	Rig *rig = *state;
	XtStore *other;

	rig_run(rig, 3, 1);
	assert_ok(model_open(rig->platform, NULL, &other));
	for (Work work = 0; work < WORK_KINDS; work++)
	{
		Model lost = rig->model;
		XtTxn *txn = rig_begin_reclaiming(rig);
		XtView *view;

		assert_ok(model_change(&lost, txn, work, 100 + work));
		assert_ok(xt_txn_commit(txn, NULL));
		assert_ok(xt_store_view(other, XT_EPOCH_NEWEST, &view));
		assert_view_is(view, &lost);
		xt_view_release(view);
		assert_ok(xt_store_view(rig->store, lost.commit.epoch, &view));
		xt_view_release(view);
		xt_txn_abort(txn);
		assert_status(xt_store_view(rig->store, lost.commit.epoch, &view), XT_NO_EPOCH);

		assert_ok(
			model_commit(&rig->model, rig->store, rig->platform, 0, work, 200 + work));
		assert_ok(xt_store_view(other, rig->model.commit.epoch, &view));
		assert_view_is(view, &rig->model);
		xt_view_release(view);
	}
	xt_store_close(other);
}

static void
test_only_two_epochs_can_be_opened(void **state)
{
	Rig *rig = *state;
	XtView *view;

	assert_status(xt_store_view(rig->store, 1, &view), XT_NO_STORE);
	put_leaves(rig);
	rig_publish(rig, rig_begin(rig, 0));
	rig_publish(rig, rig_begin(rig, 0));
	read_leaves(rig->store, 3, LEAVES);
	read_leaves(rig->store, 2, LEAVES);
	assert_status(xt_store_view(rig->store, 1, &view), XT_NO_EPOCH);
	assert_status(xt_store_view(rig->store, 4, &view), XT_NO_EPOCH);
}

static void
test_cost_of_a_view(void **state)
{
	Rig *rig = *state;

	put_leaves(rig);
	read_leaves(rig->store, 1, LEAVES);
	assert_int_equal(rig->disk->open_files, 0);
	rig->disk->opens = 0;
	read_leaves(rig->store, 1, LEAVES);
	assert_int_equal(rig->disk->opens, 0);

	/* Advancing reads the superblock and the new record, not the 2 kB of the first. */
	rig_publish(rig, rig_begin(rig, 0));
	rig->disk->bytes_read = 0;
	read_leaves(rig->store, 2, LEAVES);
	assert_in_range(rig->disk->bytes_read, 1, 2 * sizeof(XtSuperblock) + 200);
	assert_int_equal(rig->disk->mappings, 1);
}

static void
test_a_segment_outgrows_its_window(void **state)
{
	Rig *rig = *state;
	XtNodeId last = XT_NO_NODE;
	XtView *old;
	XtView *view;
	XtTxn *txn;

	put_leaves(rig);
	old = rig_view(rig);
	txn = rig_begin(rig, 0);
	for (int i = 0; i < 40; i++)
		last = rig_put(txn, XT_OBJECT_LEAF, 60000, 5);
	rig_publish(rig, txn);
	view = rig_view(rig);
	assert_true(old->segments[0].shared->mapping.size < rig_stats(rig).segment_bytes);
	assert_true(view->segments[0].shared->mapping.size >= rig_stats(rig).segment_bytes);
	assert_object_is(view, last, 60000, 5);
	assert_object_is(old, ids[1], LEAF_SIZE, 1);
	xt_view_release(view);
	xt_view_release(old);
}

static void
test_objects_are_judged_once_a_round(void **state)
{
	Rig *rig = *state;
	XtObject object;
	XtNodeId unlucky;
	XtView *view;
	XtTxn *txn;

	rig->store->options.check_object = count_check;
	objects_checked = 0;
	put_leaves(rig);
	read_leaves(rig->store, 1, LEAVES);
	read_leaves(rig->store, 1, LEAVES);
	assert_int_equal(objects_checked, LEAVES);
	view = rig_view(rig);
	xt_view_expire(view);
	xt_view_release(view);
	read_leaves(rig->store, 1, LEAVES);
	read_leaves(rig->store, 1, LEAVES);
	assert_int_equal(objects_checked, 2 * LEAVES);

	/* A new epoch trusts nothing, and a refused object is refused every time. */
	txn = rig_begin(rig, 0);
	unlucky = rig_put(txn, XT_OBJECT_LEAF, 13, 0);
	rig_publish(rig, txn);
	read_leaves(rig->store, 2, LEAVES);
	assert_int_equal(objects_checked, 3 * LEAVES);
	view = rig_view(rig);
	assert_status(xt_view_read(view, unlucky, &object), XT_CORRUPT);
	assert_status(xt_view_read(view, unlucky, &object), XT_CORRUPT);
	assert_status(xt_view_check(view), XT_CORRUPT);
	xt_view_release(view);
}

static void
test_cache_keeps_to_its_limit(void **state)
{
	Rig *rig = *state;
	Disk *memory = disk_create(0, 0);
	XtStoreOptions options = {.check_object = count_check};
	size_t empty;
	XtStore *store;

	put_leaves(rig);
	assert_ok(xt_cache_create(&memory->platform, 20000, &options.cache));
	empty = memory->allocated_bytes;
	assert_ok(xt_store_open(rig->platform, MODEL_STORE_ID, &options, &store));
	read_leaves(store, 1, LEAVES);
	assert_in_range(memory->allocated_bytes - empty, 15000, 20000);
	assert_int_equal(rig->disk->mappings, 0);

	objects_checked = 0;
	read_leaves(store, 1, 10);
	read_leaves(store, 1, 10);
	assert_int_equal(objects_checked, 10);

	/* With no room at all, the cache still holds the one object being read. */
	xt_cache_set_limit(options.cache, 0);
	assert_in_range(memory->allocated_bytes - empty, LEAF_SIZE, 2 * LEAF_SIZE - 1);
	read_leaves(store, 1, LEAVES);
	assert_in_range(memory->allocated_bytes - empty, LEAF_SIZE, 2 * LEAF_SIZE - 1);

	xt_cache_set_limit(options.cache, 1 << 20);
	read_leaves(store, 1, LEAVES);
	objects_checked = 0;
	read_leaves(store, 1, LEAVES);
	assert_int_equal(objects_checked, 0);

	xt_store_close(store);
	assert_int_equal(memory->allocations, 2);
	cache_destroy(options.cache);
	disk_destroy(memory);
}

/* What read_everything() holds, for release after a longjmp. */
static XtView *held_view;

static XtStatus
read_everything(Rig *rig, XtStore *store)
{
	uint64_t bytes;
	bool same;

	if (setjmp(rig->disk->escape) != 0)
		return XT_CANCELLED;
	XT_TRY(xt_store_view(store, rig->model.commit.epoch, &held_view));
	XT_TRY(model_compare(&rig->model, held_view, &same));
	XT_TRY(xt_view_prewarm(held_view, &bytes));
	XT_TRY(xt_view_check(held_view));
	assert_true(same);
	return XT_OK;
}

/* Fail a reader's nth call, then read without faults; false if it makes fewer calls. */
static bool
try_reader_fault(Rig *rig, XtCache *cache, Fault fault, int nth)
{
	bool struck = false;
	XtStore *store;

	assert_ok(model_open(rig->platform, cache, &store));
	for (int attempt = 0; attempt < 2; attempt++)
	{
		XtStatus status;

		held_view = NULL;
		disk_set_fault(rig->disk, fault, attempt == 0 ? nth : 0, false);
		status = read_everything(rig, store);
		assert_int_equal(status != XT_OK, rig->disk->fault_struck);
		struck |= rig->disk->fault_struck;
		if (held_view != NULL)
			xt_view_release(held_view);
	}
	xt_store_close(store);
	assert_int_equal(rig->disk->open_files, 0);
	return struck;
}

static void
test_failures_while_reading_leak_nothing(void **state)
{
	XtCache *cache;
	Rig rig;

	rig_open(&rig, disk_create(MODEL_FILE_CAPACITY, 1), NULL);
	rig_run(&rig, 8, test_seed());
	assert_ok(xt_cache_create(rig.platform, 20000, &cache));
	for (Fault fault = FAULT_IO; fault < FAULT_KINDS; fault++)
		for (int cached = 0; cached < 2; cached++)
		{
			int nth = 1;

			while (try_reader_fault(&rig, cached ? cache : NULL, fault, nth))
				nth++;
			assert_true(nth > 1);
		}
	cache_destroy(cache);
	rig_close(&rig);
}

static void
test_prewarm_reads_the_segments(void **state)
{
	Rig *rig = *state;
	uint64_t bytes;
	XtView *view;

	put_leaves(rig);
	view = rig_view(rig);
	rig->disk->bytes_read = 0;
	assert_ok(xt_view_prewarm(view, &bytes));
	assert_int_equal(bytes, rig_stats(rig).segment_bytes);
	assert_int_equal(rig->disk->bytes_read, bytes);
	xt_view_release(view);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_pinned_views_hold_still),
		rig_test(test_nothing_survives_of_an_unpublished_epoch),
		rig_test(test_only_two_epochs_can_be_opened),
		rig_test(test_cost_of_a_view),
		rig_test(test_a_segment_outgrows_its_window),
		rig_test(test_objects_are_judged_once_a_round),
		rig_test(test_cache_keeps_to_its_limit),
		cmocka_unit_test(test_failures_while_reading_leak_nothing),
		rig_test(test_prewarm_reads_the_segments),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
