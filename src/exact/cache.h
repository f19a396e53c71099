/*
 * cache.h
 *	  The outlines that all connections share, in xtree.outline_memory.
 */
#ifndef XT_EXACT_CACHE_H
#define XT_EXACT_CACHE_H

#include "storage/itemptr.h"

#include "compat.h"
#include "exact/operand.h"

#define XT_OUTLINES_TRANCHE "xtree_outlines"

/* What tells a stored value from every other, now and later.  It has no padding. */
typedef struct XtOutlineKey
{
	Oid database;
	uint32 surface; /* XtSurface */
	uint32 size;    /* as stored */
	uint32 crc;     /* of the stored bytes; out of line, of their first chunk */

	/* The rest is zero for an inline value, whose bytes are compared instead. */
	Oid tablespace; /* of the TOAST table */
	Oid file;
	Oid value;
	TransactionId xmin; /* of the first chunk */
	BlockNumber block;  /* and its place */
	uint32 offset;
} XtOutlineKey;

/* An outline in the cache.  It stays there while it is pinned. */
typedef struct XtCached XtCached;

typedef struct XtCacheStats
{
	uint64 outlines;
	uint64 bytes;
	uint64 pinned;
	uint64 hits;
	uint64 misses;
	uint64 evictions;
} XtCacheStats;

extern Size xt_outlines_shmem_size(void);
extern void xt_outlines_shmem_init(void);

/* Make the key of a value that is as it lies in a table; false for any other. */
extern bool xt_outline_key(Datum value, XtSurface surface, XtOutlineKey *key);

/* Pin the outline of a value, or return NULL. */
extern XtCached *xt_cached_find(const XtOutlineKey *key, Datum value);

/*
 * Add a copy of an outline, pinned, and evict others for it.  NULL if there is no room.
 */
extern XtCached *xt_cached_add(const XtOutlineKey *key, Datum value, const void *outline,
							   Size size);

/* This takes no lock, so it is safe while an error is cleaned up. */
extern void xt_cached_unpin(XtCached *cached);

extern const void *xt_cached_outline(const XtCached *cached);

/* The cache's own copy of an inline value; (Datum) 0 for one that is out of line. */
extern Datum xt_cached_value(const XtCached *cached);

/* Whether so many bytes could be had by eviction. */
extern bool xt_outlines_have_room(Size size);

/* Note that a value was missed, and tell whether it had been of late. */
extern bool xt_outlines_missed_before(const XtOutlineKey *key);

extern XtCacheStats xt_outlines_stats(void);

#endif
