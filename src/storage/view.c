/*
 * view.c
 *	  Handing out views, and their figures.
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
	result->files = (XtStoreFiles) {platform, id};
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

/* Make a view, which borrows from the latest one if that is of an earlier epoch. */
static XtStatus
make_view(XtStore *store, const XtSuperblock *superblock, XtView **view)
{
	XtView *prior = store->latest;
	XtStatus status;

	if (prior == NULL || prior->superblock.commit.epoch >= superblock->commit.epoch)
		return xt_recover(store, superblock, NULL, view);
	status = xt_recover(store, superblock, prior, view);
	if (status != XT_CORRUPT)
		return status;

	/* The damage may be in the borrowed checkpoint, for which there is a fallback. */
	xt_store_forget_after(store, XT_EPOCH_NONE);
	return xt_recover(store, superblock, NULL, view);
}

XtStatus
xt_store_view(XtStore *store, XtEpoch epoch, XtView **view)
{
	XtSuperblock superblock;

	/* This forgets a view whose mappings have become unreadable. */
	if (store->latest != NULL)
		(void) xt_view_readable(store->latest);
	if (store->latest != NULL && store->latest->superblock.commit.epoch == epoch)
	{
		store->latest->refs++;
		*view = store->latest;
		return XT_OK;
	}
	XT_TRY(xt_superblock_read(&store->files, epoch, &superblock));
	XT_TRY(make_view(store, &superblock, view));

	/* The newest epoch may never be published, so keep only views asked for by number. */
	if (epoch != XT_EPOCH_NEWEST &&
		(store->latest == NULL || store->latest->superblock.commit.epoch < epoch))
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

uint32_t
xt_view_checksum(const XtView *view, XtNodeId id)
{
	const XtLocator *locator = xt_table_find(&view->table, id, NULL);

	return locator != NULL ? locator->crc : 0;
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
		*stats = (XtSegmentStats) {.file_number = found->number,
								   .kind = (XtObjectKind) found->kind,
								   .slot_size = xt_slot_size(found),
								   .objects = found->objects,
								   .live_bytes = found->live_bytes,
								   .retired_bytes = found->retired_bytes,
								   .file_bytes = found->length};
		return;
	}
}
