/*
 * space.h
 *	  Which slots and handles are taken.  No file records this.  It is derived
 *	  from the object table, so it cannot disagree with the table.
 */
#ifndef XT_SPACE_H
#define XT_SPACE_H

#include "storage/manifest.h"

typedef struct XtSegmentSpace
{
	XtSegment counted; /* what the manifest should say */
	uint64_t *taken;   /* a bit for each slot */
} XtSegmentSpace;

/* Starts as zeros. */
typedef struct XtSpace
{
	XtSegmentSpace *segments; /* by position in the manifest */
	uint64_t *slot_bits;      /* the memory of all their bitmaps */
	XtBytes handles;          /* of uint64_t: a bit for each live or held handle */
	uint32_t ntombstones;     /* objects that have tombstones */
	uint32_t nretired;        /* places not yet reclaimed */
} XtSpace;

/*
 * Fill a zeroed space from a table and its manifest; free it even on failure.
 * XT_CORRUPT if an object lies outside its segment, or two share a slot or a handle.
 */
extern XtStatus xt_space_derive(const XtStoreFiles *files, const XtObjectTable *table,
								const XtManifest *manifest, XtSpace *space);
extern void xt_space_free(XtPlatform *platform, XtSpace *space);

/* The first position from start whose bit has this value, or else end. */
extern uint32_t xt_space_find_bit(const uint64_t *bits, uint32_t start, uint32_t end,
								  bool value);

#endif
