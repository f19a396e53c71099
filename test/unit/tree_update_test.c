/*
 * tree_update_test.c
 *	  Merge, split, repack, vacuum and rebuild of a tree in the store.
 */
#include "support/oracle.h"
#include "tree/split.h"

static Subject *
mapped(const char *axes, Spread spread, Payloads payloads)
{
	return subject_create(HOME_MAPPED, entries_create(axes, spread, payloads));
}

static void
random_change(Subject *subject, uint64_t *random)
{
	static const int percents[] = {1, 30, 70, 100};
	size_t count = random_below(random, 100 + 6000 / subject->tree.shape->naxes);

	subject->tuning.fillfactor = random_one_in(random, 2) ? 100 : SMALL_LEAVES;
	switch (random_below(random, 6))
	{
		case 0:
			subject_rebuild(subject, count / 4, 0);
			break;
		case 1:
		case 2:
			subject_kill(subject, percents[random_below(random, LENGTH_OF(percents))]);
			subject_vacuum(subject);
			break;
		default:
			subject_merge(subject, random_one_in(random, 3) ? count % 4 : count);
	}
}

static void
test_random_changes(void **state)
{
	static const char *const shapes[] = {"ss", "i", "ss|i|d", "d|3s", "128s"};
	uint64_t random = test_seed();

	for (int round = 0; round < test_rounds(24); round++)
	{
		Entries *entries =
			entries_create(shapes[round % LENGTH_OF(shapes)], round % SPREADS,
						   random_below(&random, PAYLOADS_KINDS));
		Subject *subject = subject_create(round % 3 ? HOME_MAPPED : HOME_CACHED, entries);

		for (int i = 0; i < 8; i++)
		{
			random_change(subject, &random);
			oracle_check_tree(subject);
		}
		subject_destroy(subject);
	}
}

/* Merge into small leaves until they overfill a directory node. */
static void
outgrow_root(Subject *subject)
{
	subject->tuning.fillfactor = SMALL_LEAVES;
	subject_merge(subject, 100);
	while (subject->tree.root.leaves <= XT_DIRECTORY_CAPACITY)
		subject_merge(subject, 15000);
	oracle_check_tree(subject);
}

static void
test_points_split(void **state)
{
	Subject *subject = mapped("ss", SPREAD_POINTS, PAYLOADS_NONE);
	XtBatch children = xt_batch_of_children(subject->platform, subject->tree.shape);

	outgrow_root(subject);
	assert_int_equal(subject->tree.root.height, 3);
	assert_int_equal(subject->tree.root.supernodes, 0);
	assert_ok(xt_tree_decode(&subject->tree, subject->tree.root.id, 2, &children));
	for (size_t i = 0; i < children.count; i++)
		assert_in_range(xt_child_history(children.shape, xt_batch_at(&children, i)), 1,
						3);
	xt_batch_free(&children);

	/* All leaves but one go, and that leaf becomes the root. */
	memset(subject->entries->dead + 1, true, subject->entries->count - 1);
	subject->entries->live = 1;
	subject_vacuum(subject);
	oracle_check_tree(subject);
	assert_int_equal(subject->tree.root.leaves, 1);
	assert_in_range(subject->tree.root.height, 1, 2);
	subject_merge(subject, 1000);
	oracle_check_tree(subject);
	subject_destroy(subject);
}

static void
test_overlapping_boxes_grow_a_supernode(void **state)
{
	Subject *subject = mapped("ss", SPREAD_OVERLAPPING, PAYLOADS_NONE);

	outgrow_root(subject);
	assert_int_equal(subject->tree.root.height, 2);
	assert_int_equal(subject->tree.root.supernodes, 1);
	assert_int_equal(subject->tree.root.grown, 1);

	/* No partition helps, so the supernode stays, and is not repacked again. */
	subject_repack(subject, AMPLE_MEMORY);
	oracle_check_tree(subject);
	assert_int_equal(subject->tree.root.supernodes, 1);
	assert_int_equal(subject->tree.root.grown, 0);
	subject_destroy(subject);
}

static void
test_repack_dissolves_a_supernode(void **state)
{
	Subject *subject = mapped("ss", SPREAD_OVERLAPPING, PAYLOADS_LONG);

	outgrow_root(subject);
	subject_kill(subject, 10);
	subject_vacuum(subject);
	assert_int_equal(subject->tree.root.grown, 1);
	subject->tuning.max_overlap = 1;
	subject_repack(subject, 0);
	oracle_check_tree(subject);
	assert_int_equal(subject->tree.root.supernodes, 0);
	assert_int_equal(subject->tree.root.dead, 0);
	subject_destroy(subject);
}

/*
 * Split children that are flat along axis 0, where every cut overlaps but has
 * the least margins, and parted along axis 1 before child gap.  Returns the nodes made.
 */
static size_t
split_parted(size_t count, size_t gap, uint64_t history, uint64_t *new_history)
{
	Subject *subject =
		subject_create(HOME_IMAGE, entries_create("ss", SPREAD_POINTS, PAYLOADS_NONE));
	XtBatch children = xt_batch_of_children(subject->platform, subject->tree.shape);
	XtBatch parents = children;
	size_t made;

	assert_ok(xt_batch_reserve(&children, count));
	xt_batch_set_count(&children, count);
	for (size_t i = 0; i < count; i++)
	{
		float x = (float) (i * 211 % count);
		float y = i < gap ? 0 : 2;
		uint64_t child[] = {xt_float_coordinate(x),
							xt_float_coordinate(x + 10000),
							xt_float_coordinate(y),
							xt_float_coordinate(y + 1),
							i + 1,
							history};

		memcpy(xt_batch_at(&children, i), child, sizeof(child));
	}
	assert_ok(xt_split_directory(subject_begin(subject), xt_batch_records(&children), 1,
								 XT_DIRECTORY_CAPACITY, false, &parents));
	made = parents.count;
	*new_history = xt_child_history(parents.shape, xt_batch_at(&parents, 0));
	xt_batch_free(&children);
	xt_batch_free(&parents);
	subject_abort(subject);
	subject_destroy(subject);
	return made;
}

static void
test_split_history(void **state)
{
	uint64_t history;

	assert_int_equal(split_parted(600, 300, xt_axis_history(1), &history), 2);
	assert_int_equal(history, xt_axis_history(1));

	/* The axis is not in the history; or its split is lopsided. */
	assert_int_equal(split_parted(600, 300, 0, &history), 1);
	assert_int_equal(split_parted(600, 100, xt_axis_history(1), &history), 1);

	/* Beyond its capacity even a supernode is split. */
	assert_int_equal(split_parted(XT_SUPERNODE_CAPACITY + 2, 0, 0, &history), 2);
	assert_int_equal(history, xt_axis_history(0));
}

static void
test_vacuum_steps(void **state)
{
	Subject *subject = mapped("ss", SPREAD_BOXES, PAYLOADS_LONG);
	XtTreeRoot *root = &subject->tree.root;
	XtTreeRoot built;

	subject_rebuild(subject, 5000, AMPLE_MEMORY);
	built = *root;
	subject_vacuum(subject);
	assert_memory_equal(root, &built, sizeof(built));

	/* Tombstones alone, twice: no node is copied. */
	for (int i = 0; i < 2; i++)
	{
		subject_kill(subject, 10);
		subject_vacuum(subject);
		oracle_check_tree(subject);
		assert_int_equal(root->id, built.id);
		assert_int_equal(root->dead, built.entries - root->entries);
	}

	subject_kill(subject, 75);
	subject_vacuum(subject);
	oracle_check_tree(subject);
	assert_int_equal(root->dead, 0);

	subject_kill(subject, 100);
	subject_vacuum(subject);
	oracle_check_tree(subject);
	assert_memory_equal(root, &(XtTreeRoot) {0}, sizeof(XtTreeRoot));
	subject_destroy(subject);
}

/* A tree grown by merges is nearly as good as one loaded from the same entries. */
static void
test_merged_tree_is_good(void **state)
{
	static const Spread spreads[] = {SPREAD_POINTS, SPREAD_BOXES, SPREAD_CONTINENTS,
									 SPREAD_GROWING, SPREAD_LINE};

	for (size_t i = 0; i < LENGTH_OF(spreads); i++)
	{
		Subject *subject = mapped("ss", spreads[i], PAYLOADS_NONE);
		uint64_t merged_cost;
		uint64_t merged_leaves;

		while (subject->entries->count < 30000)
			subject_merge(subject, 200 + subject->entries->count / 8);
		merged_cost = oracle_lookup_cost(subject);
		merged_leaves = subject->tree.root.leaves;
		subject_rebuild(subject, 0, AMPLE_MEMORY);
		assert_in_range(merged_cost, 2000, oracle_lookup_cost(subject) * 3 / 2);
		assert_in_range(merged_leaves, 1, subject->tree.root.leaves * 2);
		subject_destroy(subject);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_random_changes),
		cmocka_unit_test(test_points_split),
		cmocka_unit_test(test_overlapping_boxes_grow_a_supernode),
		cmocka_unit_test(test_repack_dissolves_a_supernode),
		cmocka_unit_test(test_split_history),
		cmocka_unit_test(test_vacuum_steps),
		cmocka_unit_test(test_merged_tree_is_good),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
