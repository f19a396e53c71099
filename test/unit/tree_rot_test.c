/*
 * tree_rot_test.c
 *	  Bytes that go bad under a tree: in its store, its image or its scratch files.
 */
#include "support/destructors.h"
#include "support/oracle.h"
#include "tree/search.h"
#include "tree/tape.h"

#define ENTRIES 3000

static Subject *
loaded(Home home)
{
	Subject *subject =
		subject_create(home, entries_create("ss", SPREAD_POINTS, PAYLOADS_FIXED));

	subject_merge(subject, ENTRIES);
	return subject;
}

/* A position in the middle of a leaf, in the bytes through which the tree is read. */
static uint8_t *
inside_a_leaf(const XtTree *tree)
{
	XtNodeId id = tree->root.id;
	int level = xt_tree_root_level(tree);
	XtNodeRef ref;

	do
	{
		assert_ok(xt_tree_read(tree, id, level, &ref));
		id = xt_item_ref(ref.node, xt_node_item(ref.node, 0));
	} while (--level >= 0);
	return (uint8_t *) ref.node + ref.node->size / 2;
}

static XtStatus
search_all(Subject *subject)
{
	const XtRange all[] = {XT_RANGE_ALL, XT_RANGE_ALL};
	XtSearch search;
	XtStatus status;

	xt_search_init(&search, subject->platform);
	assert_ok(xt_search_start(&search, &subject->tree, all));
	do
		status = xt_search_next(&search);
	while (status == XT_OK && search.nhits > 0);
	search_free(&search);
	return status;
}

static void
test_writer_trusts_nothing(void **state)
{
	Subject *subject = loaded(HOME_MAPPED);
	uint8_t *byte = inside_a_leaf(&subject->tree);

	/* Within its round, a reader does not notice. */
	*byte ^= 1;
	assert_ok(search_all(subject));
	subject_kill(subject, 90);
	assert_int_equal(xt_tree_vacuum(subject_begin(subject), subject_is_dead, subject),
					 XT_CORRUPT);
	subject_abort(subject);

	*byte ^= 1;
	subject_vacuum(subject);
	oracle_check_tree(subject);
	subject_destroy(subject);
}

static void
test_sealed_image(void **state)
{
	Subject *subject = loaded(HOME_IMAGE);
	XtMapping mapping = {.data = subject->image.data, .size = subject->image.size};
	uint8_t *byte = inside_a_leaf(&subject->tree);
	XtSeal seal;

	assert_ok(xt_seal_make(subject->platform, &mapping, mapping.data, &seal));
	subject->tree.seal = &seal;
	oracle_check_tree(subject);
	*byte ^= 1;
	xt_seal_expire(&seal);
	assert_int_equal(search_all(subject), XT_CORRUPT);
	assert_false(xt_seal_is_whole(&seal));
	xt_seal_free(subject->platform, &seal);
	subject_destroy(subject);
}

static XtFile *
open_file(Subject *subject)
{
	XtFile *file;

	assert_ok(
		subject->platform->open(subject->platform, "scratch", XT_OPEN_CREATE, &file));
	return file;
}

static void
test_damaged_chain(void **state)
{
	Subject *subject = loaded(HOME_IMAGE);
	XtBatch batch = xt_batch_of_entries(subject->platform, subject->tree.shape);
	XtScratch scratch = {.file = open_file(subject)};
	XtChain chain = {0};
	uint8_t *bytes;
	size_t size;

	entries_make(subject->entries, 10, &batch);
	assert_ok(xt_chain_write(&scratch, &chain, &batch, xt_batch_records(&batch)));
	bytes = disk_file(subject->work, "scratch", &size);
	for (size_t at = 0; at < size; at++)
	{
		for (int flips = 1; flips <= 2; flips++)
		{
			XtChain unread = chain;

			bytes[at] ^= 0x10;
			xt_batch_clear(&batch);
			assert_int_equal(xt_chain_read(scratch.file, &unread, &batch, SIZE_MAX),
							 flips == 1 ? XT_IO : XT_OK);
		}
	}
	xt_scratch_close(subject->platform, &scratch);
	xt_batch_free(&batch);
	subject_destroy(subject);
}

static XtStatus
ignore_join(XtLeafSink *sink, int axis)
{
	return XT_OK;
}

static void
test_damaged_tape(void **state)
{
	Subject *subject = loaded(HOME_IMAGE);
	XtLeafSink sink = {.join = ignore_join};
	uint64_t length;
	uint8_t *bytes;
	XtTape tape;
	size_t size;

	xt_tape_init(&tape, subject->platform, open_file(subject));
	assert_ok(tape.sink.join(&tape.sink, 1));
	assert_ok(xt_tape_finish(&tape, &length));
	bytes = disk_file(subject->work, "scratch", &size);
	for (size_t at = 0; at < size; at++)
	{
		for (int flips = 1; flips <= 2; flips++)
		{
			bytes[at] ^= 0x10;
			assert_int_equal(
				xt_tape_replay(subject->platform, open_file(subject), length, &sink),
				flips == 1 ? XT_IO : XT_OK);
		}
	}
	subject_destroy(subject);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_writer_trusts_nothing),
		cmocka_unit_test(test_sealed_image),
		cmocka_unit_test(test_damaged_chain),
		cmocka_unit_test(test_damaged_tape),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
