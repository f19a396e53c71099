/*
 * object_table.h
 *	  The object table of one epoch: from a handle to the object's place.
 *
 * The locators of the last checkpoint are mapped.  Those that have changed since
 * are in a private overlay, and a bit for each handle says where to look.
 */
#ifndef XT_OBJECT_TABLE_H
#define XT_OBJECT_TABLE_H

#include <assert.h>

#include "storage/bytes.h"
#include "storage/file.h"

/* A section is the locators of this many handles: one for each bit of a word. */
#define XT_SECTION_HANDLES 64

/* At 2 kB an object this is 2 TB, and the table itself 16 GB. */
#define XT_MAX_HANDLES ((uint32_t) 1 << 30)
#define XT_NO_HANDLE UINT32_MAX

#define XT_TAG_BITS 8
#define XT_MAX_TAG 255

/* Where the object of one handle is. */
typedef struct XtLocator
{
	uint32_t offset;    /* bytes into the segment */
	uint32_t size;      /* 0 if the handle names no object */
	uint32_t crc;       /* of the object */
	uint16_t segment;   /* position in the manifest */
	uint8_t tag;        /* outlasts the object; 0 if unknown */
	uint8_t tombstones; /* in a checkpoint: 1 + position among the section's, or 0 */
} XtLocator;

_Static_assert(sizeof(XtLocator) == 16, "the format fixes this size");

/* A place that an object has left, and that older epochs may still read. */
typedef struct XtRetired
{
	XtEpoch epoch; /* the first epoch that does not use the place */
	uint32_t offset;
	uint32_t size;
	uint32_t segment;
	uint32_t handle; /* kept from reuse too; XT_NO_HANDLE if the object only moved */
} XtRetired;

_Static_assert(sizeof(XtRetired) == 24, "the format fixes this size");

typedef struct XtTableSection
{
	uint64_t verified;              /* objects that this process has verified */
	uint32_t round;                 /* in which it did; the bits hold for no other */
	uint64_t overlaid;              /* locators that the overlay replaces */
	const XtLocator *locators;      /* in the checkpoint, or all free */
	const XtTombstones *tombstones; /* the section's first set in the checkpoint */
} XtTableSection;

/* A locator in the overlay. */
typedef struct XtChangedLocator
{
	XtLocator locator;
	uint32_t handle;
	uint32_t tombstones; /* 1 + position in the table's array, or 0 */
} XtChangedLocator;

/* An empty table is all zeros but for the platform. */
typedef struct XtObjectTable
{
	XtBytes sections;   /* of XtTableSection */
	XtBytes overlay;    /* of XtChangedLocator */
	XtBytes buckets;    /* of uint32_t: 1 + position in the overlay, or 0 */
	XtBytes tombstones; /* of XtTombstones, for the overlay */
	XtBytes retired;    /* of XtRetired, since the checkpoint */
	const XtRetired *checkpoint_retired;
	size_t ncheckpoint_retired;
	XtSharedFile *checkpoint; /* NULL if there is none, or the table is detached */
	uint8_t *detached;        /* a private copy of the checkpoint, or NULL */
	uint32_t round;           /* of verification; see xt_view_expire() */
	XtPlatform *platform;
} XtObjectTable;

static inline uint32_t
xt_table_handles(const XtObjectTable *table)
{
	return (uint32_t) (table->sections.size / sizeof(XtTableSection) *
					   XT_SECTION_HANDLES);
}

static inline size_t
xt_table_overlay_count(const XtObjectTable *table)
{
	return table->overlay.size / sizeof(XtChangedLocator);
}

static inline XtTableSection *
xt_table_section(const XtObjectTable *table, uint32_t handle)
{
	assert(handle < xt_table_handles(table));
	return (XtTableSection *) table->sections.data + handle / XT_SECTION_HANDLES;
}

static inline uint64_t
xt_handle_bit(uint32_t handle)
{
	return (uint64_t) 1 << (handle % XT_SECTION_HANDLES);
}

static inline uint32_t
xt_id_handle(XtNodeId id)
{
	return (uint32_t) (id >> XT_TAG_BITS);
}

/* Whether an id's handle is below xt_table_handles(). */
static inline bool
xt_table_covers(const XtObjectTable *table, XtNodeId id)
{
	return (id >> XT_TAG_BITS) < xt_table_handles(table);
}

/* Whether the object of a covered handle has been verified in this round. */
static inline bool
xt_table_trusts(const XtObjectTable *table, uint32_t handle)
{
	const XtTableSection *section = xt_table_section(table, handle);

	return (section->round == table->round) &
		   ((section->verified & xt_handle_bit(handle)) != 0);
}

/* The bucket that holds a handle, or the empty one where it would go. */
static inline uint32_t *
xt_table_bucket(const XtObjectTable *table, uint32_t handle)
{
	const XtChangedLocator *overlay = table->overlay.data;
	uint32_t *buckets = table->buckets.data;
	size_t mask = table->buckets.size / sizeof(uint32_t) - 1;
	size_t i = (size_t) ((handle * UINT64_C(0x9E3779B97F4A7C15)) >> 32) & mask;

	assert(xt_table_overlay_count(table) <= mask && (mask & (mask + 1)) == 0);
	while (buckets[i] != 0 && overlay[buckets[i] - 1].handle != handle)
		i = (i + 1) & mask;
	return &buckets[i];
}

/*
 * The locator of a handle below xt_table_handles().  Unless tombstones is NULL, it
 * gets the object's set or NULL.  Both are valid until the table changes.
 */
static inline const XtLocator *
xt_table_locator(const XtObjectTable *table, uint32_t handle,
				 const XtTombstones **tombstones)
{
	const XtTableSection *section = xt_table_section(table, handle);
	const XtLocator *locator;

	if (section->overlaid & xt_handle_bit(handle))
	{
		const XtChangedLocator *overlay = table->overlay.data;
		const XtTombstones *all = table->tombstones.data;
		const XtChangedLocator *found = &overlay[*xt_table_bucket(table, handle) - 1];

		if (tombstones != NULL)
			*tombstones = found->tombstones != 0 ? &all[found->tombstones - 1] : NULL;
		return &found->locator;
	}
	locator = &section->locators[handle % XT_SECTION_HANDLES];
	if (tombstones != NULL)
		*tombstones = locator->tombstones != 0
						  ? &section->tombstones[locator->tombstones - 1]
						  : NULL;
	return locator;
}

/* The locator of a live object, or NULL if the id is stale or unknown. */
static inline const XtLocator *
xt_table_find(const XtObjectTable *table, XtNodeId id, const XtTombstones **tombstones)
{
	const XtLocator *locator;

	if (!xt_table_covers(table, id))
		return NULL;
	locator = xt_table_locator(table, xt_id_handle(id), tombstones);
	return locator->tag == (uint8_t) id && locator->size != 0 ? locator : NULL;
}

/* Fail with XT_CORRUPT for an id that xt_table_find() did not find. */
extern XtStatus xt_table_unknown_id(XtNodeId id);

/* Verify, once in a round, what xt_table_locator() points at for a handle. */
extern XtStatus xt_table_verify(const XtObjectTable *table, uint32_t handle);

/*
 * Make a verified copy of a handle's locator.  If its field tombstones is not 0,
 * the tombstones have been copied too.
 */
extern XtStatus xt_table_read(const XtObjectTable *table, uint32_t handle,
							  XtLocator *locator, XtTombstones *tombstones);

/* Exchange the table's mapped checkpoint for a verified copy, for good. */
extern XtStatus xt_table_detach(XtObjectTable *table);

/* The retired places, from position 0.  The list includes those reclaimed since. */
extern size_t xt_table_retired_count(const XtObjectTable *table);
extern const XtRetired *xt_table_retired(const XtObjectTable *table, size_t position);

/* Fill an empty table with a copy of one that is not detached.  Nothing is trusted. */
extern XtStatus xt_table_copy(XtObjectTable *table, const XtObjectTable *source);

/* Free all that a table holds, and leave it empty. */
extern void xt_table_clear(XtObjectTable *table);

/* Add free locators until the handle has one. */
extern XtStatus xt_table_cover(XtObjectTable *table, uint32_t handle);

/*
 * The changes that deltas make.  xt_table_place() needs a free handle, and the
 * others a live one.  Retiring or moving an object retires its place in this epoch.
 */
extern XtStatus xt_table_place(XtObjectTable *table, uint32_t handle,
							   const XtLocator *locator);
extern XtStatus xt_table_retire(XtObjectTable *table, uint32_t handle, XtEpoch epoch);
extern XtStatus xt_table_move(XtObjectTable *table, uint32_t handle, uint16_t segment,
							  uint32_t offset, XtEpoch epoch);
extern XtStatus xt_table_add_tombstones(XtObjectTable *table, uint32_t handle,
										const XtTombstones *added);

#endif
