/*
 * buffer.c
 *	  A growing array of bytes in a platform's memory.
 */
#include "tree/buffer.h"

#include <string.h>

#define LEAST_CAPACITY 256

XtStatus
xt_buffer_set_capacity(XtBuffer *buffer, size_t capacity)
{
	uint8_t *data;

	if (capacity <= buffer->capacity)
		return XT_OK;
	if (capacity < LEAST_CAPACITY)
		capacity = LEAST_CAPACITY;
	data = buffer->platform->alloc(buffer->platform, capacity);
	if (data == NULL)
		return xt_fail(XT_NO_MEMORY, 0, "could not allocate %zu bytes", capacity);
	if (buffer->data != NULL)
	{
		memcpy(data, buffer->data, buffer->size);
		buffer->platform->free(buffer->platform, buffer->data);
	}
	buffer->data = data;
	buffer->capacity = capacity;
	return XT_OK;
}

XtStatus
xt_buffer_append(XtBuffer *buffer, const void *data, size_t size)
{
	if (size == 0)
		return XT_OK;
	XT_TRY(xt_buffer_reserve(buffer, size));
	memcpy(buffer->data + buffer->size, data, size);
	buffer->size += size;
	return XT_OK;
}

void
xt_buffer_free(XtBuffer *buffer)
{
	if (buffer->data != NULL)
		buffer->platform->free(buffer->platform, buffer->data);
	*buffer = xt_buffer(buffer->platform);
}
