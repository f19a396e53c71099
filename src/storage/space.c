/*
 * space.c
 *	  Derives the bitmaps of taken slots and handles from the object table.
 */
#include "storage/space.h"

#include <assert.h>
#include <inttypes.h>

#define WORD_BITS 64

/* The arguments of one xt_space_derive(). */
typedef struct Survey
{
	const XtStoreFiles *files;
	const XtManifest *manifest;
	XtSpace *space;
} Survey;

uint32_t
xt_space_find_bit(const uint64_t *bits, uint32_t start, uint32_t end, bool value)
{
	while (start < end)
	{
		uint64_t word = value ? bits[start / WORD_BITS] : ~bits[start / WORD_BITS];

		word >>= start % WORD_BITS;
		if (word != 0)
		{
			start += (uint32_t) __builtin_ctzll(word);
			break;
		}
		start += WORD_BITS - start % WORD_BITS;
	}
	return start < end ? start : end;
}

/* Set consecutive bits; false if one of them was set already. */
static bool
take_bits(uint64_t *bits, uint32_t start, uint32_t count)
{
	while (count > 0)
	{
		uint32_t room = WORD_BITS - start % WORD_BITS;
		uint32_t part = count < room ? count : room;
		uint64_t mask = (UINT64_MAX >> (WORD_BITS - part)) << (start % WORD_BITS);

		if (bits[start / WORD_BITS] & mask)
			return false;
		bits[start / WORD_BITS] |= mask;
		start += part;
		count -= part;
	}
	return true;
}

static size_t
bitmap_words(const XtSegment *segment)
{
	return ((segment->length >> xt_slot_shift(segment)) + WORD_BITS - 1) / WORD_BITS;
}

static XtStatus
make_bitmaps(const Survey *survey)
{
	XtPlatform *platform = survey->files->platform;
	XtSpace *space = survey->space;
	uint32_t nsegments = survey->manifest->head.nsegments;
	size_t words = 0;

	for (uint32_t i = 0; i < nsegments; i++)
		words += bitmap_words(xt_manifest_segment(survey->manifest, i));
	space->segments = xt_store_alloc(platform, nsegments * sizeof(XtSegmentSpace));
	space->slot_bits = xt_store_alloc(platform, words * sizeof(uint64_t));
	if (space->segments == NULL || space->slot_bits == NULL)
		return XT_NO_MEMORY;

	words = 0;
	for (uint32_t i = 0; i < nsegments; i++)
	{
		const XtSegment *segment = xt_manifest_segment(survey->manifest, i);
		XtSegment *counted = &space->segments[i].counted;

		*counted = *segment;
		counted->length = segment->number != 0 ? xt_slot_size(segment) : 0;
		counted->objects = counted->live_bytes = counted->retired_bytes = 0;
		space->segments[i].taken = space->slot_bits + words;
		words += bitmap_words(segment);
	}
	return XT_OK;
}

static XtStatus
take_place(const Survey *survey, uint32_t position, uint32_t offset, uint32_t size,
		   bool live)
{
	XtSegmentSpace *segment;
	XtSegment *counted;
	uint32_t bytes;

	XT_TRY(xt_manifest_check_place(survey->manifest, position, offset, size));
	segment = &survey->space->segments[position];
	counted = &segment->counted;
	bytes = xt_place_bytes(counted, size);
	if (!take_bits(segment->taken, offset >> xt_slot_shift(counted),
				   bytes >> xt_slot_shift(counted)))
		return xt_fail(XT_CORRUPT, 0, "file \"%s\" has two objects at offset %" PRIu32,
					   xt_file_name(survey->files, xt_segment_file(counted)).text,
					   offset);

	counted->objects += live;
	counted->live_bytes += live ? bytes : 0;
	counted->retired_bytes += live ? 0 : bytes;
	if (counted->length < offset + bytes)
		counted->length = offset + bytes;
	return XT_OK;
}

static XtStatus
take_retired(const Survey *survey, const XtRetired *retired)
{
	XtBytes *handles = &survey->space->handles;
	uint32_t handle = retired->handle;

	XT_TRY(take_place(survey, retired->segment, retired->offset, retired->size, false));
	survey->space->nretired++;
	if (handle == XT_NO_HANDLE)
		return XT_OK;
	if (handle < XT_MAX_HANDLES)
	{
		XT_TRY(xt_bytes_pad(survey->files->platform, handles,
							(handle / WORD_BITS + 1) * sizeof(uint64_t)));
		if (take_bits(handles->data, handle, 1))
			return XT_OK;
	}
	return xt_fail(XT_CORRUPT, 0, "the object table wrongly holds back handle %" PRIu32,
				   handle);
}

XtStatus
xt_space_derive(const XtStoreFiles *files, const XtObjectTable *table,
				const XtManifest *manifest, XtSpace *space)
{
	Survey survey = {files, manifest, space};
	uint32_t handles = xt_table_handles(table);

	assert(space->segments == NULL && space->handles.size == 0);
	XT_TRY(make_bitmaps(&survey));
	XT_TRY(xt_bytes_pad(files->platform, &space->handles,
						handles / WORD_BITS * sizeof(uint64_t)));
	for (uint32_t handle = 0; handle < handles; handle++)
	{
		const XtTombstones *tombstones;
		const XtLocator *locator = xt_table_locator(table, handle, &tombstones);

		if (locator->size == 0)
			continue;
		XT_TRY(
			take_place(&survey, locator->segment, locator->offset, locator->size, true));
		((uint64_t *) space->handles.data)[handle / WORD_BITS] |= xt_handle_bit(handle);
		space->ntombstones += tombstones != NULL;
	}
	for (size_t i = 0; i < xt_table_retired_count(table); i++)
		if (xt_table_retired(table, i)->epoch > manifest->head.reclaimed)
			XT_TRY(take_retired(&survey, xt_table_retired(table, i)));
	return XT_OK;
}

void
xt_space_free(XtPlatform *platform, XtSpace *space)
{
	xt_store_free(platform, space->segments);
	xt_store_free(platform, space->slot_bits);
	xt_bytes_free(platform, &space->handles);
	*space = (XtSpace) {0};
}
