/*
 * cache.c
 *	  Keeps outlines in shared memory, and evicts them by a clock.
 *
 * Nothing is ever invalidated, because a key cannot outlive its value.  An inline
 * value is known by its bytes, of which the cache has a copy.  One that is out of
 * line is known by its first chunk, which is read anew by each statement.  The
 * file, the value's OID, the chunk's place and the id of its transaction are each
 * reused in time, but not all together and with the same bytes.
 *
 * The lock guards the table, the ring and the pages.  Pins are taken under it,
 * in shared mode, and dropped without it.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/toast_internals.h"
#include "common/hashfn.h"
#include "lib/ilist.h"
#include "miscadmin.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/fmgroids.h"
#include "utils/freepage.h"

#include "exact/cache.h"
#include "settings.h"
#include "storage/crc32c.h"

/* The columns of a TOAST table. */
#define CHUNK_ID 1
#define CHUNK_SEQ 2

/* How many recent misses are remembered. */
#define MISSES 4096

/* The head of its pages; then come the inline value, if any, and the outline. */
struct XtCached
{
	XtOutlineKey key;
	dlist_node link;
	pg_atomic_uint32 pins;
	bool used; /* since the clock last passed */
	Size pages;
};

typedef struct Bucket
{
	XtOutlineKey key;
	XtCached *cached;
} Bucket;

typedef struct Cache
{
	dlist_head ring; /* the clock points at its head */
	uint64 count;
	uint64 pages;
	uint64 evictions;
	pg_atomic_uint64 pinned_pages;
	pg_atomic_uint64 hits;
	pg_atomic_uint64 misses;
	pg_atomic_uint32 missed[MISSES]; /* hashes of keys */
	FreePageManager manager;         /* its pages follow, from HEAD_PAGES on */
} Cache;

#define HEAD_PAGES fpm_size_to_pages(sizeof(Cache))

static Cache *cache;
static HTAB *buckets;
static LWLock *lock;

static Size
capacity(void)
{
	return (Size) xt_outline_memory * 1024 / FPM_PAGE_SIZE;
}

static Size
arena_size(void)
{
	return mul_size(HEAD_PAGES + capacity(), FPM_PAGE_SIZE);
}

Size
xt_outlines_shmem_size(void)
{
	return add_size(arena_size(), hash_estimate_size((long) capacity(), sizeof(Bucket)));
}

void
xt_outlines_shmem_init(void)
{
	HASHCTL layout = {.keysize = sizeof(XtOutlineKey), .entrysize = sizeof(Bucket)};
	bool found;

	cache = ShmemInitStruct("xtree outlines", arena_size(), &found);
	buckets = ShmemInitHash("xtree outline keys", (long) capacity(), (long) capacity(),
							&layout, HASH_ELEM | HASH_BLOBS | HASH_FIXED_SIZE);
	lock = &GetNamedLWLockTranche(XT_OUTLINES_TRANCHE)->lock;
	if (found)
		return;
	memset(cache, 0, sizeof(Cache));
	dlist_init(&cache->ring);
	pg_atomic_init_u64(&cache->pinned_pages, 0);
	pg_atomic_init_u64(&cache->hits, 0);
	pg_atomic_init_u64(&cache->misses, 0);
	for (int i = 0; i < MISSES; i++)
		pg_atomic_init_u32(&cache->missed[i], 0);
	FreePageManagerInitialize(&cache->manager, (char *) cache);
	FreePageManagerPut(&cache->manager, HEAD_PAGES, capacity());
}

/* Complete the key of an out-of-line value; false if its first chunk is missing. */
static bool
read_first_chunk(Relation toast, XtOutlineKey *key)
{
	Relation *indexes;
	int nindexes;
	int valid = toast_open_indexes(toast, AccessShareLock, &indexes, &nindexes);
	ScanKeyData wanted[2];
	SysScanDesc scan;
	HeapTuple chunk;

	ScanKeyInit(&wanted[0], CHUNK_ID, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(key->value));
	ScanKeyInit(&wanted[1], CHUNK_SEQ, BTEqualStrategyNumber, F_INT4EQ, Int32GetDatum(0));
	scan = systable_beginscan_ordered(toast, indexes[valid], get_toast_snapshot(),
									  lengthof(wanted), wanted);
	chunk = systable_getnext_ordered(scan, ForwardScanDirection);
	if (chunk != NULL)
	{
		HeapTupleHeader head = chunk->t_data;

		key->crc =
			xt_crc32c(0, (char *) head + head->t_hoff, chunk->t_len - head->t_hoff);
		key->tablespace = toast->rd_locator.spcOid;
		key->file = toast->rd_locator.relNumber;
		key->xmin = HeapTupleHeaderGetRawXmin(head);
		key->block = ItemPointerGetBlockNumber(&chunk->t_self);
		key->offset = ItemPointerGetOffsetNumber(&chunk->t_self);
	}
	systable_endscan_ordered(scan);
	toast_close_indexes(indexes, nindexes, AccessShareLock);
	return chunk != NULL;
}

bool
xt_outline_key(Datum value, XtSurface surface, XtOutlineKey *key)
{
	struct varlena *stored = (struct varlena *) DatumGetPointer(value);
	struct varatt_external pointer;
	Relation toast;
	bool found;

	*key = (XtOutlineKey) {.database = MyDatabaseId, .surface = surface};
	if (!VARATT_IS_EXTERNAL(stored))
	{
		key->size = VARSIZE_ANY(stored);
		if (key->size > BLCKSZ)
			return false;
		key->crc = xt_crc32c(0, stored, key->size);
		return true;
	}
	if (!VARATT_IS_EXTERNAL_ONDISK(stored))
		return false;

	VARATT_EXTERNAL_GET_POINTER(pointer, stored);
	key->size = VARATT_EXTERNAL_GET_EXTSIZE(pointer);
	key->value = pointer.va_valueid;
	toast = table_open(pointer.va_toastrelid, AccessShareLock);
	found =
		toast->rd_tableam == GetHeapamTableAmRoutine() && read_first_chunk(toast, key);
	table_close(toast, AccessShareLock);
	return found;
}

/* The bytes of the inline value that an entry holds. */
static Size
value_size(const XtOutlineKey *key)
{
	return OidIsValid(key->value) ? 0 : key->size;
}

static Size
outline_offset(const XtOutlineKey *key)
{
	return CACHELINEALIGN(MAXALIGN(sizeof(XtCached)) + value_size(key));
}

const void *
xt_cached_outline(const XtCached *cached)
{
	return (const char *) cached + outline_offset(&cached->key);
}

Datum
xt_cached_value(const XtCached *cached)
{
	if (value_size(&cached->key) == 0)
		return (Datum) 0;
	return PointerGetDatum((const char *) cached + MAXALIGN(sizeof(XtCached)));
}

static void
pin(XtCached *cached)
{
	if (pg_atomic_fetch_add_u32(&cached->pins, 1) == 0)
		pg_atomic_fetch_add_u64(&cache->pinned_pages, (int64) cached->pages);
}

void
xt_cached_unpin(XtCached *cached)
{
	Size pages = cached->pages; /* once unpinned, the entry may go at any time */

	if (pg_atomic_sub_fetch_u32(&cached->pins, 1) == 0)
		pg_atomic_fetch_sub_u64(&cache->pinned_pages, (int64) pages);
}

/* Pin an entry of the right key, unless it is for other bytes with the same checksum. */
static XtCached *
pin_if_same(XtCached *cached, Datum value)
{
	if (value_size(&cached->key) > 0 &&
		memcmp(DatumGetPointer(xt_cached_value(cached)), DatumGetPointer(value),
			   cached->key.size) != 0)
		return NULL;
	pin(cached);
	cached->used = true;
	return cached;
}

XtCached *
xt_cached_find(const XtOutlineKey *key, Datum value)
{
	XtCached *cached = NULL;
	const Bucket *bucket;

	LWLockAcquire(lock, LW_SHARED);
	bucket = hash_search(buckets, key, HASH_FIND, NULL);
	if (bucket != NULL)
		cached = pin_if_same(bucket->cached, value);
	LWLockRelease(lock);
	pg_atomic_fetch_add_u64(cached != NULL ? &cache->hits : &cache->misses, 1);
	return cached;
}

static void
evict(XtCached *cached)
{
	Size pages = cached->pages;

	Assert(pg_atomic_read_u32(&cached->pins) == 0);
	hash_search(buckets, &cached->key, HASH_REMOVE, NULL);
	dlist_delete(&cached->link);
	cache->count--;
	cache->pages -= pages;
	cache->evictions++;
	FreePageManagerPut(&cache->manager,
					   ((char *) cached - (char *) cache) / FPM_PAGE_SIZE, pages);
}

/* Take adjacent pages, turning the clock twice at most; NULL if pins are in the way. */
static XtCached *
take_pages(Size pages)
{
	uint64 steps = 2 * cache->count;
	Size first;

	while (!FreePageManagerGet(&cache->manager, pages, &first))
	{
		XtCached *oldest;

		if (steps-- == 0 || dlist_is_empty(&cache->ring))
			return NULL;
		oldest = dlist_head_element(XtCached, link, &cache->ring);
		if (oldest->used || pg_atomic_read_u32(&oldest->pins) > 0)
		{
			oldest->used = false;
			dlist_move_tail(&cache->ring, &oldest->link);
		}
		else
			evict(oldest);
	}
	return (XtCached *) ((char *) cache + first * FPM_PAGE_SIZE);
}

/* Make a pinned entry, which is not yet in the ring or the table. */
static XtCached *
reserve(const XtOutlineKey *key, Size pages)
{
	XtCached *cached = take_pages(pages);

	if (cached == NULL)
		return NULL;
	*cached = (XtCached) {.key = *key, .pages = pages};
	pg_atomic_init_u32(&cached->pins, 0);
	pin(cached);
	return cached;
}

XtCached *
xt_cached_add(const XtOutlineKey *key, Datum value, const void *outline, Size size)
{
	Size pages = fpm_size_to_pages(outline_offset(key) + size);
	XtCached *cached;
	Bucket *bucket;
	bool found;

	if (!xt_outlines_have_room(pages * FPM_PAGE_SIZE))
		return NULL;
	LWLockAcquire(lock, LW_EXCLUSIVE);
	cached = reserve(key, pages);
	LWLockRelease(lock);
	if (cached == NULL)
		return NULL;

	/* A long copy, so not under the lock.  Nothing from here on raises an error. */
	memcpy((char *) cached + MAXALIGN(sizeof(XtCached)), DatumGetPointer(value),
		   value_size(key));
	memcpy((char *) cached + outline_offset(key), outline, size);

	/* The table has a bucket for each page, so it cannot be full. */
	LWLockAcquire(lock, LW_EXCLUSIVE);
	bucket = hash_search(buckets, key, HASH_ENTER, &found);
	if (found)
	{
		/* Another process was quicker. */
		xt_cached_unpin(cached);
		FreePageManagerPut(&cache->manager,
						   ((char *) cached - (char *) cache) / FPM_PAGE_SIZE, pages);
		cached = pin_if_same(bucket->cached, value);
	}
	else
	{
		bucket->cached = cached;
		dlist_push_tail(&cache->ring, &cached->link);
		cache->count++;
		cache->pages += pages;
	}
	LWLockRelease(lock);
	return cached;
}

bool
xt_outlines_have_room(Size size)
{
	/* The sum lags the pins a little, and may even be below zero for a moment. */
	int64 pinned = (int64) pg_atomic_read_u64(&cache->pinned_pages);

	return pinned + (int64) fpm_size_to_pages(size) <= (int64) capacity();
}

bool
xt_outlines_missed_before(const XtOutlineKey *key)
{
	uint32 hash = hash_bytes((const unsigned char *) key, sizeof(*key));

	return pg_atomic_exchange_u32(&cache->missed[hash % MISSES], hash) == hash;
}

XtCacheStats
xt_outlines_stats(void)
{
	XtCacheStats stats = {.hits = pg_atomic_read_u64(&cache->hits),
						  .misses = pg_atomic_read_u64(&cache->misses)};
	dlist_iter entry;

	LWLockAcquire(lock, LW_SHARED);
	stats.outlines = cache->count;
	stats.bytes = cache->pages * FPM_PAGE_SIZE;
	stats.evictions = cache->evictions;
	dlist_foreach(entry, &cache->ring)
		stats.pinned +=
			pg_atomic_read_u32(&dlist_container(XtCached, link, entry.cur)->pins) > 0;
	LWLockRelease(lock);
	return stats;
}
