/*
 * bytes.c
 *	  Memory from the platform, and the growing array of the store and the tree.
 */
#include "storage/bytes.h"

#include <assert.h>
#include <string.h>

#define MIN_CAPACITY 256

void *
xt_store_alloc_raw(XtPlatform *platform, size_t size)
{
	void *memory = platform->alloc(platform, size > 0 ? size : 1);

	assert((uintptr_t) memory % sizeof(uint64_t) == 0);
	if (memory == NULL)
		(void) xt_fail(XT_NO_MEMORY, 0, "could not allocate %zu bytes", size);
	return memory;
}

void *
xt_store_alloc(XtPlatform *platform, size_t size)
{
	void *memory = xt_store_alloc_raw(platform, size);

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

XtStatus
xt_bytes_set_capacity(XtPlatform *platform, XtBytes *bytes, size_t capacity)
{
	void *data;

	if (capacity <= bytes->capacity)
		return XT_OK;
	if (capacity < MIN_CAPACITY)
		capacity = MIN_CAPACITY;
	data = xt_store_alloc_raw(platform, capacity);
	if (data == NULL)
		return XT_NO_MEMORY;
	if (bytes->data != NULL)
		memcpy(data, bytes->data, bytes->size);
	xt_store_free(platform, bytes->data);
	bytes->data = data;
	bytes->capacity = capacity;
	return XT_OK;
}

void *
xt_bytes_extend(XtPlatform *platform, XtBytes *bytes, size_t size)
{
	/* Reserve at least one byte, so that only a failure gives NULL. */
	if (xt_bytes_reserve(platform, bytes, size > 0 ? size : 1) != XT_OK)
		return NULL;
	bytes->size += size;
	return xt_bytes_at(bytes, bytes->size - size);
}

XtStatus
xt_bytes_append(XtPlatform *platform, XtBytes *bytes, const void *data, size_t size)
{
	if (size == 0)
		return XT_OK;
	XT_TRY(xt_bytes_reserve(platform, bytes, size));
	memcpy(xt_bytes_end(bytes), data, size);
	bytes->size += size;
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
	*bytes = (XtBytes) {0};
}
