/*
 * store_epochs_test.c
 *	  Pins, and the races around them, each played out step by step.
 */
#include "storage/epochs.h"
#include "support/rig.h"

#define KEY 7
#define OTHER_KEY 8
#define NREADERS 3

static XtEpochs *epochs;
static XtEpoch published;

static int
make_table(void **state)
{
	epochs = xt_epochs_init(malloc(xt_epochs_size(NREADERS)), NREADERS);
	published = 5;
	return rig_setup(state);
}

static int
drop_table(void **state)
{
	free(epochs);
	return rig_teardown(state);
}

#define epochs_test(f) cmocka_unit_test_setup_teardown(f, make_table, drop_table)

static XtEpoch
read_published(void *context)
{
	return published;
}

static XtPin
pin_now(int reader, uint64_t key)
{
	XtPin pin;

	xt_epoch_pin(epochs, reader, key, read_published, NULL, &pin);
	return pin;
}

static void
test_oldest_pin_and_its_holder(void **state)
{
	XtPin first = pin_now(2, KEY);
	XtPin second;
	XtPin other;
	int holder;

	published = 9;
	second = pin_now(0, KEY);
	other = pin_now(1, OTHER_KEY);
	assert_int_equal(xt_epoch_oldest(epochs, KEY, &holder), 5);
	assert_int_equal(holder, 2);
	assert_int_equal(xt_epoch_oldest_of(epochs, 0, KEY), 9);
	assert_int_equal(xt_epoch_oldest_of(epochs, 1, KEY), XT_EPOCH_NEWEST);

	xt_epoch_unpin(epochs, &first);
	xt_epoch_unpin(epochs, &second);
	assert_int_equal(xt_epoch_oldest(epochs, KEY, &holder), XT_EPOCH_NEWEST);
	assert_int_equal(holder, -1);
	xt_epoch_unpin(epochs, &other);
	assert_int_equal(xt_epoch_oldest(epochs, OTHER_KEY, NULL), XT_EPOCH_NEWEST);
}

/* A publisher that gets in right after each of the reader's first few reads. */
typedef struct Interloper
{
	int turns;
	XtEpoch horizon; /* the highest epoch up to which it has reclaimed */
} Interloper;

static XtEpoch
read_and_be_overtaken(void *context)
{
	Interloper *interloper = context;
	XtEpoch seen = published;

	if (interloper->turns-- > 0)
	{
		XtEpoch oldest;

		published++;
		oldest = xt_epoch_oldest(epochs, KEY, NULL);
		if (oldest > published)
			oldest = published;
		if (oldest > interloper->horizon)
			interloper->horizon = oldest;
	}
	return seen;
}

/* A commit comes between a reader's look at the published epoch and its pin. */
static void
test_epoch_moves_before_the_pin_is_announced(void **state)
{
	for (int turns = 1; turns < 5; turns++)
	{
		Interloper interloper = {turns, 0};
		XtPin pin;

		xt_epoch_pin(epochs, 0, KEY, read_and_be_overtaken, &interloper, &pin);
		assert_true(pin.epoch >= interloper.horizon);
		assert_int_equal(xt_epoch_oldest(epochs, KEY, NULL), pin.epoch);
		xt_epoch_unpin(epochs, &pin);
	}
}

/* Releasing a nested pin must not release the same reader's outer one. */
static void
test_nested_pin_leaves_the_outer_one(void **state)
{
	XtPin outer = pin_now(0, KEY);
	XtPin inner;
	XtPin third;

	published = 6;
	inner = pin_now(0, KEY);
	assert_int_equal(xt_epoch_oldest(epochs, KEY, NULL), 5);
	xt_epoch_unpin(epochs, &inner);
	assert_int_equal(xt_epoch_oldest(epochs, KEY, NULL), 5);

	/* Released twice, a pin must not release the one that was taken since. */
	third = pin_now(0, KEY);
	xt_epoch_unpin(epochs, &inner);
	xt_epoch_unpin(epochs, &outer);
	assert_int_equal(xt_epoch_oldest(epochs, KEY, NULL), 6);
	xt_epoch_unpin(epochs, &third);
	assert_int_equal(xt_epoch_oldest(epochs, KEY, NULL), XT_EPOCH_NEWEST);
}

/*
 * With no pin at all the horizon is XT_EPOCH_NEWEST.  The committer reads the base
 * while replacing it, and must still find the base whole.
 */
static void
test_committer_reads_its_base_without_a_pin(void **state)
{
	Rig *rig = *state;

	rig_run(rig, 3, test_seed());
	for (uint64_t round = 0; round < 10; round++)
	{
		XtTxn *txn = rig_begin(rig, xt_epoch_oldest(epochs, KEY, NULL));
		Model next = rig->model;

		assert_ok(model_change(&next, txn, WORK_REWRITE, round));
		assert_ok(xt_txn_commit(txn, NULL));
		assert_disk_holds(rig->disk, &rig->model);
		assert_ok(xt_txn_finish(txn));
		rig->model = next;
		assert_true(rig_stats(rig).retired_bytes > 0);
	}
}

static void
test_too_many_pins_hold_everything(void **state)
{
	XtPin extra;

	for (int i = 0; i < XT_PINS_PER_READER; i++)
		(void) pin_now(1, OTHER_KEY);
	assert_int_equal(xt_epoch_oldest(epochs, KEY, NULL), XT_EPOCH_NEWEST);
	extra = pin_now(1, KEY);
	assert_int_equal(extra.epoch, 5);
	assert_int_equal(xt_epoch_oldest(epochs, KEY, NULL), XT_EPOCH_NONE);
	xt_epoch_unpin(epochs, &extra);
	assert_int_equal(xt_epoch_oldest(epochs, KEY, NULL), XT_EPOCH_NEWEST);
	assert_int_equal(xt_epoch_oldest(epochs, OTHER_KEY, NULL), 5);
}

static jmp_buf escape;

static XtEpoch
read_or_jump(void *context)
{
	if ((*(int *) context)-- == 0)
		longjmp(escape, 1);
	return published;
}

static void
test_source_leaves_by_longjmp(void **state)
{
	static XtPin pin;
	static int reads;
	static int round;

	for (round = 0; round < 2; round++)
	{
		reads = round;
		if (setjmp(escape) == 0)
			xt_epoch_pin(epochs, 0, KEY, read_or_jump, &reads, &pin);
		assert_int_equal(reads, -1);
		xt_epoch_unpin(epochs, &pin);
		assert_int_equal(xt_epoch_oldest(epochs, KEY, NULL), XT_EPOCH_NEWEST);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		epochs_test(test_oldest_pin_and_its_holder),
		epochs_test(test_epoch_moves_before_the_pin_is_announced),
		epochs_test(test_nested_pin_leaves_the_outer_one),
		epochs_test(test_committer_reads_its_base_without_a_pin),
		epochs_test(test_too_many_pins_hold_everything),
		epochs_test(test_source_leaves_by_longjmp),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
