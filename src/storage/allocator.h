/*
 * allocator.h
 *	  Gives a transaction its handles and its places.
 */
#ifndef XT_ALLOCATOR_H
#define XT_ALLOCATOR_H

#include "storage/space.h"

/* A pool is the segments of one kind and size class. */
#define XT_POOLS (XT_OBJECT_KINDS * XT_SIZE_CLASSES)

/* Searches for places of fewer slots than this resume where the last one ended. */
#define XT_POOL_CURSORS 256

typedef struct XtPool
{
	XtBytes holes;                     /* free slots, by segment and offset */
	size_t last_hole;                  /* the one used last */
	uint32_t last_segment;             /* the one extended last */
	uint32_t cursors[XT_POOL_CURSORS]; /* no earlier hole has that many slots */
} XtPool;

/* Starts as zeros. */
typedef struct XtAllocator
{
	XtPlatform *platform;
	XtManifest *manifest; /* the transaction's, kept true */
	uint32_t segment_max; /* a segment grows no longer, but for its first object */
	uint32_t next_handle; /* none below is free */
	XtSpace space;
	XtPool pools[XT_POOLS];
} XtAllocator;

typedef struct XtPlace
{
	uint16_t segment;
	uint32_t offset;
	int pool;
	bool new_segment; /* its file is yet to be made */
} XtPlace;

/* Find what is free, and recount the manifest's segments accordingly. */
extern XtStatus xt_allocator_start(XtAllocator *allocator, const XtStoreFiles *files,
								   const XtObjectTable *table, XtManifest *manifest,
								   uint32_t segment_max);
extern void xt_allocator_end(XtAllocator *allocator);

/* Take the lowest free handle. */
extern XtStatus xt_allocator_take_handle(XtAllocator *allocator, uint32_t *handle);

/* How many sections of the table have a live or held handle. */
extern uint32_t xt_allocator_used_sections(const XtAllocator *allocator);

/* Take room for an object.  Without use_holes it follows the last object of a segment. */
extern XtStatus xt_allocator_take_place(XtAllocator *allocator, XtObjectKind kind,
										uint32_t size, bool use_holes, XtPlace *place);

/* Count a locator's room as retired.  Only a later transaction can use it again. */
extern void xt_allocator_retire_place(XtAllocator *allocator, const XtLocator *locator);

#endif
