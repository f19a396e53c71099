/*
 * cache.c
 *	  A bounded cache of verified objects; the least recently used goes first.
 *
 * An object is known by its place, size and checksum.  So views of different
 * epochs share entries, and those of a place that was reused just age out.
 */
#include "storage/cache.h"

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

typedef struct Entry
{
	Key key;
	struct Entry *next; /* in its bucket */
	struct Entry *newer;
	struct Entry *older;
	size_t cost; /* what it counts against the limit */
	uint8_t data[];
} Entry;

struct XtCache
{
	XtPlatform *platform;
	size_t limit;
	size_t used; /* the cost of all entries */
	size_t nentries;
	size_t nbuckets; /* a power of two */
	Entry **buckets;
	Entry *newest;
	Entry *oldest;
};

/* The link that points at a key's entry, or at NULL. */
static Entry **
find_link(const XtCache *cache, const Key *key)
{
	size_t hash = key->crc ^ (key->offset >> 6);
	Entry **link = &cache->buckets[hash & (cache->nbuckets - 1)];

	while (*link != NULL && memcmp(&(*link)->key, key, sizeof(*key)) != 0)
		link = &(*link)->next;
	return link;
}

static void
leave_queue(XtCache *cache, Entry *entry)
{
	if (entry == cache->newest)
		cache->newest = entry->older;
	else
		entry->newer->older = entry->older;
	if (entry == cache->oldest)
		cache->oldest = entry->newer;
	else
		entry->older->newer = entry->newer;
}

static void
join_queue(XtCache *cache, Entry *entry)
{
	entry->newer = NULL;
	entry->older = cache->newest;
	if (cache->newest != NULL)
		cache->newest->newer = entry;
	else
		cache->oldest = entry;
	cache->newest = entry;
}

static void
evict(XtCache *cache, Entry *entry)
{
	*find_link(cache, &entry->key) = entry->next;
	leave_queue(cache, entry);
	cache->used -= entry->cost;
	cache->nentries--;
	entry->key.store->cached--;
	xt_store_free(cache->platform, entry);
}

static XtStatus
resize_buckets(XtCache *cache, size_t nbuckets)
{
	Entry **buckets = xt_store_alloc(cache->platform, nbuckets * sizeof(Entry *));

	if (buckets == NULL)
		return XT_NO_MEMORY;
	xt_store_free(cache->platform, cache->buckets);
	cache->buckets = buckets;
	cache->nbuckets = nbuckets;
	for (Entry *entry = cache->newest; entry != NULL; entry = entry->older)
	{
		entry->next = NULL;
		*find_link(cache, &entry->key) = entry;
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

	/* The caller may still be reading the newest. */
	while (cache->used > limit && cache->oldest != cache->newest)
		evict(cache, cache->oldest);
}

void
xt_cache_destroy(XtCache *cache)
{
	while (cache->oldest != NULL)
		evict(cache, cache->oldest);
	xt_store_free(cache->platform, cache->buckets);
	xt_store_free(cache->platform, cache);
}

void
xt_cache_forget_store(XtStore *store)
{
	Entry *entry = store->cached > 0 ? store->options.cache->newest : NULL;

	while (entry != NULL && store->cached > 0)
	{
		Entry *older = entry->older;

		if (entry->key.store == store)
			evict(store->options.cache, entry);
		entry = older;
	}
}

static XtStatus
fill_entry(XtStore *store, const XtSegment *segment, XtFile *file, const XtRow *row,
		   Entry *entry, XtObject *object)
{
	XtPlatform *platform = store->files.platform;

	/* With its padding, so that it looks as it would in a mapping. */
	XT_TRY(platform->read(platform, file, row->offset, entry->data,
						  xt_run_bytes(segment, row->size)));
	XT_TRY(xt_segment_verify(&store->files, segment, row, entry->data));
	object->data = entry->data;
	return store->options.check_object != NULL ? store->options.check_object(object)
											   : XT_OK;
}

XtStatus
xt_cache_read(XtStore *store, const XtSegment *segment, XtFile *file, const XtRow *row,
			  XtObject *object)
{
	XtCache *cache = store->options.cache;
	Key key = {store, segment->number, row->offset, row->size, row->crc};
	Entry *entry = *find_link(cache, &key);
	size_t size = sizeof(Entry) + xt_run_bytes(segment, row->size);
	size_t cost = size + 2 * sizeof(Entry *); /* its share of the buckets too */
	XtStatus status;

	if (entry != NULL)
	{
		leave_queue(cache, entry);
		join_queue(cache, entry);
		object->data = entry->data;
		return XT_OK;
	}

	/* An object larger than the limit is still read, and is then the only one. */
	while (cache->oldest != NULL && cache->used + cost > cache->limit)
		evict(cache, cache->oldest);
	if (cache->nentries >= cache->nbuckets)
		XT_TRY(resize_buckets(cache, 2 * cache->nbuckets));
	entry = xt_store_alloc_raw(cache->platform, size);
	if (entry == NULL)
		return XT_NO_MEMORY;
	status = fill_entry(store, segment, file, row, entry, object);
	if (status != XT_OK)
	{
		xt_store_free(cache->platform, entry);
		return status;
	}

	*entry = (Entry){.key = key, .cost = cost};
	*find_link(cache, &key) = entry;
	join_queue(cache, entry);
	cache->used += cost;
	cache->nentries++;
	store->cached++;
	return XT_OK;
}
