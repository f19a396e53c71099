/*
 * cache.h
 *	  Reading objects through the cache, for stores that do not map their segments.
 */
#ifndef XT_CACHE_H
#define XT_CACHE_H

#include "storage/view.h"

/* Set object->data, from the file if need be.  The other fields are set already. */
extern XtStatus xt_cache_read(XtStore *store, const XtSegment *segment, XtFile *file,
							  const XtRow *row, XtObject *object);

/* Drop all objects of a store that is closing. */
extern void xt_cache_forget_store(XtStore *store);

#endif
