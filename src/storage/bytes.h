/*
 * bytes.h
 *	  Memory from the platform, and the growing array of the store and the tree.
 *
 * A function here that returns NULL has recorded XT_NO_MEMORY.
 */
#ifndef XT_BYTES_H
#define XT_BYTES_H

#include <assert.h>

#include "storage/platform.h"

/*
 * All zeros is an empty array.  Every call on one array takes the same platform,
 * and a call that grows the array may move its bytes.
 */
typedef struct XtBytes
{
	void *data;
	size_t size; /* bytes in use */
	size_t capacity;
} XtBytes;

/* Allocate zeroed memory; size may be 0. */
extern void *xt_store_alloc(XtPlatform *platform, size_t size);

/* As xt_store_alloc(), but the bytes are undefined. */
extern void *xt_store_alloc_raw(XtPlatform *platform, size_t size);

/* Free memory; NULL is allowed. */
extern void xt_store_free(XtPlatform *platform, void *memory);

/* Point into an array that has memory. */
static inline void *
xt_bytes_at(const XtBytes *bytes, size_t offset)
{
	assert(bytes->data != NULL && offset <= bytes->capacity);
	return (uint8_t *) bytes->data + offset;
}

/* Point just past the bytes in use, where reserved room starts. */
static inline void *
xt_bytes_end(const XtBytes *bytes)
{
	return xt_bytes_at(bytes, bytes->size);
}

/* Grow to this capacity, without the doubling of xt_bytes_reserve().  Never shrinks. */
extern XtStatus xt_bytes_set_capacity(XtPlatform *platform, XtBytes *bytes,
									  size_t capacity);

/* Make room for more bytes after those in use.  The size does not change. */
static inline XtStatus
xt_bytes_reserve(XtPlatform *platform, XtBytes *bytes, size_t more)
{
	size_t needed = bytes->size + more;

	assert(bytes->size <= bytes->capacity);
	if (__builtin_expect(needed <= bytes->capacity, 1))
		return XT_OK;
	return xt_bytes_set_capacity(
		platform, bytes, needed > 2 * bytes->capacity ? needed : 2 * bytes->capacity);
}

/* Add size undefined bytes at the end, and point at them. */
extern void *xt_bytes_extend(XtPlatform *platform, XtBytes *bytes, size_t size);

/* Add a copy of data, which must lie outside the array and may be NULL if size is 0. */
extern XtStatus xt_bytes_append(XtPlatform *platform, XtBytes *bytes, const void *data,
								size_t size);

/* Add zeros until there are at least size bytes. */
extern XtStatus xt_bytes_pad(XtPlatform *platform, XtBytes *bytes, size_t size);

/* Free the memory, and leave an empty array. */
extern void xt_bytes_free(XtPlatform *platform, XtBytes *bytes);

#endif
