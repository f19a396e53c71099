/*
 * txn.c
 *	  The life of a transaction, and the changes that it gathers.
 */
#include "storage/txn.h"

#include <assert.h>

#include "storage/reclaimer.h"

_Static_assert(XT_POOLS <= XT_METADATA_STREAM, "each pool has a stream of its own");

static void
free_txn(XtTxn *txn)
{
	XtPlatform *platform = txn->store->files.platform;

	xt_output_close(&txn->output);
	xt_segment_reader_end(&txn->output.files, &txn->source);
	xt_allocator_end(&txn->allocator);
	xt_bytes_free(platform, &txn->chosen);
	xt_bytes_free(platform, &txn->deltas);
	xt_table_clear(&txn->table);
	xt_manifest_free(platform, &txn->manifest);
	if (txn->base != NULL)
		xt_view_release(txn->base);
	xt_store_free(platform, txn);
}

/* The table decides what is overwritten, and goes into the next checkpoint. */
static XtStatus
detach_table(XtTxn *txn)
{
	XtStatus status = xt_table_detach(&txn->table);

	/* The next transaction can then start from the fallback. */
	if (status == XT_CORRUPT)
		xt_store_forget_after(txn->store, XT_EPOCH_NONE);
	return status;
}

static XtStatus
start_from_base(XtTxn *txn, const XtTxnOptions *options)
{
	XtStore *store = txn->store;

	if (options->base != XT_EPOCH_NONE)
		XT_TRY(xt_store_view(store, options->base, &txn->base));
	else
	{
		txn->base = xt_view_create(store);
		if (txn->base == NULL)
			return XT_NO_MEMORY;
	}
	txn->superblock = txn->base->superblock;
	txn->superblock.commit.epoch++;
	XT_TRY(xt_table_copy(&txn->table, &txn->base->table));
	XT_TRY(detach_table(txn));
	XT_TRY(xt_manifest_copy(store->files.platform, &txn->manifest, &txn->base->manifest));

	/* In a new store all files are new, and number 0 is the superblock's. */
	txn->output.first_new_number = txn->manifest.head.next_number;
	if (options->base == XT_EPOCH_NONE)
		txn->manifest.head.next_number = 1;

	xt_reclaim_retired(txn, options->horizon);
	XT_TRY(xt_allocator_start(&txn->allocator, &store->files, &txn->table, &txn->manifest,
							  store->segment_max));
	for (uint32_t i = 0; options->fresh_segments && i < txn->manifest.head.nsegments; i++)
	{
		XtSegment *segment = xt_manifest_segment(&txn->manifest, i);

		segment->draining = segment->number != 0;
	}
	return XT_OK;
}

/* This never asks whether to cancel: after a longjmp the caller has no txn to abort. */
XtStatus
xt_txn_begin(XtStore *store, const XtTxnOptions *options, XtTxn **txn)
{
	XtTxn *result = xt_store_alloc(store->files.platform, sizeof(*result));
	XtStatus status;

	assert(options->platform != NULL);
	if (result == NULL)
		return XT_NO_MEMORY;
	result->store = store;
	result->table.platform = store->files.platform;
	result->output.files = (XtStoreFiles) {options->platform, store->files.id};
	xt_store_forget_after(store, options->base);
	status = start_from_base(result, options);
	if (status == XT_OK)
		*txn = result;
	else
		free_txn(result);
	return status;
}

XtEpoch
xt_txn_reclaimed_epoch(const XtTxn *txn)
{
	return txn->reclaimed;
}

XtCommit *
xt_txn_pending_commit(XtTxn *txn)
{
	return &txn->superblock.commit;
}

void
xt_txn_request_checkpoint(XtTxn *txn)
{
	txn->checkpoint_requested = true;
}

XtStatus
xt_txn_enter(XtTxn *txn)
{
	XtPlatform *platform = txn->output.files.platform;

	if (txn->unusable)
		return xt_fail(XT_CANCELLED, 0,
					   "the store's transaction has failed or committed");
	txn->unusable = true;
	XT_TRY(platform->check_cancel(platform));
	if (!txn->writing)
	{
		txn->writing = true;
		XT_TRY(xt_reclaim_unpublished(txn));
	}
	return XT_OK;
}

XtStatus
xt_txn_leave(XtTxn *txn)
{
	assert(txn->unusable && txn->writing && !txn->committed);
	txn->unusable = false;
	return XT_OK;
}

XtStatus
xt_txn_apply(XtTxn *txn, const XtDelta *delta)
{
	assert(txn->unusable && txn->writing && !txn->committed);
	XT_TRY(xt_delta_apply(&txn->table, delta, txn->superblock.commit.epoch));
	if (txn->deltas.size > XT_MAX_LOG_BYTES)
		return XT_OK;
	return xt_delta_encode(txn->store->files.platform, &txn->deltas, delta);
}

XtStatus
xt_txn_write_object(XtTxn *txn, XtObjectKind kind, const void *data, bool use_holes,
					XtLocator *locator)
{
	const XtSegment *segment;
	XtPlace place;
	XtFileId file;

	assert(txn->unusable && txn->writing && !txn->committed);
	XT_TRY(
		xt_allocator_take_place(&txn->allocator, kind, locator->size, use_holes, &place));
	locator->segment = place.segment;
	locator->offset = place.offset;
	segment = xt_manifest_segment(&txn->manifest, place.segment);
	file = xt_segment_file(segment);

	if (place.new_segment)
		XT_TRY(
			xt_output_start_file(&txn->output, place.pool, file, xt_slot_size(segment)));
	XT_TRY(xt_output_write(&txn->output, place.pool, file, locator->offset, data,
						   locator->size));
	return xt_output_write(&txn->output, place.pool, file,
						   locator->offset + locator->size, NULL,
						   xt_place_bytes(segment, locator->size) - locator->size);
}

/* The tag for a handle's next object: one more than its last, and never 0. */
static uint8_t
next_tag(const XtTxn *txn, uint32_t handle)
{
	uint32_t last = 0;

	if (handle < xt_table_handles(&txn->table))
		last = xt_table_locator(&txn->table, handle, NULL)->tag;
	if (last == 0)
		last = txn->manifest.head.lost_tag;
	return (uint8_t) (last % XT_MAX_TAG + 1);
}

XtStatus
xt_txn_put(XtTxn *txn, XtObjectKind kind, const void *data, size_t size, XtNodeId *id)
{
	XtDelta delta = {.type = XT_DELTA_PLACE};

	if (size == 0 || size > XT_MAX_OBJECT_SIZE)
		return xt_fail(XT_LIMIT, 0, "an object must have from 1 to %zu bytes, not %zu",
					   XT_MAX_OBJECT_SIZE, size);
	XT_TRY(xt_txn_enter(txn));
	XT_TRY(xt_allocator_take_handle(&txn->allocator, &delta.handle));
	delta.locator.size = (uint32_t) size;
	delta.locator.crc = xt_object_crc(txn->store->files.id, data, size);
	delta.locator.tag = next_tag(txn, delta.handle);
	XT_TRY(xt_txn_write_object(txn, kind, data, true, &delta.locator));
	XT_TRY(xt_txn_apply(txn, &delta));
	*id = (XtNodeId) delta.handle << XT_TAG_BITS | delta.locator.tag;
	return xt_txn_leave(txn);
}

XtStatus
xt_txn_retire(XtTxn *txn, XtNodeId id)
{
	XtDelta delta = {.type = XT_DELTA_RETIRE, .handle = xt_id_handle(id)};
	const XtLocator *locator = xt_table_find(&txn->table, id, NULL);

	if (locator == NULL)
		return xt_table_unknown_id(id);
	XT_TRY(xt_txn_enter(txn));
	xt_allocator_retire_place(&txn->allocator, locator);
	XT_TRY(xt_txn_apply(txn, &delta));
	return xt_txn_leave(txn);
}

XtStatus
xt_txn_set_tombstones(XtTxn *txn, XtNodeId id, const XtTombstones *tombstones)
{
	XtDelta delta = {.type = XT_DELTA_TOMBSTONES, .handle = xt_id_handle(id)};
	const XtTombstones *old;
	uint32_t added = 0;

	if (xt_table_find(&txn->table, id, &old) == NULL)
		return xt_table_unknown_id(id);
	for (int i = 0; i < XT_TOMBSTONE_BITS / 32; i++)
	{
		delta.tombstones.words[i] =
			tombstones->words[i] & ~(old != NULL ? old->words[i] : 0);
		added |= delta.tombstones.words[i];
	}
	if (added == 0)
		return XT_OK;
	XT_TRY(xt_txn_enter(txn));
	XT_TRY(xt_txn_apply(txn, &delta));
	return xt_txn_leave(txn);
}

XtStatus
xt_txn_finish(XtTxn *txn)
{
	XtStatus status;

	xt_output_close(&txn->output);
	if (txn->committed)
		status = xt_reclaim_files(txn);
	else
		status = xt_fail(XT_CANCELLED, 0, "the store's transaction has not committed");
	free_txn(txn);
	return status;
}

void
xt_txn_abort(XtTxn *txn)
{
	XtError error = *xt_last_error();

	xt_output_close(&txn->output);
	xt_store_forget_after(txn->store, txn->base->superblock.commit.epoch);

	/* The next transaction removes any file that this fails to. */
	if (txn->writing)
		(void) xt_reclaim_aborted(txn);
	free_txn(txn);
	(void) xt_fail(error.status, error.os_error, "%s", error.message);
}

uint64_t
xt_txn_live_bytes(const XtTxn *txn)
{
	uint64_t bytes = 0;

	for (uint32_t i = 0; i < txn->manifest.head.nsegments; i++)
		bytes += xt_manifest_segment(&txn->manifest, i)->live_bytes;
	return bytes;
}
