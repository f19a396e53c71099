/*
 * bytes.c
 *	  Memory from the platform, and a growing array on top of it.
 */
#include "storage/bytes.h"

#include <string.h>

#define MIN_CAPACITY 64

static void *
alloc_or_fail(XtPlatform *platform, size_t size)
{
	void *memory = platform->alloc(platform, size > 0 ? size : 1);

	if (memory == NULL)
		(void) xt_fail(XT_NO_MEMORY, 0, "could not allocate %zu bytes for the store",
					   size);
	return memory;
}

void *
xt_store_alloc(XtPlatform *platform, size_t size)
{
	void *memory = alloc_or_fail(platform, size);

	if (memory != NULL)
		memset(memory, 0, size);
	return memory;
}

void
xt_store_free(XtPlatform *platform, void *memory)
{
	if (memory != NULL)
		platform->free(platform, memory);
}

void *
xt_bytes_extend(XtPlatform *platform, XtBytes *bytes, size_t size)
{
	size_t needed = bytes->size + size;

	if (bytes->data == NULL || needed > bytes->capacity)
	{
		size_t capacity = bytes->data == NULL ? MIN_CAPACITY : 2 * bytes->capacity;
		void *data;

		if (capacity < needed)
			capacity = needed;
		data = alloc_or_fail(platform, capacity);
		if (data == NULL)
			return NULL;
		if (bytes->data != NULL)
			memcpy(data, bytes->data, bytes->size);
		xt_store_free(platform, bytes->data);
		bytes->data = data;
		bytes->capacity = capacity;
	}
	bytes->size = needed;
	return (uint8_t *) bytes->data + (needed - size);
}

XtStatus
xt_bytes_append(XtPlatform *platform, XtBytes *bytes, const void *data, size_t size)
{
	void *end;

	if (size == 0)
		return XT_OK;
	end = xt_bytes_extend(platform, bytes, size);
	if (end == NULL)
		return XT_NO_MEMORY;
	memcpy(end, data, size);
	return XT_OK;
}

XtStatus
xt_bytes_pad(XtPlatform *platform, XtBytes *bytes, size_t size)
{
	size_t missing = size - bytes->size;
	void *end;

	if (size <= bytes->size)
		return XT_OK;
	end = xt_bytes_extend(platform, bytes, missing);
	if (end == NULL)
		return XT_NO_MEMORY;
	memset(end, 0, missing);
	return XT_OK;
}

void
xt_bytes_free(XtPlatform *platform, XtBytes *bytes)
{
	xt_store_free(platform, bytes->data);
	*bytes = (XtBytes){0};
}
