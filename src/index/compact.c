/*
 * compact.c
 *	  Giving space back, and mending a tree that changes have worn.
 */
#include "postgres.h"

#include "access/xact.h"

#include "cluster/schedule.h"
#include "errors.h"
#include "index/compact.h"
#include "index/estimate.h"
#include "index/journal.h"
#include "index/merge.h"
#include "tree/update.h"

/* In the background, a segment is emptied only if that frees this many bytes. */
#define TIDY_LEAST_GAIN ((uint64) 64 << 10)

/* One step moves no more, so that a merge does not wait long behind it. */
#define TIDY_STEP_BYTES ((uint64) 32 << 20)

/* Retired space waits for the next commit while it is below this share of the live. */
#define RECLAIM_SHARE 16

/* A journal of no more pages is not worth a truncation. */
#define SMALL_JOURNAL 16

/* xtree_compact() empties a segment of which this much is free. */
#define COMPACT_DEAD_PERCENT 5

/* Inserts can outrun the merges after which the journal is cut. */
#define REWIND_TRIES 3

typedef struct Compaction
{
	int dead_percent;
	uint64 max_bytes;
	bool checkpoint;
	bool committed;
} Compaction;

/* The figures that tell what maintenance the base needs. */
typedef struct Wear
{
	XtStoreStats store;
	bool has_dead_segment;
	XtTreeRoot sums; /* over the roots */
} Wear;

static XtStatus
measure_wear(Relation rel, XtIndex *index, int dead_percent, Wear *wear)
{
	XtReader *reader = xt_reader_try_open(rel, index, XT_SCOPE_BASE);

	*wear = (Wear) {0};
	if (reader == NULL)
		return xt_last_error()->status;
	if (reader->view != NULL)
		xt_view_stats(reader->view, &wear->store);
	for (int i = 0; i < wear->store.nsegments; i++)
	{
		XtSegmentStats segment;
		uint64 unused;

		xt_view_segment_stats(reader->view, i, &segment);
		unused = segment.file_bytes - segment.live_bytes - segment.retired_bytes;
		wear->has_dead_segment |= unused >= TIDY_LEAST_GAIN && segment.live_bytes > 0 &&
								  unused * 100 > segment.file_bytes * dead_percent;
	}
	for (int root = 0; root < XT_ROOTS; root++)
	{
		wear->sums.entries += reader->base[root].root.entries;
		wear->sums.dead += reader->base[root].root.dead;
		wear->sums.leaves += reader->base[root].root.leaves;
		wear->sums.grown += reader->base[root].root.grown;
	}
	xt_reader_close(reader);
	return XT_OK;
}

/* Whether leaves hold, on average, under this percent of what a bulk load puts in. */
static bool
is_sparse(Relation rel, const Wear *wear, int percent)
{
	uint64 leaf_size = XT_LEAF_CAPACITY * xt_tuning(rel).fillfactor / 100;

	return wear->sums.leaves > XT_ROOTS &&
		   wear->sums.entries * 100 <
			   (wear->sums.leaves - XT_ROOTS) * leaf_size * percent;
}

static XtStatus
offer_node(void *txn, XtNodeId id, int level)
{
	return xt_txn_move(txn, id);
}

/* Reclaim, and move what is live out of the dead segments, siblings together. */
static XtStatus
compact_segments(XtPublisher *publisher, void *argument)
{
	Compaction *compaction = argument;
	uint64 to_move = 0;

	XT_TRY(xt_publisher_begin(publisher, false));
	if (compaction->max_bytes > 0)
		XT_TRY(xt_txn_plan_compaction(publisher->txn, compaction->dead_percent,
									  compaction->max_bytes, &to_move));
	if (compaction->checkpoint)
		xt_txn_request_checkpoint(publisher->txn);
	publisher->changed |= to_move > 0 || compaction->checkpoint;
	compaction->committed = publisher->changed;
	if (to_move == 0)
		return XT_OK;
	XT_TRY(xt_room_to_move(publisher, Min(to_move, compaction->max_bytes)));
	for (int root = 0; root < XT_ROOTS; root++)
		XT_TRY(xt_tree_walk(&publisher->reader->base[root],
							&publisher->workspace.platform, 0, offer_node,
							publisher->txn));
	return xt_txn_move_rest(publisher->txn);
}

static XtStatus
publish_compaction(Relation rel, XtIndex *index, Compaction *compaction)
{
	return xt_publish(rel, index,
					  compaction->max_bytes > 0 ? XT_WORK_REWRITE : XT_WORK_RECLAIM,
					  compact_segments, compaction);
}

static bool
lacked_room(XtStatus status)
{
	return status != XT_OK && xt_last_error()->os_error == ENOSPC;
}

static XtStatus
repack_tree(XtWriter *writer, XtRoot root, void *publisher)
{
	return xt_tree_repack(writer, ((XtPublisher *) publisher)->memory);
}

static XtStatus
repack_supernodes(XtPublisher *publisher, void *argument)
{
	XT_TRY(xt_room_to_repack(publisher));
	XT_TRY(xt_publisher_begin(publisher, false));
	return xt_publisher_change_trees(publisher, repack_tree, publisher);
}

static XtStatus
rewrite_step(Relation rel, XtIndex *index, int dead_percent, const Wear *wear,
			 XtTidyResult *result)
{
	Compaction compaction = {dead_percent, TIDY_STEP_BYTES, false, true};
	bool sparse = is_sparse(rel, wear, 25);
	bool reshapes = sparse || wear->sums.grown > 0;
	XtStatus status = XT_OK;

	if (!reshapes && !wear->has_dead_segment)
	{
		xt_setback_clear(xt_index_setback(index, XT_WORK_REWRITE));
		*result = XT_TIDY_DONE;
		return XT_OK;
	}
	if (xt_setback_holds(xt_index_setback(index, XT_WORK_REWRITE)))
		return XT_OK;
	if (sparse)
		status = xt_rebuild(rel, index);
	else if (reshapes)
		status = xt_publish(rel, index, XT_WORK_REWRITE, repack_supernodes, NULL);

	/* Emptying a segment takes less room, and makes some. */
	if (wear->has_dead_segment && (!reshapes || lacked_room(status)))
		status = publish_compaction(rel, index, &compaction);
	if (status == XT_OK)
		*result = compaction.committed ? XT_TIDY_REWROTE : XT_TIDY_DONE;
	return status;
}

XtStatus
xt_tidy_step(Relation rel, XtIndex *index, int dead_percent, XtTidyResult *result)
{
	XtState state = xt_index_state(rel, index);
	Wear wear;

	*result = XT_TIDY_SET_BACK;
	if (state.nblocks > SMALL_JOURNAL && state.merged.block == state.end.block)
		(void) xt_journal_rewind(rel, index);
	if (xt_setback_holds(xt_index_setback(index, XT_WORK_RECLAIM)))
		return XT_OK;
	if (measure_wear(rel, index, dead_percent, &wear) != XT_OK)
	{
		xt_setback_note(xt_index_setback(index, XT_WORK_RECLAIM), xt_last_error(), NULL,
						0);
		return xt_last_error()->status;
	}
	if (wear.store.retired_bytes * RECLAIM_SHARE > wear.store.live_bytes)
	{
		Compaction reclaim = {0};

		/* While space is pinned, rewriting would only add to it. */
		XT_TRY(publish_compaction(rel, index, &reclaim));
		*result = reclaim.committed ? XT_TIDY_RECLAIMED : XT_TIDY_PINNED;
		return XT_OK;
	}
	xt_setback_clear(xt_index_setback(index, XT_WORK_RECLAIM));
	if (dead_percent != XT_RECLAIM_ONLY)
		return rewrite_step(rel, index, dead_percent, &wear, result);
	*result = XT_TIDY_DONE;
	return XT_OK;
}

static XtStatus
compact_store(Relation rel, XtIndex *index)
{
	Compaction move = {.dead_percent = COMPACT_DEAD_PERCENT, .max_bytes = PG_UINT64_MAX};
	Compaction reclaim = {0};
	Compaction checkpoint = {.checkpoint = true};
	Wear wear;

	XT_TRY(xt_merge(rel, index));
	if (xt_index_state(rel, index).epoch == XT_EPOCH_NONE)
		return XT_OK;
	XT_TRY(measure_wear(rel, index, COMPACT_DEAD_PERCENT, &wear));
	if (wear.sums.grown > 0 || wear.sums.dead * 50 > wear.sums.entries ||
		is_sparse(rel, &wear, 85))
		XT_TRY(xt_rebuild(rel, index));
	XT_TRY(publish_compaction(rel, index, &move));
	XT_TRY(publish_compaction(rel, index, &reclaim));
	return publish_compaction(rel, index, &checkpoint);
}

/* The room that is short may be what the index's own earlier commits have retired. */
static XtStatus
compact_store_or_make_room(Relation rel, XtIndex *index)
{
	XtStatus status = compact_store(rel, index);
	Compaction reclaim = {0};

	if (!lacked_room(status) || xt_index_state(rel, index).epoch == XT_EPOCH_NONE)
		return status;
	XT_TRY(publish_compaction(rel, index, &reclaim));
	return compact_store(rel, index);
}

bool
xt_compact(Relation rel)
{
	XtIndex *index = xt_index_get(rel);

	if (!xt_may_publish(rel, index))
		return false;
	xt_publisher_lock(index, true);
	xt_check_status(compact_store_or_make_room(rel, index), rel);
	for (int try = 0; try < REWIND_TRIES && !xt_journal_rewind(rel, index); try++)
		xt_check_status(xt_merge(rel, index), rel);
	xt_publisher_unlock(index);

	/* Take the id that a worker would, so that the next call can free what is held. */
	if (!xt_schedule_is_attended() && xt_metapage_awaits_xid(rel))
		(void) GetTopTransactionId();
	return true;
}
