/*
 * recovery.c
 *	  Builds the view of an epoch: superblock, manifest, checkpoint, log.
 *
 * There is no separate path for after a crash, and nothing here writes.  Nothing
 * asks whether to cancel either, so no longjmp can leave a view half made.  The
 * wait is short: the log is small, and a checkpoint takes milliseconds for each
 * million objects.
 */
#include <assert.h>

#include "storage/recovery.h"

XtStatus
xt_recover_fallback(const XtStoreFiles *files, const XtManifest *manifest,
					XtObjectTable *table)
{
	const XtLogExtent *log = &manifest->head.fallback_log;
	XtBytes records = {0};
	XtLogRecord last;
	XtStatus status;

	XT_TRY(xt_checkpoint_load(files, &manifest->head.fallback, table));
	status = xt_log_read(files, NULL, log, &records, &last);
	if (status == XT_OK)
		status = xt_log_replay(files, log, &records, table);
	xt_bytes_free(files->platform, &records);
	return status;
}

/* Load the table as it was when the current log began. */
static XtStatus
load_checkpoint(XtView *view)
{
	const XtStoreFiles *files = &view->store->files;
	const XtManifestHead *head = &view->manifest.head;
	XtStatus status = xt_checkpoint_load(files, &head->checkpoint, &view->table);
	XtError error;

	if ((status != XT_CORRUPT && status != XT_MISSING) || head->fallback_log.number == 0)
		return status;

	error = *xt_last_error();
	xt_table_clear(&view->table);
	view->used_fallback = true;
	status = xt_recover_fallback(files, &view->manifest, &view->table);
	if (status == XT_CORRUPT || status == XT_MISSING)
		return xt_fail(error.status, error.os_error, "%s", error.message);
	return status;
}

/* Does this position of the manifest hold the same segment in both views? */
static bool
same_segment(const XtView *view, const XtView *prior, uint32_t position)
{
	return prior != NULL && position < view->manifest.head.nsegments &&
		   position < prior->manifest.head.nsegments &&
		   xt_manifest_segment(&view->manifest, position)->number ==
			   xt_manifest_segment(&prior->manifest, position)->number;
}

static XtStatus
open_segments(XtView *view, const XtView *prior)
{
	XtStore *store = view->store;
	uint32_t nsegments = view->manifest.head.nsegments;

	view->segments =
		xt_store_alloc(store->files.platform, nsegments * sizeof(XtOpenSegment));
	if (view->segments == NULL)
		return XT_NO_MEMORY;
	for (uint32_t i = 0; i < nsegments; i++)
	{
		const XtSegment *segment = xt_manifest_segment(&view->manifest, i);
		uint32_t known_length = 0;

		if (segment->number == 0)
			continue;
		if (same_segment(view, prior, i))
		{
			view->segments[i] = prior->segments[i];
			(void) xt_shared_file_retain(view->segments[i].shared);
			known_length = xt_manifest_segment(&prior->manifest, i)->length;
		}
		XT_TRY(xt_segment_open(&store->files, segment, store->options.cache == NULL,
							   known_length, &view->segments[i]));
	}
	return XT_OK;
}

static XtStatus
load_view(XtView *view, const XtView *prior, XtBytes *records)
{
	const XtStoreFiles *files = &view->store->files;
	const XtLogExtent *log = &view->superblock.log;
	bool same_log = prior != NULL && prior->superblock.log.number == log->number;
	XtLogRecord last;

	XT_TRY(xt_log_read(files, same_log ? &prior->superblock.log : NULL, log, records,
					   &last));
	if (last.header.epoch != view->superblock.commit.epoch)
		return xt_file_damaged(files, xt_log_file(log), "ends with the wrong epoch");
	XT_TRY(xt_manifest_decode(files, log, &last, &view->manifest));

	if (same_log)
	{
		view->used_fallback = prior->used_fallback;
		XT_TRY(xt_table_copy(&view->table, &prior->table));
	}
	else
		XT_TRY(load_checkpoint(view));
	XT_TRY(xt_log_replay(files, log, records, &view->table));
	return open_segments(view, prior);
}

XtStatus
xt_recover(XtStore *store, const XtSuperblock *superblock, const XtView *prior,
		   XtView **view)
{
	XtView *result = xt_view_create(store);
	XtBytes records = {0};
	XtStatus status;

	assert(prior == NULL || prior->store == store);
	assert(prior == NULL || prior->superblock.commit.epoch < superblock->commit.epoch);
	if (result == NULL)
		return XT_NO_MEMORY;
	result->superblock = *superblock;
	status = load_view(result, prior, &records);
	xt_bytes_free(store->files.platform, &records);
	if (status == XT_OK)
		*view = result;
	else
		xt_view_release(result);
	return status;
}
