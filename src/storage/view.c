/*
 * view.c
 *	  Handing out views, and reading objects through them.
 */
#include "storage/view.h"

#include <assert.h>
#include <string.h>

#include "storage/cache.h"
#include "storage/recovery.h"

XtStatus
xt_store_open(XtPlatform *platform, XtStoreId id, const XtStoreOptions *options,
			  XtStore **store)
{
	XtStore *result = xt_store_alloc(platform, sizeof(*result));

	if (result == NULL)
		return XT_NO_MEMORY;
	result->files = (XtStoreFiles){platform, id};
	if (options != NULL)
		result->options = *options;
	result->segment_max = XT_MAX_SEGMENT_BYTES;
	result->log_min = XT_MIN_LOG_BYTES;
	*store = result;
	return XT_OK;
}

void
xt_store_close(XtStore *store)
{
	assert(store->latest == NULL || store->latest->refs == 1);
	xt_store_forget_after(store, XT_EPOCH_NONE);
	xt_cache_forget_store(store);
	xt_store_free(store->files.platform, store);
}

void
xt_store_forget_after(XtStore *store, XtEpoch epoch)
{
	if (store->latest == NULL || store->latest->superblock.commit.epoch <= epoch)
		return;
	xt_view_release(store->latest);
	store->latest = NULL;
}

XtView *
xt_view_create(XtStore *store)
{
	XtView *view = xt_store_alloc(store->files.platform, sizeof(*view));

	if (view != NULL)
	{
		view->store = store;
		view->refs = 1;
		view->table.platform = store->files.platform;
	}
	return view;
}

void
xt_view_release(XtView *view)
{
	XtPlatform *platform = view->store->files.platform;

	assert(view->refs > 0);
	if (--view->refs > 0)
		return;
	for (uint32_t i = 0; view->segments != NULL && i < view->manifest.head.nsegments; i++)
		xt_shared_file_release(view->segments[i].shared);
	xt_store_free(platform, view->segments);
	xt_table_clear(&view->table);
	xt_manifest_free(platform, &view->manifest);
	xt_store_free(platform, view);
}

XtStatus
xt_store_view(XtStore *store, XtEpoch epoch, XtView **view)
{
	XtView *latest = store->latest;
	XtSuperblock superblock;
	bool newer;

	if (latest != NULL && latest->superblock.commit.epoch == epoch)
	{
		latest->refs++;
		*view = latest;
		return XT_OK;
	}
	XT_TRY(xt_superblock_read(&store->files, epoch, &superblock));
	newer = latest == NULL || latest->superblock.commit.epoch < superblock.commit.epoch;
	XT_TRY(xt_recover(store, &superblock, newer ? latest : NULL, view));

	/* The newest epoch may never be published, so keep only views asked for by number. */
	if (newer && epoch != XT_EPOCH_NEWEST)
	{
		xt_store_forget_after(store, XT_EPOCH_NONE);
		store->latest = *view;
		store->latest->refs++;
	}
	return XT_OK;
}

const XtCommit *
xt_view_commit(const XtView *view)
{
	return &view->superblock.commit;
}

/* The rest of xt_view_read(): a first read, a read through the cache, or a bad id. */
__attribute__((noinline)) static XtStatus
read_unverified(XtView *view, XtNodeId id, XtObject *object)
{
	XtStore *store = view->store;
	const XtLocator *locator = xt_table_find(&view->table, id, &object->tombstones);
	const XtSegment *segment;
	const XtOpenSegment *open;

	if (locator == NULL)
		return xt_table_unknown_id(id);
	XT_TRY(xt_manifest_check_place(&view->manifest, locator->segment, locator->offset,
								   locator->size));
	segment = xt_manifest_segment(&view->manifest, locator->segment);
	open = &view->segments[locator->segment];
	object->size = locator->size;
	object->kind = open->kind;
	if (open->data == NULL)
		return xt_cache_read(store, segment, open->shared->file, locator, object);

	xt_segment_will_read(&store->files, segment, open, locator);
	object->data = open->data + locator->offset;
	XT_TRY(xt_segment_verify(&store->files, segment, locator, object->data));
	if (store->options.check_object != NULL)
		XT_TRY(store->options.check_object(object));
	xt_table_section(&view->table, xt_id_handle(id))->verified |=
		xt_handle_bit(xt_id_handle(id));
	return XT_OK;
}

XtStatus
xt_view_read(XtView *view, XtNodeId id, XtObject *object)
{
	const XtObjectTable *table = &view->table;
	uint32_t handle = xt_id_handle(id);
	const XtOpenSegment *segment;
	const XtLocator *locator;

	/* The verified bit is set only for a live, mapped object with a checked locator. */
	if (__builtin_expect(
			(id >> XT_TAG_BITS) >= xt_table_handles(table) ||
				!(xt_table_section(table, handle)->verified & xt_handle_bit(handle)),
			0))
		return read_unverified(view, id, object);
	locator = xt_table_locator(table, handle, &object->tombstones);
	if (__builtin_expect(locator->tag != (uint8_t) id, 0))
		return read_unverified(view, id, object);

	segment = &view->segments[locator->segment];
	assert(locator->size != 0 && segment->data != NULL);
	object->data = segment->data + locator->offset;
	object->size = locator->size;
	object->kind = segment->kind;
	return XT_OK;
}

void
xt_view_prefetch(const XtView *view, XtNodeId id)
{
	const XtLocator *locator = xt_table_find(&view->table, id, NULL);
	const uint8_t *data;

	if (locator == NULL || locator->segment >= view->manifest.head.nsegments)
		return;
	data = view->segments[locator->segment].data;
	if (data != NULL)
		xt_prefetch_object(data + locator->offset);
}

void
xt_view_stats(const XtView *view, XtStoreStats *stats)
{
	const XtManifestHead *head = &view->manifest.head;

	memset(stats, 0, sizeof(*stats));
	for (uint32_t i = 0; i < head->nsegments; i++)
	{
		const XtSegment *segment = xt_manifest_segment(&view->manifest, i);

		stats->nsegments += segment->number != 0;
		stats->objects += segment->objects;
		stats->live_bytes += segment->live_bytes;
		stats->retired_bytes += segment->retired_bytes;
		stats->segment_bytes += segment->length;
	}
	stats->file_bytes = stats->segment_bytes + XT_SUPERBLOCK_FILE_SIZE +
						xt_checkpoint_size(&head->checkpoint) +
						view->superblock.log.length +
						xt_checkpoint_size(&head->fallback) + head->fallback_log.length;
}

void
xt_view_segment_stats(const XtView *view, int segment, XtSegmentStats *stats)
{
	memset(stats, 0, sizeof(*stats));
	for (uint32_t i = 0; i < view->manifest.head.nsegments; i++)
	{
		const XtSegment *found = xt_manifest_segment(&view->manifest, i);

		/* The caller's numbering leaves out vacant positions. */
		if (found->number == 0 || segment-- > 0)
			continue;
		*stats = (XtSegmentStats){.file_number = found->number,
								  .kind = (XtObjectKind) found->kind,
								  .slot_size = xt_slot_size(found),
								  .objects = found->objects,
								  .live_bytes = found->live_bytes,
								  .retired_bytes = found->retired_bytes,
								  .file_bytes = found->length};
		return;
	}
}
