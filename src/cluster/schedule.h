/*
 * schedule.h
 *	  What background work is due when, and who does it; in shared memory.
 */
#ifndef XT_SCHEDULE_H
#define XT_SCHEDULE_H

#include "storage/latch.h"
#include "storage/lwlock.h"
#include "utils/timestamp.h"

/* As many as autovacuum has by default.  They share max_worker_processes. */
#define XT_MAX_WORKERS 3

typedef enum XtJobKind
{
	XT_JOB_SWEEP,
	XT_JOB_ALL_INDEXES,
	XT_JOB_INDEX
} XtJobKind;

typedef struct XtJob
{
	XtJobKind kind;
	Oid index_oid; /* for XT_JOB_INDEX */
} XtJob;

typedef struct XtWorkerSlot
{
	Oid database;  /* InvalidOid if the slot is free */
	pid_t pid;     /* 0 until the worker has started */
	Latch *latch;  /* NULL until the worker has started */
	Oid index_oid; /* that the worker has locked, or InvalidOid */
} XtWorkerSlot;

/* The processes.  The lock covers them and the due times. */
typedef struct XtCrew
{
	LWLock lock;
	Latch *launcher;        /* NULL while there is none */
	bool starved;           /* the launcher can start no worker */
	bool crowded;           /* a database waits for a worker to leave */
	bool stray_directories; /* the launcher should look for them */
	TimestampTz round_due;  /* requests found no room: visit every database then */
	XtWorkerSlot workers[XT_MAX_WORKERS];
} XtCrew;

extern XtCrew *xt_crew;

static inline TimestampTz
xt_in_ms(int milliseconds)
{
	return TimestampTzPlusMilliseconds(GetCurrentTimestamp(), milliseconds);
}

extern Size xt_schedule_shmem_size(void);
extern void xt_schedule_shmem_init(void);

/* False while there is no launcher, or the launcher finds no free worker slot. */
extern bool xt_schedule_is_attended(void);

/*
 * All of these take the lock themselves, and raise no error.
 */

/* Have a job done no later than due.  In recovery nothing is scheduled. */
extern void xt_schedule_add(Oid database, XtJob job, TimestampTz due);

/* The same for the job of calling xt_maintain() on an index. */
extern void xt_schedule_index(Oid database, Oid index_oid, TimestampTz due);

/*
 * Have a database swept and all its indexes maintained now.  A round over all
 * databases has some room to itself, and gets false when that too is taken.
 */
extern bool xt_schedule_visit(Oid database, bool in_round);

extern void xt_schedule_stray_directories(void);

/* Take a database's most overdue job; or say when one is due, perhaps DT_NOEND. */
extern bool xt_schedule_take(Oid database, XtJob *job, TimestampTz *next);

/* Take a database's sweep off the schedule; false unless one is due soon. */
extern bool xt_schedule_take_sweep(Oid database);

/* The database without a worker whose job comes first, and when; or DT_NOEND. */
extern TimestampTz xt_schedule_first(Oid *database);

/* Start no worker for a database before this time. */
extern void xt_schedule_postpone(Oid database, TimestampTz until);

extern void xt_schedule_forget(Oid database);

/* The slot of a database's worker, or NULL.  The caller holds the lock. */
extern XtWorkerSlot *xt_worker_slot(Oid database);

#endif
