/*
 * store_format_test.c
 *	  The format is the same on every processor, and in every version.
 *
 * fixtures/store_v1 was written on x86-64 by format version 1, and must always
 * open.  "store_format_test DIRECTORY" writes such a store, for a new version.
 */
#include <dirent.h>

#include "storage/crc32c.h"
#include "support/posix_platform.h"
#include "support/rig.h"

#define FIXTURE "fixtures/store_v1"
#define OBJECTS 30
#define COMMITS 9

static size_t
size_of(int object)
{
	return 1 + (size_t) object * 7;
}

static XtTombstones
tombstones_of(int object)
{
	XtTombstones tombstones = {{0}};

	tombstones.words[object % 8] = 0x80000001U;
	return tombstones;
}

/* Each commit rewrites a third of the objects, and the list of them that is the root. */
static void
write_commit(XtTxn *txn, int commit, XtNodeId *ids)
{
	XtCommit *pending = xt_txn_pending_commit(txn);
	uint64_t bytes;

	for (int i = commit % 3; i < OBJECTS; i += 3)
	{
		XtTombstones tombstones = tombstones_of(i);

		if (ids[i] != XT_NO_NODE)
			assert_ok(xt_txn_retire(txn, ids[i]));
		ids[i] = rig_put(txn, i % 2 ? XT_OBJECT_VALUE : XT_OBJECT_LEAF, size_of(i),
						 (uint64_t) i);
		if (i % 4 == 0)
			assert_ok(xt_txn_set_tombstones(txn, ids[i], &tombstones));
	}
	if (commit == COMMITS - 1)
	{
		assert_ok(xt_txn_plan_compaction(txn, 0, 256, &bytes));
		assert_ok(xt_txn_move_rest(txn));
	}
	if (commit > 0)
		assert_ok(xt_txn_retire(txn, pending->roots[3].id));
	assert_ok(xt_txn_put(txn, XT_OBJECT_DIRECTORY, ids, OBJECTS * sizeof(XtNodeId),
						 &pending->roots[3].id));
	pending->roots[3].words[6] = UINT64_C(0x0102030405060708);
	pending->merged_sequence = 1000;
}

static void
write_store(XtPlatform *platform)
{
	XtNodeId ids[OBJECTS] = {0};
	Rig rig = {.platform = platform};

	assert_ok(model_open(platform, NULL, &rig.store));
	for (int commit = 0; commit < COMMITS; commit++)
	{
		XtTxn *txn = rig_begin_reclaiming(&rig);

		write_commit(txn, commit, ids);
		rig_publish(&rig, txn);
	}
	xt_store_close(rig.store);
}

static void
assert_has_the_objects(XtView *view)
{
	const XtCommit *commit = xt_view_commit(view);
	XtNodeId ids[OBJECTS];
	XtObject object;

	assert_int_equal(commit->merged_sequence, 1000);
	assert_int_equal(commit->roots[3].words[6], UINT64_C(0x0102030405060708));
	assert_ok(xt_view_read(view, commit->roots[3].id, &object));
	memcpy(ids, object.data, sizeof(ids));
	for (int i = 0; i < OBJECTS; i++)
	{
		XtTombstones tombstones = tombstones_of(i);

		assert_object_is(view, ids[i], size_of(i), (uint64_t) i);
		assert_ok(xt_view_read(view, ids[i], &object));
		assert_int_equal(object.kind, i % 2 ? XT_OBJECT_VALUE : XT_OBJECT_LEAF);
		if (i % 4 == 0)
			assert_memory_equal(object.tombstones, &tombstones, sizeof(tombstones));
		else
			assert_null(object.tombstones);
	}
	assert_ok(xt_view_check(view));
}

static void
test_fixture_opens(void **state)
{
	XtPlatform *platform = posix_platform_create(FIXTURE, XT_IO_SYNC);
	XtStore *store;
	XtView *view;

	assert_ok(model_open(platform, NULL, &store));
	assert_ok(xt_store_view(store, COMMITS, &view));
	assert_true(view->manifest.head.fallback.number != 0);
	assert_true(xt_table_overlay_count(&view->table) > 0);
	assert_has_the_objects(view);
	xt_view_release(view);
	xt_store_close(store);
	posix_platform_destroy(platform);
}

static void
copy_fixture(Disk *disk)
{
	static uint8_t bytes[MODEL_FILE_CAPACITY];
	DIR *directory = opendir(FIXTURE);
	const struct dirent *entry;

	while (directory != NULL && (entry = readdir(directory)) != NULL)
	{
		char path[sizeof(FIXTURE) + sizeof(entry->d_name)];
		FILE *file;

		(void) snprintf(path, sizeof(path), "%s/%s", FIXTURE, entry->d_name);
		if (entry->d_name[0] == '.' || (file = fopen(path, "rb")) == NULL)
			continue;
		disk_put_file(disk, entry->d_name, bytes, fread(bytes, 1, sizeof(bytes), file));
		(void) fclose(file);
	}
	assert_true(directory != NULL && closedir(directory) == 0);
}

static void
test_fixture_can_be_changed(void **state)
{
	Rig *rig = *state;
	uint64_t bytes;
	XtView *view;
	XtTxn *txn;

	copy_fixture(rig->disk);
	rig->model.commit.epoch = COMMITS;
	txn = rig_begin_reclaiming(rig);
	assert_ok(xt_txn_plan_compaction(txn, 0, UINT64_MAX, &bytes));
	assert_ok(xt_txn_move_rest(txn));
	rig_publish(rig, txn);
	view = rig_view(rig);
	assert_has_the_objects(view);
	xt_view_release(view);
	assert_no_waste(rig);
}

/* CRC-32C by its definition. */
static uint32_t
crc_bit_by_bit(const uint8_t *data, size_t size)
{
	uint32_t state = UINT32_MAX;

	for (size_t bit = 0; bit < 8 * size; bit++)
		state =
			(state >> 1) ^ ((state ^ (data[bit / 8] >> bit % 8)) & 1 ? 0x82F63B78 : 0);
	return ~state;
}

static void
test_crc(void **state)
{
	uint8_t data[1100]; /* two rounds of three stripes, and more */

	assert_int_equal(xt_crc32c(0, "123456789", 9), 0xE3069283);
	model_fill(data, sizeof(data), test_seed());
	for (size_t start = 0; start < 9; start++)
		for (size_t size = 0; start + size <= sizeof(data); size++)
			assert_int_equal(xt_crc32c(xt_crc32c(0, data, start), data + start, size),
							 crc_bit_by_bit(data, start + size));
}

int
main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_fixture_opens),
		rig_test(test_fixture_can_be_changed),
		cmocka_unit_test(test_crc),
	};
	XtPlatform *platform;

	if (argc < 2)
		return cmocka_run_group_tests(tests, NULL, NULL);
	platform = posix_platform_create(argv[1], XT_IO_SYNC);
	write_store(platform);
	posix_platform_destroy(platform);
	return 0;
}
