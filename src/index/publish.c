/*
 * publish.c
 *	  Changing the base: the publisher's lock, and the order of a commit.
 *
 * 1. Announce in WAL which epochs lose their space, for the pins on standbys.
 * 2. Write into space that nothing refers to; each write is logged once done.
 * 3. Commit the store: nodes, delta log, superblock, each synced in turn.
 * 4. Set the metapage's epoch in one WAL record, and flush it.
 * 5. Only now shorten and remove files.
 *
 * Until step 4 nothing has happened: the metapage names the old epoch, which
 * is whole, and the journal still has the entries.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "postmaster/autovacuum.h"
#include "storage/latch.h"
#include "storage/lock.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "cluster/files.h"
#include "cluster/pins.h"
#include "cluster/schedule.h"
#include "cluster/sweep.h"
#include "cluster/wal.h"
#include "compat.h"
#include "errors.h"
#include "index/publish.h"
#include "settings.h"

/* An advisory lock's last field: SQL uses 1 and 2, and the sweep's claims XT_RMGR_ID. */
#define PUBLISHER_LOCK_CLASS (XT_RMGR_ID + 1)

#define VACUUM_POLL_MS 10
#define LEFTOVER_DEAD_PERCENT 75

/* A commit that fails for lack of space with less than this left has filled a volume. */
#define NEARLY_FULL ((int64) 4 << 20)

/* By then most scans of the epoch before have ended, and its space can be reclaimed. */
#define TIDY_AFTER_MS 1000

bool
xt_storage_is_new(Relation rel)
{
	return rel->rd_createSubid != InvalidSubTransactionId ||
		   rel->rd_firstRelfilelocatorSubid != InvalidSubTransactionId;
}

bool
xt_may_publish(Relation rel, const XtIndex *index)
{
	return !xt_storage_is_new(rel) || index->first_file == rel->rd_locator.relNumber;
}

static LOCKTAG
publisher_tag(const XtIndex *index)
{
	LOCKTAG tag;

	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, (uint32) (index->id >> 32),
						 (uint32) index->id, PUBLISHER_LOCK_CLASS);
	return tag;
}

bool
xt_publisher_lock(XtIndex *index, bool wait)
{
	LOCKTAG tag = publisher_tag(index);
	TimestampTz start = GetCurrentTimestamp();

	/* Queueing behind autovacuum cancels it, so under load it would never finish. */
	while (LockAcquire(&tag, ExclusiveLock, false,
					   !wait || xt_index_registration(index)->vacuuming) ==
		   LOCKACQUIRE_NOT_AVAIL)
	{
		if (!wait)
			return false;
		if (LockTimeout > 0 &&
			TimestampDifferenceExceeds(start, GetCurrentTimestamp(), LockTimeout))
			ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
					errmsg("canceling statement due to lock timeout"),
					errdetail("It waited for the VACUUM of an xtree index."));
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
						 VACUUM_POLL_MS, PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
	xt_index_registration(index)->vacuuming = false;
	return true;
}

void
xt_publisher_unlock(XtIndex *index)
{
	LOCKTAG tag = publisher_tag(index);

	xt_index_registration(index)->vacuuming = false;
	LockRelease(&tag, ExclusiveLock, false);
}

XtFilesMode
xt_publisher_files_mode(const XtPublisher *publisher)
{
	Relation rel = publisher->rel;

	if (RelationUsesLocalBuffers(rel))
		return XT_FILES_TEMPORARY;
	return RelationNeedsWAL(rel) ? XT_FILES_LOGGED : XT_FILES_UNLOGGED;
}

XtEpoch
xt_publisher_horizon(const XtPublisher *publisher)
{
	XtEpoch pinned = xt_pins_oldest(publisher->reader->index->id, NULL);
	XtEpoch held = xt_metapage_feedback_horizon(publisher->rel);

	return Min(publisher->reader->state.epoch, Min(pinned, held));
}

XtStatus
xt_publisher_begin(XtPublisher *publisher, bool fresh_segments)
{
	XtIndex *index = publisher->reader->index;
	XtFilesMode mode = xt_publisher_files_mode(publisher);
	XtTxnOptions options = {.platform = xt_files_platform(mode),
							.base = publisher->reader->state.epoch,
							.horizon = xt_publisher_horizon(publisher),
							.fresh_segments = fresh_segments};
	XtEpoch reclaimed;
	XtTxn *txn;

	if (options.base == XT_EPOCH_NONE)
		xt_sweep_claim(index->id, mode == XT_FILES_TEMPORARY);
	XT_TRY(xt_txn_begin(index->store, &options, &txn));
	publisher->txn = txn;
	publisher->fresh_segments = fresh_segments;
	reclaimed = xt_txn_reclaimed_epoch(txn);
	if (reclaimed != XT_EPOCH_NONE && mode == XT_FILES_LOGGED)
		xt_wal_log_reclaim(index->id, reclaimed);
	publisher->changed |= reclaimed != XT_EPOCH_NONE;
	return XT_OK;
}

XtTuning
xt_tuning(Relation rel)
{
	return (XtTuning) {xt_options(rel)->fillfactor, xt_options(rel)->max_overlap};
}

XtStatus
xt_publisher_change_trees(XtPublisher *publisher, XtTreeChange change, void *argument)
{
	Assert(publisher->txn != NULL);
	for (int root = 0; root < XT_ROOTS; root++)
	{
		XtWriter writer;

		xt_writer_init(&writer, &publisher->workspace.platform,
					   &publisher->reader->base[root], publisher->txn, NULL,
					   xt_tuning(publisher->rel));
		XT_TRY(change(&writer, root, argument));
		publisher->changed |=
			memcmp(&publisher->roots[root], &writer.root, sizeof(XtTreeRoot)) != 0;
		publisher->roots[root] = writer.root;
		xt_writer_free(&writer);
	}
	return XT_OK;
}

static XtStatus
commit_store(XtPublisher *publisher, XtTxnStats *stats)
{
	XtCommit *commit = xt_txn_pending_commit(publisher->txn);
	uint64 leftovers = 0;

	/* A few nodes that the change did not reach must not keep the old files alive. */
	if (publisher->fresh_segments)
		XT_TRY(xt_txn_plan_compaction(publisher->txn, LEFTOVER_DEAD_PERCENT,
									  PG_UINT64_MAX, &leftovers));
	if (leftovers > 0)
		XT_TRY(xt_txn_move_rest(publisher->txn));
	commit->merged_sequence = publisher->merged.sequence;
	memcpy(commit->roots, publisher->roots, sizeof(publisher->roots));
	return xt_txn_commit(publisher->txn, stats);
}

static XtSummary
summarise(const XtPublisher *publisher)
{
	XtSummary summary = {.live_bytes = xt_txn_live_bytes(publisher->txn)};

	for (int root = 0; root < XT_ROOTS; root++)
	{
		summary.entries += publisher->roots[root].entries;
		summary.leaves += publisher->roots[root].leaves;
		summary.heap_pages += publisher->roots[root].heap_pages;
		summary.height = Max(summary.height, publisher->roots[root].height);
	}
	return summary;
}

static void
publish_commit(XtPublisher *publisher)
{
	Relation rel = publisher->rel;
	XtIndex *index = publisher->reader->index;
	XtSummary summary = summarise(publisher);
	XtTxn *txn = publisher->txn;
	XtState state;

	/* From here on an error must not remove the files that the commit has made. */
	publisher->txn = NULL;
	HOLD_INTERRUPTS();
	xt_metapage_publish(rel, publisher->reader->state.epoch + 1, &publisher->merged,
						&summary, publisher->vacuumed);
	state = xt_index_state(rel, index);
	xt_registry_merged(MyDatabaseId, index->id, &state);
	if (xt_txn_finish(txn) != XT_OK)
		xt_report(WARNING, rel);
	RESUME_INTERRUPTS();
	xt_index_registration(index)->last_commit = GetCurrentTimestamp();

	/* Only a build leaves nothing to tidy: no older epoch, and no used journal. */
	if ((state.epoch > 1 || state.merged.sequence > 0) && !RelationUsesLocalBuffers(rel))
		xt_schedule_index(
			MyDatabaseId, rel->rd_id,
			TimestampTzPlusMilliseconds(GetCurrentTimestamp(), TIDY_AFTER_MS));
}

static XtStatus
change_and_publish(XtPublisher *publisher, XtChange change, void *argument,
				   XtCounters *counters)
{
	const XtReader *reader = publisher->reader;

	if (reader == NULL)
		return xt_last_error()->status;

	/* Without a layout the reader shows no base, though there may be one by now. */
	if (!reader->index->layout.settled)
		return XT_OK;
	publisher->merged = reader->state.merged;
	for (int root = 0; root < XT_ROOTS; root++)
		publisher->roots[root] = reader->base[root].root;
	XT_TRY(change(publisher, argument));
	if (!publisher->changed)
		return XT_OK;
	XT_TRY(commit_store(publisher, &counters->commits));
	publish_commit(publisher);
	counters->merges = publisher->merged.sequence > reader->state.merged.sequence;
	return XT_OK;
}

static Size
memory_limit(void)
{
	bool automatic = AmAutoVacuumWorkerProcess() && autovacuum_work_mem != -1;

	return (Size) (automatic ? autovacuum_work_mem : maintenance_work_mem) * 1024;
}

static void
abort_unpublished(XtPublisher *publisher)
{
	if (publisher->txn != NULL)
		xt_txn_abort(publisher->txn);
	publisher->txn = NULL;
}

/* Abort a commit that has failed with xt_last_error(), and plan the next try. */
static void
give_up(XtPublisher *publisher, XtSetback *setback)
{
	XtError error = *xt_last_error();
	XtDemand least = xt_files_demand(xt_publisher_files_mode(publisher), 1);
	bool filled = error.os_error == ENOSPC && xt_room_left(&least) < NEARLY_FULL;

	abort_unpublished(publisher);
	if (publisher->refused)
		xt_setback_note(setback, &error, &publisher->demand, 0);
	else if (filled)
	{
		/* All that is free now was not enough, so wait for clearly more. */
		int64 left = xt_room_left(&least);

		xt_setback_note(setback, &error, &least, Max(left, 0) / 2 * 3 + NEARLY_FULL);
	}
	else
		xt_setback_note(setback, &error, NULL, 0);
}

/* The same in PG_CATCH.  Being cancelled is no failure. */
static void
give_up_on_error(XtPublisher *publisher, XtSetback *setback)
{
	int code = geterrcode();
	XtError error = {.status = code == ERRCODE_INDEX_CORRUPTED ? XT_CORRUPT : XT_IO,
					 .os_error = code == ERRCODE_DISK_FULL ? ENOSPC : 0};

	abort_unpublished(publisher);
	if (code != ERRCODE_QUERY_CANCELED)
		xt_setback_note(setback, &error, NULL, 0);
}

static XtStatus
try_change(Relation rel, XtIndex *index, XtWork work, XtChange change, void *argument)
{
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "xtree commit",
												  ALLOCSET_DEFAULT_SIZES);
	XtPublisher *publisher = MemoryContextAllocZero(context, sizeof(XtPublisher));
	XtCounters counters = {0};
	volatile XtStatus status = XT_OK;

	Assert(xt_may_publish(rel, index));
	publisher->rel = rel;
	publisher->memory = memory_limit();
	xt_workspace_init(&publisher->workspace, context);
	publisher->reader = xt_reader_try_open(rel, index, XT_SCOPE_BASE);
	PG_TRY();
	{
		status = change_and_publish(publisher, change, argument, &counters);
	}
	PG_CATCH();
	{
		give_up_on_error(publisher, xt_index_setback(index, work));
		PG_RE_THROW();
	}
	PG_END_TRY();
	if (status != XT_OK)
	{
		const XtError *error = xt_last_error();

		snprintf(counters.last_error, sizeof(counters.last_error), "%s%s%s",
				 error->message, error->os_error ? ": " : "",
				 error->os_error ? strerror(error->os_error) : "");
		give_up(publisher, xt_index_setback(index, work));
	}
	else
	{
		abort_unpublished(publisher);
		xt_setback_clear(xt_index_setback(index, work));
	}
	xt_registry_count(&index->registration, &counters);
	if (publisher->reader != NULL)
		xt_reader_close(publisher->reader);
	MemoryContextDelete(context);
	return status;
}

XtStatus
xt_publish(Relation rel, XtIndex *index, XtWork work, XtChange change, void *argument)
{
	XtSetback *setback = xt_index_setback(index, work);

	if (AmAutoVacuumWorkerProcess() && xt_setback_holds(setback))
		return xt_fail(setback->status, setback->os_error,
					   "the last try failed, and the next is not due yet");
	return try_change(rel, index, work, change, argument);
}
