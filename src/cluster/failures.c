/*
 * failures.c
 *	  The jobs that have failed, and when each may be tried again.
 *
 * This is in shared memory, under the crew's lock, because workers are short-lived.
 * It is apart from the schedule because a request must not bring a retry forward.
 */
#include "postgres.h"

#include "storage/shmem.h"

#include "cluster/failures.h"

#define FIRST_WAIT (4 * USECS_PER_SEC)
#define LONGEST_WAIT (10 * USECS_PER_MINUTE)

/* Beyond so many, the job whose retry comes first is forgotten. */
#define MAX_FAILURES 4096

typedef struct Failure
{
	Oid database;
	XtJob job;
	int count; /* in a row */
	TimestampTz retry;
} Failure;

typedef struct Failures
{
	int used;
	Failure items[MAX_FAILURES];
} Failures;

static Failures *table;

Size
xt_failures_shmem_size(void)
{
	return sizeof(Failures);
}

void
xt_failures_shmem_init(void)
{
	bool found;

	table = ShmemInitStruct("xtree failures", sizeof(Failures), &found);
	if (!found)
		table->used = 0;
}

TimestampTz
xt_retry_after(int failures)
{
	int64 wait = FIRST_WAIT;

	Assert(failures > 0);
	for (int i = 1; i < failures && wait < LONGEST_WAIT; i++)
		wait *= 2;
	return GetCurrentTimestamp() + Min(wait, LONGEST_WAIT);
}

static Failure *
find(Oid database, XtJob job)
{
	for (Failure *item = table->items; item < table->items + table->used; item++)
	{
		if (item->database == database && item->job.kind == job.kind &&
			item->job.index_oid == job.index_oid)
			return item;
	}
	return NULL;
}

static Failure *
make_room(void)
{
	Failure *first = table->items;

	if (table->used < MAX_FAILURES)
		return &table->items[table->used++];
	for (int i = 1; i < MAX_FAILURES; i++)
	{
		if (table->items[i].retry < first->retry)
			first = &table->items[i];
	}
	return first;
}

TimestampTz
xt_failure_note(Oid database, XtJob job)
{
	Failure *failure;
	TimestampTz retry;

	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	failure = find(database, job);
	if (failure == NULL)
	{
		failure = make_room();
		*failure = (Failure) {.database = database, .job = job};
	}
	retry = failure->retry = xt_retry_after(++failure->count);
	LWLockRelease(&xt_crew->lock);
	return retry;
}

TimestampTz
xt_failure_retry(Oid database, XtJob job)
{
	const Failure *failure;
	TimestampTz retry;

	LWLockAcquire(&xt_crew->lock, LW_SHARED);
	failure = find(database, job);
	retry = failure != NULL ? failure->retry : DT_NOBEGIN;
	LWLockRelease(&xt_crew->lock);
	return retry;
}

void
xt_failure_forget(Oid database, XtJob job)
{
	Failure *failure;

	LWLockAcquire(&xt_crew->lock, LW_EXCLUSIVE);
	failure = find(database, job);
	if (failure != NULL)
		*failure = table->items[--table->used];
	LWLockRelease(&xt_crew->lock);
}
