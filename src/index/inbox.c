/*
 * inbox.c
 *	  The journal made searchable.
 *
 * Inserts do nothing but append to the journal.  Readers turn it into runs,
 * and share them.  A new run absorbs those before it that are not much longer,
 * so there are few, and each entry is packed only a few times.
 *
 * No reader waits for another.  What the shared runs lack, because it is too
 * little for a run, or the arena is full, or another reader is just adding it,
 * a backend covers with private runs, which it keeps for its next scan.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "errors.h"
#include "index/dead_rows.h"
#include "index/inbox.h"
#include "index/journal.h"
#include "index/workspace.h"
#include "tree/update.h"

/* Up to one leaf's worth is packed anew by each backend; that takes microseconds. */
#define LEAST_SHARED_RUN XT_LEAF_CAPACITY

/* A run is at least this many times as long as the next. */
#define RUN_RATIO 4

/* Bytes of journal in one run, which bounds the pause of the reader that packs it. */
#define MOST_RUN_BYTES ((uint64) 16 << 20)

#define NO_ROOM_RETRY_USECS USECS_PER_SEC

/* One run being made. */
typedef struct Draft
{
	XtWorkspace workspace;
	XtBatch batches[XT_ROOTS];
	XtBytes image; /* starts with the XtRun */
} Draft;

static uint64
run_bytes_limit(void)
{
	/* Entries and image are in memory together, and both grow by doubling. */
	return Min(MOST_RUN_BYTES, (uint64) maintenance_work_mem * 1024 / 4);
}

/* How many of these runs to keep.  One new run is to replace the rest, and reach end. */
static int
runs_to_keep(XtRun *const *runs, int count, const XtPosition *end)
{
	for (; count > 0; count--)
	{
		const XtRun *last = runs[count - 1];
		uint64 length = last->end.sequence - last->start.sequence;
		uint64 after = end->sequence - last->end.sequence;

		if (end->bytes - last->start.bytes > run_bytes_limit() ||
			(length > RUN_RATIO * after && length + after > LEAST_SHARED_RUN))
			break;
	}
	return count;
}

static XtStatus
pack_batches(Draft *draft, XtRun *run)
{
	XtPlatform *platform = &draft->workspace.platform;

	XT_TRY(xt_bytes_reserve(platform, &draft->image, XT_RUN_HEAD));
	memset(draft->image.data, 0, XT_RUN_HEAD);
	draft->image.size = XT_RUN_HEAD;
	for (int root = 0; root < XT_ROOTS; root++)
	{
		XtBatch *batch = &draft->batches[root];
		XtWriter writer;

		if (batch->count == 0)
			continue;
		xt_writer_init(&writer, platform, &(XtTree) {.shape = batch->shape}, NULL,
					   &draft->image, (XtTuning) {.fillfactor = 100, .max_overlap = 1});
		XT_TRY(xt_tree_merge(&writer, batch));
		run->roots[root] = writer.root;
	}
	run->size = draft->image.size;
	memcpy(draft->image.data, run, sizeof(XtRun));
	return XT_OK;
}

/* Pack the journal from a position on, as far as one run goes; NULL if overtaken. */
static const XtRun *
draft_run(Relation rel, XtReader *reader, const XtPosition *start, MemoryContext context)
{
	const XtLayout *layout = &reader->index->layout;
	uint64 last_byte = start->bytes + run_bytes_limit();
	XtRun run = {.start = *start};
	XtJournalCursor cursor;
	XtEntry entry;
	Draft draft;
	XtPlatform *platform = xt_workspace_init(&draft.workspace, context);

	MemoryContextReset(context);
	draft.image = (XtBytes) {0};
	for (int root = 0; root < XT_ROOTS; root++)
		draft.batches[root] =
			xt_batch_of_entries(platform, xt_layout_shape(layout, root));

	/* Most entries have a box, and growing the array step by step would copy it. */
	xt_check_status(
		xt_batch_reserve(&draft.batches[XT_ROOT_BOXED],
						 Min(reader->state.end.sequence - start->sequence,
							 run_bytes_limit() / ((layout->naxes + 2) * sizeof(uint64)))),
		rel);
	xt_journal_open(&cursor, rel, reader->index, start, reader->state.end.sequence);
	while (cursor.position.bytes < last_byte && xt_journal_next(&cursor, &entry))
		xt_check_status(
			xt_batch_add(&draft.batches[entry.root], entry.words, &entry.payload), rel);
	if (cursor.overtaken)
		return NULL;
	run.end = cursor.position;
	xt_check_status(pack_batches(&draft, &run), rel);
	return (const XtRun *) draft.image.data;
}

/* Where the first count of a reader's shared runs end. */
static const XtPosition *
shared_end(const XtReader *reader, int count)
{
	return count > 0 ? &reader->shared_runs[count - 1]->end : &reader->state.merged;
}

static bool
wants_shared_run(const XtReader *reader)
{
	return shared_end(reader, reader->nshared)->sequence + LEAST_SHARED_RUN <=
			   reader->state.end.sequence &&
		   reader->index->no_room_until <= GetCurrentStatementStartTimestamp();
}

static bool
extend_shared(Relation rel, XtReader *reader, MemoryContext context)
{
	XtIndex *index = reader->index;

	while (wants_shared_run(reader))
	{
		int keep = runs_to_keep(reader->shared_runs, reader->nshared, &reader->state.end);
		XtDeadRows *dead = NULL;
		const XtRun *draft;
		XtRun *run;

		if (keep == XT_SHARED_RUNS)
			break;
		draft = draft_run(rel, reader, shared_end(reader, keep), context);
		if (draft == NULL)
			return false;
		for (int i = keep; i < reader->nshared; i++)
			xt_dead_rows_gather(&dead, reader, reader->shared_runs[i]);
		run = xt_run_copy_shared(draft);
		if (run == NULL)
		{
			xt_dead_rows_free(dead);
			xt_registry_drop_idle_inboxes();
			index->no_room_until =
				GetCurrentStatementStartTimestamp() + NO_ROOM_RETRY_USECS;
			break;
		}
		xt_runs_release(reader->shared_runs + keep, reader->nshared - keep);
		reader->shared_runs[keep] = run;
		reader->nshared = keep + 1;
		xt_registry_offer_runs(&index->registration, index->file, reader->shared_runs,
							   reader->nshared);
		xt_dead_rows_hint(dead, reader, run);
		xt_dead_rows_free(dead);
	}
	return true;
}

static XtRun **
run_array(List *runs)
{
	StaticAssertStmt(sizeof(ListCell) == sizeof(XtRun *),
					 "a list of pointers is an array of them");
	return runs != NIL ? (XtRun **) runs->elements : NULL;
}

static const XtPosition *
private_end(const XtReader *reader, int count)
{
	return count > 0 ? &run_array(reader->index->private_runs)[count - 1]->end
					 : shared_end(reader, reader->nshared);
}

static bool
is_covered(const XtReader *reader)
{
	return private_end(reader, list_length(reader->index->private_runs))->sequence >=
		   reader->state.end.sequence;
}

/* Private runs must be sound, and start where the shared ones end. */
static void
drop_unusable_private_runs(XtReader *reader)
{
	List *runs = reader->index->private_runs;
	bool usable = runs == NIL ||
				  run_array(runs)[0]->start.sequence == private_end(reader, 0)->sequence;

	for (int i = 0; i < list_length(runs); i++)
		usable &= !xt_run_is_damaged(run_array(runs)[i]);
	if (!usable)
		xt_index_drop_private_runs(reader->index);
}

static bool
extend_private(Relation rel, XtReader *reader, MemoryContext context)
{
	XtIndex *index = reader->index;

	while (!is_covered(reader))
	{
		int count = list_length(index->private_runs);
		int keep =
			runs_to_keep(run_array(index->private_runs), count, &reader->state.end);
		const XtRun *draft = draft_run(rel, reader, private_end(reader, keep), context);
		MemoryContext caller;
		XtRun *run;

		if (draft == NULL)
			return false;
		run = xt_run_copy_private(draft);
		for (; count > keep; count--)
		{
			xt_runs_release(run_array(index->private_runs) + count - 1, 1);
			index->private_runs = list_delete_last(index->private_runs);
		}
		caller = MemoryContextSwitchTo(index->context);
		index->private_runs = lappend(index->private_runs, run);
		MemoryContextSwitchTo(caller);
	}
	return true;
}

static void
stop_extending(XtReader *reader)
{
	if (reader->extending != NULL)
		reader->extending->extending = false;
	reader->extending = NULL;
}

static bool
extend(Relation rel, XtReader *reader, XtRegistration *registration)
{
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "xtree inbox",
												  ALLOCSET_DEFAULT_SIZES);
	bool current = true;

	if (wants_shared_run(reader) && !registration->extending)
	{
		registration->extending = true;
		reader->extending = registration;
		current = extend_shared(rel, reader, context);
		stop_extending(reader);
		drop_unusable_private_runs(reader);
	}
	current = current && extend_private(rel, reader, context);
	MemoryContextDelete(context);
	return current;
}

void
xt_inbox_hold(XtReader *reader)
{
	XtIndex *index = reader->index;

	Assert(reader->nshared == 0);
	if (xt_unmerged(&reader->state) > 0)
		reader->nshared =
			xt_registry_hold_runs(&index->registration, index->file,
								  reader->state.merged.sequence, reader->shared_runs);
}

bool
xt_inbox_cover(Relation rel, XtReader *reader)
{
	XtIndex *index = reader->index;
	XtRegistration *registration = xt_index_registration(index);
	MemoryContext caller;
	ListCell *cell;

	xt_inbox_hold(reader);
	drop_unusable_private_runs(reader);
	if ((!is_covered(reader) || wants_shared_run(reader)) &&
		!extend(rel, reader, registration))
		return false;
	caller = MemoryContextSwitchTo(index->context);
	reader->private_runs = list_copy(index->private_runs);
	MemoryContextSwitchTo(caller);
	foreach(cell, reader->private_runs)
		xt_run_hold(lfirst(cell));
	return true;
}

void
xt_inbox_release(XtReader *reader)
{
	stop_extending(reader);
	xt_runs_release(reader->shared_runs, reader->nshared);
	reader->nshared = 0;
	xt_runs_release(run_array(reader->private_runs), list_length(reader->private_runs));
	list_free(reader->private_runs);
	reader->private_runs = NIL;
}
