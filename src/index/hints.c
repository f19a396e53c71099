/*
 * hints.c
 *	  What scans learn about dead rows without touching the tree.
 *
 * A slot holds the hints of one heap page.  Its version is odd while it is
 * written.  A process that meets such a slot does without the hint.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "common/hashfn.h"
#include "port/atomics.h"
#include "storage/shmem.h"

#include "index/entry.h"
#include "index/hints.h"

/* 2 MB of slots, for the dead rows of 256 MB of tables. */
#define SLOTS 32768
#define CLOCKS 4096

#define SLOT_BITS 320

typedef struct Slot
{
	pg_atomic_uint32 version;
	BlockNumber block;
	XtHintKey key;
	uint64 dead[SLOT_BITS / 64]; /* a bit for each offset */
} Slot;

typedef struct Hints
{
	Slot slots[SLOTS];
	pg_atomic_uint64 clocks[CLOCKS];
} Hints;

static Hints *hints;

Size
xt_hints_shmem_size(void)
{
	return sizeof(Hints);
}

void
xt_hints_shmem_init(void)
{
	bool found;

	hints = ShmemInitStruct("xtree hints", sizeof(Hints), &found);
	if (found)
		return;
	memset(hints, 0, sizeof(Hints));
	for (int i = 0; i < SLOTS; i++)
		pg_atomic_init_u32(&hints->slots[i].version, 0);
	for (int i = 0; i < CLOCKS; i++)
		pg_atomic_init_u64(&hints->clocks[i], 0);
}

/* The pages of one table take consecutive slots, and so do not displace each other. */
static Slot *
slot_for(const XtHintKey *key, BlockNumber block)
{
	return &hints->slots[(murmurhash32((uint32) key->incarnation) + block) % SLOTS];
}

static bool
is_for(const Slot *slot, const XtHintKey *key, BlockNumber block)
{
	return slot->block == block && slot->key.incarnation == key->incarnation &&
		   slot->key.vacuums == key->vacuums && slot->key.file == key->file;
}

void
xt_hint_add(const XtHintKey *key, uint64 ref)
{
	BlockNumber block = xt_ref_block(ref);
	uint16 offset = (uint16) ref;
	Slot *slot = slot_for(key, block);
	uint32 version = pg_atomic_read_u32(&slot->version);

	if (offset >= SLOT_BITS || version % 2 == 1 ||
		!pg_atomic_compare_exchange_u32(&slot->version, &version, version + 1))
		return;
	if (!is_for(slot, key, block))
	{
		slot->block = block;
		slot->key = *key;
		memset(slot->dead, 0, sizeof(slot->dead));
	}
	slot->dead[offset / 64] |= UINT64CONST(1) << (offset % 64);
	pg_write_barrier();
	pg_atomic_write_u32(&slot->version, version + 2);
}

bool
xt_hint_says_dead(const XtHintKey *key, uint64 ref)
{
	BlockNumber block = xt_ref_block(ref);
	uint16 offset = (uint16) ref;
	Slot *slot = slot_for(key, block);
	uint32 version = pg_atomic_read_u32(&slot->version);
	bool dead;

	pg_read_barrier();
	dead = offset < SLOT_BITS && is_for(slot, key, block) &&
		   (slot->dead[offset / 64] >> (offset % 64) & 1);
	pg_read_barrier();
	return dead && version % 2 == 0 && version == pg_atomic_read_u32(&slot->version);
}

uint64
xt_vacuum_clock(XtStoreId store)
{
	pg_read_barrier();
	return pg_atomic_read_u64(&hints->clocks[store % CLOCKS]);
}

void
xt_vacuum_clock_advance(XtStoreId store)
{
	pg_atomic_fetch_add_u64(&hints->clocks[store % CLOCKS], 1);
}
