/*
 * reader.c
 *	  A pinned epoch of an index, with the trees that hold its entries.
 */
#include "postgres.h"

#include <time.h>

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/rel.h"

#include "cluster/pins.h"
#include "errors.h"
#include "index/hints.h"
#include "index/inbox.h"

/* Readers lie in the index's memory: an abort frees the query's before it closes them. */
static dlist_head open_readers = DLIST_STATIC_INIT(open_readers);

static void
unpin(XtReader *reader)
{
	xt_inbox_release(reader);
	if (reader->view != NULL)
		xt_view_release(reader->view);
	reader->view = NULL;
	if (reader->pinned)
		xt_pins_release(&reader->pin);
	reader->pinned = false;
}

void
xt_reader_close(XtReader *reader)
{
	unpin(reader);
	dlist_delete(&reader->link);
	reader->index->readers--;
	if (reader->trees != NULL)
		pfree(reader->trees);
	pfree(reader);
}

void
xt_readers_visit(void (*visit)(XtReader *reader))
{
	dlist_iter iterator;

	dlist_foreach(iterator, &open_readers)
		visit(dlist_container(XtReader, link, iterator.cur));
}

static void
release_resources(ResourceReleasePhase phase, bool commit, bool top_level, void *argument)
{
	dlist_mutable_iter iterator;

	/* Close readers while the locks still keep the index's files from being removed. */
	if (phase == RESOURCE_RELEASE_BEFORE_LOCKS)
	{
		dlist_foreach_modify(iterator, &open_readers)
		{
			XtReader *reader = dlist_container(XtReader, link, iterator.cur);

			if (reader->owner == CurrentResourceOwner)
				xt_reader_close(reader);
		}
	}
	else if (phase == RESOURCE_RELEASE_AFTER_LOCKS && top_level &&
			 CurrentResourceOwner == TopTransactionResourceOwner &&
			 dlist_is_empty(&open_readers))
		xt_index_free_unused();
}

void
xt_reader_init(void)
{
	RegisterResourceReleaseCallback(release_resources, NULL);
}

static XtEpoch
published_epoch(void *state)
{
	return ((const XtState *) state)->epoch;
}

/* Under the metapage's lock the epoch, the journal's ends and the clock agree. */
static void
pin(Relation rel, XtReader *reader)
{
	XtIndex *index = reader->index;
	Buffer buffer = xt_index_lock_metapage(rel, index, BUFFER_LOCK_SHARE);

	reader->state = xt_metapage(buffer)->state;
	reader->vacuum_clock = xt_vacuum_clock(index->id);
	if (reader->state.epoch != XT_EPOCH_NONE)
	{
		xt_pins_acquire(index->id, published_epoch, &xt_metapage(buffer)->state,
						&reader->pin);
		reader->pinned = true;
	}
	UnlockReleaseBuffer(buffer);
}

static XtStatus
open_base(XtReader *reader)
{
	const XtCommit *commit;
	XtView *view;

	for (int root = 0; root < XT_ROOTS; root++)
		reader->base[root] =
			(XtTree) {.shape = xt_layout_shape(&reader->index->layout, root)};
	if (reader->state.epoch == XT_EPOCH_NONE)
		return XT_OK;
	XT_TRY(xt_store_view(reader->index->store, reader->state.epoch, &view));
	reader->view = view;
	commit = xt_view_commit(view);
	if (commit->merged_sequence != reader->state.merged.sequence)
		return xt_fail(XT_CORRUPT, 0,
					   "the store and the metapage disagree on what is merged");
	for (int root = 0; root < XT_ROOTS; root++)
	{
		reader->base[root].view = view;
		memcpy(&reader->base[root].root, &commit->roots[root], sizeof(XtTreeRoot));
	}
	return XT_OK;
}

static void
add_tree(XtReader *reader, XtRoot root, uint64 run, XtTree tree)
{
	if (tree.root.id != XT_NO_NODE)
		reader->trees[reader->ntrees++] = (XtReaderTree) {tree, root, run};
}

static void
list_trees(XtReader *reader)
{
	int nruns = reader->nshared + list_length(reader->private_runs);

	reader->trees = MemoryContextAlloc(reader->index->context,
									   sizeof(XtReaderTree) * XT_ROOTS * (nruns + 1));
	for (int root = 0; root < XT_ROOTS; root++)
		add_tree(reader, root, 0, reader->base[root]);
	for (int i = 0; i < nruns; i++)
	{
		XtRun *run = i < reader->nshared
						 ? reader->shared_runs[i]
						 : list_nth(reader->private_runs, i - reader->nshared);

		for (int root = 0; root < XT_ROOTS; root++)
			add_tree(reader, root, run->serial,
					 xt_run_tree(run, root, reader->base[root].shape));
	}
}

void
xt_reader_renew(XtReader *reader)
{
	TimestampTz statement = GetCurrentStatementStartTimestamp();
	time_t second = time(NULL);

	if (likely(statement == reader->trusted_statement &&
			   second == reader->trusted_second))
		return;
	reader->trusted_statement = statement;
	reader->trusted_second = second;
	if (reader->view != NULL)
		xt_view_expire(reader->view);
	for (int i = 0; i < reader->ntrees; i++)
		if (reader->trees[i].tree.seal != NULL)
			xt_seal_expire(reader->trees[i].tree.seal);
}

XtReader *
xt_reader_try_open(Relation rel, XtIndex *index, XtScope scope)
{
	XtReader *reader = MemoryContextAllocZero(index->context, sizeof(XtReader));

	reader->index = index;
	reader->owner = CurrentResourceOwner;
	dlist_push_head(&open_readers, &reader->link);
	index->readers++;

	/* The index was empty when its layout was read; the caller can see no later row. */
	if (!index->layout.settled)
	{
		(void) open_base(reader);
		return reader;
	}

	/* Commits can take away the superblock or journal pages; try a later epoch. */
	for (;;)
	{
		pin(rel, reader);
		if (open_base(reader) != XT_OK)
		{
			if (xt_index_state(rel, index).epoch == reader->state.epoch)
			{
				xt_reader_close(reader);
				return NULL;
			}
		}
		else if (scope == XT_SCOPE_BASE || xt_inbox_cover(rel, reader))
			break;
		unpin(reader);
		CHECK_FOR_INTERRUPTS();
	}
	list_trees(reader);
	xt_reader_renew(reader);
	return reader;
}

XtReader *
xt_reader_open(Relation rel, XtIndex *index, XtScope scope)
{
	XtReader *reader = xt_reader_try_open(rel, index, scope);

	if (reader == NULL)
		xt_report(ERROR, rel);
	return reader;
}
