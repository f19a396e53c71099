/*
 * registry.c
 *	  What backends share about an index: its inbox and its counters.
 *
 * A backend looks a record up once and keeps the reference, so the keys are
 * simply searched in order.  The table's lock guards the keys; it is taken
 * before a record's mutex.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/timestamp.h"

#include "cluster/launcher.h"
#include "index/registry.h"
#include "settings.h"

#define RECORDS 8192

/* An inbox that has not been used for so long gives way to another. */
#define IDLE_INBOX_USECS (10 * USECS_PER_SEC)

typedef struct Key
{
	XtStoreId store; /* 0 if the record is free */
	Oid database;
} Key;

typedef struct Registry
{
	int used; /* no record from here on has ever been */
	uint64 incarnations;
	pg_atomic_uint64 journal_bytes; /* the sum of the records' */
	Key keys[RECORDS];
	XtRecord records[RECORDS];
} Registry;

static Registry *registry;
static LWLock *table_lock;

Size
xt_registry_shmem_size(void)
{
	return sizeof(Registry);
}

void
xt_registry_shmem_init(void)
{
	bool found;

	registry = ShmemInitStruct("xtree registry", sizeof(Registry), &found);
	table_lock = &GetNamedLWLockTranche(XT_REGISTRY_TRANCHE)->lock;
	if (found)
		return;
	registry->used = 0;
	registry->incarnations = 0;
	pg_atomic_init_u64(&registry->journal_bytes, 0);
}

static int
search(Oid database, XtStoreId store)
{
	for (int i = 0; i < registry->used; i++)
		if (registry->keys[i].store == store && registry->keys[i].database == database)
			return i;
	return -1;
}

/* Take the mutex of a record if the reference is still good. */
static bool
lock_record(const XtRecordRef *ref)
{
	SpinLockAcquire(&ref->record->mutex);
	if (ref->record->incarnation == ref->incarnation)
		return true;
	SpinLockRelease(&ref->record->mutex);
	return false;
}

/* Give up a record's mutex, and then the runs that its inbox had. */
static void
replace_runs_and_unlock(XtRecord *record, XtRun *const *runs, int count)
{
	XtRun *old[XT_SHARED_RUNS];
	int nold = record->nruns;

	memcpy(old, record->runs, nold * sizeof(XtRun *));
	for (int i = 0; i < count; i++)
		record->runs[i] = xt_run_hold(runs[i]);
	record->nruns = count;
	SpinLockRelease(&record->mutex);
	xt_runs_release(old, nold);
}

static void
set_journal_bytes(XtRecord *record, uint64 bytes)
{
	pg_atomic_fetch_add_u64(&registry->journal_bytes,
							(int64) (bytes - record->journal_bytes));
	record->journal_bytes = bytes;
}

static void
free_record(int slot)
{
	XtRecord *record = &registry->records[slot];

	registry->keys[slot].store = 0;
	SpinLockAcquire(&record->mutex);
	record->incarnation = 0;
	record->last_used = 0;
	set_journal_bytes(record, 0);
	replace_runs_and_unlock(record, NULL, 0);
}

static int
choose_slot(void)
{
	int oldest = 0;

	for (int i = 0; i < registry->used; i++)
		if (registry->keys[i].store == 0)
			return i;
	if (registry->used < RECORDS)
	{
		SpinLockInit(&registry->records[registry->used].mutex);
		return registry->used++;
	}
	for (int i = 1; i < RECORDS; i++)
		if (registry->records[i].last_used < registry->records[oldest].last_used)
			oldest = i;
	free_record(oldest);
	return oldest;
}

static int
add_record(XtStoreId store)
{
	int slot = choose_slot();
	XtRecord *record = &registry->records[slot];

	registry->keys[slot] = (Key){store, MyDatabaseId};
	SpinLockAcquire(&record->mutex);
	memset(&record->incarnation, 0, sizeof(XtRecord) - offsetof(XtRecord, incarnation));
	record->incarnation = ++registry->incarnations;
	SpinLockRelease(&record->mutex);
	return slot;
}

XtRecord *
xt_registry_find(XtRecordRef *ref, XtStoreId store, Oid index)
{
	TimestampTz now = GetCurrentStatementStartTimestamp();

	if (ref->record == NULL || ref->record->incarnation != ref->incarnation)
	{
		int slot;

		LWLockAcquire(table_lock, LW_EXCLUSIVE);
		slot = search(MyDatabaseId, store);
		if (slot < 0)
			slot = add_record(store);
		*ref =
			(XtRecordRef){&registry->records[slot], registry->records[slot].incarnation};
		ref->record->index = index;
		ref->record->last_used = now;
		LWLockRelease(table_lock);
	}

	/* Seldom written, so that readers share the cache line. */
	if (now - ref->record->last_used > USECS_PER_SEC)
		ref->record->last_used = now;
	return ref->record;
}

void
xt_registry_forget(Oid database, XtStoreId store)
{
	LWLockAcquire(table_lock, LW_EXCLUSIVE);
	for (int i = 0; i < registry->used; i++)
	{
		const Key *key = &registry->keys[i];

		if (key->store != 0 && key->database == database &&
			(store == 0 || key->store == store))
			free_record(i);
	}
	LWLockRelease(table_lock);
}

void
xt_registry_merged(Oid database, XtStoreId store, const XtState *state)
{
	int slot;

	LWLockAcquire(table_lock, LW_SHARED);
	slot = search(database, store);
	if (slot >= 0)
	{
		XtRecord *record = &registry->records[slot];

		SpinLockAcquire(&record->mutex);
		record->merged = state->merged.sequence;
		set_journal_bytes(record, state->end.bytes - state->merged.bytes);
		if (record->nruns > 0 && record->runs[0]->start.sequence < record->merged)
			replace_runs_and_unlock(record, NULL, 0);
		else
			SpinLockRelease(&record->mutex);
	}
	LWLockRelease(table_lock);
}

int
xt_registry_hold_runs(const XtRecordRef *ref, RelFileNode file, uint64 merged,
					  XtRun **runs)
{
	XtRecord *record = ref->record;
	int count = 0;

	if (!lock_record(ref))
		return 0;
	if (record->nruns > 0 && record->runs[0]->start.sequence == merged &&
		RelFileNodeEquals(record->file, file))
		for (; count < record->nruns; count++)
			runs[count] = xt_run_hold(record->runs[count]);
	SpinLockRelease(&record->mutex);
	return count;
}

void
xt_registry_offer_runs(const XtRecordRef *ref, RelFileNode file, XtRun *const *runs,
					   int count)
{
	XtRecord *record = ref->record;

	if (!lock_record(ref))
		return;
	if (runs[0]->start.sequence < record->merged)
	{
		SpinLockRelease(&record->mutex);
		return;
	}
	record->file = file;
	replace_runs_and_unlock(record, runs, count);
}

void
xt_registry_drop_idle_inboxes(void)
{
	TimestampTz long_ago = GetCurrentStatementStartTimestamp() - IDLE_INBOX_USECS;

	LWLockAcquire(table_lock, LW_SHARED);
	for (int i = 0; i < registry->used; i++)
	{
		XtRecord *record = &registry->records[i];

		if (record->nruns == 0 || record->last_used > long_ago)
			continue;
		SpinLockAcquire(&record->mutex);
		replace_runs_and_unlock(record, NULL, 0);
	}
	LWLockRelease(table_lock);
}

/* Its size is forgotten until it reports again, as a dropped index never will. */
static void
press_largest(void)
{
	XtRecord *largest = registry->records;
	Oid database;
	Oid index;

	LWLockAcquire(table_lock, LW_SHARED);
	for (int i = 1; i < registry->used; i++)
		if (registry->records[i].journal_bytes > largest->journal_bytes)
			largest = &registry->records[i];
	SpinLockAcquire(&largest->mutex);
	set_journal_bytes(largest, 0);
	largest->pressed = true;
	index = largest->index;
	SpinLockRelease(&largest->mutex);
	database = registry->keys[largest - registry->records].database;
	LWLockRelease(table_lock);
	xt_launcher_request(database, index, GetCurrentTimestamp());
}

void
xt_registry_report_journal(const XtRecordRef *ref, uint64 bytes)
{
	if (!lock_record(ref))
		return;
	set_journal_bytes(ref->record, bytes);
	SpinLockRelease(&ref->record->mutex);
	if (pg_atomic_read_u64(&registry->journal_bytes) > (uint64) xt_inbox_memory * 1024)
		press_largest();
}

void
xt_registry_count(const XtRecordRef *ref, const XtCounters *more)
{
	XtCounters *counters = &ref->record->counters;

	if (!lock_record(ref))
		return;
	counters->merges += more->merges;
	counters->commits.nodes_ns += more->commits.nodes_ns;
	counters->commits.log_ns += more->commits.log_ns;
	counters->commits.superblock_ns += more->commits.superblock_ns;
	counters->commits.bytes_written += more->commits.bytes_written;
	counters->commits.bytes_moved += more->commits.bytes_moved;
	if (more->last_error[0] != '\0')
		memcpy(counters->last_error, more->last_error, sizeof(counters->last_error));
	SpinLockRelease(&ref->record->mutex);
}

void
xt_registry_count_visits(const XtRecordRef *ref, uint64 visits)
{
	if (!lock_record(ref))
		return;
	ref->record->counters.node_visits += visits;
	SpinLockRelease(&ref->record->mutex);
}

void
xt_registry_counters(XtStoreId store, XtCounters *counters)
{
	int slot;

	memset(counters, 0, sizeof(XtCounters));
	LWLockAcquire(table_lock, LW_SHARED);
	slot = search(MyDatabaseId, store);
	if (slot >= 0)
	{
		SpinLockAcquire(&registry->records[slot].mutex);
		*counters = registry->records[slot].counters;
		SpinLockRelease(&registry->records[slot].mutex);
	}
	LWLockRelease(table_lock);
}
