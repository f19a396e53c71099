/*
 * store_crash_test.c
 *	  Loses power, and fails calls, at every step of every sort of transaction.
 */
#include "support/rig.h"

/* One transaction under test. */
typedef struct Trial
{
	Rig rig;
	Model base;
	Model next;
	Work work;
	uint64_t seed;
	uint64_t random;
	bool published; /* next has replaced base */
	XtTxn *txn;     /* while it is open */
} Trial;

static long cases;

/* Bring a store to a random state; round 0 of each sort of work creates it. */
static void
start_trial(Trial *trial, int round)
{
	uint64_t random = test_seed() * 1000003 + (uint64_t) round;

	*trial = (Trial) {.work = (Work) (round % WORK_KINDS)};
	rig_open(&trial->rig, disk_create(MODEL_FILE_CAPACITY, random), NULL);
	if (round >= WORK_KINDS)
	{
		int commits = 1 + (int) random_below(&random, 12);

		rig_run(&trial->rig, commits, random_next(&random));
	}
	trial->base = trial->rig.model;
	trial->seed = random_next(&random);
	trial->random = random;
}

static XtStatus
commit_trial(Trial *trial)
{
	trial->next = trial->base;
	XT_TRY(model_begin(&trial->base, trial->rig.store, trial->rig.platform,
					   trial->base.commit.epoch, trial->work, &trial->txn));
	XT_TRY(model_change(&trial->next, trial->txn, trial->work, trial->seed));
	return xt_txn_commit(trial->txn, NULL);
}

/* Whatever the superblock offers as newest must be whole, and one of two epochs. */
static void
assert_newest_is_whole(Rig *rig, const Model *published, const Model *pending)
{
	XtView *view;
	XtStatus status = xt_store_view(rig->store, XT_EPOCH_NEWEST, &view);

	if (status != XT_OK && published->commit.epoch == XT_EPOCH_NONE)
	{
		assert_true(status == XT_NO_STORE || status == XT_NO_EPOCH ||
					status == XT_CORRUPT);
		assert_message_has(".super");
		return;
	}
	assert_ok(status);
	if (xt_view_commit(view)->epoch == published->commit.epoch)
		assert_view_is(view, published);
	else if (xt_view_commit(view)->merged_sequence == pending[0].commit.merged_sequence)
		assert_view_is(view, &pending[0]);
	else
		assert_view_is(view, &pending[1]);
	xt_view_release(view);
}

/* The next commit on the published epoch must work, and clear all leftovers. */
static void
assert_life_goes_on(Rig *rig, uint64_t seed)
{
	Disk *crashed;

	rig_run(rig, 1, seed);
	assert_no_waste(rig);
	crashed = disk_after_power_loss(rig->disk, seed);
	assert_disk_holds(crashed, &rig->model);
	disk_destroy(crashed);
}

/* The commits that are durable or on their way, but not published. */
static Model unpublished[2];

static void
lose_power(void *context)
{
	Trial *trial = context;
	const Model *published = trial->published ? &trial->next : &trial->base;
	Rig after;

	unpublished[0] = trial->next;
	rig_open(&after, disk_after_power_loss(trial->rig.disk, random_next(&trial->random)),
			 published);
	assert_newest_is_whole(&after, published, unpublished);
	if (published->commit.epoch != XT_EPOCH_NONE)
		assert_disk_holds(after.disk, published);
	assert_life_goes_on(&after, random_next(&trial->random));
	rig_close(&after);
	cases++;
}

static void
watch_for_power_loss(Trial *trial)
{
	trial->rig.disk->before_change = lose_power;
	trial->rig.disk->context = trial;
}

static void
publish_trial(Trial *trial)
{
	trial->published = true;
	lose_power(trial);
	assert_ok(xt_txn_finish(trial->txn));
	lose_power(trial);
}

static void
test_power_loss_during_commit(void **state)
{
	static Trial trial;

	cases = 0;
	for (int round = 0; round < WORK_KINDS + test_rounds(60); round++)
	{
		start_trial(&trial, round);
		watch_for_power_loss(&trial);
		assert_ok(commit_trial(&trial));
		publish_trial(&trial);
		rig_close(&trial.rig);
	}
	print_message("%ld power losses\n", cases);
}

/* An abort or a crash leaves a durable commit unpublished; another replaces it. */
static void
test_power_loss_while_replacing_a_commit(void **state)
{
	static Trial trial;

	cases = 0;
	for (int round = 0; round < WORK_KINDS + test_rounds(16); round++)
	{
		Disk *left_behind;

		start_trial(&trial, round);
		assert_ok(commit_trial(&trial));
		unpublished[1] = trial.next;
		left_behind = disk_copy(trial.rig.disk);
		watch_for_power_loss(&trial);
		xt_txn_abort(trial.txn);
		rig_close(&trial.rig);

		rig_open(&trial.rig, left_behind, &trial.base);
		watch_for_power_loss(&trial);
		trial.seed++;
		trial.work = (Work) random_below(&trial.random, WORK_KINDS);
		assert_ok(commit_trial(&trial));
		publish_trial(&trial);
		rig_close(&trial.rig);
	}
	print_message("%ld power losses\n", cases);
}

static XtStatus
commit_catching_longjmp(Trial *trial)
{
	if (setjmp(trial->rig.disk->escape) != 0)
		return xt_fail(XT_CANCELLED, 0, "injected fault");
	return commit_trial(trial);
}

static void
abort_failed(Trial *trial, XtStatus status)
{
	static const XtStatus expected[FAULT_KINDS] = {XT_IO, XT_IO, XT_NO_MEMORY,
												   XT_CANCELLED, XT_CANCELLED};
	XtError error = *xt_last_error();

	assert_status(status, expected[trial->rig.disk->fault]);
	assert_int_equal(error.status, status);
	if (trial->txn == NULL)
		return;
	xt_txn_abort(trial->txn);
	assert_int_equal(xt_last_error()->status, error.status);
	assert_int_equal(xt_last_error()->os_error, error.os_error);
	assert_string_equal(xt_last_error()->message, error.message);
}

/* Fail a transaction's nth call, on a copy of the disk; false if it makes fewer calls. */
static bool
try_fault(const Trial *start, Fault fault, int nth)
{
	static Trial trial;
	bool lasts = (nth + start->seed) % 2 == 0;
	uint64_t bytes;
	XtStatus status;
	bool struck;

	trial = *start;
	rig_open(&trial.rig, disk_copy(start->rig.disk), &start->base);
	disk_set_fault(trial.rig.disk, fault, nth, lasts);
	status = commit_catching_longjmp(&trial);
	if (status == XT_OK)
	{
		assert_false(trial.rig.disk->fault_struck);
		trial.rig.model = trial.next;
		status = xt_txn_finish(trial.txn);
		assert_int_equal(status != XT_OK, trial.rig.disk->fault_struck);
	}
	else
		abort_failed(&trial, status);
	struck = trial.rig.disk->fault_struck;
	disk_set_fault(trial.rig.disk, fault, 0, false);
	assert_int_equal(trial.rig.disk->open_files, 0);

	/* An abort on a disk that works again gives all the space back at once. */
	if (!lasts && trial.rig.model.commit.epoch == XT_EPOCH_NONE)
		assert_int_equal(disk_count_files(trial.rig.disk, &bytes), 0);
	else if (!lasts && trial.rig.model.commit.epoch == start->base.commit.epoch)
		assert_no_waste(&trial.rig);
	assert_life_goes_on(&trial.rig, trial.seed + (uint64_t) nth);
	rig_close(&trial.rig);
	return struck;
}

static void
fail_each_call(Fault fault, int rounds)
{
	static Trial trial;

	cases = 0;
	for (int round = 0; round <= test_rounds(rounds); round++)
	{
		start_trial(&trial, round == 0 ? 0 : WORK_KINDS + round + (int) fault);
		for (int nth = 1; try_fault(&trial, fault, nth); nth++)
			cases++;
		rig_close(&trial.rig);
	}
	assert_true(cases > 0);
	print_message("%ld failed calls\n", cases);
}

static void
test_disk_full(void **state)
{
	fail_each_call(FAULT_NO_SPACE, 15);
}

static void
test_io_error(void **state)
{
	fail_each_call(FAULT_IO, 5);
}

static void
test_out_of_memory(void **state)
{
	fail_each_call(FAULT_NO_MEMORY, 5);
}

static void
test_cancel(void **state)
{
	fail_each_call(FAULT_CANCEL, 5);
	fail_each_call(FAULT_LONGJMP, 5);
}

static void
test_failed_commit_cannot_be_retried(void **state)
{
	Rig *rig = *state;
	XtStatus status = XT_IO;

	rig_run(rig, 2, 1);
	for (int nth = 1; status != XT_OK; nth++)
	{
		XtTxn *txn = rig_begin_reclaiming(rig);

		(void) rig_put(txn, XT_OBJECT_LEAF, 100, 1);
		disk_set_fault(rig->disk, FAULT_NO_SPACE, nth, false);
		status = xt_txn_commit(txn, NULL);
		disk_set_fault(rig->disk, FAULT_NO_SPACE, 0, false);
		assert_status(xt_txn_commit(txn, NULL), XT_CANCELLED);
		xt_txn_abort(txn);
	}
	assert_disk_holds(rig->disk, &rig->model);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_power_loss_during_commit),
		cmocka_unit_test(test_power_loss_while_replacing_a_commit),
		cmocka_unit_test(test_disk_full),
		cmocka_unit_test(test_io_error),
		cmocka_unit_test(test_out_of_memory),
		cmocka_unit_test(test_cancel),
		rig_test(test_failed_commit_cannot_be_retried),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
