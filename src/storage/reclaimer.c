/*
 * reclaimer.c
 *	  Frees retired space, and shortens and removes files.
 *
 * Any of this can be cut off by a crash, and is then done by a later transaction
 * without listing the directory, which all stores of a database share.  Files
 * that fell out of use stay in the manifest until they are seen to be gone, and
 * those of an unpublished commit have the numbers that come next.
 */
#include "storage/reclaimer.h"

#include <assert.h>

void
xt_reclaim_retired(XtTxn *txn, XtEpoch horizon)
{
	XtManifestHead *head = &txn->manifest.head;

	assert(!txn->writing);
	if (horizon > txn->base->superblock.commit.epoch)
		horizon = txn->base->superblock.commit.epoch;
	if (horizon <= head->reclaimed)
		return;
	for (size_t i = 0; i < xt_table_retired_count(&txn->table); i++)
	{
		XtEpoch epoch = xt_table_retired(&txn->table, i)->epoch;

		if (epoch > head->reclaimed && epoch <= horizon && epoch > txn->reclaimed)
			txn->reclaimed = epoch;
	}
	head->reclaimed = horizon;
}

/* Set *end past the last leftover file from start on; see XT_MAX_DIRECTORY_CHANGES. */
static XtStatus
find_end_of_leftovers(const XtStoreFiles *files, uint32_t start, uint32_t *end)
{
	*end = start;
	for (uint32_t number = start;
		 number - *end < XT_MAX_DIRECTORY_CHANGES && number < UINT32_MAX; number++)
	{
		for (uint32_t type = XT_FILE_NODES; type < XT_FILE_TYPES; type++)
		{
			int64_t size;

			XT_TRY(xt_file_probe(files, (XtFileId) {number, type}, &size));
			if (size >= 0)
				*end = number + 1;
		}
	}
	return XT_OK;
}

XtStatus
xt_reclaim_unpublished(XtTxn *txn)
{
	XtOutput *output = &txn->output;
	uint32_t start = output->first_new_number > 0 ? output->first_new_number : 1;
	uint32_t end;

	/* Revoke first: the superblock must never name bytes that are gone. */
	XT_TRY(xt_superblock_revoke_after(output, txn->base->superblock.commit.epoch));

	/* Remove from the highest down, so that a crash opens no gap in the numbers. */
	XT_TRY(find_end_of_leftovers(&output->files, start, &end));
	while (end-- > start)
		XT_TRY(xt_output_remove_number(output, end));
	return XT_OK;
}

static XtStatus
forget_removed_files(XtTxn *txn)
{
	XtManifest *manifest = &txn->manifest;
	XtFileId *dropped = manifest->dropped.data;
	uint32_t kept = 0;

	for (uint32_t i = 0; i < manifest->head.ndropped; i++)
	{
		int64_t size;

		XT_TRY(xt_file_probe(&txn->output.files, dropped[i], &size));
		if (size >= 0)
			dropped[kept++] = dropped[i];
	}

	/* Have the directory synced, lest a power loss bring back a forgotten file. */
	if (kept < manifest->head.ndropped)
		txn->output.directory_changes++;
	manifest->head.ndropped = kept;
	manifest->dropped.size = kept * sizeof(XtFileId);
	return XT_OK;
}

XtStatus
xt_reclaim_update_manifest(XtTxn *txn)
{
	XtManifest *manifest = &txn->manifest;
	uint32_t nsegments = 0;

	XT_TRY(forget_removed_files(txn));
	for (uint32_t i = 0; i < manifest->head.nsegments; i++)
	{
		XtSegment *segment = xt_manifest_segment(manifest, i);

		if (segment->live_bytes > 0 || segment->retired_bytes > 0)
		{
			nsegments = i + 1;
			continue;
		}
		XT_TRY(xt_manifest_drop(txn->store->files.platform, manifest,
								xt_segment_file(segment)));
		*segment = (XtSegment) {0};
	}
	manifest->head.nsegments = nsegments;
	manifest->segments.size = nsegments * sizeof(XtSegment);
	return XT_OK;
}

/* Check the size first: in the server even a needless truncation flushes WAL. */
static XtStatus
shorten(const XtStoreFiles *files, XtFileId id, uint32_t length)
{
	int64_t size;

	if (id.number == 0)
		return XT_OK;
	XT_TRY(xt_file_probe(files, id, &size));
	if (size <= (int64_t) length)
		return XT_OK;
	return files->platform->truncate(files->platform, xt_file_name(files, id).text,
									 length);
}

/* Cut off what lies beyond an epoch's part of each file that can grow. */
static XtStatus
shorten_all(const XtStoreFiles *files, const XtManifest *manifest, const XtLogExtent *log)
{
	const XtLogExtent *fallback = &manifest->head.fallback_log;

	for (uint32_t i = 0; i < manifest->head.nsegments; i++)
	{
		const XtSegment *segment = xt_manifest_segment(manifest, i);

		XT_TRY(shorten(files, xt_segment_file(segment), segment->length));
	}
	XT_TRY(shorten(files, xt_log_file(fallback), fallback->length));
	return shorten(files, xt_log_file(log), log->length);
}

XtStatus
xt_reclaim_files(XtTxn *txn)
{
	const XtStoreFiles *files = &txn->output.files;
	const XtFileId *dropped = txn->manifest.dropped.data;

	assert(txn->committed);
	for (uint32_t i = 0; i < txn->manifest.head.ndropped; i++)
	{
		/*
		 * Empty a segment first, or an idle process's mapping would keep its disk
		 * space.  Never empty a checkpoint: views of older epochs still read it.
		 */
		if (dropped[i].type == XT_FILE_NODES || dropped[i].type == XT_FILE_VALUES)
			XT_TRY(shorten(files, dropped[i], 0));
		XT_TRY(files->platform->remove(files->platform,
									   xt_file_name(files, dropped[i]).text));
	}
	return shorten_all(files, &txn->manifest, &txn->superblock.log);
}

XtStatus
xt_reclaim_aborted(XtTxn *txn)
{
	const XtStoreFiles *files = &txn->output.files;
	const XtView *base = txn->base;

	/* Remove a new store's superblock: on a full disk, revoking a half could fail. */
	if (base->superblock.commit.epoch == XT_EPOCH_NONE)
	{
		XT_TRY(files->platform->remove(files->platform,
									   xt_file_name(files, XT_SUPERBLOCK_FILE).text));
		txn->output.directory_changes++;
		(void) xt_output_sync_directory(&txn->output);
	}
	XT_TRY(xt_reclaim_unpublished(txn));
	XT_TRY(shorten_all(files, &base->manifest, &base->superblock.log));
	return xt_output_sync_directory(&txn->output);
}
