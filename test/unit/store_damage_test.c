/*
 * store_damage_test.c
 *	  Damaged, short, missing, foreign and too new files: an error or the right
 *	  answer, and never a wrong one.
 */
#include "storage/crc32c.h"
#include "support/destructors.h"
#include "support/rig.h"

static const XtStoreFiles names = {NULL, MODEL_STORE_ID};

/* A store with a fallback and a log of several records. */
static Rig sample;
static XtManifestHead head;
static XtLogExtent log_extent;

static int
make_sample(void **state)
{
	uint64_t seed = test_seed();
	bool ready = false;

	rig_open(&sample, disk_create(MODEL_FILE_CAPACITY, 1), NULL);
	while (!ready)
	{
		XtLogExtent before = log_extent;
		XtView *view;

		assert_ok(model_commit(&sample.model, sample.store, sample.platform,
							   sample.model.commit.epoch, WORK_PLAIN,
							   random_next(&seed)));
		view = rig_view(&sample);
		head = view->manifest.head;
		log_extent = view->superblock.log;
		xt_view_release(view);
		ready = head.fallback.number != 0 && before.number == log_extent.number;
	}
	return 0;
}

static int
drop_sample(void **state)
{
	rig_close(&sample);
	return 0;
}

static uint8_t *
file_bytes(Disk *disk, XtFileId id, size_t *size)
{
	return disk_file(disk, xt_file_name(&names, id).text, size);
}

/* Open the sample's epoch and read it all.  *checked is what the check says. */
static XtStatus
read_store(Disk *disk, bool cached, XtStatus *checked)
{
	XtCache *cache = NULL;
	XtStore *store;
	XtView *view;
	XtStatus status;

	if (cached)
		assert_ok(xt_cache_create(&disk->platform, 4096, &cache));
	assert_ok(model_open(&disk->platform, cache, &store));
	*checked = status = xt_store_view(store, sample.model.commit.epoch, &view);
	if (status == XT_OK)
	{
		bool same;

		status = model_compare(&sample.model, view, &same);
		assert_true(same);
		*checked = xt_view_check(view);
		xt_view_release(view);
	}
	xt_store_close(store);
	if (cached)
		cache_destroy(cache);
	return status;
}

/* Readers can do without either checkpoint, and without the older log. */
static bool
is_redundant(const char *name)
{
	return strstr(name, ".ckpt") != NULL ||
		   strcmp(name, xt_file_name(&names, xt_log_file(&head.fallback_log)).text) == 0;
}

static void
test_flipped_bytes(void **state)
{
	Disk *disk = disk_copy(sample.disk);
	uint64_t random = test_seed();

	for (int i = 0; i < disk->nentries; i++)
	{
		const char *name = disk->entries[i].name;
		bool all_needed = is_redundant(name) || strstr(name, ".log") != NULL;
		size_t size;
		uint8_t *bytes = disk_file(disk, name, &size);

		for (int round = 0; round < test_rounds(150); round++)
		{
			size_t at =
				random_below(&random, round % 8 == 0 ? sizeof(XtFileHeader) : size);
			uint8_t flip = (uint8_t) (1 << random_below(&random, 8));
			XtStatus checked;
			XtStatus status;

			bytes[at] ^= flip;
			status = read_store(disk, round % 2, &checked);
			bytes[at] ^= flip;
			assert_true(status == XT_OK || (status == XT_CORRUPT && !is_redundant(name)));
			if (status != XT_OK || all_needed)
			{
				assert_status(checked, XT_CORRUPT);
				assert_message_has(name);
			}
		}
	}
	disk_destroy(disk);
}

typedef void (*Damage)(Disk *disk, const char *name);

/* Damage each file in turn.  The check must report it, and so must reading that file. */
static void
damage_each_file(Damage damage, XtStatus expected, XtStatus for_superblock,
				 const char *text)
{
	for (int i = 0; i < 2 * sample.disk->nentries; i++)
	{
		const DiskEntry *entry = &sample.disk->entries[i / 2];
		XtStatus wanted =
			strstr(entry->name, ".super") != NULL ? for_superblock : expected;
		Disk *disk;
		XtStatus checked;
		XtStatus status;

		if (entry->inode == NULL)
			continue;
		disk = disk_copy(sample.disk);
		damage(disk, entry->name);
		status = read_store(disk, i % 2, &checked);
		assert_status(checked, wanted);
		assert_message_has(entry->name);
		assert_message_has(text);
		if (expected != XT_NEWER_FORMAT)
			assert_status(status, is_redundant(entry->name) ? XT_OK : wanted);
		disk_destroy(disk);
	}
}

static void
remove_file(Disk *disk, const char *name)
{
	assert_ok(disk->platform.remove(&disk->platform, name));
}

static void
empty_file(Disk *disk, const char *name)
{
	assert_ok(disk->platform.truncate(&disk->platform, name, 0));
}

static void
shorten_file(Disk *disk, const char *name)
{
	size_t size;

	(void) disk_file(disk, name, &size);
	if (strstr(name, ".super") != NULL)
		size = sizeof(XtSuperblock) + sample.model.commit.epoch % 2 * XT_HALF_DISTANCE;
	assert_ok(disk->platform.truncate(&disk->platform, name, size - 1));
}

/* Add to fields of a file's header, keeping its checksum true. */
static void
change_header(Disk *disk, const char *name, XtFileHeader added)
{
	size_t size;
	uint8_t *bytes = disk_file(disk, name, &size);
	XtFileHeader *header;

	if (strstr(name, ".super") != NULL)
		bytes += sample.model.commit.epoch % 2 * XT_HALF_DISTANCE;
	header = (XtFileHeader *) bytes;
	header->version += added.version;
	header->number += added.number;
	header->store += added.store;
	header->crc = xt_crc32c(0, header, offsetof(XtFileHeader, crc));
}

static void
make_newer(Disk *disk, const char *name)
{
	change_header(disk, name, (XtFileHeader) {.version = 1});
}

static void
make_foreign(Disk *disk, const char *name)
{
	change_header(disk, name, (XtFileHeader) {.store = 1});
}

static void
make_misnamed(Disk *disk, const char *name)
{
	change_header(disk, name, (XtFileHeader) {.number = 1});
}

static void
test_missing_files(void **state)
{
	damage_each_file(remove_file, XT_MISSING, XT_NO_STORE, "");
}

static void
test_short_files(void **state)
{
	damage_each_file(empty_file, XT_CORRUPT, XT_NO_EPOCH, "");
	damage_each_file(shorten_file, XT_CORRUPT, XT_NO_EPOCH, "");
}

static void
test_newer_format(void **state)
{
	damage_each_file(make_newer, XT_NEWER_FORMAT, XT_NEWER_FORMAT, "format version 2");
}

static void
test_foreign_files(void **state)
{
	damage_each_file(make_foreign, XT_CORRUPT, XT_CORRUPT, "another store");
	damage_each_file(make_misnamed, XT_CORRUPT, XT_CORRUPT, "another file");
}

static void
test_torn_log_tail(void **state)
{
	static uint8_t longer[MODEL_FILE_CAPACITY];
	size_t size;
	const uint8_t *bytes = file_bytes(sample.disk, xt_log_file(&log_extent), &size);
	Rig rig;

	/* The start of a valid record, as a crash leaves it. */
	memcpy(longer, bytes, size);
	memcpy(longer + size, bytes + sizeof(XtFileHeader), 60);
	rig_open(&rig, disk_copy(sample.disk), &sample.model);
	disk_put_file(rig.disk, xt_file_name(&names, xt_log_file(&log_extent)).text, longer,
				  size + 60);
	assert_disk_holds(rig.disk, &rig.model);
	assert_int_equal(rig.disk->changes, 0);

	rig_run(&rig, 1, 1);
	assert_disk_holds(rig.disk, &rig.model);
	assert_no_waste(&rig);
	rig_close(&rig);
}

static void
test_torn_superblock_half(void **state)
{
	XtEpoch epoch = sample.model.commit.epoch;
	XtView *view;
	XtTxn *txn;
	size_t size;
	Rig rig;

	rig_open(&rig, disk_copy(sample.disk), &sample.model);
	txn = rig_begin(&rig, 0);
	assert_ok(xt_txn_commit(txn, NULL));
	assert_ok(xt_txn_finish(txn));
	memset(file_bytes(rig.disk, XT_SUPERBLOCK_FILE, &size) +
			   (epoch + 1) % 2 * XT_HALF_DISTANCE + sizeof(XtSuperblock) / 2,
		   0, sizeof(XtSuperblock) / 2);

	/* Asking for the newest epoch gives the other half; asking by number must not. */
	assert_ok(xt_store_view(rig.store, XT_EPOCH_NEWEST, &view));
	assert_view_is(view, &sample.model);
	xt_view_release(view);
	assert_status(xt_store_view(rig.store, epoch + 1, &view), XT_CORRUPT);
	assert_status(xt_store_view(rig.store, epoch + 2, &view), XT_NO_EPOCH);
	rig_close(&rig);
}

static void
test_bad_checkpoint_is_replaced(void **state)
{
	XtView *view;
	size_t size;
	bool same;
	Rig rig;

	rig_open(&rig, disk_copy(sample.disk), &sample.model);
	file_bytes(rig.disk, xt_checkpoint_file(&head.checkpoint), &size)[100] ^= 1;
	view = rig_view(&rig);
	assert_true(view->used_fallback);
	assert_ok(model_compare(&rig.model, view, &same));
	assert_true(same);
	xt_view_release(view);

	assert_ok(model_commit(&rig.model, rig.store, rig.platform, 0, WORK_PLAIN, 1));
	assert_disk_holds(rig.disk, &rig.model);
	assert_no_waste(&rig);
	rig_close(&rig);
}

static void
test_both_checkpoints_bad(void **state)
{
	Disk *disk = disk_copy(sample.disk);
	XtStatus checked;
	size_t size;

	file_bytes(disk, xt_checkpoint_file(&head.checkpoint), &size)[100] ^= 1;
	file_bytes(disk, xt_checkpoint_file(&head.fallback), &size)[100] ^= 1;
	assert_status(read_store(disk, false, &checked), XT_CORRUPT);
	assert_message_has(xt_file_name(&names, xt_checkpoint_file(&head.checkpoint)).text);
	disk_destroy(disk);
}

static void
test_damage_after_verification(void **state)
{
	Rig *rig = *state;
	XtTxn *txn = rig_begin(rig, 0);
	XtNodeId id = rig_put(txn, XT_OBJECT_LEAF, 100, 1);
	XtView *view;
	uint64_t bytes;
	size_t size;

	rig_publish(rig, txn);
	view = rig_view(rig);
	assert_object_is(view, id, 100, 1);
	file_bytes(rig->disk, (XtFileId) {1, XT_FILE_NODES}, &size)[64] ^= 1;
	assert_status(xt_view_check(view), XT_CORRUPT);
	xt_view_release(view);

	/* Nor does compaction give the damage a fresh checksum. */
	txn = rig_begin(rig, 0);
	assert_ok(xt_txn_plan_compaction(txn, 0, UINT64_MAX, &bytes));
	assert_status(xt_txn_move(txn, id), XT_CORRUPT);
	xt_txn_abort(txn);
}

static void
test_later_commits_hide_no_damage(void **state)
{
	Rig *rig = *state;
	XtView *view;
	size_t size;

	rig_publish(rig, rig_begin(rig, 0));
	view = rig_view(rig);
	rig_publish(rig, rig_begin(rig, 0));
	rig_publish(rig, rig_begin(rig, 0));
	assert_ok(xt_view_check(view));
	file_bytes(rig->disk, xt_log_file(&view->superblock.log), &size)[64] ^= 1;
	assert_status(xt_view_check(view), XT_CORRUPT);
	xt_view_release(view);
}

/* Only a bug could write such files with valid checksums, so damage the view instead. */
static void
test_check_finds_wrong_space(void **state)
{
	Rig *rig = *state;
	XtTxn *txn = rig_begin(rig, 0);
	XtNodeId id = rig_put(txn, XT_OBJECT_LEAF, 100, 1);
	XtView *view;
	XtLocator locator;

	rig_publish(rig, txn);
	view = rig_view(rig);
	xt_manifest_segment(&view->manifest, 0)->objects++;
	assert_status(xt_view_check(view), XT_CORRUPT);
	assert_message_has("manifest counts");

	locator = *xt_table_find(&view->table, id, NULL);
	assert_ok(xt_table_place(&view->table, xt_id_handle(id) + 1, &locator));
	assert_status(xt_view_check(view), XT_CORRUPT);
	assert_message_has("two objects");
	xt_view_release(view);
}

static void
test_file_listed_twice(void **state)
{
	XtView *view = rig_view(&sample);
	const XtStoreFiles *files = &sample.store->files;
	XtBytes bytes = {0};
	XtManifest decoded = {0};
	XtLogRecord record = {.header.epoch = sample.model.commit.epoch};

	assert_ok(xt_manifest_encode(sample.platform, &view->manifest, &bytes));
	((XtManifestHead *) bytes.data)->fallback_log.number = log_extent.number;
	record.manifest = bytes.data;
	record.header.manifest_size = (uint32_t) bytes.size;
	assert_status(xt_manifest_decode(files, &log_extent, &record, &decoded), XT_CORRUPT);
	assert_message_has("impossible files");
	xt_manifest_free(sample.platform, &decoded);
	xt_bytes_free(sample.platform, &bytes);
	xt_view_release(view);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_flipped_bytes),
		cmocka_unit_test(test_missing_files),
		cmocka_unit_test(test_short_files),
		cmocka_unit_test(test_newer_format),
		cmocka_unit_test(test_foreign_files),
		cmocka_unit_test(test_torn_log_tail),
		cmocka_unit_test(test_torn_superblock_half),
		cmocka_unit_test(test_bad_checkpoint_is_replaced),
		cmocka_unit_test(test_both_checkpoints_bad),
		rig_test(test_damage_after_verification),
		rig_test(test_later_commits_hide_no_damage),
		rig_test(test_check_finds_wrong_space),
		cmocka_unit_test(test_file_listed_twice),
	};

	return cmocka_run_group_tests(tests, make_sample, drop_sample);
}
