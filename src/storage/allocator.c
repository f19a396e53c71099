/*
 * allocator.c
 *	  Chooses handles, and places for objects.
 *
 * An object goes behind the previous one if that hole has room, else into the
 * lowest hole that fits, else to the end of a segment.  Filling from below
 * lets the ends of the files come free.
 */
#include "storage/allocator.h"

#include <assert.h>

typedef struct Hole
{
	uint32_t segment;
	uint32_t offset;
	uint32_t size;
} Hole;

static int
pool_of(const XtSegment *segment)
{
	return segment->kind * XT_SIZE_CLASSES + segment->size_class;
}

static XtStatus
list_holes(XtAllocator *allocator, uint32_t position)
{
	const XtSegmentSpace *segment = &allocator->space.segments[position];
	XtPool *pool = &allocator->pools[pool_of(&segment->counted)];
	int shift = xt_slot_shift(&segment->counted);
	uint32_t nslots = segment->counted.length >> shift;
	uint32_t start = xt_space_find_bit(segment->taken, 1, nslots, false);

	while (start < nslots)
	{
		uint32_t end = xt_space_find_bit(segment->taken, start, nslots, true);
		Hole hole = {position, start << shift, (end - start) << shift};

		XT_TRY(xt_bytes_append(allocator->platform, &pool->holes, &hole, sizeof(hole)));
		start = xt_space_find_bit(segment->taken, end, nslots, false);
	}
	return XT_OK;
}

XtStatus
xt_allocator_start(XtAllocator *allocator, const XtStoreFiles *files,
				   const XtObjectTable *table, XtManifest *manifest, uint32_t segment_max)
{
	allocator->platform = files->platform;
	allocator->manifest = manifest;
	allocator->segment_max = segment_max;
	XT_TRY(xt_space_derive(files, table, manifest, &allocator->space));

	for (uint32_t i = 0; i < manifest->head.nsegments; i++)
	{
		XtSegment *segment = xt_manifest_segment(manifest, i);

		*segment = allocator->space.segments[i].counted;

		/* A mostly live segment will not empty soon, so let it take objects again. */
		if (segment->live_bytes > segment->length / 2)
			segment->draining = false;
		XT_TRY(list_holes(allocator, i));
	}
	return XT_OK;
}

void
xt_allocator_end(XtAllocator *allocator)
{
	xt_space_free(allocator->platform, &allocator->space);
	for (int i = 0; i < XT_POOLS; i++)
		xt_bytes_free(allocator->platform, &allocator->pools[i].holes);
}

XtStatus
xt_allocator_take_handle(XtAllocator *allocator, uint32_t *handle)
{
	XtBytes *taken = &allocator->space.handles;
	uint32_t found = xt_space_find_bit(taken->data, allocator->next_handle,
									   (uint32_t) (taken->size * 8), false);

	if (found >= XT_MAX_HANDLES)
		return xt_fail(XT_LIMIT, 0, "a store cannot have more than %u objects",
					   (unsigned) XT_MAX_HANDLES);
	XT_TRY(xt_bytes_pad(allocator->platform, taken,
						(found / XT_SECTION_HANDLES + 1) * sizeof(uint64_t)));
	((uint64_t *) taken->data)[found / XT_SECTION_HANDLES] |= xt_handle_bit(found);
	allocator->next_handle = found + 1;
	*handle = found;
	return XT_OK;
}

uint32_t
xt_allocator_used_sections(const XtAllocator *allocator)
{
	const uint64_t *words = allocator->space.handles.data;
	uint32_t count = 0;

	for (size_t i = 0; i < allocator->space.handles.size / sizeof(uint64_t); i++)
		count += words[i] != 0;
	return count;
}

static bool
hole_fits(const XtAllocator *allocator, const Hole *hole, uint32_t bytes)
{
	return hole->size >= bytes &&
		   !xt_manifest_segment(allocator->manifest, hole->segment)->draining;
}

static bool
take_hole(XtAllocator *allocator, uint32_t bytes, uint32_t nslots, XtPlace *place)
{
	XtPool *pool = &allocator->pools[place->pool];
	Hole *holes = pool->holes.data;
	size_t nholes = pool->holes.size / sizeof(Hole);
	size_t i = pool->last_hole;

	if (i >= nholes || !hole_fits(allocator, &holes[i], bytes))
	{
		/* Holes only shrink, so one that was too small for this size still is. */
		i = pool->cursors[nslots < XT_POOL_CURSORS ? nslots : XT_POOL_CURSORS - 1];
		while (i < nholes && !hole_fits(allocator, &holes[i], bytes))
			i++;
		if (nslots < XT_POOL_CURSORS)
			pool->cursors[nslots] = (uint32_t) i;
		if (i >= nholes)
			return false;
	}
	pool->last_hole = i;
	place->segment = (uint16_t) holes[i].segment;
	place->offset = holes[i].offset;
	holes[i].offset += bytes;
	holes[i].size -= bytes;
	return true;
}

/* Find a segment with room at its end, trying first the one that grew last. */
static bool
find_tail(const XtAllocator *allocator, uint32_t bytes, XtPlace *place)
{
	uint32_t nsegments = allocator->manifest->head.nsegments;

	for (uint32_t i = 0; i < nsegments; i++)
	{
		uint32_t position = (allocator->pools[place->pool].last_segment + i) % nsegments;
		const XtSegment *segment = xt_manifest_segment(allocator->manifest, position);

		if (segment->number != 0 && pool_of(segment) == place->pool &&
			!segment->draining && segment->length + bytes <= allocator->segment_max)
		{
			place->segment = (uint16_t) position;
			return true;
		}
	}
	return false;
}

static XtStatus
add_segment(XtAllocator *allocator, XtSegment segment, XtPlace *place)
{
	XtManifest *manifest = allocator->manifest;
	uint32_t position = 0;

	while (position < manifest->head.nsegments &&
		   xt_manifest_segment(manifest, position)->number != 0)
		position++;
	if (position == XT_MAX_SEGMENTS)
		return xt_fail(XT_LIMIT, 0, "a store cannot have more than %d segments",
					   XT_MAX_SEGMENTS);
	XT_TRY(xt_bytes_pad(allocator->platform, &manifest->segments,
						(position + 1) * sizeof(XtSegment)));
	manifest->head.nsegments = (uint32_t) (manifest->segments.size / sizeof(XtSegment));
	XT_TRY(xt_manifest_take_number(manifest, &segment.number));

	segment.length = xt_slot_size(&segment);
	*xt_manifest_segment(manifest, position) = segment;
	place->segment = (uint16_t) position;
	place->new_segment = true;
	return XT_OK;
}

XtStatus
xt_allocator_take_place(XtAllocator *allocator, XtObjectKind kind, uint32_t size,
						bool use_holes, XtPlace *place)
{
	XtSegment wanted = {.kind = (uint8_t) kind,
						.size_class =
							size > XT_MAX_SMALL_OBJECT ? XT_CLASS_LARGE : XT_CLASS_SMALL};
	uint32_t bytes = xt_place_bytes(&wanted, size);
	XtSegment *segment;

	assert(kind < XT_OBJECT_KINDS);
	assert(size > 0 && size <= XT_MAX_OBJECT_SIZE);
	*place = (XtPlace) {.pool = pool_of(&wanted)};
	if (use_holes && take_hole(allocator, bytes, bytes >> xt_slot_shift(&wanted), place))
		segment = xt_manifest_segment(allocator->manifest, place->segment);
	else
	{
		if (!find_tail(allocator, bytes, place))
			XT_TRY(add_segment(allocator, wanted, place));
		allocator->pools[place->pool].last_segment = place->segment;
		segment = xt_manifest_segment(allocator->manifest, place->segment);
		place->offset = segment->length;
		segment->length += bytes;
	}
	assert(pool_of(segment) == place->pool && !segment->draining);
	assert(place->offset > 0 && place->offset % xt_slot_size(segment) == 0);
	assert(place->offset + bytes <= segment->length);
	segment->objects++;
	segment->live_bytes += bytes;
	return XT_OK;
}

void
xt_allocator_retire_place(XtAllocator *allocator, const XtLocator *locator)
{
	XtSegment *segment = xt_manifest_segment(allocator->manifest, locator->segment);
	uint32_t bytes = xt_place_bytes(segment, locator->size);

	/* xt_allocator_start() counted these itself, so no damaged manifest can say less. */
	assert(segment->objects > 0 && segment->live_bytes >= bytes);
	segment->objects--;
	segment->live_bytes -= bytes;
	segment->retired_bytes += bytes;
}
