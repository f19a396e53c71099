/*
 * small.c
 *	  An index with few entries stays in its journal, and has no store.
 *
 * A store costs several files and a dozen syncs, and a partitioned table has
 * thousands of indexes.  So a build of few entries writes them to the journal,
 * no merge is due by age, and VACUUM writes the journal anew without the dead.
 *
 * To a reader a rewrite looks like a merge.  The entries that stay get new
 * sequence numbers, after all the old ones, and the merged position moves up to
 * the first.  So no run that was packed before fits a later pin, and a reader
 * that is just packing one finds itself overtaken.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/rel.h"

#include "index/reader.h"
#include "index/small.h"
#include "settings.h"

bool
xt_may_stay_small(Relation rel, const XtIndex *index)
{
	return index->format >= XT_FORMAT_SMALL_INDEXES &&
		   xt_options(rel)->durability != XT_DURABILITY_STRICT;
}

/* Until the first merge, every page of the ring holds entries. */
bool
xt_is_small(Relation rel, const XtIndex *index, const XtState *state)
{
	return state->epoch == XT_EPOCH_NONE && state->nblocks - 1 <= xt_draft_page_limit() &&
		   xt_may_stay_small(rel, index);
}

static bool
keep_live_entries(XtJournalCursor *cursor, XtDraft *draft, XtIsDead is_dead,
				  void *context)
{
	bool any_dead = false;
	XtEntry entry;

	/* Rows may be added meanwhile, but a full draft ends the chase. */
	do
	{
		cursor->until = xt_index_state(cursor->rel, cursor->index).end.sequence;
		while (xt_journal_next(cursor, &entry))
		{
			int naxes = xt_layout_shape(&cursor->index->layout, entry.root)->naxes;

			if (is_dead(context, entry.words[naxes]))
				any_dead = true;
			else
				xt_draft_add(draft, &cursor->index->layout, &entry);
			if (draft->overflowed)
				return false;
		}
		Assert(!cursor->overtaken);
	} while (any_dead &&
			 !xt_journal_rewrite(cursor->rel, cursor->index, draft, cursor->until));
	return true;
}

bool
xt_small_vacuum(Relation rel, XtIndex *index, XtIsDead is_dead, void *context)
{
	XtState state = xt_index_state(rel, index);
	XtJournalCursor cursor;
	XtDraft *draft;
	bool done;

	if (state.epoch != XT_EPOCH_NONE || !xt_may_stay_small(rel, index))
		return false;

	/* The index was empty after VACUUM had found its dead rows. */
	if (!index->layout.settled)
		return true;
	draft = xt_draft_create();
	xt_journal_open(&cursor, rel, index, &state.merged, state.end.sequence);
	done = keep_live_entries(&cursor, draft, is_dead, context);
	pfree(draft);

	/* If the journal had outgrown a small index's, its merge is no longer due. */
	if (done)
	{
		xt_index_registration(index)->waiting_since = 0;
		xt_index_registration(index)->pressed = false;
	}
	return done;
}

XtSummary
xt_searched_summary(Relation rel, XtIndex *index)
{
	XtState state = xt_index_state(rel, index);
	XtSummary summary = {0};
	XtReader *reader;

	if (!xt_is_small(rel, index, &state) || xt_unmerged(&state) == 0)
		return state.base;
	reader = xt_reader_open(rel, index, XT_SCOPE_ALL);
	for (int i = 0; i < reader->ntrees; i++)
	{
		const XtTreeRoot *root = &reader->trees[i].tree.root;

		summary.entries += root->entries;
		summary.leaves += root->leaves;
		summary.heap_pages += root->heap_pages;
		summary.height = Max(summary.height, root->height);
	}
	xt_reader_close(reader);
	return summary;
}
