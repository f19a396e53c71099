/*
 * worker.c
 *	  Does the jobs of one database, each step in a transaction of its own,
 *	  and leaves soon after the last.
 *
 * It waits for no lock on an index.  When it is in the way of DDL the
 * launcher cancels its step or ends it, and the job goes back on the schedule.
 */
#include "postgres.h"

#include <signal.h>

#include "access/relation.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "storage/lmgr.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "cluster/catalog.h"
#include "cluster/failures.h"
#include "cluster/schedule.h"
#include "cluster/sweep.h"
#include "index/maintain.h"
#include "server/worker.h"

/* Merges come in bursts, and starting a worker costs more than a small one. */
#define LINGER_MS 1000

/* When to try again after giving way to a lock. */
#define BUSY_RETRY_MS 500

/* How long a worker with work left stays while other databases wait. */
#define TURN_MS 1000

#define EVICTION_POLL_MS 2

static XtWorkerSlot *my_slot;
static volatile sig_atomic_t idle;
static volatile sig_atomic_t told_to_end;

/* The job that is off the schedule and not yet done. */
static XtJob job_in_hand;
static bool has_job;

static List *all_indexes; /* OIDs that XT_JOB_ALL_INDEXES found; in TopMemoryContext */

/* An idle worker leaves without a word in the log. */
static void
handle_sigterm(SIGNAL_ARGS)
{
	told_to_end = true;
	if (idle)
		SignalHandlerForShutdownRequest(postgres_signal_arg);
	else
		die(postgres_signal_arg);
}

/* Registered before connecting, so it runs after the process has left the database. */
static void
leave_slot(int code, Datum argument)
{
	Oid database = DatumGetObjectId(argument);
	Latch *launcher;

	if (has_job)
		xt_schedule_add(database, job_in_hand, xt_in_ms(0));
	if (code == 0)
		xt_failure_forget(database, XT_WORKER_ITSELF);
	else if (told_to_end)
		xt_schedule_postpone(database, xt_in_ms(BUSY_RETRY_MS));
	else
		xt_schedule_postpone(database, xt_failure_note(database, XT_WORKER_ITSELF));

	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	*my_slot = (XtWorkerSlot) {0};
	launcher = xt_crew->launcher;
	LWLockRelease(&xt_crew->lock);
	if (launcher != NULL)
		SetLatch(launcher);
}

/* False if a new launcher has given the slot away. */
static bool
enter_slot(Oid database)
{
	XtWorkerSlot *slot;

	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	slot = xt_worker_slot(database);
	if (slot != NULL && slot->pid == 0)
	{
		slot->pid = MyProcPid;
		slot->latch = MyLatch;
		my_slot = slot;
	}
	LWLockRelease(&xt_crew->lock);
	return my_slot != NULL;
}

static void
show_locked_index(Oid index_oid)
{
	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	my_slot->index_oid = index_oid;
	LWLockRelease(&xt_crew->lock);
}

static void
show_activity(const char *activity, const char *object)
{
	pgstat_report_activity(STATE_RUNNING, psprintf("xtree: %s%s", activity, object));
}

/* Returns when to come back. */
static TimestampTz
maintain_index(Oid oid)
{
	TimestampTz next = DT_NOEND;
	Relation rel;

	if (!ConditionalLockRelationOid(oid, RowExclusiveLock))
		return xt_in_ms(BUSY_RETRY_MS);
	show_locked_index(oid);
	rel = try_relation_open(oid, NoLock);
	if (rel == NULL)
		return DT_NOEND;
	if (xt_is_index(rel) && !RelationUsesLocalBuffers(rel) && rel->rd_index->indislive &&
		rel->rd_index->indisready)
	{
		show_activity("maintaining ", RelationGetRelationName(rel));
		next = xt_maintain(rel);
	}
	relation_close(rel, NoLock);
	return next;
}

static void
find_all_indexes(void)
{
	List *listed = xt_list_indexes();
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
	ListCell *cell;

	foreach(cell, listed)
		all_indexes = lappend_oid(all_indexes, ((XtListedIndex *) lfirst(cell))->oid);
	MemoryContextSwitchTo(caller);
}

static void
do_step(XtJob job)
{
	TimestampTz next = DT_NOEND;

	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();
	switch (job.kind)
	{
		case XT_JOB_SWEEP:
			show_activity("sweeping", "");
			xt_sweep();
			break;
		case XT_JOB_ALL_INDEXES:
			show_activity("listing indexes", "");
			find_all_indexes();
			break;
		case XT_JOB_INDEX:
			next = maintain_index(job.index_oid);
			break;
	}
	CommitTransactionCommand();
	xt_schedule_add(MyDatabaseId, job, next);
}

/* Leave the failed transaction, warn, and plan another try. */
static void
recover_from_error(XtJob job)
{
	ErrorData *error;

	HOLD_INTERRUPTS();
	MemoryContextSwitchTo(TopMemoryContext);
	error = CopyErrorData();
	FlushErrorState();
	AbortOutOfAnyTransaction();
	MemoryContextSwitchTo(TopMemoryContext);
	RESUME_INTERRUPTS();

	if (error->sqlerrcode == ERRCODE_QUERY_CANCELED)
		xt_schedule_add(MyDatabaseId, job, xt_in_ms(BUSY_RETRY_MS));
	else
	{
		error->elevel = WARNING;
		ThrowErrorData(error);
		xt_schedule_add(MyDatabaseId, job, xt_failure_note(MyDatabaseId, job));
	}
	FreeErrorData(error);
}

static void
try_step(XtJob job)
{
	TimestampTz retry = xt_failure_retry(MyDatabaseId, job);

	if (retry > GetCurrentTimestamp())
	{
		xt_schedule_add(MyDatabaseId, job, retry);
		return;
	}
	PG_TRY();
	{
		do_step(job);
		if (retry != DT_NOBEGIN)
			xt_failure_forget(MyDatabaseId, job);
		CHECK_FOR_INTERRUPTS();
	}
	PG_CATCH();
	{
		recover_from_error(job);
	}
	PG_END_TRY();
	show_locked_index(InvalidOid);
}

static void
do_job(void)
{
	ListCell *cell;

	has_job = true;
	try_step(job_in_hand);
	foreach(cell, all_indexes)
		try_step((XtJob) {XT_JOB_INDEX, lfirst_oid(cell)});
	list_free(all_indexes);
	all_indexes = NIL;
	has_job = false;
	pgstat_report_stat(false);
	pgstat_report_activity(STATE_IDLE, NULL);
}

static void
wait_until(TimestampTz time)
{
	idle = true;
	(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
					 TimestampDifferenceMilliseconds(GetCurrentTimestamp(), time),
					 PG_WAIT_EXTENSION);
	idle = false;
	ResetLatch(MyLatch);
}

static void
work(void)
{
	TimestampTz end_of_turn = xt_in_ms(TURN_MS);
	TimestampTz leave = DT_NOBEGIN;

	while (!ShutdownRequestPending)
	{
		TimestampTz next;

		/* A cancel that comes between steps has nothing left to cancel. */
		QueryCancelPending = false;
		CHECK_FOR_INTERRUPTS();
		if (ConfigReloadPending)
		{
			ConfigReloadPending = false;
			ProcessConfigFile(PGC_SIGHUP);
		}

		if (xt_schedule_take(MyDatabaseId, &job_in_hand, &next))
		{
			do_job();
			if (job_in_hand.kind == XT_JOB_INDEX)
				leave = xt_in_ms(LINGER_MS);
			if (xt_crew->crowded && GetCurrentTimestamp() >= end_of_turn)
				break;
		}
		else if (xt_crew->crowded || GetCurrentTimestamp() >= leave)
			break;
		else
			wait_until(Min(next, leave));
	}
}

/*
 * As in autovacuum, settings meant for the database's users do not apply.  This comes
 * before connecting, which some of them could make fail.
 */
static void
override_settings(void)
{
	static const char *const settings[][2] = {
		{"client_encoding", "SQL_ASCII"},
		{"default_transaction_isolation", "read committed"},
		{"default_transaction_read_only", "false"},
		{"exit_on_error", "false"},
		{"lock_timeout", "0"},
		{"search_path", ""},
		{"synchronous_commit", "local"},
		{"transaction_timeout", "0"}, /* from PostgreSQL 17 */
		{"zero_damaged_pages", "false"}};

	for (size_t i = 0; i < lengthof(settings); i++)
	{
		if (GetConfigOption(settings[i][0], true, false) != NULL)
			SetConfigOption(settings[i][0], settings[i][1], PGC_SUSET, PGC_S_OVERRIDE);
	}
}

void
xt_worker_main(Datum argument)
{
	Oid database = DatumGetObjectId(argument);

	pqsignal(SIGTERM, handle_sigterm);
	pqsignal(SIGHUP, SignalHandlerForConfigReload);
	if (!enter_slot(database))
		return;
	on_shmem_exit(leave_slot, argument);
	BackgroundWorkerUnblockSignals();
	override_settings();
	BackgroundWorkerInitializeConnectionByOid(database, InvalidOid,
											  BGWORKER_BYPASS_ALLOWCONN);
	work();
}

void
xt_worker_evict(Oid database)
{
	for (;;)
	{
		const XtWorkerSlot *slot;
		pid_t pid = 0;

		/* A worker that has yet to start cannot connect while the caller has the lock. */
		LWLockAcquire(&xt_crew->lock, LW_SHARED);
		slot = xt_worker_slot(database);
		if (slot != NULL)
			pid = slot->pid;
		LWLockRelease(&xt_crew->lock);
		if (pid == 0)
			return;
		(void) kill(pid, SIGTERM);
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
						 EVICTION_POLL_MS, PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
}
