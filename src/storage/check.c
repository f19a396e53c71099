/*
 * check.c
 *	  Checks a whole epoch against its files, trusting nothing verified before.
 *
 * Objects are read by pread, so that a read error is reported as what it is.  No
 * file or memory is held while asking whether to cancel, since the answer may be
 * a longjmp.
 */
#include <string.h>

#include "storage/recovery.h"
#include "storage/space.h"

/* Handles between two chances to cancel. */
#define BATCH_HANDLES 256

/* How often commits may overtake the check of the metadata before it is skipped. */
#define MAX_ATTEMPTS 8

/* Load an epoch's superblock, log, checkpoint and fallback again. */
static XtStatus
reload_metadata(XtStore *store, const XtSuperblock *expected)
{
	const XtStoreFiles *files = &store->files;
	XtObjectTable table = {.platform = files->platform};
	XtSuperblock superblock;
	XtView *fresh;
	XtStatus status;

	XT_TRY(xt_superblock_read(files, expected->commit.epoch, &superblock));
	if (memcmp(&superblock, expected, sizeof(superblock)) != 0)
		return xt_file_damaged(files, XT_SUPERBLOCK_FILE, "has changed under a reader");
	XT_TRY(xt_recover(store, &superblock, NULL, &fresh));

	/* A view loads only the checkpoint or only the fallback, so load the other too. */
	if (fresh->used_fallback)
		status = xt_checkpoint_load(files, &fresh->manifest.head.checkpoint, &table);
	else if (fresh->manifest.head.fallback_log.number != 0)
		status = xt_recover_fallback(files, &fresh->manifest, &table);
	else
		status = XT_OK;
	xt_table_clear(&table);
	xt_view_release(fresh);
	return status;
}

/*
 * Check the metadata of the view's epoch.  If a later commit has replaced those
 * files meanwhile, check that commit's instead.
 */
static XtStatus
check_metadata(const XtView *view)
{
	XtSuperblock tried = view->superblock;

	for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++)
	{
		XtStatus status = reload_metadata(view->store, &tried);
		XtError error = *xt_last_error();
		XtSuperblock newest;

		if (status != XT_CORRUPT && status != XT_MISSING && status != XT_NO_EPOCH)
			return status;
		if (xt_superblock_read(&view->store->files, XT_EPOCH_NEWEST, &newest) != XT_OK ||
			newest.commit.epoch < view->superblock.commit.epoch ||
			memcmp(&newest, &tried, sizeof(newest)) == 0)
			return xt_fail(error.status, error.os_error, "%s", error.message);
		tried = newest;
	}
	return XT_OK;
}

static XtStatus
check_space(const XtView *view)
{
	const XtStoreFiles *files = &view->store->files;
	XtSpace space = {0};
	XtStatus status = xt_space_derive(files, &view->table, &view->manifest, &space);

	for (uint32_t i = 0; status == XT_OK && i < view->manifest.head.nsegments; i++)
	{
		const XtSegment *segment = xt_manifest_segment(&view->manifest, i);

		if (memcmp(segment, &space.segments[i].counted, sizeof(*segment)) != 0)
			status = xt_file_damaged(files, xt_segment_file(segment),
									 "does not hold what the manifest counts");
	}
	xt_space_free(files->platform, &space);
	return status;
}

static XtStatus
check_batch(const XtView *view, uint32_t first, XtSegmentReader *reader)
{
	const XtStore *store = view->store;
	uint32_t handles = xt_table_handles(&view->table);

	for (uint32_t handle = first; handle < handles && handle - first < BATCH_HANDLES;
		 handle++)
	{
		XtObject object = {0};
		const XtSegment *segment;
		XtTombstones tombstones;
		XtLocator locator;

		XT_TRY(xt_table_read(&view->table, handle, &locator, &tombstones));
		if (locator.size == 0)
			continue;
		segment = xt_manifest_segment(&view->manifest, locator.segment);
		XT_TRY(xt_segment_read(&store->files, reader, segment, &locator));
		object.data = reader->object.data;
		object.size = locator.size;
		object.tombstones = locator.tombstones != 0 ? &tombstones : NULL;
		object.kind = (XtObjectKind) segment->kind;
		if (store->options.check_object != NULL)
			XT_TRY(store->options.check_object(&object));
	}
	return XT_OK;
}

XtStatus
xt_view_check(XtView *view)
{
	const XtStoreFiles *files = &view->store->files;

	XT_TRY(check_metadata(view));
	XT_TRY(check_space(view));
	for (uint32_t first = 0; first < xt_table_handles(&view->table);
		 first += BATCH_HANDLES)
	{
		XtSegmentReader reader = {0};
		XtStatus status;

		XT_TRY(files->platform->check_cancel(files->platform));
		status = check_batch(view, first, &reader);
		xt_segment_reader_end(files, &reader);
		XT_TRY(status);
	}
	return XT_OK;
}
