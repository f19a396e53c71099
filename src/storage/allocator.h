/*
 * allocator.h
 *	  Gives a transaction its handles and its places.
 */
#ifndef XT_ALLOCATOR_H
#define XT_ALLOCATOR_H

#include "storage/space.h"

/* A pool is the segments of one kind and size class. */
#define XT_POOLS (XT_OBJECT_KINDS * XT_SIZE_CLASSES)

/* A pool remembers where its search for a hole ended, for each size below this. */
#define XT_POOL_CURSORS 256

typedef struct XtPool
{
	XtBytes holes;                     /* free slots, by segment and offset */
	size_t last_hole;                  /* position of the hole used last */
	uint32_t last_segment;             /* position of the segment extended last */
	uint32_t cursors[XT_POOL_CURSORS]; /* [n]: the first hole that may have n slots */
} XtPool;

/* Starts as zeros. */
typedef struct XtAllocator
{
	XtPlatform *platform;
	XtManifest *manifest; /* the transaction's; the allocator updates its counts */
	uint32_t segment_max; /* only a segment's first object may end beyond this */
	uint32_t next_handle; /* no lower handle is free */
	XtSpace space;
	XtPool pools[XT_POOLS];
} XtAllocator;

/* Where a new object goes: consecutive slots of one segment. */
typedef struct XtPlace
{
	uint16_t segment;
	uint32_t offset;
	int pool;
	bool new_segment; /* the segment's file is yet to be made */
} XtPlace;

/* Find what is free, and recount the manifest's segments accordingly. */
extern XtStatus xt_allocator_start(XtAllocator *allocator, const XtStoreFiles *files,
								   const XtObjectTable *table, XtManifest *manifest,
								   uint32_t segment_max);

/* Free the allocator's memory, also if it never started or failed to. */
extern void xt_allocator_end(XtAllocator *allocator);

/* Take the lowest free handle. */
extern XtStatus xt_allocator_take_handle(XtAllocator *allocator, uint32_t *handle);

/* How many sections of the table have a live or held handle. */
extern uint32_t xt_allocator_used_sections(const XtAllocator *allocator);

/*
 * Take a place for an object of size bytes.  Without use_holes, the place is at the
 * end of a segment.
 */
extern XtStatus xt_allocator_take_place(XtAllocator *allocator, XtObjectKind kind,
										uint32_t size, bool use_holes, XtPlace *place);

/* Count an object's place as retired.  Only a later transaction can reuse it. */
extern void xt_allocator_retire_place(XtAllocator *allocator, const XtLocator *locator);

#endif
