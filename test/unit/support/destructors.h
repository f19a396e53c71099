/*
 * destructors.h
 *	  Freeing what the server never frees piece by piece, so that tests can look
 *	  for leaks.
 *
 * The server keeps its cache until the process ends, and frees a search with the
 * memory context of its scan.
 */
#ifndef XT_TEST_DESTRUCTORS_H
#define XT_TEST_DESTRUCTORS_H

#include "storage/cache.h"
#include "tree/nearest.h"
#include "tree/search.h"

/* Close the cache's stores first, which empties it. */
static inline void
cache_destroy(XtCache *cache)
{
	xt_store_free(cache->platform, cache->buckets);
	xt_store_free(cache->platform, cache);
}

static inline void
search_free(XtSearch *search)
{
	xt_bytes_free(search->platform, &search->stack);
}

static inline void
nearest_free(XtNearest *nearest)
{
	xt_bytes_free(nearest->platform, &nearest->queue);
	xt_bytes_free(nearest->platform, &nearest->bundles);
}

#endif
