/*
 * registry.c
 *	  What backends share about an index: its inbox and its counters.
 *
 * A backend looks a registration up once and keeps the reference.  The table's
 * lock guards the keys and their chains; it is taken before a registration's mutex.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/timestamp.h"

#include "cluster/schedule.h"
#include "compat.h"
#include "index/registry.h"
#include "settings.h"

#define REGISTRATIONS 8192
#define NO_SLOT (-1)

/* A full table gives up the longest unused of this many registrations. */
#define EVICTION_CANDIDATES 64

/* An inbox that has not been used for so long gives way to another. */
#define IDLE_INBOX_USECS (10 * USECS_PER_SEC)

typedef struct Key
{
	XtStoreId store; /* 0 if the registration is free */
	Oid database;
	int next; /* the next slot of its bucket, or of the free ones */
} Key;

typedef struct Registry
{
	int used;       /* registrations from here on have never been used */
	int first_free; /* of those that have been used */
	int hand;       /* the next candidate for eviction */
	uint64 incarnations;
	pg_atomic_uint64 journal_bytes; /* the sum of the registrations' */
	int buckets[REGISTRATIONS];     /* the first slot of each */
	Key keys[REGISTRATIONS];
	XtRegistration registrations[REGISTRATIONS];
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
	registry->first_free = NO_SLOT;
	registry->hand = 0;
	for (int i = 0; i < REGISTRATIONS; i++)
		registry->buckets[i] = NO_SLOT;
	registry->incarnations = 0;
	pg_atomic_init_u64(&registry->journal_bytes, 0);
}

/* Store ids are random, but the copies of a template have the same ones. */
static int *
bucket_of(Oid database, XtStoreId store)
{
	return &registry->buckets[(store + database) % REGISTRATIONS];
}

/* The link that leads to a store's slot; it holds NO_SLOT if the store has none. */
static int *
link_to(Oid database, XtStoreId store)
{
	int *link = bucket_of(database, store);

	while (*link != NO_SLOT && (registry->keys[*link].store != store ||
								registry->keys[*link].database != database))
		link = &registry->keys[*link].next;
	return link;
}

static int
search(Oid database, XtStoreId store)
{
	return *link_to(database, store);
}

/* Take the mutex of a registration if the reference is still good. */
static bool
lock_registration(const XtRegistrationRef *ref)
{
	SpinLockAcquire(&ref->registration->mutex);
	if (ref->registration->incarnation == ref->incarnation)
		return true;
	SpinLockRelease(&ref->registration->mutex);
	return false;
}

/* Give up a registration's mutex, and then the runs that its inbox had. */
static void
replace_runs_and_unlock(XtRegistration *registration, XtRun *const *runs, int count)
{
	XtRun *old[XT_SHARED_RUNS];
	int nold = registration->nruns;

	memcpy(old, registration->runs, nold * sizeof(XtRun *));
	for (int i = 0; i < count; i++)
		registration->runs[i] = xt_run_hold(runs[i]);
	registration->nruns = count;
	SpinLockRelease(&registration->mutex);
	xt_runs_release(old, nold);
}

static void
set_journal_bytes(XtRegistration *registration, uint64 bytes)
{
	pg_atomic_fetch_add_u64(&registry->journal_bytes,
							(int64) (bytes - registration->journal_bytes));
	registration->journal_bytes = bytes;
}

static void
free_registration(int slot)
{
	XtRegistration *registration = &registry->registrations[slot];
	Key *key = &registry->keys[slot];

	Assert(search(key->database, key->store) == slot);
	*link_to(key->database, key->store) = key->next;
	*key = (Key) {.next = registry->first_free};
	registry->first_free = slot;
	SpinLockAcquire(&registration->mutex);
	registration->incarnation = 0;
	registration->last_used = 0;
	set_journal_bytes(registration, 0);
	replace_runs_and_unlock(registration, NULL, 0);
}

static void
evict(void)
{
	int oldest = registry->hand;

	StaticAssertStmt(REGISTRATIONS % EVICTION_CANDIDATES == 0, "candidates do not wrap");
	for (int i = registry->hand + 1; i < registry->hand + EVICTION_CANDIDATES; i++)
		if (registry->registrations[i].last_used <
			registry->registrations[oldest].last_used)
			oldest = i;
	registry->hand = (registry->hand + EVICTION_CANDIDATES) % REGISTRATIONS;
	free_registration(oldest);
}

static int
choose_slot(void)
{
	int slot;

	if (registry->first_free == NO_SLOT && registry->used < REGISTRATIONS)
	{
		SpinLockInit(&registry->registrations[registry->used].mutex);
		return registry->used++;
	}
	if (registry->first_free == NO_SLOT)
		evict();
	slot = registry->first_free;
	registry->first_free = registry->keys[slot].next;
	return slot;
}

static int
add_registration(XtStoreId store)
{
	int slot = choose_slot();
	XtRegistration *registration = &registry->registrations[slot];
	int *bucket = bucket_of(MyDatabaseId, store);

	registry->keys[slot] = (Key) {store, MyDatabaseId, *bucket};
	*bucket = slot;
	SpinLockAcquire(&registration->mutex);
	memset(&registration->incarnation, 0,
		   sizeof(XtRegistration) - offsetof(XtRegistration, incarnation));
	registration->incarnation = ++registry->incarnations;
	SpinLockRelease(&registration->mutex);
	return slot;
}

XtRegistration *
xt_registry_find(XtRegistrationRef *ref, XtStoreId store, Oid index_oid)
{
	TimestampTz now = GetCurrentStatementStartTimestamp();

	if (ref->registration == NULL || ref->registration->incarnation != ref->incarnation)
	{
		int slot;

		LWLockAcquire(table_lock, LW_EXCLUSIVE);
		slot = search(MyDatabaseId, store);
		if (slot == NO_SLOT)
			slot = add_registration(store);
		*ref = (XtRegistrationRef) {&registry->registrations[slot],
									registry->registrations[slot].incarnation};
		ref->registration->index_oid = index_oid;
		ref->registration->last_used = now;
		LWLockRelease(table_lock);
	}

	/* Seldom written, so that readers share the cache line. */
	if (now - ref->registration->last_used > USECS_PER_SEC)
		ref->registration->last_used = now;
	return ref->registration;
}

void
xt_registry_forget(Oid database, XtStoreId store)
{
	LWLockAcquire(table_lock, LW_EXCLUSIVE);
	if (store == 0)
	{
		for (int i = 0; i < registry->used; i++)
			if (registry->keys[i].store != 0 && registry->keys[i].database == database)
				free_registration(i);
	}
	else if (search(database, store) != NO_SLOT)
		free_registration(search(database, store));
	LWLockRelease(table_lock);
}

void
xt_registry_merged(Oid database, XtStoreId store, const XtState *state)
{
	int slot;

	LWLockAcquire(table_lock, LW_SHARED);
	slot = search(database, store);
	if (slot != NO_SLOT)
	{
		XtRegistration *registration = &registry->registrations[slot];

		SpinLockAcquire(&registration->mutex);
		registration->merged = state->merged.sequence;

		/* After a rewrite the index is small, and no merge is to be pressed on it. */
		set_journal_bytes(registration, state->epoch != XT_EPOCH_NONE
											? state->end.bytes - state->merged.bytes
											: 0);
		if (registration->nruns > 0 &&
			registration->runs[0]->start.sequence < registration->merged)
			replace_runs_and_unlock(registration, NULL, 0);
		else
			SpinLockRelease(&registration->mutex);
	}
	LWLockRelease(table_lock);
}

int
xt_registry_hold_runs(const XtRegistrationRef *ref, RelFileLocator file, uint64 merged,
					  XtRun **runs)
{
	XtRegistration *registration = ref->registration;
	int count = 0;

	if (!lock_registration(ref))
		return 0;
	if (registration->nruns > 0 && registration->runs[0]->start.sequence == merged &&
		RelFileLocatorEquals(registration->file, file))
		for (; count < registration->nruns; count++)
			runs[count] = xt_run_hold(registration->runs[count]);
	SpinLockRelease(&registration->mutex);
	return count;
}

void
xt_registry_offer_runs(const XtRegistrationRef *ref, RelFileLocator file,
					   XtRun *const *runs, int count)
{
	XtRegistration *registration = ref->registration;

	if (!lock_registration(ref))
		return;
	if (runs[0]->start.sequence < registration->merged)
	{
		SpinLockRelease(&registration->mutex);
		return;
	}
	registration->file = file;
	replace_runs_and_unlock(registration, runs, count);
}

void
xt_registry_drop_idle_inboxes(void)
{
	TimestampTz long_ago = GetCurrentStatementStartTimestamp() - IDLE_INBOX_USECS;

	LWLockAcquire(table_lock, LW_SHARED);
	for (int i = 0; i < registry->used; i++)
	{
		XtRegistration *registration = &registry->registrations[i];

		if (registration->nruns == 0 || registration->last_used > long_ago)
			continue;
		SpinLockAcquire(&registration->mutex);
		replace_runs_and_unlock(registration, NULL, 0);
	}
	LWLockRelease(table_lock);
}

/*
 * Have the largest journal merged.  Its size is struck from the sum until its
 * index reports again, so that a dropped index does not stay the largest.
 */
static void
press_largest(void)
{
	XtRegistration *largest = registry->registrations;
	Oid database;
	Oid index_oid;

	LWLockAcquire(table_lock, LW_SHARED);
	for (int i = 1; i < registry->used; i++)
		if (registry->registrations[i].journal_bytes > largest->journal_bytes)
			largest = &registry->registrations[i];
	SpinLockAcquire(&largest->mutex);
	set_journal_bytes(largest, 0);
	largest->pressed = true;
	index_oid = largest->index_oid;
	SpinLockRelease(&largest->mutex);
	database = registry->keys[largest - registry->registrations].database;
	LWLockRelease(table_lock);
	xt_schedule_index(database, index_oid, GetCurrentTimestamp());
}

void
xt_registry_report_journal(const XtRegistrationRef *ref, uint64 bytes)
{
	if (!lock_registration(ref))
		return;
	set_journal_bytes(ref->registration, bytes);
	SpinLockRelease(&ref->registration->mutex);
	if (pg_atomic_read_u64(&registry->journal_bytes) > (uint64) xt_inbox_memory * 1024)
		press_largest();
}

void
xt_registry_count(const XtRegistrationRef *ref, const XtCounters *more)
{
	XtCounters *counters = &ref->registration->counters;

	if (!lock_registration(ref))
		return;
	counters->merges += more->merges;
	counters->commits.nodes_ns += more->commits.nodes_ns;
	counters->commits.log_ns += more->commits.log_ns;
	counters->commits.superblock_ns += more->commits.superblock_ns;
	counters->commits.bytes_written += more->commits.bytes_written;
	counters->commits.bytes_moved += more->commits.bytes_moved;
	if (more->last_error[0] != '\0')
		memcpy(counters->last_error, more->last_error, sizeof(counters->last_error));
	SpinLockRelease(&ref->registration->mutex);
}

void
xt_registry_count_visits(const XtRegistrationRef *ref, uint64 visits)
{
	if (!lock_registration(ref))
		return;
	ref->registration->counters.node_visits += visits;
	SpinLockRelease(&ref->registration->mutex);
}

void
xt_registry_counters(XtStoreId store, XtCounters *counters)
{
	int slot;

	memset(counters, 0, sizeof(XtCounters));
	LWLockAcquire(table_lock, LW_SHARED);
	slot = search(MyDatabaseId, store);
	if (slot != NO_SLOT)
	{
		SpinLockAcquire(&registry->registrations[slot].mutex);
		*counters = registry->registrations[slot].counters;
		SpinLockRelease(&registry->registrations[slot].mutex);
	}
	LWLockRelease(table_lock);
}
