/*
 * store_space_test.c
 *	  Handles and tags, the allocator, the reclaimer, the compactor, and what
 *	  a commit costs.
 */
#include "support/rig.h"

#define MANY 20000

static XtNodeId ids[MANY];

static XtLocator
locator_of(Rig *rig, XtNodeId id)
{
	XtView *view = rig_view(rig);
	const XtLocator *locator = xt_table_find(&view->table, id, NULL);

	xt_view_release(view);
	assert_non_null(locator);
	return locator != NULL ? *locator : (XtLocator) {0};
}

static void
put_leaves(Rig *rig, int count, size_t size)
{
	XtTxn *txn = rig_begin_reclaiming(rig);

	for (int i = 0; i < count; i++)
		ids[i] = rig_put(txn, XT_OBJECT_LEAF, size, (uint64_t) i);
	rig_publish(rig, txn);
}

static void
retire_range(Rig *rig, int first, int end, int step)
{
	XtTxn *txn = rig_begin_reclaiming(rig);

	for (int i = first; i < end; i += step)
		assert_ok(xt_txn_retire(txn, ids[i]));
	rig_publish(rig, txn);
}

static void
reclaim(Rig *rig)
{
	rig_publish(rig, rig_begin_reclaiming(rig));
}

/* When a handle is reused, an old id must not find the new object. */
static void
test_tag_rises_and_wraps(void **state)
{
	Rig *rig = *state;
	XtNodeId last = XT_NO_NODE;

	put_leaves(rig, 1, 10);
	for (uint64_t round = 0; round < 300; round++)
	{
		XtTxn *txn = rig_begin_reclaiming(rig);
		XtNodeId id = rig_put(txn, XT_OBJECT_LEAF, 10, round);
		XtObject object;
		XtView *view;

		assert_int_equal(id, 1 << 8 | (round % 255 + 1));
		assert_status(xt_txn_retire(txn, last), XT_CORRUPT);
		rig_publish(rig, txn);
		view = rig_view(rig);
		assert_object_is(view, id, 10, round);
		assert_status(xt_view_read(view, last, &object), XT_CORRUPT);
		assert_status(xt_view_read(view, id + ((XtNodeId) 1 << 40), &object), XT_CORRUPT);
		xt_view_release(view);

		txn = rig_begin_reclaiming(rig);
		assert_ok(xt_txn_retire(txn, id));
		rig_publish(rig, txn);
		last = id;
	}
}

static void
test_tag_rises_after_its_section_is_left_out(void **state)
{
	Rig *rig = *state;
	XtTxn *txn;

	put_leaves(rig, 1, 10);
	retire_range(rig, 0, 1, 1);
	txn = rig_begin_reclaiming(rig);
	xt_txn_request_checkpoint(txn);
	rig_publish(rig, txn);
	txn = rig_begin_reclaiming(rig);
	assert_int_equal(rig_put(txn, XT_OBJECT_LEAF, 10, 0), ids[0] + 1);
	xt_txn_abort(txn);
}

static void
test_horizon_holds_space_and_handles(void **state)
{
	Rig *rig = *state;
	XtView *pinned;
	XtTxn *txn;
	XtNodeId id;
	long changes;

	put_leaves(rig, 2, 64);
	pinned = rig_view(rig);
	retire_range(rig, 0, 1, 1);
	assert_int_equal(rig_stats(rig).retired_bytes, 64);

	txn = rig_begin(rig, 1);
	assert_int_equal(xt_txn_reclaimed_epoch(txn), XT_EPOCH_NONE);
	id = rig_put(txn, XT_OBJECT_LEAF, 64, 7);
	rig_publish(rig, txn);
	assert_int_equal(xt_id_handle(id), 2);
	assert_object_is(pinned, ids[0], 64, 0);
	xt_view_release(pinned);

	changes = rig->disk->changes;
	txn = rig_begin(rig, 3);
	assert_int_equal(xt_txn_reclaimed_epoch(txn), 2);
	assert_int_equal(rig->disk->changes, changes);
	id = rig_put(txn, XT_OBJECT_LEAF, 64, 8);
	rig_publish(rig, txn);
	assert_int_equal(xt_id_handle(id), 0);
	assert_int_equal(locator_of(rig, id).offset, 64);
	assert_int_equal(rig_stats(rig).retired_bytes, 0);
}

static void
test_holes_fill_from_below(void **state)
{
	static const struct
	{
		size_t size;
		uint32_t slot;
	} expected[] = {
		{256, 11}, /* fits no hole */
		{128, 5},  /* passes the first hole */
		{1, 7},    /* follows the one before */
		{64, 2},   /* the first hole is not forgotten */
		{64, 15},
	};
	Rig *rig = *state;
	XtTxn *txn;

	put_leaves(rig, 10, 64);
	retire_range(rig, 1, 2, 1);
	retire_range(rig, 4, 7, 1);
	txn = rig_begin_reclaiming(rig);
	for (int i = 0; i < 5; i++)
		ids[i] = rig_put(txn, XT_OBJECT_LEAF, expected[i].size, 0);
	rig_publish(rig, txn);
	for (int i = 0; i < 5; i++)
		assert_int_equal(locator_of(rig, ids[i]).offset, expected[i].slot * 64);
}

static void
test_kinds_and_classes_lie_apart(void **state)
{
	static const size_t sizes[] = {XT_MAX_SMALL_OBJECT, ((size_t) 2 << 20) + 1};
	Rig *rig = *state;
	XtTxn *txn = rig_begin(rig, 0);
	XtView *view;

	assert_status(xt_txn_put(txn, XT_OBJECT_LEAF, "", 0, ids), XT_LIMIT);
	assert_status(xt_txn_put(txn, XT_OBJECT_LEAF, "", XT_MAX_OBJECT_SIZE + 1, ids),
				  XT_LIMIT);
	for (int i = 0; i < 6; i++)
		ids[i] = rig_put(txn, (XtObjectKind) (i / 2), sizes[i % 2], (uint64_t) i);
	rig_publish(rig, txn);

	view = rig_view(rig);
	assert_int_equal(rig_stats(rig).nsegments, 6);
	for (int i = 0; i < 6; i++)
	{
		XtSegmentStats stats;

		assert_object_is(view, ids[i], sizes[i % 2], (uint64_t) i);
		xt_view_segment_stats(view, i, &stats);
		assert_int_equal(stats.kind, i / 2);
		assert_int_equal(stats.slot_size, i % 2 ? 4096 : 64);
		assert_int_equal(stats.objects, 1);
		assert_int_equal(stats.file_bytes, stats.live_bytes + stats.slot_size);
	}
	xt_view_release(view);
	assert_no_waste(rig);
}

static void
test_tails_are_cut_and_empty_segments_removed(void **state)
{
	Rig *rig = *state;

	rig->store->segment_max = 64 + 10 * 128;
	put_leaves(rig, 30, 128);
	assert_int_equal(rig_stats(rig).nsegments, 3);
	retire_range(rig, 15, 30, 1);
	assert_int_equal(rig_stats(rig).nsegments, 3);
	reclaim(rig);
	assert_int_equal(rig_stats(rig).segment_bytes, 2 * 64 + 15 * 128);
	assert_no_waste(rig);
}

static void
test_fresh_segments_let_the_old_ones_go(void **state)
{
	Rig *rig = *state;
	XtTxnOptions options = {rig->platform, 1, 1, true};
	XtTxn *txn;

	put_leaves(rig, 10, 128);
	assert_ok(xt_txn_begin(rig->store, &options, &txn));
	for (int i = 0; i < 10; i++)
	{
		assert_ok(xt_txn_retire(txn, ids[i]));
		(void) rig_put(txn, XT_OBJECT_LEAF, 128, 0);
	}
	rig_publish(rig, txn);

	/* The next transaction frees the old segment, and must not refill it. */
	put_leaves(rig, 1, 128);
	assert_int_equal(rig_stats(rig).segment_bytes, 64 + 11 * 128);
	assert_no_waste(rig);
}

static void
test_compaction_keeps_ids_order_and_tombstones(void **state)
{
	static const XtTombstones some = {{5, 0, 0, 0, 0, 0, 0, 1U << 31}};
	Rig *rig = *state;
	XtObject object;
	uint64_t bytes;
	XtView *view;
	XtTxn *txn;

	put_leaves(rig, 20, 64);
	retire_range(rig, 0, 20, 2);
	txn = rig_begin_reclaiming(rig);
	assert_ok(xt_txn_set_tombstones(txn, ids[3], &some));
	assert_ok(xt_txn_plan_compaction(txn, 51, UINT64_MAX, &bytes));
	assert_int_equal(bytes, 0);
	assert_ok(xt_txn_plan_compaction(txn, 50, UINT64_MAX, &bytes));
	assert_int_equal(bytes, 10 * 64);
	for (int i = 19; i > 1; i -= 2)
		assert_ok(xt_txn_move(txn, ids[i]));
	assert_status(xt_txn_move(txn, ids[0]), XT_CORRUPT);
	assert_ok(xt_txn_move_rest(txn));
	rig_publish(rig, txn);
	reclaim(rig);

	view = rig_view(rig);
	for (int i = 19; i > 0; i -= 2)
	{
		assert_object_is(view, ids[i], 64, (uint64_t) i);
		assert_int_equal(locator_of(rig, ids[i]).offset, 64 + (19 - i) / 2 * 64);
	}
	assert_ok(xt_view_read(view, ids[3], &object));
	assert_memory_equal(object.tombstones, &some, sizeof(some));
	assert_ok(xt_view_read(view, ids[5], &object));
	assert_null(object.tombstones);
	xt_view_release(view);
	assert_int_equal(rig_stats(rig).segment_bytes, 11 * 64);
}

static uint64_t
compact(Rig *rig, uint64_t max_bytes)
{
	XtTxn *txn = rig_begin_reclaiming(rig);
	XtTxnStats stats;
	uint64_t bytes;

	assert_ok(xt_txn_plan_compaction(txn, 50, max_bytes, &bytes));
	assert_ok(xt_txn_move_rest(txn));
	assert_ok(xt_txn_commit(txn, &stats));
	rig->model.commit.epoch++;
	assert_ok(xt_txn_finish(txn));
	return stats.bytes_moved;
}

/* The survivors have the highest handles, which is the worst case for the table. */
static void
test_files_shrink_after_mass_deletion(void **state)
{
	Rig *rig = *state;

	put_leaves(rig, MANY, 64);
	retire_range(rig, 0, MANY - 100, 1);
	assert_int_equal(compact(rig, 60 * 64), 60 * 64);
	assert_int_equal(compact(rig, UINT64_MAX), 40 * 64);
	assert_int_equal(compact(rig, UINT64_MAX), 0);
	assert_int_equal(rig_stats(rig).segment_bytes, 101 * 64);
	assert_in_range(rig_stats(rig).file_bytes, 0, 20000);
	assert_no_waste(rig);
}

static void
test_cost_of_a_build(void **state)
{
	Rig *rig = *state;
	XtStoreStats stats;
	uint64_t bytes;

	put_leaves(rig, MANY, 200);
	stats = rig_stats(rig);
	assert_int_equal(disk_count_files(rig->disk, &bytes), 4);
	assert_in_range(bytes - stats.live_bytes, 0, 17 * MANY);
	assert_in_range(rig->disk->writes, 0, bytes / (1 << 20) + 4);
	assert_in_range(rig->disk->allocated_bytes, 0, MANY);
}

static void
test_cost_of_small_commits(void **state)
{
	Rig *rig = *state;
	uint64_t before;
	XtTxn *txn;

	put_leaves(rig, 100, 200);
	assert_int_equal(disk_count_files(rig->disk, &before), 3);
	rig->disk->sync_rounds = rig->disk->writes = 0;
	put_leaves(rig, 100, 200);
	assert_int_equal(rig->disk->sync_rounds, 3);
	assert_int_equal(rig->disk->writes, 3);

	before = rig_stats(rig).file_bytes;
	txn = rig_begin_reclaiming(rig);
	for (int i = 0; i < 100; i++)
		assert_ok(xt_txn_set_tombstones(txn, ids[i], &(XtTombstones) {{1}}));
	rig_publish(rig, txn);
	assert_in_range(rig_stats(rig).file_bytes - before, 0, 100 * 7 + 200);
}

static void
test_log_and_overlay_stay_bounded(void **state)
{
	Rig *rig = *state;

	put_leaves(rig, MANY, 10);
	for (int round = 0; round < 30; round++)
	{
		XtTxn *txn = rig_begin_reclaiming(rig);
		XtTombstones tombstones = {{(2U << (round / 10)) - 1}};
		XtView *view;

		for (int i = round % 10; i < MANY; i += 10)
			assert_ok(xt_txn_set_tombstones(txn, ids[i], &tombstones));
		rig_publish(rig, txn);
		view = rig_view(rig);
		assert_in_range(view->superblock.log.length, 0, XT_MAX_LOG_BYTES);
		assert_in_range(xt_table_overlay_count(&view->table), 0, 16384);
		xt_view_release(view);
	}
	assert_no_waste(rig);
}

/* Replacing objects by others of random sizes must not fragment the space for good. */
static void
test_churn_reaches_a_steady_size(void **state)
{
	Rig *rig = *state;
	uint64_t random = test_seed();
	XtStoreStats stats;

	put_leaves(rig, 500, 2000);
	for (int round = 0; round < 100; round++)
	{
		XtTxn *txn = rig_begin_reclaiming(rig);

		for (int n = 0; n < 25; n++)
		{
			uint32_t i = random_below(&random, 500);

			assert_ok(xt_txn_retire(txn, ids[i]));
			ids[i] = rig_put(txn, XT_OBJECT_LEAF, 1000 + random_below(&random, 2000), 0);
		}
		rig_publish(rig, txn);
	}
	stats = rig_stats(rig);
	assert_in_range(stats.segment_bytes, stats.live_bytes, stats.live_bytes * 13 / 10);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		rig_test(test_tag_rises_and_wraps),
		rig_test(test_tag_rises_after_its_section_is_left_out),
		rig_test(test_horizon_holds_space_and_handles),
		rig_test(test_holes_fill_from_below),
		rig_test(test_kinds_and_classes_lie_apart),
		rig_test(test_tails_are_cut_and_empty_segments_removed),
		rig_test(test_fresh_segments_let_the_old_ones_go),
		rig_test(test_compaction_keeps_ids_order_and_tombstones),
		rig_test(test_files_shrink_after_mass_deletion),
		rig_test(test_cost_of_a_build),
		rig_test(test_cost_of_small_commits),
		rig_test(test_log_and_overlay_stay_bounded),
		rig_test(test_churn_reaches_a_steady_size),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
