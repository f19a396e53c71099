/*
 * cache.h
 *	  Reading objects through the cache, for stores that do not map their segments.
 */
#ifndef XT_CACHE_H
#define XT_CACHE_H

#include "storage/view.h"

/* An object in the cache. */
typedef struct XtCached XtCached;

struct XtCache
{
	XtPlatform *platform;
	size_t limit;
	size_t used;     /* the cost of all objects, in bytes */
	size_t count;    /* of objects */
	size_t nbuckets; /* a power of two */
	XtCached **buckets;
	XtCached *newest;
	XtCached *oldest;
};

/*
 * Point object->data at a verified copy, read from the file unless it is cached.
 * The caller has set the other fields of *object.
 */
extern XtStatus xt_cache_read(XtStore *store, const XtSegment *segment, XtFile *file,
							  const XtLocator *locator, XtObject *object);

/* Drop all objects of a store that is closing. */
extern void xt_cache_forget_store(XtStore *store);

#endif
