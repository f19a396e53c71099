/*
 * merge.c
 *	  Moving the journal's entries into the base.
 */
#include "postgres.h"

#include "errors.h"
#include "index/dead_rows.h"
#include "index/estimate.h"
#include "index/journal.h"
#include "index/merge.h"
#include "tree/update.h"

/* A batch of more than one in so many of the base's entries rebuilds it. */
#define REBUILD_SHARE 5

/* A batch with this many entries for each leaf changes nearly every leaf. */
#define ENTRIES_TO_REACH_A_LEAF 3

/* Where room is short, a merge is cut into pieces, but they copy the same leaves again.
 */
#define MAX_PIECES 8

typedef struct Merge
{
	uint64 until; /* the sequence to reach */
	bool rebuild; /* whatever the batch's size */
	bool reached;
} Merge;

void
xt_spools_init(XtSpool *spools, XtPlatform *platform, const XtLayout *layout, Size memory,
			   double expected)
{
	for (int root = 0; root < XT_ROOTS; root++)
		xt_spool_init(&spools[root], platform, xt_layout_shape(layout, root),
					  root == XT_ROOT_BOXED ? memory - memory / 8 : memory / 16,
					  root == XT_ROOT_BOXED ? (uint64) expected : 0);
}

static XtStatus
rebuild_tree(XtWriter *writer, XtRoot root, void *spools)
{
	return xt_tree_rebuild(writer, (XtSpool *) spools + root);
}

static XtStatus
rebuild_tree_if_added_to(XtWriter *writer, XtRoot root, void *spools)
{
	return xt_spool_count((XtSpool *) spools + root) > 0
			   ? rebuild_tree(writer, root, spools)
			   : XT_OK;
}

static XtStatus
rebuild_roots(XtPublisher *publisher, XtJournalCursor *cursor, XtSpool *spools, bool all)
{
	XtEntry entry;

	while (xt_journal_next(cursor, &entry))
		XT_TRY(xt_spool_add(&spools[entry.root], entry.words, &entry.payload));
	XT_TRY(xt_publisher_begin(publisher, true));
	return xt_publisher_change_trees(
		publisher, all ? rebuild_tree : rebuild_tree_if_added_to, spools);
}

static XtStatus
rebuild(XtPublisher *publisher, XtJournalCursor *cursor, bool all)
{
	const XtReader *reader = publisher->reader;
	XtSpool spools[XT_ROOTS];
	XtStatus status;

	xt_spools_init(spools, &publisher->workspace.platform, &reader->index->layout,
				   publisher->memory,
				   (double) (reader->state.base.entries + xt_unmerged(&reader->state)));
	status = rebuild_roots(publisher, cursor, spools, all);
	for (int root = 0; root < XT_ROOTS; root++)
		xt_spool_free(&spools[root]);
	return status;
}

static XtStatus
push_batch(XtWriter *writer, XtRoot root, void *batches)
{
	return xt_tree_merge(writer, (XtBatch *) batches + root);
}

/* Push as much of the journal down the base as fits in memory. */
static XtStatus
push_down(XtPublisher *publisher, XtJournalCursor *cursor)
{
	const XtReader *reader = publisher->reader;
	uint64 last_byte = cursor->position.bytes + publisher->memory / 4;
	XtBatch batches[XT_ROOTS];
	uint64 count = 0;
	bool fresh_segments;
	XtStatus status;
	XtEntry entry;

	for (int root = 0; root < XT_ROOTS; root++)
		batches[root] =
			xt_batch_of_entries(&publisher->workspace.platform, reader->base[root].shape);
	for (; cursor->position.bytes < last_byte && xt_journal_next(cursor, &entry); count++)
		XT_TRY(xt_batch_add(&batches[entry.root], entry.words, &entry.payload));
	fresh_segments = count > ENTRIES_TO_REACH_A_LEAF * reader->state.base.leaves &&
					 reader->state.base.leaves > XT_GROUP_SIZE;
	status = xt_room_to_push_down(publisher, batches, &fresh_segments);
	if (status != XT_OK)
	{
		for (int root = 0; root < XT_ROOTS; root++)
			xt_batch_free(&batches[root]);
		return status;
	}
	XT_TRY(xt_publisher_begin(publisher, fresh_segments));
	return xt_publisher_change_trees(publisher, push_batch, batches);
}

/* Push down the cursor's entries, or the first half, quarter or eighth that has room. */
static XtStatus
push_down_what_fits(XtPublisher *publisher, XtJournalCursor *cursor)
{
	const XtPosition *merged = &publisher->reader->state.merged;
	XtStatus status = push_down(publisher, cursor);
	uint64 count = cursor->position.sequence - merged->sequence;

	for (uint64 pieces = 2; publisher->refused && pieces <= Min(count, MAX_PIECES);
		 pieces *= 2)
	{
		xt_journal_open(cursor, publisher->rel, publisher->reader->index, merged,
						merged->sequence + count / pieces);
		status = push_down(publisher, cursor);
	}
	return status;
}

static XtStatus
merge_step(XtPublisher *publisher, void *argument)
{
	Merge *merge = argument;
	const XtState *state = &publisher->reader->state;
	bool must_rebuild = merge->rebuild || state->base.entries == 0;
	bool large =
		(merge->until - state->merged.sequence) * REBUILD_SHARE > state->base.entries;
	XtJournalCursor cursor;

	xt_journal_open(&cursor, publisher->rel, publisher->reader->index, &state->merged,
					merge->until);
	if ((must_rebuild || large) && xt_room_to_rebuild(publisher) == XT_OK)
		XT_TRY(rebuild(publisher, &cursor, merge->rebuild));
	else if (must_rebuild)
		return xt_last_error()->status;
	else
		XT_TRY(push_down_what_fits(publisher, &cursor));
	Assert(!cursor.overtaken);
	publisher->merged = cursor.position;
	publisher->changed = true;
	merge->reached = cursor.position.sequence == merge->until;
	return XT_OK;
}

/*
 * Passing hints on reads every leaf, so it is only for merges that change most.  The
 * hints would not outlast the VACUUM that is merging.
 */
static bool
passes_hints_on(XtIndex *index, const XtState *state, bool rebuild_all)
{
	const XtRegistration *registration = xt_index_registration(index);

	return registration->has_hints && !registration->vacuuming &&
		   (rebuild_all || xt_unmerged(state) >= state->base.leaves);
}

static XtStatus
merge_all(Relation rel, XtIndex *index, Merge *merge, XtDeadRows *dead)
{
	XtReader *reader;

	while (!merge->reached)
		XT_TRY(xt_publish(rel, index, merge->rebuild ? XT_WORK_REWRITE : XT_WORK_LOAD,
						  merge_step, merge));
	reader = dead != NULL ? xt_reader_try_open(rel, index, XT_SCOPE_BASE) : NULL;
	if (reader != NULL)
	{
		xt_dead_rows_hint(dead, reader, NULL);
		xt_reader_close(reader);
	}
	return XT_OK;
}

static XtStatus
merge_journal(Relation rel, XtIndex *index, bool rebuild_all)
{
	XtState state = xt_index_state(rel, index);
	Merge merge = {.until = state.end.sequence, .rebuild = rebuild_all};
	XtRegistration *registration;
	XtDeadRows *dead = NULL;
	XtStatus status;

	merge.reached =
		!index->layout.settled ||
		(xt_unmerged(&state) == 0 && (!rebuild_all || state.epoch == XT_EPOCH_NONE));
	if (!merge.reached && passes_hints_on(index, &state, rebuild_all))
		dead = xt_dead_rows_of_index(rel, index);
	status = merge_all(rel, index, &merge, dead);
	xt_dead_rows_free(dead);
	XT_TRY(status);
	registration = xt_index_registration(index);
	registration->waiting_since = 0;
	registration->pressed = false;
	return XT_OK;
}

XtStatus
xt_merge(Relation rel, XtIndex *index)
{
	return merge_journal(rel, index, false);
}

XtStatus
xt_rebuild(Relation rel, XtIndex *index)
{
	return merge_journal(rel, index, true);
}

bool
xt_flush(Relation rel)
{
	XtIndex *index = xt_index_get(rel);

	if (!xt_may_publish(rel, index))
		return false;
	xt_publisher_lock(index, true);
	xt_check_status(xt_merge(rel, index), rel);
	xt_publisher_unlock(index);
	return true;
}
