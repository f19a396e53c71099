/*
 * object_table.c
 *	  Changes to the object table, which all go to its overlay.
 */
#include "storage/object_table.h"

#include <inttypes.h>

#define MIN_BUCKETS 16

/* Stands in for each page that the checkpoint lacks. */
static const XtRow free_rows[XT_PAGE_ROWS];

XtStatus
xt_table_unknown_id(XtNodeId id)
{
	return xt_fail(XT_CORRUPT, 0,
				   "the store has no object with handle %" PRIu64 " and tag %u",
				   id >> XT_TAG_BITS, (unsigned) (uint8_t) id);
}

size_t
xt_table_retired_count(const XtObjectTable *table)
{
	return table->ncheckpoint_retired + table->retired.size / sizeof(XtRetired);
}

const XtRetired *
xt_table_retired(const XtObjectTable *table, size_t position)
{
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
	table->checkpoint = xt_shared_file_retain(source->checkpoint);
	table->checkpoint_retired = source->checkpoint_retired;
	table->ncheckpoint_retired = source->ncheckpoint_retired;
	XT_TRY(copy_array(table, &table->pages, &source->pages));
	XT_TRY(copy_array(table, &table->overlay, &source->overlay));
	XT_TRY(copy_array(table, &table->buckets, &source->buckets));
	XT_TRY(copy_array(table, &table->tombstones, &source->tombstones));
	return copy_array(table, &table->retired, &source->retired);
}

void
xt_table_clear(XtObjectTable *table)
{
	XtPlatform *platform = table->platform;

	xt_bytes_free(platform, &table->pages);
	xt_bytes_free(platform, &table->overlay);
	xt_bytes_free(platform, &table->buckets);
	xt_bytes_free(platform, &table->tombstones);
	xt_bytes_free(platform, &table->retired);
	xt_shared_file_release(table->checkpoint);
	*table = (XtObjectTable){.platform = platform};
}

XtStatus
xt_table_cover(XtObjectTable *table, uint32_t handle)
{
	uint32_t handles = xt_table_handles(table);
	size_t npages;
	XtTablePage *pages;

	if (handle < handles)
		return XT_OK;
	npages = (handle - handles) / XT_PAGE_ROWS + 1;
	pages = xt_bytes_extend(table->platform, &table->pages, npages * sizeof(*pages));
	if (pages == NULL)
		return XT_NO_MEMORY;
	for (size_t i = 0; i < npages; i++)
		pages[i] = (XtTablePage){.rows = free_rows};
	return XT_OK;
}

/* Keep the buckets at most half full with one more row. */
static XtStatus
reserve_bucket(XtObjectTable *table)
{
	const XtOverlayRow *overlay = table->overlay.data;
	size_t nrows = xt_table_overlay_rows(table);
	size_t nbuckets = table->buckets.size / sizeof(uint32_t);
	XtBytes buckets = {0};

	if (2 * nrows < nbuckets)
		return XT_OK;
	nbuckets = nbuckets > 0 ? 2 * nbuckets : MIN_BUCKETS;
	XT_TRY(xt_bytes_pad(table->platform, &buckets, nbuckets * sizeof(uint32_t)));
	xt_bytes_free(table->platform, &table->buckets);
	table->buckets = buckets;
	for (size_t i = 0; i < nrows; i++)
		*xt_table_bucket(table, overlay[i].handle) = (uint32_t) i + 1;
	return XT_OK;
}

static XtStatus
attach_tombstones(XtObjectTable *table, XtOverlayRow *row, const XtTombstones *tombstones)
{
	XT_TRY(xt_bytes_append(table->platform, &table->tombstones, tombstones,
						   sizeof(*tombstones)));
	row->tombstones = (uint32_t) (table->tombstones.size / sizeof(*tombstones));
	return XT_OK;
}

/* A handle's row in the overlay, copied there if need be. */
static XtStatus
writable_row(XtObjectTable *table, uint32_t handle, XtOverlayRow **row)
{
	XtTablePage *page = xt_table_page(table, handle);

	if (!(page->overlaid & xt_handle_bit(handle)))
	{
		const XtTombstones *tombstones;
		XtOverlayRow copy = {*xt_table_row(table, handle, &tombstones), handle, 0};

		if (tombstones != NULL)
			XT_TRY(attach_tombstones(table, &copy, tombstones));
		XT_TRY(reserve_bucket(table));
		XT_TRY(xt_bytes_append(table->platform, &table->overlay, &copy, sizeof(copy)));
		*xt_table_bucket(table, handle) = (uint32_t) xt_table_overlay_rows(table);
		page->overlaid |= xt_handle_bit(handle);
	}
	*row = (XtOverlayRow *) table->overlay.data + (*xt_table_bucket(table, handle) - 1);
	return XT_OK;
}

/* Retire the place of a row, which the caller goes on to change. */
static XtStatus
vacate(XtObjectTable *table, const XtOverlayRow *row, uint32_t held_handle, XtEpoch epoch)
{
	XtRetired retired = {.epoch = epoch,
						 .offset = row->row.offset,
						 .size = row->row.size,
						 .segment = row->row.segment,
						 .handle = held_handle};

	xt_table_page(table, row->handle)->verified &= ~xt_handle_bit(row->handle);
	return xt_bytes_append(table->platform, &table->retired, &retired, sizeof(retired));
}

XtStatus
xt_table_place(XtObjectTable *table, uint32_t handle, const XtRow *row)
{
	XtOverlayRow *changed;

	XT_TRY(xt_table_cover(table, handle));
	XT_TRY(writable_row(table, handle, &changed));
	*changed = (XtOverlayRow){*row, handle, 0};
	return XT_OK;
}

XtStatus
xt_table_retire(XtObjectTable *table, uint32_t handle, XtEpoch epoch)
{
	XtOverlayRow *changed;

	XT_TRY(writable_row(table, handle, &changed));
	XT_TRY(vacate(table, changed, handle, epoch));
	*changed = (XtOverlayRow){{.tag = changed->row.tag}, handle, 0};
	return XT_OK;
}

XtStatus
xt_table_move(XtObjectTable *table, uint32_t handle, uint16_t segment, uint32_t offset,
			  XtEpoch epoch)
{
	XtOverlayRow *changed;

	XT_TRY(writable_row(table, handle, &changed));
	XT_TRY(vacate(table, changed, XT_NO_HANDLE, epoch));
	changed->row.segment = segment;
	changed->row.offset = offset;
	return XT_OK;
}

XtStatus
xt_table_add_tombstones(XtObjectTable *table, uint32_t handle, const XtTombstones *added)
{
	XtOverlayRow *changed;
	XtTombstones *tombstones;

	XT_TRY(writable_row(table, handle, &changed));
	if (changed->tombstones == 0)
		return attach_tombstones(table, changed, added);
	tombstones = (XtTombstones *) table->tombstones.data + (changed->tombstones - 1);
	for (int i = 0; i < XT_TOMBSTONE_BITS / 32; i++)
		tombstones->words[i] |= added->words[i];
	return XT_OK;
}
