/*
 * bytes.h
 *	  Memory from the platform, and a growing array on top of it.
 */
#ifndef XT_BYTES_H
#define XT_BYTES_H

#include "storage/platform.h"

/* All zeros is an empty one. */
typedef struct XtBytes
{
	void *data;
	size_t size; /* bytes in use */
	size_t capacity;
} XtBytes;

/* Zeroed memory.  Here and below, NULL means that XT_NO_MEMORY has been recorded. */
extern void *xt_store_alloc(XtPlatform *platform, size_t size);

/* Free memory; NULL is allowed. */
extern void xt_store_free(XtPlatform *platform, void *memory);

/* Add size undefined bytes at the end and point at them.  The array may move. */
extern void *xt_bytes_extend(XtPlatform *platform, XtBytes *bytes, size_t size);

extern XtStatus xt_bytes_append(XtPlatform *platform, XtBytes *bytes, const void *data,
								size_t size);

/* Add zeros until there are at least size bytes. */
extern XtStatus xt_bytes_pad(XtPlatform *platform, XtBytes *bytes, size_t size);

extern void xt_bytes_free(XtPlatform *platform, XtBytes *bytes);

#endif
