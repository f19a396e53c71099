/*
 * buffer.h
 *	  A growing array of bytes in a platform's memory.
 */
#ifndef XT_BUFFER_H
#define XT_BUFFER_H

#include "storage/platform.h"

typedef struct XtBuffer
{
	XtPlatform *platform;
	uint8_t *data;
	size_t size;
	size_t capacity;
} XtBuffer;

static inline XtBuffer
xt_buffer(XtPlatform *platform)
{
	return (XtBuffer){.platform = platform};
}

/* Give it at least this capacity, and no more if it has to grow. */
extern XtStatus xt_buffer_set_capacity(XtBuffer *buffer, size_t capacity);

/* Make room for more bytes after the last; they may move. */
static inline XtStatus
xt_buffer_reserve(XtBuffer *buffer, size_t more)
{
	size_t needed = buffer->size + more;

	if (__builtin_expect(needed <= buffer->capacity, 1))
		return XT_OK;
	return xt_buffer_set_capacity(
		buffer, needed > 2 * buffer->capacity ? needed : 2 * buffer->capacity);
}

extern XtStatus xt_buffer_append(XtBuffer *buffer, const void *data, size_t size);
extern void xt_buffer_free(XtBuffer *buffer);

#endif
