/*
 * estimate.c
 *	  Asking, before a commit writes, whether there is room for it.
 *
 * An estimate aims at the truth, not at an upper bound: one that is too high
 * refuses work for good, and one that is too low costs a single failed try.
 */
#include "postgres.h"

#include "commands/tablespace.h"

#include "index/estimate.h"
#include "tree/rewrite.h"

/* A smaller base says little of what an entry takes. */
#define TELLING_ENTRIES 4096

/* Packed in a leaf, an entry takes about this share of its size in the journal. */
#define PACKED_SHARE (2.0 / 3)

/* Holes serve only objects that fit them, so count on this share of their bytes. */
#define USABLE_HOLES 0.5

/* Counts the leaves that a batch reaches, and changes nothing. */
typedef struct Reach
{
	XtRewrite rewrite;
	uint64 leaves;
} Reach;

static double
journal_entry_bytes(const XtState *state)
{
	return (double) (state->end.bytes - state->merged.bytes) /
		   (double) Max(xt_unmerged(state), 1);
}

/* These two count an entry's or a leaf's share of the directory and the values. */
static double
entry_bytes(const XtReader *reader)
{
	uint64 entries = reader->state.base.entries;

	for (int root = 0; root < XT_ROOTS; root++)
		entries += reader->base[root].root.dead;
	if (entries < TELLING_ENTRIES && xt_unmerged(&reader->state) > entries)
		return journal_entry_bytes(&reader->state) * PACKED_SHARE;
	return (double) reader->state.base.live_bytes / (double) Max(entries, 1);
}

static double
leaf_bytes(const XtReader *reader)
{
	return (double) reader->state.base.live_bytes /
		   (double) Max(reader->state.base.leaves, 1);
}

/* The free space inside the segments, with what this commit will reclaim. */
static double
hole_bytes(const XtPublisher *publisher)
{
	const XtReader *reader = publisher->reader;
	XtStoreStats stats;
	uint64 holes;

	if (reader->view == NULL)
		return 0;
	xt_view_stats(reader->view, &stats);
	holes = stats.segment_bytes - stats.live_bytes;
	if (xt_publisher_horizon(publisher) < reader->state.epoch)
		holes -= stats.retired_bytes;
	return (double) holes * USABLE_HOLES;
}

static XtStatus
ask(XtPublisher *publisher, XtDemand demand)
{
	XtStatus status = xt_room_ask(&demand);

	publisher->refused = status != XT_OK;
	publisher->demand = demand;
	return status;
}

static XtDemand
demand_for(const XtPublisher *publisher, double written, double reused)
{
	XtFilesMode mode = xt_publisher_files_mode(publisher);
	XtDemand demand = xt_files_demand(mode, (uint64) Max(written - reused, 1));

	if (mode == XT_FILES_LOGGED)
		demand.logged = (uint64) written;
	return demand;
}

XtStatus
xt_room_to_rebuild(XtPublisher *publisher)
{
	const XtReader *reader = publisher->reader;
	double entries = (double) (reader->state.base.entries + xt_unmerged(&reader->state));
	double bytes = entries * entry_bytes(reader);
	double spooled = bytes / PACKED_SHARE;
	XtDemand demand = demand_for(publisher, bytes, 0);

	if (spooled > (double) publisher->memory)
	{
		PrepareTempTablespaces();
		if (!OidIsValid(GetNextTempTableSpace()))
			demand.scratch += (uint64) spooled;
	}
	return ask(publisher, demand);
}

static XtStatus
count_leaves(XtRewrite *rewrite, XtNodeId id, int level, XtRecords entries, XtBatch *out,
			 bool *changed)
{
	if (level > 0)
		return xt_rewrite_directory(rewrite, id, level, entries, out, changed);
	((Reach *) rewrite)->leaves++;
	return XT_OK;
}

static XtStatus
add_reached_leaves(XtPublisher *publisher, const XtTree *tree, XtBatch *batch,
				   uint64 *leaves)
{
	XtWriter writer;
	Reach reach = {{&writer, count_leaves, true}, 0};

	if (batch->count == 0 || tree->root.id == XT_NO_NODE)
		return XT_OK;
	xt_writer_init(&writer, &publisher->workspace.platform, tree, NULL, NULL,
				   xt_tuning(publisher->rel));
	XT_TRY(xt_rewrite_fit_scale(&writer, xt_batch_records(batch)));
	XT_TRY(xt_rewrite_tree(&reach.rewrite, xt_batch_records(batch)));
	xt_writer_free(&writer);
	*leaves += reach.leaves;
	return XT_OK;
}

XtStatus
xt_room_to_push_down(XtPublisher *publisher, XtBatch *batches, bool *fresh_segments)
{
	const XtReader *reader = publisher->reader;
	uint64 count = 0;
	uint64 leaves = 0;
	double added;
	double bytes;

	for (int root = 0; root < XT_ROOTS; root++)
		count += batches[root].count;
	added = (double) count * entry_bytes(reader);

	/* Nearly always there is room even if each entry reaches another leaf. */
	bytes = added + (double) Min(count, reader->state.base.leaves) * leaf_bytes(reader);
	if (ask(publisher, demand_for(publisher, bytes, 0)) == XT_OK)
		return XT_OK;

	publisher->refused = false;
	for (int root = 0; root < XT_ROOTS; root++)
		XT_TRY(
			add_reached_leaves(publisher, &reader->base[root], &batches[root], &leaves));
	bytes = added + (double) leaves * leaf_bytes(reader);
	*fresh_segments = false;
	return ask(publisher, demand_for(publisher, bytes, hole_bytes(publisher)));
}

XtStatus
xt_room_to_repack(XtPublisher *publisher)
{
	const XtReader *reader = publisher->reader;
	uint64 leaves = 0;

	for (int root = 0; root < XT_ROOTS; root++)
		leaves += (uint64) reader->base[root].root.grown * XT_DIRECTORY_CAPACITY;
	leaves = Min(leaves, reader->state.base.leaves);
	return ask(publisher, demand_for(publisher, (double) leaves * leaf_bytes(reader),
									 hole_bytes(publisher)));
}

XtStatus
xt_room_to_move(XtPublisher *publisher, uint64 bytes)
{
	XtDemand demand = demand_for(publisher, (double) bytes, 0);

	demand.frees = true;
	return ask(publisher, demand);
}
