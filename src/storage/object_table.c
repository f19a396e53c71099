/*
 * object_table.c
 *	  Verifies the mapped part of the object table, and keeps changes in its overlay.
 */
#include "storage/object_table.h"

#include <assert.h>
#include <inttypes.h>

#define MIN_BUCKETS 16

/* Stands in for each section that the checkpoint lacks. */
static const XtLocator free_locators[XT_SECTION_HANDLES];

XtStatus
xt_table_unknown_id(XtNodeId id)
{
	return xt_fail(XT_CORRUPT, 0,
				   "the store has no object with handle %" PRIu64 " and tag %u",
				   id >> XT_TAG_BITS, (unsigned) (uint8_t) id);
}

/* Whether a handle's locator and tombstones lie in the mapped checkpoint. */
static bool
is_mapped(const XtObjectTable *table, uint32_t handle)
{
	const XtTableSection *section = xt_table_section(table, handle);

	return table->checkpoint != NULL && section->locators != free_locators &&
		   !(section->overlaid & xt_handle_bit(handle));
}

XtStatus
xt_table_verify(const XtObjectTable *table, uint32_t handle)
{
	const XtTombstones *tombstones;
	const XtLocator *locator = xt_table_locator(table, handle, &tombstones);
	XtSeal *seal;

	if (!is_mapped(table, handle))
		return XT_OK;
	seal = &table->checkpoint->seal;
	if (xt_seal_verify(seal, locator, sizeof(*locator)) &&
		(tombstones == NULL || xt_seal_verify(seal, tombstones, sizeof(*tombstones))))
		return XT_OK;
	return xt_shared_file_damaged(table->checkpoint);
}

XtStatus
xt_table_read(const XtObjectTable *table, uint32_t handle, XtLocator *locator,
			  XtTombstones *tombstones)
{
	const XtTombstones *found;
	const XtLocator *source = xt_table_locator(table, handle, &found);
	XtSeal *seal;

	*tombstones = (XtTombstones) {0};
	if (!is_mapped(table, handle))
	{
		*locator = *source;
		locator->tombstones = found != NULL;
		if (found != NULL)
			*tombstones = *found;
		return XT_OK;
	}
	seal = &table->checkpoint->seal;
	found = xt_table_section(table, handle)->tombstones;
	if (xt_seal_copy(seal, source, sizeof(*locator), locator) &&
		(locator->tombstones == 0 || xt_seal_copy(seal, &found[locator->tombstones - 1],
												  sizeof(*tombstones), tombstones)))
		return XT_OK;
	return xt_shared_file_damaged(table->checkpoint);
}

/* The place in the detached copy that corresponds to one in the mapping. */
static const void *
in_detached(const XtObjectTable *table, const void *mapped)
{
	return table->detached + ((const uint8_t *) mapped - table->checkpoint->mapping.data);
}

XtStatus
xt_table_detach(XtObjectTable *table)
{
	XtSharedFile *checkpoint = table->checkpoint;

	if (checkpoint == NULL)
		return XT_OK;
	table->detached = xt_store_alloc_raw(table->platform, checkpoint->mapping.size);
	if (table->detached == NULL)
		return XT_NO_MEMORY;
	if (!xt_seal_copy(&checkpoint->seal, checkpoint->mapping.data,
					  checkpoint->mapping.size, table->detached))
		return xt_shared_file_damaged(checkpoint);

	for (uint32_t first = 0; first < xt_table_handles(table); first += XT_SECTION_HANDLES)
	{
		XtTableSection *section = xt_table_section(table, first);

		if (section->locators == free_locators)
			continue;
		section->locators = in_detached(table, section->locators);
		section->tombstones = in_detached(table, section->tombstones);
	}
	table->checkpoint_retired = in_detached(table, table->checkpoint_retired);
	table->checkpoint = NULL;
	xt_shared_file_release(checkpoint);
	return XT_OK;
}

size_t
xt_table_retired_count(const XtObjectTable *table)
{
	return table->ncheckpoint_retired + table->retired.size / sizeof(XtRetired);
}

const XtRetired *
xt_table_retired(const XtObjectTable *table, size_t position)
{
	assert(position < xt_table_retired_count(table));
	if (position < table->ncheckpoint_retired)
		return &table->checkpoint_retired[position];
	return (const XtRetired *) table->retired.data +
		   (position - table->ncheckpoint_retired);
}

static XtStatus
copy_array(XtObjectTable *table, XtBytes *to, const XtBytes *from)
{
	return xt_bytes_append(table->platform, to, from->data, from->size);
}

XtStatus
xt_table_copy(XtObjectTable *table, const XtObjectTable *source)
{
	assert(table->checkpoint == NULL && xt_table_handles(table) == 0);
	assert(source->detached == NULL);
	table->round = source->round + 1;
	table->checkpoint = xt_shared_file_retain(source->checkpoint);
	table->checkpoint_retired = source->checkpoint_retired;
	table->ncheckpoint_retired = source->ncheckpoint_retired;
	XT_TRY(copy_array(table, &table->sections, &source->sections));
	XT_TRY(copy_array(table, &table->overlay, &source->overlay));
	XT_TRY(copy_array(table, &table->buckets, &source->buckets));
	XT_TRY(copy_array(table, &table->tombstones, &source->tombstones));
	return copy_array(table, &table->retired, &source->retired);
}

void
xt_table_clear(XtObjectTable *table)
{
	XtPlatform *platform = table->platform;

	xt_bytes_free(platform, &table->sections);
	xt_bytes_free(platform, &table->overlay);
	xt_bytes_free(platform, &table->buckets);
	xt_bytes_free(platform, &table->tombstones);
	xt_bytes_free(platform, &table->retired);
	xt_shared_file_release(table->checkpoint);
	xt_store_free(platform, table->detached);
	*table = (XtObjectTable) {.platform = platform};
}

XtStatus
xt_table_cover(XtObjectTable *table, uint32_t handle)
{
	uint32_t handles = xt_table_handles(table);
	size_t nsections;
	XtTableSection *sections;

	assert(handle < XT_MAX_HANDLES);
	if (handle < handles)
		return XT_OK;
	nsections = (handle - handles) / XT_SECTION_HANDLES + 1;
	sections =
		xt_bytes_extend(table->platform, &table->sections, nsections * sizeof(*sections));
	if (sections == NULL)
		return XT_NO_MEMORY;
	for (size_t i = 0; i < nsections; i++)
		sections[i] = (XtTableSection) {.locators = free_locators};
	return XT_OK;
}

/* Make room for one more locator, keeping the buckets at most half full. */
static XtStatus
reserve_bucket(XtObjectTable *table)
{
	const XtChangedLocator *overlay = table->overlay.data;
	size_t count = xt_table_overlay_count(table);
	size_t nbuckets = table->buckets.size / sizeof(uint32_t);
	XtBytes buckets = {0};

	if (2 * count < nbuckets)
		return XT_OK;
	nbuckets = nbuckets > 0 ? 2 * nbuckets : MIN_BUCKETS;
	XT_TRY(xt_bytes_pad(table->platform, &buckets, nbuckets * sizeof(uint32_t)));
	xt_bytes_free(table->platform, &table->buckets);
	table->buckets = buckets;
	for (size_t i = 0; i < count; i++)
		*xt_table_bucket(table, overlay[i].handle) = (uint32_t) i + 1;
	return XT_OK;
}

static XtStatus
attach_tombstones(XtObjectTable *table, XtChangedLocator *changed,
				  const XtTombstones *tombstones)
{
	XT_TRY(xt_bytes_append(table->platform, &table->tombstones, tombstones,
						   sizeof(*tombstones)));
	changed->tombstones = (uint32_t) (table->tombstones.size / sizeof(*tombstones));
	return XT_OK;
}

/* A handle's locator in the overlay, copied there if need be. */
static XtStatus
writable_locator(XtObjectTable *table, uint32_t handle, XtChangedLocator **changed)
{
	XtTableSection *section = xt_table_section(table, handle);

	if (!(section->overlaid & xt_handle_bit(handle)))
	{
		XtChangedLocator copy = {.handle = handle};
		XtTombstones tombstones;

		XT_TRY(xt_table_read(table, handle, &copy.locator, &tombstones));
		if (copy.locator.tombstones != 0)
			XT_TRY(attach_tombstones(table, &copy, &tombstones));
		XT_TRY(reserve_bucket(table));
		XT_TRY(xt_bytes_append(table->platform, &table->overlay, &copy, sizeof(copy)));
		*xt_table_bucket(table, handle) = (uint32_t) xt_table_overlay_count(table);
		section->overlaid |= xt_handle_bit(handle);
	}
	*changed =
		(XtChangedLocator *) table->overlay.data + (*xt_table_bucket(table, handle) - 1);
	return XT_OK;
}

/* Retire the place of a locator, which the caller goes on to change. */
static XtStatus
vacate(XtObjectTable *table, const XtChangedLocator *changed, uint32_t held_handle,
	   XtEpoch epoch)
{
	XtRetired retired = {.epoch = epoch,
						 .offset = changed->locator.offset,
						 .size = changed->locator.size,
						 .segment = changed->locator.segment,
						 .handle = held_handle};

	assert(changed->locator.size != 0);
	xt_table_section(table, changed->handle)->verified &= ~xt_handle_bit(changed->handle);
	return xt_bytes_append(table->platform, &table->retired, &retired, sizeof(retired));
}

XtStatus
xt_table_place(XtObjectTable *table, uint32_t handle, const XtLocator *locator)
{
	XtChangedLocator *changed;

	assert(locator->size != 0 && locator->tag != 0);
	XT_TRY(xt_table_cover(table, handle));
	XT_TRY(writable_locator(table, handle, &changed));
	assert(changed->locator.size == 0);
	*changed = (XtChangedLocator) {*locator, handle, 0};
	return XT_OK;
}

XtStatus
xt_table_retire(XtObjectTable *table, uint32_t handle, XtEpoch epoch)
{
	XtChangedLocator *changed;

	XT_TRY(writable_locator(table, handle, &changed));
	XT_TRY(vacate(table, changed, handle, epoch));
	*changed = (XtChangedLocator) {{.tag = changed->locator.tag}, handle, 0};
	return XT_OK;
}

XtStatus
xt_table_move(XtObjectTable *table, uint32_t handle, uint16_t segment, uint32_t offset,
			  XtEpoch epoch)
{
	XtChangedLocator *changed;

	XT_TRY(writable_locator(table, handle, &changed));
	XT_TRY(vacate(table, changed, XT_NO_HANDLE, epoch));
	changed->locator.segment = segment;
	changed->locator.offset = offset;
	return XT_OK;
}

XtStatus
xt_table_add_tombstones(XtObjectTable *table, uint32_t handle, const XtTombstones *added)
{
	XtChangedLocator *changed;
	XtTombstones *tombstones;

	XT_TRY(writable_locator(table, handle, &changed));
	assert(changed->locator.size != 0);
	if (changed->tombstones == 0)
		return attach_tombstones(table, changed, added);
	tombstones = (XtTombstones *) table->tombstones.data + (changed->tombstones - 1);
	for (int i = 0; i < XT_TOMBSTONE_BITS / 32; i++)
		tombstones->words[i] |= added->words[i];
	return XT_OK;
}
