/*
 * hints.c
 *	  What scans learn about dead rows without changing the tree.
 *
 * A slot holds the hints of one leaf.  Its version is odd while it is written.  A
 * process that meets such a slot does without the hint.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"
#include "datatype/timestamp.h"
#include "port/atomics.h"
#include "storage/shmem.h"

#include "index/hints.h"
#include "settings.h"

#define CLOCKS 4096

/* A leaf may take any of so many slots in a row; the least recently used gives way. */
#define WAYS 8

typedef struct Slot
{
	pg_atomic_uint32 version; /* 0 until the slot is first written */
	pg_atomic_uint32 used;    /* when, in seconds */
	XtHintKey key;
	XtTombstones dead;
} Slot;

StaticAssertDecl(sizeof(Slot) == 64, "a slot is one cache line");

typedef struct Counters
{
	pg_atomic_uint64 clocks[CLOCKS];
	pg_atomic_uint64 serial;
} Counters;

static Counters *counters;
static Slot *slots;

static Size
slot_count(void)
{
	return (Size) xt_hint_memory * 1024 / sizeof(Slot);
}

Size
xt_hints_shmem_size(void)
{
	return add_size(slot_count() * sizeof(Slot), sizeof(Counters));
}

void
xt_hints_shmem_init(void)
{
	bool found;

	slots = ShmemInitStruct("xtree hints", xt_hints_shmem_size(), &found);
	counters = (Counters *) (slots + slot_count());
	if (found)
		return;
	for (Slot *slot = slots; slot < slots + slot_count(); slot++)
	{
		pg_atomic_init_u32(&slot->version, 0);
		pg_atomic_init_u32(&slot->used, 0);
		slot->key = (XtHintKey) {0};
	}
	for (int i = 0; i < CLOCKS; i++)
		pg_atomic_init_u64(&counters->clocks[i], 0);
	pg_atomic_init_u64(&counters->serial, 0);
}

uint64
xt_hints_next_serial(void)
{
	return pg_atomic_add_fetch_u64(&counters->serial, 1);
}

static inline bool
is_for(const Slot *slot, const XtHintKey *key)
{
	return slot->key.leaf == key->leaf && slot->key.issue == key->issue &&
		   slot->key.owner == key->owner;
}

/* The slot that has a leaf's hints, or else the one to take for them. */
static inline Slot *
slot_for(const XtHintKey *key)
{
	uint32 hash = hash_bytes((const unsigned char *) key, sizeof(XtHintKey));
	Slot *first = slots + (hash * (uint64) (slot_count() - WAYS + 1) >> 32);
	Slot *oldest = first;

	for (Slot *slot = first; slot < first + WAYS; slot++)
	{
		if (is_for(slot, key) || pg_atomic_read_u32(&slot->version) == 0)
			return slot;
		if (pg_atomic_read_u32(&slot->used) < pg_atomic_read_u32(&oldest->used))
			oldest = slot;
	}
	return oldest;
}

/* Seldom written, so that readers share the cache line. */
static inline void
mark_used(Slot *slot)
{
	uint32 now = (uint32) (GetCurrentStatementStartTimestamp() / USECS_PER_SEC);

	if (pg_atomic_read_u32(&slot->used) < now)
		pg_atomic_write_u32(&slot->used, now);
}

void
xt_hints_add(const XtHintKey *key, const XtTombstones *dead)
{
	Slot *slot = slot_for(key);
	uint32 version = pg_atomic_read_u32(&slot->version);

	Assert(key->leaf != XT_NO_NODE);
	if (version % 2 == 1 ||
		!pg_atomic_compare_exchange_u32(&slot->version, &version, version + 1))
		return;
	if (!is_for(slot, key))
	{
		slot->key = *key;
		slot->dead = (XtTombstones) {0};
	}
	for (size_t i = 0; i < lengthof(dead->words); i++)
		slot->dead.words[i] |= dead->words[i];
	mark_used(slot);
	pg_write_barrier();
	pg_atomic_write_u32(&slot->version, version + 2);
}

bool
xt_hints_find(const XtHintKey *key, XtTombstones *dead)
{
	Slot *slot = slot_for(key);
	uint32 version = pg_atomic_read_u32(&slot->version);

	pg_read_barrier();
	if (version % 2 == 1 || !is_for(slot, key))
		return false;
	*dead = slot->dead;
	pg_read_barrier();
	if (version != pg_atomic_read_u32(&slot->version))
		return false;
	mark_used(slot);
	return true;
}

uint64
xt_vacuum_clock(XtStoreId store)
{
	pg_read_barrier();
	return pg_atomic_read_u64(&counters->clocks[store % CLOCKS]);
}

void
xt_vacuum_clock_advance(XtStoreId store)
{
	pg_atomic_fetch_add_u64(&counters->clocks[store % CLOCKS], 1);
}
