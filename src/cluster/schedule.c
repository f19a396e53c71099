/*
 * schedule.c
 *	  Keeps the due times of background work, in a fixed amount of shared
 *	  memory.
 *
 * Nothing that is asked for gets lost.  What finds no room widens instead: an
 * index to all indexes of its database, a database to all databases.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "storage/shmem.h"
#include "utils/hsearch.h"

#include "cluster/schedule.h"

/* Databases with work pending, and the further room that a round may use. */
#define MAX_DATABASES 256
#define ROUND_DATABASES 8

/* Indexes with a due time of their own, in each database. */
#define MAX_INDEXES 32

/* A backend that stands in for a worker takes a sweep this early: it may not return. */
#define SWEEP_LEEWAY_MS 2000

typedef struct Pending
{
	XtJob job;
	TimestampTz due; /* DT_NOEND if unused */
} Pending;

/* The places in Agenda.pending. */
#define FIRST_INDEX XT_JOB_INDEX
#define MAX_PENDING (FIRST_INDEX + MAX_INDEXES)

typedef struct Agenda
{
	Oid database;                 /* hash key */
	TimestampTz not_before;       /* for starting a worker */
	Pending pending[MAX_PENDING]; /* one of each other kind, and then the indexes */
} Agenda;

XtCrew *xt_crew;
static HTAB *agendas;

Size
xt_schedule_shmem_size(void)
{
	return add_size(sizeof(XtCrew),
					hash_estimate_size(MAX_DATABASES + ROUND_DATABASES, sizeof(Agenda)));
}

void
xt_schedule_shmem_init(void)
{
	HASHCTL layout = {.keysize = sizeof(Oid), .entrysize = sizeof(Agenda)};
	long size = MAX_DATABASES + ROUND_DATABASES;
	bool found;

	xt_crew = ShmemInitStruct("xtree crew", sizeof(XtCrew), &found);
	if (!found)
	{
		*xt_crew = (XtCrew) {.round_due = DT_NOEND};
		LWLockInitialize(&xt_crew->lock, LWLockNewTrancheId());
	}
	LWLockRegisterTranche(xt_crew->lock.tranche, "XtreeSchedule");
	agendas = ShmemInitHash("xtree schedule", size, size, &layout,
							HASH_ELEM | HASH_BLOBS | HASH_FIXED_SIZE);
}

XtWorkerSlot *
xt_worker_slot(Oid database)
{
	for (int i = 0; i < XT_MAX_WORKERS; i++)
	{
		if (xt_crew->workers[i].database == database)
			return &xt_crew->workers[i];
	}
	return NULL;
}

static Agenda *
find_agenda(Oid database)
{
	return hash_search(agendas, &database, HASH_FIND, NULL);
}

/* NULL if the database has no agenda, and limit agendas exist already. */
static Agenda *
find_or_make_agenda(Oid database, long limit)
{
	Agenda *agenda = find_agenda(database);

	if (agenda != NULL || hash_get_num_entries(agendas) >= limit)
		return agenda;
	agenda = hash_search(agendas, &database, HASH_ENTER_NULL, NULL);
	if (agenda == NULL)
		return NULL;
	agenda->not_before = DT_NOBEGIN;
	for (int i = 0; i < MAX_PENDING; i++)
		agenda->pending[i] = (Pending) {{Min(i, XT_JOB_INDEX), InvalidOid}, DT_NOEND};
	return agenda;
}

static Pending *
earliest(Agenda *agenda)
{
	Pending *first = &agenda->pending[0];

	for (int i = 1; i < MAX_PENDING; i++)
	{
		if (agenda->pending[i].due < first->due)
			first = &agenda->pending[i];
	}
	return first;
}

/* Move a due time forward; true if it moved. */
static bool
hasten(TimestampTz *time, TimestampTz due)
{
	if (due >= *time)
		return false;
	*time = due;
	return true;
}

/* The index that can wait longest gives up its place, so urgent work stays cheap. */
static bool
add_index(Agenda *agenda, Oid index_oid, TimestampTz due)
{
	TimestampTz *all_due = &agenda->pending[XT_JOB_ALL_INDEXES].due;
	Pending *latest = &agenda->pending[FIRST_INDEX];

	for (int i = FIRST_INDEX; i < MAX_PENDING; i++)
	{
		Pending *pending = &agenda->pending[i];

		if (pending->job.index_oid == index_oid)
			return hasten(&pending->due, due);
		if (pending->due > latest->due)
			latest = pending;
	}
	if (latest->due <= due)
		return hasten(all_due, due);
	hasten(all_due, latest->due);
	latest->job.index_oid = index_oid;
	latest->due = due;
	return true;
}

/* Release the lock, and wake the database's worker, or else the launcher. */
static void
unlock_and_wake(Oid database)
{
	const XtWorkerSlot *worker = OidIsValid(database) ? xt_worker_slot(database) : NULL;
	Latch *latch = worker != NULL ? worker->latch : xt_crew->launcher;

	LWLockRelease(&xt_crew->lock);
	if (latch != NULL)
		SetLatch(latch);
}

void
xt_schedule_add(Oid database, XtJob job, TimestampTz due)
{
	Agenda *agenda;
	bool sooner;

	if (due == DT_NOEND || RecoveryInProgress())
		return;
	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	agenda = find_or_make_agenda(database, MAX_DATABASES);
	if (agenda == NULL)
		sooner = hasten(&xt_crew->round_due, due);
	else if (job.kind == XT_JOB_INDEX)
		sooner = add_index(agenda, job.index_oid, due);
	else
		sooner = hasten(&agenda->pending[job.kind].due, due);

	if (sooner)
		unlock_and_wake(agenda != NULL ? database : InvalidOid);
	else
		LWLockRelease(&xt_crew->lock);
}

void
xt_schedule_index(Oid database, Oid index_oid, TimestampTz due)
{
	xt_schedule_add(database, (XtJob) {XT_JOB_INDEX, index_oid}, due);
}

bool
xt_schedule_visit(Oid database, bool in_round)
{
	if (in_round)
	{
		bool room;

		LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
		room = find_or_make_agenda(database, MAX_DATABASES + ROUND_DATABASES) != NULL;
		LWLockRelease(&xt_crew->lock);
		if (!room)
			return false;
	}
	xt_schedule_add(database, (XtJob) {XT_JOB_SWEEP, InvalidOid}, xt_in_ms(0));
	xt_schedule_add(database, (XtJob) {XT_JOB_ALL_INDEXES, InvalidOid}, xt_in_ms(0));
	return true;
}

void
xt_schedule_stray_directories(void)
{
	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	xt_crew->stray_directories = true;
	unlock_and_wake(InvalidOid);
}

/* Take a job off its agenda if it is due by then.  An emptied agenda is removed. */
static bool
take_if_due(Agenda *agenda, Pending *pending, TimestampTz then)
{
	bool due = pending->due <= then;

	if (due)
		pending->due = DT_NOEND;
	if (earliest(agenda)->due == DT_NOEND)
		hash_search(agendas, &agenda->database, HASH_REMOVE, NULL);
	return due;
}

bool
xt_schedule_take(Oid database, XtJob *job, TimestampTz *next)
{
	TimestampTz now = GetCurrentTimestamp();
	bool taken = false;
	Agenda *agenda;

	*next = DT_NOEND;
	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	agenda = find_agenda(database);
	if (agenda != NULL)
	{
		Pending *first = earliest(agenda);

		*job = first->job;
		*next = first->due;
		taken = take_if_due(agenda, first, now);
	}
	LWLockRelease(&xt_crew->lock);
	return taken;
}

bool
xt_schedule_take_sweep(Oid database)
{
	TimestampTz soon = xt_in_ms(SWEEP_LEEWAY_MS);
	Agenda *agenda;
	bool taken;

	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	agenda = find_agenda(database);
	taken = agenda != NULL && take_if_due(agenda, &agenda->pending[XT_JOB_SWEEP], soon);
	LWLockRelease(&xt_crew->lock);
	return taken;
}

TimestampTz
xt_schedule_first(Oid *database)
{
	TimestampTz first = DT_NOEND;
	HASH_SEQ_STATUS scan;
	Agenda *agenda;

	*database = InvalidOid;
	LWLockAcquire(&xt_crew->lock, LW_SHARED);
	hash_seq_init(&scan, agendas);
	while ((agenda = hash_seq_search(&scan)) != NULL)
	{
		TimestampTz due = earliest(agenda)->due;

		if (xt_worker_slot(agenda->database) == NULL &&
			hasten(&first, Max(due, agenda->not_before)))
			*database = agenda->database;
	}
	LWLockRelease(&xt_crew->lock);
	return first;
}

void
xt_schedule_postpone(Oid database, TimestampTz until)
{
	Agenda *agenda;

	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	agenda = find_agenda(database);
	if (agenda != NULL)
		agenda->not_before = until;
	LWLockRelease(&xt_crew->lock);
}

void
xt_schedule_forget(Oid database)
{
	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	hash_search(agendas, &database, HASH_REMOVE, NULL);
	LWLockRelease(&xt_crew->lock);
}

bool
xt_schedule_is_attended(void)
{
	/* Without the lock: the answer may be out of date at once in any case. */
	return xt_crew->launcher != NULL && !xt_crew->starved;
}
