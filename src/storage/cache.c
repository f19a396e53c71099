/*
 * cache.c
 *	  A bounded cache of verified objects; the least recently used goes first.
 *
 * An object is known by its place, size and checksum.  So views of different
 * epochs share it, and the copy of a place that was reused just ages out.
 */
#include "storage/cache.h"

#include <assert.h>
#include <string.h>

#define MIN_BUCKETS 64

typedef struct Key
{
	XtStore *store;
	uint32_t file_number;
	uint32_t offset;
	uint32_t size;
	uint32_t crc;
} Key;

struct XtCached
{
	Key key;
	XtCached *next; /* in its bucket */
	XtCached *newer;
	XtCached *older;
	size_t cost; /* bytes that count against the limit */
	uint8_t data[];
};

/* The link that points at a key's cached object, or at NULL. */
static XtCached **
find_link(const XtCache *cache, const Key *key)
{
	size_t hash = key->crc ^ (key->offset >> 6);
	XtCached **link = &cache->buckets[hash & (cache->nbuckets - 1)];

	while (*link != NULL && memcmp(&(*link)->key, key, sizeof(*key)) != 0)
		link = &(*link)->next;
	return link;
}

static void
leave_queue(XtCache *cache, XtCached *cached)
{
	if (cached == cache->newest)
		cache->newest = cached->older;
	else
		cached->newer->older = cached->older;
	if (cached == cache->oldest)
		cache->oldest = cached->newer;
	else
		cached->older->newer = cached->newer;
}

static void
join_queue(XtCache *cache, XtCached *cached)
{
	cached->newer = NULL;
	cached->older = cache->newest;
	if (cache->newest != NULL)
		cache->newest->newer = cached;
	else
		cache->oldest = cached;
	cache->newest = cached;
}

static void
evict(XtCache *cache, XtCached *cached)
{
	assert(cache->count > 0 && cache->used >= cached->cost);
	assert(cached->key.store->cached > 0);
	*find_link(cache, &cached->key) = cached->next;
	leave_queue(cache, cached);
	cache->used -= cached->cost;
	cache->count--;
	cached->key.store->cached--;
	xt_store_free(cache->platform, cached);
}

static XtStatus
resize_buckets(XtCache *cache, size_t nbuckets)
{
	XtCached **buckets = xt_store_alloc(cache->platform, nbuckets * sizeof(XtCached *));

	assert(nbuckets > 0 && (nbuckets & (nbuckets - 1)) == 0);
	if (buckets == NULL)
		return XT_NO_MEMORY;
	xt_store_free(cache->platform, cache->buckets);
	cache->buckets = buckets;
	cache->nbuckets = nbuckets;
	for (XtCached *cached = cache->newest; cached != NULL; cached = cached->older)
	{
		cached->next = NULL;
		*find_link(cache, &cached->key) = cached;
	}
	return XT_OK;
}

XtStatus
xt_cache_create(XtPlatform *platform, size_t limit, XtCache **cache)
{
	XtCache *result = xt_store_alloc(platform, sizeof(*result));

	if (result == NULL)
		return XT_NO_MEMORY;
	result->platform = platform;
	result->limit = limit;
	if (resize_buckets(result, MIN_BUCKETS) != XT_OK)
	{
		xt_store_free(platform, result);
		return XT_NO_MEMORY;
	}
	*cache = result;
	return XT_OK;
}

void
xt_cache_set_limit(XtCache *cache, size_t limit)
{
	cache->limit = limit;

	/* The caller may still be reading the newest object. */
	while (cache->used > limit && cache->oldest != cache->newest)
		evict(cache, cache->oldest);
}

void
xt_cache_forget_store(XtStore *store)
{
	XtCached *cached = store->cached > 0 ? store->options.cache->newest : NULL;

	while (cached != NULL && store->cached > 0)
	{
		XtCached *older = cached->older;

		if (cached->key.store == store)
			evict(store->options.cache, cached);
		cached = older;
	}
	assert(store->cached == 0);
}

static XtStatus
fill(XtStore *store, const XtSegment *segment, XtFile *file, const XtLocator *locator,
	 XtCached *cached, XtObject *object)
{
	XtPlatform *platform = store->files.platform;

	/* Read the padding too, so that the copy looks as the object does in a mapping. */
	XT_TRY(platform->read(platform, file, locator->offset, cached->data,
						  xt_place_bytes(segment, locator->size)));
	XT_TRY(xt_segment_verify(&store->files, segment, locator, cached->data));
	object->data = cached->data;
	return store->options.check_object != NULL ? store->options.check_object(object)
											   : XT_OK;
}

XtStatus
xt_cache_read(XtStore *store, const XtSegment *segment, XtFile *file,
			  const XtLocator *locator, XtObject *object)
{
	XtCache *cache = store->options.cache;
	Key key = {store, segment->number, locator->offset, locator->size, locator->crc};
	XtCached *cached = *find_link(cache, &key);
	size_t size = sizeof(XtCached) + xt_place_bytes(segment, locator->size);
	size_t cost = size + 2 * sizeof(XtCached *); /* its share of the buckets too */
	XtStatus status;

	if (cached != NULL)
	{
		leave_queue(cache, cached);
		join_queue(cache, cached);
		object->data = cached->data;
		return XT_OK;
	}

	/* An object larger than the limit is still read, after evicting all others. */
	while (cache->oldest != NULL && cache->used + cost > cache->limit)
		evict(cache, cache->oldest);
	if (cache->count >= cache->nbuckets)
		XT_TRY(resize_buckets(cache, 2 * cache->nbuckets));
	cached = xt_store_alloc_raw(cache->platform, size);
	if (cached == NULL)
		return XT_NO_MEMORY;
	status = fill(store, segment, file, locator, cached, object);
	if (status != XT_OK)
	{
		xt_store_free(cache->platform, cached);
		return status;
	}

	*cached = (XtCached) {.key = key, .cost = cost};
	*find_link(cache, &key) = cached;
	join_queue(cache, cached);
	cache->used += cost;
	cache->count++;
	store->cached++;
	return XT_OK;
}
