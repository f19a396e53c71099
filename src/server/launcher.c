/*
 * launcher.c
 *	  Starts a worker for each database that has work due, and gets workers
 *	  out of the way of DDL.
 *
 * The schedule does not outlast a restart, so the launcher begins with a
 * round of all databases that may have work.  It starts when recovery ends: that
 * covers a crash and a promotion too.
 */
#include "postgres.h"

#include <signal.h>

#include "access/xact.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "storage/lock.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/wait_event.h"

#include "cluster/databases.h"
#include "cluster/schedule.h"
#include "server/launcher.h"
#include "server/worker.h"

/* How often to look whether a running worker is in someone's way. */
#define WATCH_MS 50

/* When to try again if a database is locked or no process can be had. */
#define RETRY_MS 200

/* Slots come and go with parallel queries; only a lasting lack is starvation. */
#define STARVATION_MS 1000

#define LONGEST_SLEEP_MS 60000
#define RESTART_SECONDS 1

PGDLLEXPORT void xt_launcher_main(Datum argument);

static BackgroundWorkerHandle *handles[XT_MAX_WORKERS];
static List *round_left;                     /* databases still to be scheduled */
static TimestampTz failing_since = DT_NOEND; /* to get a process */

static BackgroundWorker
describe_process(const char *type, const char *function)
{
	BackgroundWorker process = {.bgw_flags = BGWORKER_SHMEM_ACCESS |
											 BGWORKER_BACKEND_DATABASE_CONNECTION,
								.bgw_start_time = BgWorkerStart_RecoveryFinished,
								.bgw_restart_time = BGW_NEVER_RESTART};

	strlcpy(process.bgw_name, type, BGW_MAXLEN);
	strlcpy(process.bgw_type, type, BGW_MAXLEN);
	strlcpy(process.bgw_library_name, "xtree", BGW_MAXLEN);
	strlcpy(process.bgw_function_name, function, BGW_MAXLEN);
	return process;
}

static void
warn_of_no_slot(void)
{
	ereport(
		WARNING, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
		errmsg("no background worker slot is free for xtree"),
		errdetail("Sessions merge and clean up xtree indexes themselves until one is."),
		errhint("Increase max_worker_processes."));
}

void
xt_launcher_init(void)
{
	BackgroundWorker launcher = describe_process("xtree launcher", "xt_launcher_main");

	if (IsBinaryUpgrade)
		return;
	launcher.bgw_restart_time = RESTART_SECONDS;
	if (max_worker_processes == 0)
		warn_of_no_slot();
	else
		RegisterBackgroundWorker(&launcher);
}

/* Whether someone holds, or waits for, a lock that conflicts with this one. */
static bool
is_contested(const LOCKTAG *tag, LOCKMODE mode)
{
	if (LockAcquire(tag, mode, true, true) == LOCKACQUIRE_NOT_AVAIL)
		return true;
	LockRelease(tag, mode, true);
	return false;
}

/* Whatever needs a database to itself locks out new connections first. */
static bool
database_is_contested(Oid database)
{
	LOCKTAG tag;

	SET_LOCKTAG_OBJECT(tag, InvalidOid, DatabaseRelationId, database, 0);
	return is_contested(&tag, RowExclusiveLock);
}

static bool
index_is_contested(Oid database, Oid index_oid)
{
	LOCKTAG tag;

	SET_LOCKTAG_RELATION(tag, database, index_oid);
	return is_contested(&tag, RowExclusiveLock);
}

static XtWorkerSlot
read_slot(int i)
{
	XtWorkerSlot slot;

	LWLockAcquire(&xt_crew->lock, LW_SHARED);
	slot = xt_crew->workers[i];
	LWLockRelease(&xt_crew->lock);
	return slot;
}

/* Free the slot if no worker has entered it. */
static void
withdraw_slot(int i)
{
	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	if (xt_crew->workers[i].pid == 0)
		xt_crew->workers[i].database = InvalidOid;
	LWLockRelease(&xt_crew->lock);
}

/* Returns how many workers there are. */
static int
watch_workers(void)
{
	int count = 0;

	for (int i = 0; i < XT_MAX_WORKERS; i++)
	{
		pid_t pid;
		bool stopped = handles[i] == NULL ||
					   GetBackgroundWorkerPid(handles[i], &pid) == BGWH_STOPPED;
		XtWorkerSlot slot = read_slot(i);

		if (!OidIsValid(slot.database))
			continue;
		if (slot.pid == 0 && stopped)
		{
			/* The fork failed, or an earlier launcher left this behind. */
			withdraw_slot(i);
			xt_schedule_postpone(slot.database, xt_in_ms(STARVATION_MS));
			SetLatch(MyLatch);
			continue;
		}
		count++;
		if (slot.pid == 0)
			continue;
		if (database_is_contested(slot.database))
			(void) kill(slot.pid, SIGTERM);
		else if (OidIsValid(slot.index_oid) &&
				 index_is_contested(slot.database, slot.index_oid))
			(void) kill(slot.pid, SIGINT);
	}
	return count;
}

/* The list is in TopMemoryContext. */
static List *
read_databases(void)
{
	List *databases;

	StartTransactionCommand();
	databases = xt_list_databases();
	MemoryContextSwitchTo(TopMemoryContext);
	databases = list_copy(databases);
	CommitTransactionCommand();
	MemoryContextSwitchTo(TopMemoryContext);
	return databases;
}

static bool
database_exists(Oid database)
{
	List *databases = read_databases();
	bool exists = list_member_oid(databases, database);

	list_free(databases);
	return exists;
}

static List *
databases_to_visit(void)
{
	List *databases = read_databases();
	ListCell *cell;

	foreach(cell, databases)
	{
		if (ShutdownRequestPending || !xt_database_may_have_work(lfirst_oid(cell)))
			databases = foreach_delete_current(databases, cell);
	}
	return databases;
}

/* Do what concerns the whole cluster; returns when the next round is due. */
static TimestampTz
attend_to_cluster(void)
{
	TimestampTz now = GetCurrentTimestamp();
	TimestampTz round_due;
	bool start_round;
	bool strays;

	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	strays = xt_crew->stray_directories;
	xt_crew->stray_directories = false;
	start_round = round_left == NIL && xt_crew->round_due <= now;
	if (start_round)
		xt_crew->round_due = DT_NOEND;
	round_due = xt_crew->round_due;
	LWLockRelease(&xt_crew->lock);

	if (strays)
	{
		StartTransactionCommand();
		xt_remove_stray_directories();
		CommitTransactionCommand();
		MemoryContextSwitchTo(TopMemoryContext);
	}
	if (start_round)
		round_left = databases_to_visit();
	while (round_left != NIL && xt_schedule_visit(llast_oid(round_left), true))
		round_left = list_delete_last(round_left);
	return round_left != NIL ? xt_in_ms(RETRY_MS) : round_due;
}

/* False if neither we nor the server have a slot. */
static bool
start_worker(Oid database)
{
	BackgroundWorker process = describe_process("xtree worker", "xt_worker_main");
	XtWorkerSlot *slot;
	int i;

	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	slot = xt_worker_slot(InvalidOid);
	if (slot != NULL)
		slot->database = database;
	LWLockRelease(&xt_crew->lock);
	if (slot == NULL)
		return false;

	i = (int) (slot - xt_crew->workers);
	if (handles[i] != NULL)
		pfree(handles[i]);
	handles[i] = NULL;
	process.bgw_main_arg = ObjectIdGetDatum(database);
	process.bgw_notify_pid = MyProcPid;
	if (RegisterDynamicBackgroundWorker(&process, &handles[i]))
		return true;
	withdraw_slot(i);
	return false;
}

/* Start all that is due and can be; returns when to try the next. */
static TimestampTz
start_due_workers(bool *left_waiting)
{
	for (;;)
	{
		Oid database;
		TimestampTz due = xt_schedule_first(&database);

		*left_waiting = due <= GetCurrentTimestamp();
		if (!*left_waiting)
			return due;
		if (database_is_contested(database))
			xt_schedule_postpone(database, xt_in_ms(RETRY_MS));
		else if (!database_exists(database))
			xt_schedule_forget(database);
		else if (!start_worker(database))
			return xt_in_ms(RETRY_MS);
	}
}

/* Tell workers whether others wait for slots, and backends whether we serve. */
static void
announce_shortage(bool left_waiting, int nworkers)
{
	static bool warned = false;
	TimestampTz now = GetCurrentTimestamp();
	bool starved;

	failing_since = left_waiting && nworkers == 0 ? Min(failing_since, now) : DT_NOEND;
	starved = failing_since != DT_NOEND &&
			  TimestampDifferenceExceeds(failing_since, now, STARVATION_MS);
	if (starved && !warned)
		warn_of_no_slot();
	warned |= starved;

	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	xt_crew->starved = starved;
	xt_crew->crowded = left_waiting;
	for (int i = 0; i < XT_MAX_WORKERS && left_waiting; i++)
	{
		if (xt_crew->workers[i].latch != NULL)
			SetLatch(xt_crew->workers[i].latch);
	}
	LWLockRelease(&xt_crew->lock);
}

/* Returns when to look again. */
static TimestampTz
run_once(void)
{
	TimestampTz round_due = attend_to_cluster();
	bool left_waiting;
	TimestampTz next = start_due_workers(&left_waiting);
	int nworkers = watch_workers();
	TimestampTz latest = xt_in_ms(nworkers > 0 ? WATCH_MS : LONGEST_SLEEP_MS);

	announce_shortage(left_waiting, nworkers);
	return Min(Min(round_due, next), latest);
}

static void
set_launcher(Latch *latch)
{
	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	xt_crew->launcher = latch;
	xt_crew->stray_directories = true;
	xt_crew->round_due = DT_NOBEGIN;
	LWLockRelease(&xt_crew->lock);
}

static void
resign(int code, Datum argument)
{
	set_launcher(NULL);
}

void
xt_launcher_main(Datum argument)
{
	pqsignal(SIGTERM, SignalHandlerForShutdownRequest);
	pqsignal(SIGHUP, SignalHandlerForConfigReload);
	pqsignal(SIGINT, SIG_IGN);
	BackgroundWorkerUnblockSignals();
	BackgroundWorkerInitializeConnection(NULL, NULL, 0);
	SetConfigOption("default_transaction_isolation", "read committed", PGC_SUSET,
					PGC_S_OVERRIDE);
	MemoryContextSwitchTo(TopMemoryContext);
	on_shmem_exit(resign, 0);
	set_launcher(MyLatch);

	while (!ShutdownRequestPending)
	{
		TimestampTz next;

		CHECK_FOR_INTERRUPTS();
		if (ConfigReloadPending)
		{
			ConfigReloadPending = false;
			ProcessConfigFile(PGC_SIGHUP);
		}
		next = run_once();
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
						 TimestampDifferenceMilliseconds(GetCurrentTimestamp(), next),
						 PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
	}

	/* After exit code 1 the postmaster restarts the launcher, unless shutting down. */
	proc_exit(1);
}
