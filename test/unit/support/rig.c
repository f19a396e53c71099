/*
 * rig.c
 *	  Steps and assertions that the store's tests share.
 */
#include "support/rig.h"

void
check_status(XtStatus status, XtStatus expected, const char *file, int line)
{
	if (status != expected)
		fail_msg("%s:%d: status %d, not %d; last error: %s", file, line, status, expected,
				 xt_last_error()->message);
}

void
rig_open(Rig *rig, Disk *disk, const Model *model)
{
	*rig = (Rig) {.disk = disk, .platform = &disk->platform};
	if (model != NULL)
		rig->model = *model;
	assert_ok(model_open(rig->platform, NULL, &rig->store));
}

void
rig_close(Rig *rig)
{
	xt_store_close(rig->store);
	disk_destroy(rig->disk);
}

int
rig_setup(void **state)
{
	static Rig rig;

	rig_open(&rig, disk_create((size_t) 8 << 20, 1), NULL);
	rig.store->segment_max = XT_MAX_SEGMENT_BYTES;
	rig.store->log_min = XT_MIN_LOG_BYTES;
	*state = &rig;
	return 0;
}

int
rig_teardown(void **state)
{
	/* After a failed assertion, the leaks abort the program.  Flush its report first. */
	(void) fflush(NULL);
	rig_close(*state);
	return 0;
}

void
rig_run(Rig *rig, int commits, uint64_t seed)
{
	for (int i = 0; i < commits; i++)
	{
		XtEpoch horizon = random_one_in(&seed, 3) ? 0 : rig->model.commit.epoch;
		Work work =
			random_one_in(&seed, 3) ? random_below(&seed, WORK_KINDS) : WORK_PLAIN;

		assert_ok(model_commit(&rig->model, rig->store, rig->platform, horizon, work,
							   random_next(&seed)));
	}
}

void
assert_view_is(XtView *view, const Model *model)
{
	bool same;

	assert_ok(model_compare(model, view, &same));
	assert_true(same);
	assert_ok(xt_view_check(view));
}

void
assert_disk_holds(Disk *disk, const Model *model)
{
	XtStore *store;
	XtView *view;

	assert_ok(model_open(&disk->platform, NULL, &store));
	assert_ok(xt_store_view(store, model->commit.epoch, &view));
	assert_false(view->used_fallback);
	assert_view_is(view, model);
	xt_view_release(view);
	xt_store_close(store);
}

void
assert_no_waste(Rig *rig)
{
	XtView *view = rig_view(rig);
	const XtManifestHead *head = &view->manifest.head;
	XtStoreStats stats = rig_stats(rig);
	int others = 2 + (head->checkpoint.number != 0) + (head->fallback.number != 0) +
				 (head->fallback_log.number != 0);
	uint64_t bytes;

	xt_view_release(view);
	assert_int_equal(disk_count_files(rig->disk, &bytes), stats.nsegments + others);
	assert_int_equal(bytes, stats.file_bytes);
}

XtTxn *
rig_begin(Rig *rig, XtEpoch horizon)
{
	XtTxn *txn;

	assert_ok(
		model_begin(&rig->model, rig->store, rig->platform, horizon, WORK_PLAIN, &txn));
	return txn;
}

XtTxn *
rig_begin_reclaiming(Rig *rig)
{
	return rig_begin(rig, rig->model.commit.epoch);
}

XtNodeId
rig_put(XtTxn *txn, XtObjectKind kind, size_t size, uint64_t seed)
{
	uint8_t *data = malloc(size);
	XtNodeId id;

	model_fill(data, size, seed);
	assert_ok(xt_txn_put(txn, kind, data, size, &id));
	free(data);
	return id;
}

void
rig_publish(Rig *rig, XtTxn *txn)
{
	assert_ok(xt_txn_commit(txn, NULL));
	rig->model.commit.epoch++;
	assert_ok(xt_txn_finish(txn));
}

XtView *
rig_view(Rig *rig)
{
	XtView *view;

	assert_ok(xt_store_view(rig->store, rig->model.commit.epoch, &view));
	return view;
}

XtStoreStats
rig_stats(Rig *rig)
{
	XtView *view = rig_view(rig);
	XtStoreStats stats;

	xt_view_stats(view, &stats);
	xt_view_release(view);
	return stats;
}

void
assert_object_is(XtView *view, XtNodeId id, size_t size, uint64_t seed)
{
	uint8_t *data = malloc(size);
	XtObject object;

	model_fill(data, size, seed);
	assert_ok(xt_view_read(view, id, &object));
	assert_int_equal(object.size, size);
	assert_true(memcmp(object.data, data, size) == 0);
	free(data);
}
