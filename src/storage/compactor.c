/*
 * compactor.c
 *	  Empties sparse segments by copying their objects elsewhere.
 *
 * A moved object keeps its id, so its parent need not change.  Its old place is
 * retired, and the segment is removed once all of its places are reclaimed.
 */
#include "storage/txn.h"

static bool
is_sparse(const XtSegment *segment, int dead_percent)
{
	int64_t room = (int64_t) segment->length - xt_slot_size(segment);

	return segment->number != 0 &&
		   (room - segment->live_bytes) * 100 >= room * dead_percent;
}

XtStatus
xt_txn_plan_compaction(XtTxn *txn, int dead_percent, uint64_t max_bytes,
					   uint64_t *bytes_to_move)
{
	uint32_t nsegments = txn->manifest.head.nsegments;

	*bytes_to_move = 0;
	txn->max_bytes_moved = max_bytes;
	txn->chosen.size = 0;
	XT_TRY(
		xt_bytes_pad(txn->store->files.platform, &txn->chosen, nsegments * sizeof(bool)));
	for (uint32_t i = 0; i < nsegments; i++)
	{
		XtSegment *segment = xt_manifest_segment(&txn->manifest, i);

		if (!is_sparse(segment, dead_percent))
			continue;
		((bool *) txn->chosen.data)[i] = true;
		segment->draining = true;
		*bytes_to_move += segment->live_bytes;
	}

	/* Flush, since moving an object that this transaction put reads it from its file. */
	if (!txn->writing)
		return XT_OK;
	XT_TRY(xt_txn_enter(txn));
	XT_TRY(xt_output_flush(&txn->output));
	return xt_txn_leave(txn);
}

static bool
should_move(const XtTxn *txn, const XtLocator *locator)
{
	return locator->size != 0 && txn->bytes_moved < txn->max_bytes_moved &&
		   locator->segment < txn->chosen.size / sizeof(bool) &&
		   ((const bool *) txn->chosen.data)[locator->segment];
}

static XtStatus
move_object(XtTxn *txn, uint32_t handle, XtLocator old)
{
	const XtSegment *segment = xt_manifest_segment(&txn->manifest, old.segment);
	XtDelta delta = {.type = XT_DELTA_MOVE, .handle = handle, .locator = old};

	/* Not read through a view, which could evict the node that the caller is walking. */
	XT_TRY(xt_txn_enter(txn));
	XT_TRY(xt_segment_read(&txn->output.files, &txn->source, segment, &old));
	txn->bytes_moved += xt_place_bytes(segment, old.size);
	xt_allocator_retire_place(&txn->allocator, &old);

	/* Use no holes, so that the objects lie in the order in which they are offered. */
	XT_TRY(xt_txn_write_object(txn, (XtObjectKind) segment->kind, txn->source.object.data,
							   false, &delta.locator));
	XT_TRY(xt_txn_apply(txn, &delta));
	return xt_txn_leave(txn);
}

XtStatus
xt_txn_move(XtTxn *txn, XtNodeId id)
{
	const XtLocator *locator = xt_table_find(&txn->table, id, NULL);

	if (locator == NULL)
		return xt_table_unknown_id(id);
	return should_move(txn, locator) ? move_object(txn, xt_id_handle(id), *locator)
									 : XT_OK;
}

XtStatus
xt_txn_move_rest(XtTxn *txn)
{
	for (uint32_t handle = 0; handle < xt_table_handles(&txn->table); handle++)
	{
		const XtLocator *locator = xt_table_locator(&txn->table, handle, NULL);

		if (should_move(txn, locator))
			XT_TRY(move_object(txn, handle, *locator));
	}
	return XT_OK;
}
