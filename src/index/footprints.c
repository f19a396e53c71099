/*
 * footprints.c
 *	  What the scans of SERIALIZABLE transactions have read of an index.
 *
 * The server's predicate locks name pages, but nodes move at each merge.  So a
 * footprint gets a slot in shared memory, and its reader locks the page that has the
 * slot's number.  The server does the rest: it decides how long the lock lasts, and
 * trades many locks for one on the whole index.  A slot is free again once no lock
 * names it.
 *
 * A restart forgets the footprints of prepared transactions, and needs none.  The
 * server then assumes that such a transaction has conflicts both in and out, and fails
 * whoever reads past its writes.  So no cycle can lead back to it.
 */
#include "postgres.h"

#include <math.h>

#include "access/xact.h"
#include "common/hashfn.h"
#include "storage/lwlock.h"
#include "storage/predicate.h"
#include "storage/shmem.h"

#include "compat.h"
#include "index/entry.h"
#include "index/footprints.h"

/* In each table.  An insert tests all that are taken, which this bounds. */
#define SLOTS 1024

/* Slots are freed after this many requests, and as many more as were left taken. */
#define LEAST_REQUESTS_PER_SWEEP 32

#define NO_SLOT (-1)

typedef struct Slot
{
	Oid database;
	Oid index; /* InvalidOid if the slot is free */
	XtFootprint footprint;
} Slot;

typedef struct Table
{
	LWLock *lock;
	int end; /* all slots from here on are free, and may be uninitialized */
	int requests_until_sweep;
	Slot slots[SLOTS];
} Table;

static Table *tables;

Size
xt_footprints_shmem_size(void)
{
	return XT_FOOTPRINT_TABLES * sizeof(Table);
}

void
xt_footprints_shmem_init(void)
{
	bool found;

	tables = ShmemInitStruct("xtree footprints", xt_footprints_shmem_size(), &found);
	for (int i = 0; !found && i < XT_FOOTPRINT_TABLES; i++)
	{
		tables[i].lock = &GetNamedLWLockTranche(XT_FOOTPRINTS_TRANCHE)[i].lock;
		tables[i].end = 0;
		tables[i].requests_until_sweep = LEAST_REQUESTS_PER_SWEEP;
	}
}

static void
add_limits(XtFootprint *footprint, int axis, int column, bool span,
		   XtFootprintLimits limits)
{
	uint32 place = footprint->naxes;

	if (place == XT_FOOTPRINT_AXES ||
		(limits.start_by == UINT64_MAX && limits.end_from == 0))
		return;
	footprint->axes[place] = (uint8) axis;
	footprint->columns[place] = (uint8) column;
	footprint->span_axes |= (uint32) span << place;
	footprint->limits[place] = limits;
	footprint->naxes++;
}

void
xt_footprint_make(XtFootprint *footprint, const XtLayout *layout,
				  const uint32 *columns_by_state, const XtRange *ranges)
{
	memset(footprint, 0, sizeof(*footprint));
	memcpy(footprint->columns_by_state, columns_by_state,
		   sizeof(footprint->columns_by_state));
	for (int column = 0; column < layout->nkeys; column++)
	{
		const XtKey *key = &layout->keys[column];
		int end = key->first_axis + key->column.naxes;

		for (int axis = key->first_axis; axis < end; axis++)
		{
			const XtRange *range = &ranges[axis];

			add_limits(footprint, axis, column,
					   layout->boxed_shape.kind[axis] == XT_AXIS_SPAN,
					   (XtFootprintLimits) {Min(range->low_max, range->high_max),
											Max(range->low_min, range->high_min)});
		}
	}
}

/* A slot may outlast a REINDEX that changes the axes, so this trusts no axis's number. */
bool
xt_footprint_holds(const XtFootprint *footprint, const XtLayout *layout, XtRoot root,
				   const uint64 *words)
{
	for (uint32 i = 0; i < footprint->naxes; i++)
	{
		int kind = (footprint->span_axes >> i & 1) ? XT_AXIS_SPAN : XT_AXIS_INTEGER;
		int axis = footprint->axes[i];

		if (axis < layout->naxes && footprint->columns[i] < layout->nkeys &&
			xt_entry_state(layout, root, words, footprint->columns[i]) == XT_KEY_BOXED &&
			(xt_word_low(kind, words[axis]) > footprint->limits[i].start_by ||
			 xt_word_high(kind, words[axis]) < footprint->limits[i].end_from))
			return false;
	}
	for (int column = 0; column < layout->nkeys; column++)
	{
		XtKeyState state = xt_entry_state(layout, root, words, column);

		if (!(footprint->columns_by_state[state] >> column & 1))
			return false;
	}
	return true;
}

/* A footprint's limits on an axis, which are open if it has none. */
static XtFootprintLimits
limits_on(const XtFootprint *footprint, int axis)
{
	for (uint32 i = 0; i < footprint->naxes; i++)
		if (footprint->axes[i] == axis)
			return footprint->limits[i];
	return (XtFootprintLimits) {UINT64_MAX, 0};
}

/* Grow a footprint until it covers another. */
static void
widen(XtFootprint *footprint, const XtFootprint *other)
{
	XtFootprint wide = {0};

	for (int state = 0; state < XT_KEY_STATES; state++)
		wide.columns_by_state[state] =
			footprint->columns_by_state[state] | other->columns_by_state[state];
	for (uint32 i = 0; i < other->naxes; i++)
	{
		XtFootprintLimits own = limits_on(footprint, other->axes[i]);

		add_limits(&wide, other->axes[i], other->columns[i], other->span_axes >> i & 1,
				   (XtFootprintLimits) {Max(own.start_by, other->limits[i].start_by),
										Min(own.end_from, other->limits[i].end_from)});
	}
	*footprint = wide;
}

/* How far apart the limits of two footprints are. */
static double
difference(const XtFootprint *a, const XtFootprint *b)
{
	double sum = 0;

	if (a->naxes != b->naxes || memcmp(a->axes, b->axes, sizeof(a->axes)) != 0)
		return INFINITY;
	for (uint32 i = 0; i < a->naxes; i++)
		sum += fabs((double) (int64) (a->limits[i].start_by - b->limits[i].start_by)) +
			   fabs((double) (int64) (a->limits[i].end_from - b->limits[i].end_from));
	return sum;
}

static Table *
table_of(Relation rel)
{
	return &tables[murmurhash32(rel->rd_id ^ rel->rd_locator.dbOid << 16) %
				   XT_FOOTPRINT_TABLES];
}

static inline bool
is_for(const Slot *slot, Relation rel)
{
	return slot->index == rel->rd_id && slot->database == rel->rd_locator.dbOid;
}

/* Free the slots that no lock names. */
static void
sweep(Table *table)
{
	/* The index may be gone or in another database; the server reads only its OIDs. */
	RelationData stand_in = {0};
	int end = 0;

	table->requests_until_sweep = LEAST_REQUESTS_PER_SWEEP;
	for (int number = 0; number < table->end; number++)
	{
		Slot *slot = &table->slots[number];

		stand_in.rd_locator.dbOid = slot->database;
		stand_in.rd_id = slot->index;
		if (OidIsValid(slot->index) && PageIsPredicateLocked(&stand_in, number))
		{
			table->requests_until_sweep++;
			end = number + 1;
		}
		else
			slot->index = InvalidOid;
	}
	table->end = end;
}

/* The slot that has just this footprint, or else a new one for it; NO_SLOT if full. */
static int
own_slot(Table *table, Relation rel, const XtFootprint *footprint)
{
	int vacant = table->end;

	for (int number = table->end - 1; number >= 0; number--)
	{
		const Slot *slot = &table->slots[number];

		if (!OidIsValid(slot->index))
			vacant = number;
		else if (is_for(slot, rel) &&
				 memcmp(&slot->footprint, footprint, sizeof(*footprint)) == 0)
			return number;
	}
	if (vacant == SLOTS)
		return NO_SLOT;
	table->slots[vacant] = (Slot) {rel->rd_locator.dbOid, rel->rd_id, *footprint};
	table->end = Max(table->end, vacant + 1);
	return vacant;
}

/*
 * A table fills up while one long transaction keeps the locks of many short ones
 * alive.  Then the index's most similar footprint is widened to cover the new one too.
 * NO_SLOT if the index has none on the same axes.
 */
static int
shared_slot(Table *table, Relation rel, const XtFootprint *footprint)
{
	double least = INFINITY;
	int nearest = NO_SLOT;

	for (int number = 0; number < table->end; number++)
	{
		const Slot *slot = &table->slots[number];
		double apart =
			is_for(slot, rel) ? difference(&slot->footprint, footprint) : INFINITY;

		if (apart < least)
		{
			least = apart;
			nearest = number;
		}
	}
	if (nearest != NO_SLOT)
		widen(&table->slots[nearest].footprint, footprint);
	return nearest;
}

bool
xt_footprint_lock(Relation rel, const XtFootprint *footprint, Snapshot snapshot)
{
	Table *table = table_of(rel);
	bool by_page = false;
	int number;

	/* The page is locked under the table's lock, so that no sweep comes in between. */
	LWLockAcquire(table->lock, LW_EXCLUSIVE);
	if (--table->requests_until_sweep <= 0)
		sweep(table);
	number = own_slot(table, rel, footprint);
	if (number == NO_SLOT)
		number = shared_slot(table, rel, footprint);
	if (number == NO_SLOT)
		PredicateLockRelation(rel, snapshot);
	else
	{
		PredicateLockPage(rel, number, snapshot);
		by_page = PageIsPredicateLocked(rel, number);
	}
	LWLockRelease(table->lock);
	return by_page;
}

void
xt_footprints_check(Relation rel, const XtLayout *layout, XtRoot root,
					const uint64 *words)
{
	Table *table;
	uint16 hits[SLOTS];
	int nhits = 0;

	if (!IsolationIsSerializable())
		return;
	table = table_of(rel);
	LWLockAcquire(table->lock, LW_SHARED);
	for (int number = 0; number < table->end; number++)
	{
		const Slot *slot = &table->slots[number];

		if (is_for(slot, rel) &&
			xt_footprint_holds(&slot->footprint, layout, root, words))
			hits[nhits++] = (uint16) number;
	}
	LWLockRelease(table->lock);
	for (int i = 0; i < nhits; i++)
		CheckForSerializableConflictIn(rel, NULL, hits[i]);

	/* The whole index comes last, since the server may just be promoting a lock to it. */
	CheckForSerializableConflictIn(rel, NULL, InvalidBlockNumber);
}
