/*
 * tree_faults_test.c
 *	  Calls that fail, and trees that are wrong.
 */
#include <float.h>

#include "support/destructors.h"
#include "support/oracle.h"
#include "tree/filter.h"
#include "tree/nearest.h"
#include "tree/search.h"

/* Work on a subject, between subject_begin() and its end. */
typedef XtStatus (*Operation)(Subject *subject, size_t first);

static XtStatus
merge(Subject *subject, size_t first)
{
	XtBatch batch = xt_batch_of_entries(subject->platform, subject->tree.shape);
	XtStatus status = XT_OK;

	for (size_t i = first; i < subject->entries->count && status == XT_OK; i++)
	{
		XtPayload payload = entries_payload(subject->entries, i);

		status = xt_batch_add(&batch, entries_at(subject->entries, i), &payload);
	}
	if (status == XT_OK)
		status = xt_tree_merge(&subject->writer, &batch);
	xt_batch_free(&batch);
	return status;
}

static XtStatus
rebuild(Subject *subject, size_t first)
{
	XtSpool spool;
	XtStatus status;

	xt_spool_init(&spool, subject->platform, subject->tree.shape, 0, 0);
	status = subject_spool(subject, first, &spool);
	if (status == XT_OK)
		status = xt_tree_rebuild(&subject->writer, &spool);
	xt_spool_free(&spool);
	return status;
}

static XtStatus
vacuum(Subject *subject, size_t first)
{
	return xt_tree_vacuum(&subject->writer, subject_is_dead, subject);
}

static XtStatus
repack(Subject *subject, size_t first)
{
	return xt_tree_repack(&subject->writer, AMPLE_MEMORY);
}

static void
keep_bound(void *context, const uint64_t *words, const XtPayload *payload,
		   XtNeighbour *neighbour)
{
}

static XtStatus
read_all(Subject *subject, size_t first)
{
	XtRange ranges[] = {XT_RANGE_ALL, XT_RANGE_ALL};
	XtPass pass = {.tree = &subject->tree};
	XtNeighbour neighbour;
	XtNearest nearest;
	XtSearch search;
	XtStatus status;
	uint64_t objects = 0;
	bool found = true;

	xt_search_init(&search, subject->platform);
	xt_nearest_init(&nearest, subject->platform, keep_bound, NULL, false);
	status = xt_search_start(&search, &subject->tree, ranges);
	while (status == XT_OK && (status = xt_search_next(&search)) == XT_OK &&
		   search.nhits > 0)
		;
	if (status == XT_OK)
		status = xt_nearest_start(&nearest, &pass, 1);
	while (status == XT_OK && found)
		status = xt_nearest_next(&nearest, &neighbour, &found);
	search_free(&search);
	nearest_free(&nearest);
	return status != XT_OK ? status
						   : xt_tree_verify(&subject->tree, subject->platform, &objects);
}

/*
 * Fail an operation at each call of one sort in turn, or, with a growth above 0, at
 * ever fewer of them.  The operation must report the fault and leak nothing.
 * Returns how many attempts failed.
 */
static int
fail_in_turn(Subject *subject, Operation operation, size_t first, Fault fault, int growth)
{
	XtStatus expected = fault == FAULT_NO_MEMORY ? XT_NO_MEMORY
						: fault == FAULT_CANCEL  ? XT_CANCELLED
												 : XT_IO;
	int failures = 0;

	for (int nth = 1;; nth += 1 + nth * growth / 100, failures++)
	{
		XtStatus status;
		bool struck;

		disk_set_fault(subject->work, fault, nth, false);
		subject_begin(subject);
		status = operation(subject, first);
		struck = subject->work->fault_struck;
		subject_abort(subject);
		disk_set_fault(subject->work, fault, 0, false);
		assert_int_equal(status, struck ? expected : XT_OK);
		assert_int_equal(subject->work->allocations, 0);
		assert_int_equal(subject->work->open_files, 0);
		if (!struck)
			return failures;
	}
}

/* Refuse memory, cancel, and then let the operation succeed. */
static void
try_failing(Subject *subject, Operation operation, size_t first, int growth)
{
	assert_true(fail_in_turn(subject, operation, first, FAULT_NO_MEMORY, growth) > 1);
	assert_true(fail_in_turn(subject, operation, first, FAULT_CANCEL, growth) > 0);
	subject_begin(subject);
	assert_ok(operation(subject, first));
	subject_commit(subject);
	oracle_check_tree(subject);
}

static void
test_every_call_may_fail(void **state)
{
	Subject *subject = subject_create(
		HOME_MAPPED, entries_create("s|i", SPREAD_CONTINENTS, PAYLOADS_LONG));

	entries_make(subject->entries, 200, NULL);
	try_failing(subject, merge, 0, 0);
	entries_make(subject->entries, 600, NULL);
	try_failing(subject, merge, 200, 0);
	entries_make(subject->entries, 600, NULL);
	try_failing(subject, merge, 800, 0);
	subject_kill(subject, 50);
	try_failing(subject, vacuum, 0, 0);
	try_failing(subject, rebuild, 1400, 0);
	try_failing(subject, read_all, 0, 0);
	subject_destroy(subject);
}

static void
test_spilling_may_fail(void **state)
{
	Subject *subject = subject_create(
		HOME_IMAGE, entries_create("60s|i", SPREAD_POINTS, PAYLOADS_FIXED));

	entries_make(subject->entries, 600, NULL);
	assert_true(fail_in_turn(subject, rebuild, 0, FAULT_IO, 0) > 10);
	try_failing(subject, rebuild, 0, 0);
	subject_destroy(subject);
}

static void
test_split_and_repack_may_fail(void **state)
{
	Subject *subject = subject_create(
		HOME_MAPPED, entries_create("ss", SPREAD_OVERLAPPING, PAYLOADS_NONE));
	int growth = test_rounds(1) > 1 ? 0 : 60;

	subject->tuning.fillfactor = SMALL_LEAVES;
	subject_merge(subject, 10);
	entries_make(subject->entries, 17000, NULL);
	try_failing(subject, merge, 10, growth);
	assert_int_equal(subject->tree.root.grown, 1);
	try_failing(subject, repack, 0, growth);
	subject_destroy(subject);
}

static void
assert_fault(Subject *subject, const char *words)
{
	uint64_t objects = 0;

	assert_int_equal(xt_tree_verify(&subject->tree, subject->platform, &objects),
					 XT_CORRUPT);
	if (strstr(xt_last_error()->message, words) == NULL)
		fail_msg("\"%s\" lacks \"%s\"", xt_last_error()->message, words);
}

/* Expect a fault while a field holds another value. */
#define assert_fault_with(subject, field, value, words)                                  \
	do                                                                                   \
	{                                                                                    \
		__typeof__(field) saved = (field);                                               \
		(field) = (value);                                                               \
		assert_fault(subject, words);                                                    \
		(field) = saved;                                                                 \
	} while (0)

static void
test_verify_finds_bad_nodes(void **state)
{
	Subject *subject = subject_create(
		HOME_IMAGE, entries_create("ss", SPREAD_OVERLAPPING, PAYLOADS_NONE));
	XtTreeRoot *root = &subject->tree.root;
	XtNode *leaf;
	XtNode *parent;
	uint16_t *boxes;
	uint16_t *codes;

	subject_rebuild(subject, 1000, AMPLE_MEMORY);
	leaf = (XtNode *) subject->image.data;
	parent = xt_bytes_at(&subject->image, root->id - 1);
	boxes = (uint16_t *) xt_node_boxes(leaf, 0);
	codes = (uint16_t *) xt_node_group(leaf, 0);

	assert_fault_with(subject, root->entries, 999, "not what its root says");
	assert_fault_with(subject, root->supernodes, 1, "not what its root says");
	assert_fault_with(subject, leaf->axes[1].kind, XT_AXIS_INTEGER, "wrong kind");
	assert_fault_with(subject, parent->axes[0].top, UINT32_MAX, "wrong kind");
	assert_fault_with(subject, parent->axes[0].top, xt_float_coordinate(FLT_MAX),
					  "not that of its entries");
	assert_fault_with(subject, leaf->axes[0].top, leaf->axes[0].top + 1, "wrong box");
	assert_fault_with(subject, boxes[0], UINT16_MAX, "outside its group's box");
	assert_fault_with(subject, codes[0], UINT16_MAX, "ends before it starts");
	oracle_check_tree(subject);
	subject_destroy(subject);
}

static void
test_verify_finds_bad_objects(void **state)
{
	Subject *subject =
		subject_create(HOME_MAPPED, entries_create("ss", SPREAD_POINTS, PAYLOADS_LONG));
	XtTreeRoot *root = &subject->tree.root;
	XtTombstones beyond = {.words[7] = 1};
	XtNodeId value = XT_NO_NODE;
	XtNodeRef ref;

	subject_merge(subject, 100);
	assert_fault_with(subject, root->height, 2, "not what its parent says");
	assert_ok(xt_tree_read(&subject->tree, root->id, 0, &ref));
	for (int i = 0; i < ref.node->count; i++)
	{
		uint64_t room;
		XtPayload payload = xt_node_payload(ref.node, i, &room);

		value = payload.external ? xt_payload_id(&payload) : value;
	}
	assert_fault_with(subject, root->id, value, "not what its parent says");

	assert_ok(xt_txn_retire(subject_begin(subject)->txn, value));
	subject_commit(subject);
	assert_fault(subject, "");

	assert_ok(xt_txn_set_tombstones(subject_begin(subject)->txn, root->id, &beyond));
	subject_commit(subject);
	assert_fault(subject, "tombstone without an entry");
	subject_destroy(subject);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_every_call_may_fail),
		cmocka_unit_test(test_spilling_may_fail),
		cmocka_unit_test(test_split_and_repack_may_fail),
		cmocka_unit_test(test_verify_finds_bad_nodes),
		cmocka_unit_test(test_verify_finds_bad_objects),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
