/*
 * prewarm.c
 *	  Reads an epoch's segments into the operating system's cache.
 */
#include "storage/view.h"

/* Bytes between two chances to cancel.  No file or memory is held at a chance. */
#define CHUNK_BYTES ((uint32_t) 1 << 20)

/* Where a segment's last live object ends.  A later commit may cut off the rest. */
static XtStatus
find_live_end(const XtView *view, uint32_t position, uint32_t *end)
{
	const XtSegment *segment = xt_manifest_segment(&view->manifest, position);

	*end = segment->objects > 0 ? segment->length : 0;
	if (segment->objects == 0 || segment->retired_bytes == 0)
		return XT_OK;
	*end = 0;
	for (uint32_t handle = 0; handle < xt_table_handles(&view->table); handle++)
	{
		const XtLocator *locator = xt_table_locator(&view->table, handle, NULL);

		if (locator->size == 0 || locator->segment != position || locator->offset < *end)
			continue;
		XT_TRY(xt_manifest_check_place(&view->manifest, position, locator->offset,
									   locator->size));
		*end = locator->offset + xt_place_bytes(segment, locator->size);
	}
	return XT_OK;
}

static XtStatus
read_chunk(const XtStoreFiles *files, XtFileId id, uint32_t offset, uint32_t size)
{
	XtPlatform *platform = files->platform;
	XtStatus status = XT_NO_MEMORY;
	XtBytes buffer = {0};
	XtFile *file;

	XT_TRY(xt_file_open(files, id, XT_OPEN_READ, &file));
	platform->read_ahead(platform, file, offset, (uint64_t) 2 * CHUNK_BYTES);
	if (xt_bytes_extend(platform, &buffer, size) != NULL)
		status = platform->read(platform, file, offset, buffer.data, size);
	xt_bytes_free(platform, &buffer);
	platform->close(platform, file);
	return status;
}

XtStatus
xt_view_prewarm(XtView *view, uint64_t *bytes)
{
	const XtStoreFiles *files = &view->store->files;

	*bytes = 0;
	for (uint32_t i = 0; i < view->manifest.head.nsegments; i++)
	{
		XtFileId id = xt_segment_file(xt_manifest_segment(&view->manifest, i));
		uint32_t end;

		XT_TRY(find_live_end(view, i, &end));
		for (uint32_t offset = 0; offset < end; offset += CHUNK_BYTES)
		{
			XT_TRY(files->platform->check_cancel(files->platform));
			XT_TRY(read_chunk(files, id, offset,
							  end - offset < CHUNK_BYTES ? end - offset : CHUNK_BYTES));
		}
		*bytes += end;
	}
	return XT_OK;
}
