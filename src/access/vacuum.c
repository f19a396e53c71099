/*
 * vacuum.c
 *	  VACUUM's two passes over an index.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"
#include "utils/rel.h"

#include "access/callbacks.h"
#include "cluster/sweep.h"
#include "compat.h"
#include "errors.h"
#include "index/entry.h"
#include "index/maintain.h"
#include "index/merge.h"
#include "index/small.h"
#include "tree/update.h"

typedef struct Pass
{
	IndexBulkDeleteCallback is_dead;
	void *state;
	uint64 removed;
} Pass;

static bool
ask_vacuum(void *context, uint64 ref)
{
	Pass *pass = context;
	ItemPointerData tid;
	bool dead;

	xt_ref_tid(ref, &tid);
	dead = pass->is_dead(&tid, pass->state);
	pass->removed += dead;
	return dead;
}

static XtStatus
vacuum_tree(XtWriter *writer, XtRoot root, void *pass)
{
	return xt_tree_vacuum(writer, ask_vacuum, pass);
}

static XtStatus
remove_dead(XtPublisher *publisher, void *argument)
{
	Pass *pass = argument;

	if (publisher->reader->view == NULL)
		return XT_OK;
	XT_TRY(xt_publisher_begin(publisher, false));
	XT_TRY(xt_publisher_change_trees(publisher, vacuum_tree, pass));
	publisher->vacuumed = pass->removed > 0;
	return XT_OK;
}

/*
 * Inserts may be waiting to merge, so the pass does not rest while it has the
 * lock.  It pays afterwards for the pages that it has read.
 */
static void
pay_cost_delay(uint64 bytes)
{
	for (uint64 pages = bytes / BLCKSZ; pages > 0 && VacuumCostActive; pages--)
	{
		VacuumCostBalance += VacuumCostPageMiss;
		vacuum_delay_point(false);
	}
}

static IndexBulkDeleteResult *
report(Relation rel, IndexBulkDeleteResult *stats)
{
	XtState state = xt_index_state(rel, xt_index_get(rel));

	if (stats == NULL)
		stats = palloc0(sizeof(IndexBulkDeleteResult));
	stats->num_pages = xt_state_pages(&state);
	stats->num_index_tuples = (double) (state.base.entries + xt_unmerged(&state));
	return stats;
}

/*
 * Unless the index stays small, the whole journal is merged first, so every entry
 * of a dead row is in the base.  Either change is in the WAL before VACUUM frees the
 * rows' places.
 */
IndexBulkDeleteResult *
xt_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
			   IndexBulkDeleteCallback is_dead, void *state)
{
	Relation rel = info->index;
	XtIndex *index = xt_index_get(rel);
	Pass pass = {is_dead, state, 0};

	xt_publisher_lock(index, true);
	xt_index_registration(index)->vacuuming = true;

	/* While we waited for the lock, a first row may have settled the layout. */
	index = xt_index_get(rel);
	if (!xt_small_vacuum(rel, index, ask_vacuum, &pass))
	{
		pass.removed = 0;
		xt_check_status(xt_merge(rel, index), rel);
		xt_check_status(xt_publish(rel, index, XT_WORK_VACUUM, remove_dead, &pass), rel);
	}
	xt_publisher_unlock(index);
	pay_cost_delay(xt_index_state(rel, index).base.live_bytes);
	stats = report(rel, stats);
	stats->tuples_removed += (double) pass.removed;
	return stats;
}

IndexBulkDeleteResult *
xt_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	Relation rel = info->index;
	XtIndex *index;
	XtState state;

	xt_require_preload();
	if (info->analyze_only)
	{
		xt_sweep_if_unattended();
		return stats;
	}
	index = xt_index_get(rel);
	state = xt_index_state(rel, index);
	if (xt_is_small(rel, index, &state))
		return report(rel, stats);
	xt_publisher_lock(index, true);
	xt_index_registration(index)->vacuuming = true;
	if (stats == NULL)
		xt_check_status(xt_merge(rel, index), rel);
	xt_maintain_after_vacuum(rel, index);
	xt_publisher_unlock(index);
	return report(rel, stats);
}
