/*
 * store_rot_test.c
 *	  Mapped bytes that go bad, or cannot be read, after they have been verified.
 */
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/posix_platform.h"
#include "support/rig.h"
#include "support/scratch.h"

#define OBJECTS 150
#define OBJECT_SIZE 200

static const XtStoreFiles names = {NULL, MODEL_STORE_ID};
static XtNodeId ids[OBJECTS];

static XtTombstones
tombstones_of(int number)
{
	return (XtTombstones) {{number % 3 == 0 ? (uint32_t) number + 1 : 0}};
}

/* Epoch 2 has the objects, and a checkpoint with tombstones on every third. */
static XtView *
fill_store(XtStore *store, XtPlatform *platform)
{
	XtView *view;
	XtTxn *txn;

	assert_ok(xt_txn_begin(store, &(XtTxnOptions) {.platform = platform}, &txn));
	for (int i = 0; i < OBJECTS; i++)
		ids[i] = rig_put(txn, XT_OBJECT_LEAF, OBJECT_SIZE, (uint64_t) i);
	assert_ok(xt_txn_commit(txn, NULL));
	assert_ok(xt_txn_finish(txn));

	assert_ok(
		xt_txn_begin(store, &(XtTxnOptions) {.platform = platform, .base = 1}, &txn));
	for (int i = 0; i < OBJECTS; i++)
	{
		XtTombstones tombstones = tombstones_of(i);

		assert_ok(xt_txn_set_tombstones(txn, ids[i], &tombstones));
	}
	xt_txn_request_checkpoint(txn);
	assert_ok(xt_txn_commit(txn, NULL));
	assert_ok(xt_txn_finish(txn));
	assert_ok(xt_store_view(store, 2, &view));
	return view;
}

/* Read each object, in place or as a copy.  Each is right or refused; count the latter.
 */
static int
count_refused(XtView *view, XtCopies *copies)
{
	int refused = 0;

	for (int i = 0; i < OBJECTS; i++)
	{
		uint8_t expected[OBJECT_SIZE];
		XtObject object;
		XtStatus status = copies != NULL
							  ? xt_view_read_copy(view, ids[i], copies, &object)
							  : xt_view_read(view, ids[i], &object);

		refused += status == XT_CORRUPT;
		if (status == XT_CORRUPT)
			continue;
		assert_ok(status);
		model_fill(expected, sizeof(expected), (uint64_t) i);
		assert_int_equal(object.size, OBJECT_SIZE);
		assert_memory_equal(object.data, expected, OBJECT_SIZE);
		assert_int_equal(object.tombstones != NULL ? object.tombstones->words[0] : 0,
						 tombstones_of(i).words[0]);
	}
	return refused;
}

/* Flip bytes of a file, one at a time, under a view that has verified everything. */
static void
flip_under_view(Rig *rig, bool checkpoint, bool by_copies)
{
	XtView *view = fill_store(rig->store, rig->platform);
	XtFileId id = checkpoint ? xt_checkpoint_file(&view->manifest.head.checkpoint)
							 : xt_segment_file(xt_manifest_segment(&view->manifest, 0));
	size_t size;
	uint8_t *bytes = disk_file(rig->disk, xt_file_name(&names, id).text, &size);
	int noticed = 0;
	int flips = 0;

	xt_view_release(view);
	for (size_t at = 64 + test_seed() % 7; at < size; at += checkpoint ? 7 : 331, flips++)
	{
		XtCopies copies = {.platform = rig->platform};

		assert_ok(xt_store_view(rig->store, 2, &view));
		assert_int_equal(count_refused(view, NULL), 0);
		bytes[at] ^= 1;

		/* A copy is verified even within the round. */
		if (!by_copies)
			xt_view_expire(view);
		noticed += count_refused(view, by_copies ? &copies : NULL) > 0;
		bytes[at] ^= 1;
		xt_copies_free(&copies);
		xt_view_release(view);
	}
	/* Some bytes are padding. */
	assert_true(noticed > flips / 2);
}

static void
test_segment_goes_bad(void **state)
{
	flip_under_view(*state, false, false);
}

static void
test_checkpoint_goes_bad(void **state)
{
	flip_under_view(*state, true, false);
}

static void
test_bad_segment_is_not_copied(void **state)
{
	flip_under_view(*state, false, true);
}

static void
test_bad_checkpoint_is_not_copied(void **state)
{
	flip_under_view(*state, true, true);
}

static void
test_transaction_has_its_own_table(void **state)
{
	Rig *rig = *state;
	XtView *view = fill_store(rig->store, rig->platform);
	XtFileId id = xt_checkpoint_file(&view->manifest.head.checkpoint);
	XtTxnOptions options = {.platform = rig->platform, .base = 2};
	size_t size;
	uint8_t *bytes = disk_file(rig->disk, xt_file_name(&names, id).text, &size);
	XtTxn *txn;

	xt_view_release(view);
	bytes[size - 100] ^= 1;
	assert_status(xt_txn_begin(rig->store, &options, &txn), XT_CORRUPT);
	bytes[size - 100] ^= 1;

	/* What goes bad after the beginning does not reach the next checkpoint. */
	assert_ok(xt_txn_begin(rig->store, &options, &txn));
	memset(bytes + 64, 0, size - 64);
	xt_txn_request_checkpoint(txn);
	assert_ok(xt_txn_commit(txn, NULL));
	assert_ok(xt_txn_finish(txn));
	assert_ok(xt_store_view(rig->store, 3, &view));
	assert_int_equal(count_refused(view, NULL), 0);
	xt_view_release(view);
}

/* Empty a real file under its mapping, and then give it its bytes back. */
static void
shorten_under_view(XtStore *store, XtPlatform *platform, XtView *view, XtFileId id)
{
	static uint8_t saved[OBJECTS * 2 * OBJECT_SIZE];
	XtObject object;
	uint64_t size;
	XtFile *file;

	assert_ok(xt_file_open(&store->files, id, XT_OPEN_WRITE, &file));
	assert_ok(platform->size(platform, file, &size));
	assert_ok(platform->read(platform, file, 0, saved, size));

	/* Within the round an object is handed out unseen, so its user must ask afterwards.
	 */
	assert_int_equal(count_refused(view, NULL), 0);
	assert_ok(xt_view_read(view, ids[0], &object));
	assert_ok(platform->truncate(platform, xt_file_name(&names, id).text, 0));
	assert_ok(xt_view_readable(view));
	assert_int_equal(
		id.type == XT_FILE_NODES ? object.data[0] : object.tombstones->words[0], 0);
	assert_status(xt_view_readable(view), XT_CORRUPT);
	assert_message_has("cannot be read");
	xt_view_expire(view);
	assert_int_equal(count_refused(view, NULL),
					 id.type == XT_FILE_NODES
						 ? xt_manifest_segment(&view->manifest, 0)->objects
						 : OBJECTS);

	assert_ok(platform->write(platform, &(XtWrite) {file, 0, saved, size}, 1, NULL, 0));
	platform->close(platform, file);
	assert_status(xt_view_readable(view), XT_CORRUPT);
}

static void
test_files_are_shortened(void **state)
{
	XtPlatform *platform = posix_platform_create(*state, XT_IO_SYNC);
	XtStore *store;
	XtView *view;

	assert_ok(model_open(platform, NULL, &store));
	view = fill_store(store, platform);
	for (int round = 0; round < 2; round++)
	{
		shorten_under_view(store, platform, view,
						   round == 0
							   ? xt_segment_file(xt_manifest_segment(&view->manifest, 0))
							   : xt_checkpoint_file(&view->manifest.head.checkpoint));
		xt_view_release(view);
		assert_false(xt_any_mapping_unreadable());
		assert_ok(xt_store_view(store, 2, &view));
		assert_int_equal(count_refused(view, NULL), 0);
	}
	xt_view_release(view);
	xt_store_close(store);
	posix_platform_destroy(platform);
}

static void
exit_with_seven(int number)
{
	_exit(7);
}

/* How a process ends that has a mapping of ours, and gets a SIGBUS that is not. */
static int
fate_after_foreign_signal(void (*handler)(int), bool sent)
{
	int status = 0;
	pid_t child = fork();

	if (child == 0)
	{
		int fd = memfd_create("empty", 0);
		const volatile uint8_t *foreign = mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0);
		XtMapping ours;

		(void) signal(SIGBUS, handler);
		if (!xt_mapping_open(&ours, fd, 1) || *(const volatile uint8_t *) ours.data != 0)
			_exit(1);
		_exit(sent ? raise(SIGBUS) : *foreign);
	}
	assert_int_equal(waitpid(child, &status, 0), child);
	return WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
}

static void
test_other_signals_are_passed_on(void **state)
{
	for (int sent = 0; sent < 2; sent++)
	{
		assert_int_equal(fate_after_foreign_signal(exit_with_seven, sent), 7);
		assert_int_equal(fate_after_foreign_signal(SIG_DFL, sent), -SIGBUS);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		rig_test(test_segment_goes_bad),
		rig_test(test_checkpoint_goes_bad),
		rig_test(test_bad_segment_is_not_copied),
		rig_test(test_bad_checkpoint_is_not_copied),
		rig_test(test_transaction_has_its_own_table),
		scratch_test(test_files_are_shortened),
		cmocka_unit_test(test_other_signals_are_passed_on),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
