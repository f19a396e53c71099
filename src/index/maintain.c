/*
 * maintain.c
 *	  When an index is merged and tidied, and by whom.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/rel.h"
#include "utils/timestamp.h"

#include "cluster/schedule.h"
#include "errors.h"
#include "index/compact.h"
#include "index/maintain.h"
#include "index/merge.h"
#include "index/small.h"
#include "settings.h"

/* A merge is due once the journal has this share of the base's entries, and this many. */
#define MERGE_SHARE 8
#define LEAST_MERGE 65536
#define MERGE_AGE (10 * USECS_PER_MINUTE)

/* A burst of inserts is over once no journal page has filled for this long. */
#define QUIET_TIME USECS_PER_SEC

/* QUIET_TIME doubles, up to this many times, whenever inserts resume during the merge. */
#define MAX_FALSE_PAUSES 9

/* At these multiples of what is due, an insert merges, and then waits for a merge. */
#define BEHIND 2
#define FAR_BEHIND 4

#define BUSY_RETRY (USECS_PER_SEC / 5)

/* Pinned space is looked at again after as long as it has waited, within these bounds. */
#define FIRST_PINNED_RETRY (2 * USECS_PER_SEC)
#define LONGEST_PINNED_RETRY (5 * USECS_PER_MINUTE)

/* Rewriting in the background rests so many times as long as it has worked. */
#define REST_FACTOR 9

/* When a segment is emptied.  VACUUM is expected to work, and to give space back. */
#define DEAD_PERCENT 50
#define DEAD_PERCENT_IN_VACUUM 20

static uint64
due_entries(const XtState *state)
{
	return Max(LEAST_MERGE, state->base.entries / MERGE_SHARE);
}

/* How many times over a merge is due by the journal's size; 0 if it is not. */
static uint64
overdue(Relation rel, const XtState *state)
{
	uint64 by_memory =
		(state->end.bytes - state->merged.bytes) / ((uint64) xt_inbox_memory * 1024);
	uint64 by_count = xt_unmerged(state) / due_entries(state);

	return xt_options(rel)->durability == XT_DURABILITY_EVENTUAL
			   ? by_memory
			   : Max(by_memory, by_count);
}

/*
 * Whether inserts have outrun the merges and made the journal's ring half as
 * large again as is needed, so that a merge would allow it to be cut.  Call this
 * only while some entry is unmerged.
 */
static bool
is_stretched(const XtState *state)
{
	uint64 entry_size = (state->end.bytes - state->merged.bytes) / xt_unmerged(state);

	return state->merged.block != state->end.block &&
		   (uint64) state->nblocks * BLCKSZ > due_entries(state) * entry_size * 3 / 2;
}

static TimestampTz
burst_end(const XtRegistration *registration)
{
	return registration->last_append + (QUIET_TIME << registration->false_pauses);
}

static TimestampTz
merge_due(Relation rel, XtRegistration *registration, const XtState *state,
		  TimestampTz now)
{
	TimestampTz since = registration->waiting_since;

	if (xt_unmerged(state) == 0)
		return DT_NOEND;
	if (registration->pressed || overdue(rel, state) > 0)
		return now;
	if (xt_options(rel)->durability == XT_DURABILITY_EVENTUAL)
		return DT_NOEND;
	if (since == 0)
		registration->waiting_since = since = now;
	if (is_stretched(state))
		return Min(since + MERGE_AGE, burst_end(registration));
	return since + MERGE_AGE;
}

/* False if the merge has failed, or still waits after a failure. */
static bool
merge_in_background(Relation rel, XtIndex *index, TimestampTz now)
{
	bool paused = now >= burst_end(xt_index_registration(index));
	XtRegistration *registration;

	if (xt_setback_holds(xt_index_setback(index, XT_WORK_LOAD)))
		return false;
	if (xt_merge(rel, index) != XT_OK)
	{
		xt_report(WARNING, rel);
		return false;
	}
	registration = xt_index_registration(index);
	if (paused && registration->last_append > now)
		registration->false_pauses =
			Min(registration->false_pauses + 1, MAX_FALSE_PAUSES);
	else if (paused)
		registration->false_pauses = 0;
	return true;
}

/* When to look again at space that readers hold, here or on a standby. */
static TimestampTz
await_readers(Relation rel, XtIndex *index, TimestampTz now)
{
	XtRegistration *registration;
	int64 waited;

	if (xt_metapage_awaits_xid(rel))
	{
		(void) GetTopTransactionId();
		return now;
	}
	registration = xt_index_registration(index);
	if (registration->last_commit == 0)
		registration->last_commit = now;
	waited = now - registration->last_commit;
	return now + Min(Max(waited, FIRST_PINNED_RETRY), LONGEST_PINNED_RETRY);
}

/* When a setback should be asked again, but not in a busy loop. */
static TimestampTz
after_setback(XtIndex *index, XtWork work)
{
	TimestampTz due = xt_setback_due(xt_index_setback(index, work));
	TimestampTz soon = GetCurrentTimestamp() + BUSY_RETRY;

	return Max(due, soon);
}

/* When to come back, as far as tidying goes. */
static TimestampTz
tidy(Relation rel, XtIndex *index, TimestampTz now)
{
	TimestampTz rest_until = xt_index_registration(index)->rest_until;
	XtTidyResult result;
	TimestampTz end;

	if (xt_tidy_step(rel, index, now >= rest_until ? DEAD_PERCENT : XT_RECLAIM_ONLY,
					 &result) != XT_OK)
		xt_report(WARNING, rel);
	end = GetCurrentTimestamp();
	if (result == XT_TIDY_REWROTE)
		xt_index_registration(index)->rest_until = end + REST_FACTOR * (end - now);
	if (result == XT_TIDY_PINNED)
		return await_readers(rel, index, end);
	if (result == XT_TIDY_SET_BACK)
		return after_setback(index, xt_index_setback(index, XT_WORK_RECLAIM)->failures > 0
										? XT_WORK_RECLAIM
										: XT_WORK_REWRITE);
	if (result == XT_TIDY_DONE)
		return now < rest_until ? rest_until : DT_NOEND;
	return end;
}

TimestampTz
xt_maintain(Relation rel)
{
	XtIndex *index = xt_index_get(rel);
	TimestampTz now = GetCurrentTimestamp();
	TimestampTz next;
	XtState state;

	if (!xt_publisher_lock(index, false))
		return now + BUSY_RETRY;
	state = xt_index_state(rel, index);
	next = xt_is_small(rel, index, &state)
			   ? DT_NOEND
			   : merge_due(rel, xt_index_registration(index), &state, now);
	if (next <= now && !merge_in_background(rel, index, now))
		next = after_setback(index, XT_WORK_LOAD);

	/* Tidying may make the room that a merge waits for. */
	if (next > now)
	{
		TimestampTz tidy_next = tidy(rel, index, now);

		next = Min(next, tidy_next);
	}
	xt_publisher_unlock(index);
	return next;
}

/* No worker can see a temporary index, or get the lock on one that is being made. */
static bool
is_unattended(Relation rel)
{
	return RelationUsesLocalBuffers(rel) || xt_storage_is_new(rel) ||
		   !xt_schedule_is_attended();
}

static void
tidy_here(Relation rel, XtIndex *index, int dead_percent)
{
	XtTidyResult result = XT_TIDY_RECLAIMED;

	while (result == XT_TIDY_RECLAIMED || result == XT_TIDY_REWROTE)
	{
		if (xt_tidy_step(rel, index, dead_percent, &result) == XT_OK)
			continue;
		xt_report(WARNING, rel);
		break;
	}
}

void
xt_maintain_after_vacuum(Relation rel, XtIndex *index)
{
	if (!AmAutoVacuumWorkerProcess())
	{
		xt_setback_clear(xt_index_setback(index, XT_WORK_RECLAIM));
		xt_setback_clear(xt_index_setback(index, XT_WORK_REWRITE));
	}
	tidy_here(rel, index, DEAD_PERCENT_IN_VACUUM);
}

/* While a merge waits after a failure, leave the next try to a worker, and say so. */
static bool
leave_to_worker(Relation rel, XtIndex *index)
{
	XtSetback *setback = xt_index_setback(index, XT_WORK_LOAD);

	if (!xt_setback_holds(setback))
		return false;
	if (!RelationUsesLocalBuffers(rel))
	{
		xt_index_registration(index)->pressed = true;
		xt_schedule_index(MyDatabaseId, rel->rd_id, xt_setback_due(setback));
	}
	return true;
}

void
xt_maintain_merge_here(Relation rel, XtIndex *index, uint64 sequence, bool wait)
{
	if (!xt_may_publish(rel, index) || leave_to_worker(rel, index) ||
		!xt_publisher_lock(index, wait))
		return;

	/* The lock's last holder may have done this merge, or have failed at it. */
	if (xt_index_state(rel, index).merged.sequence < sequence &&
		!leave_to_worker(rel, index))
	{
		if (xt_merge(rel, index) != XT_OK)
		{
			xt_report(WARNING, rel);
			(void) leave_to_worker(rel, index);
		}
		else if (is_unattended(rel))
			tidy_here(rel, index, DEAD_PERCENT);
	}
	xt_publisher_unlock(index);
}

void
xt_maintain_after_append(Relation rel, XtIndex *index, const XtState *state)
{
	XtRegistration *registration = xt_index_registration(index);
	TimestampTz now = GetCurrentTimestamp();
	uint64 times = overdue(rel, state);
	TimestampTz due;

	if (xt_is_small(rel, index, state))
		return;
	xt_registry_report_journal(&index->registration,
							   state->end.bytes - state->merged.bytes);
	registration->last_append = now;
	due = merge_due(rel, registration, state, now);
	if (due <= now && leave_to_worker(rel, index))
		return;
	if (due != DT_NOEND && !RelationUsesLocalBuffers(rel))
		xt_schedule_index(MyDatabaseId, rel->rd_id, due);
	if (due <= now && (times >= BEHIND || is_unattended(rel)))
		xt_maintain_merge_here(rel, index, state->merged.sequence + 1,
							   times >= FAR_BEHIND);
}
