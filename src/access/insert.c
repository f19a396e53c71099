/*
 * insert.c
 *	  Adding a row to an index, and the merge at commit of a strict one.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "access/callbacks.h"
#include "cluster/catalog.h"
#include "index/footprints.h"
#include "index/journal.h"
#include "index/maintain.h"
#include "settings.h"

/* A strict index that this transaction has inserted into. */
typedef struct Written
{
	Oid oid;
	uint64 sequence;        /* after its last entry */
	SubTransactionId since; /* of its first entry that has not been rolled back */
} Written;

static List *written; /* in TopTransactionContext, by their first entries */

static void
note_written(Relation rel, uint64 sequence)
{
	MemoryContext caller;
	Written *entry;

	for (int i = list_length(written) - 1; i >= 0; i--)
	{
		entry = list_nth(written, i);
		if (entry->oid == rel->rd_id)
		{
			/* A rollback may bring back storage whose sequence was higher. */
			entry->sequence = Max(entry->sequence, sequence);
			return;
		}
	}
	caller = MemoryContextSwitchTo(TopTransactionContext);
	entry = palloc(sizeof(Written));
	*entry = (Written) {rel->rd_id, sequence, GetCurrentSubTransactionId()};
	written = lappend(written, entry);
	MemoryContextSwitchTo(caller);
}

/*
 * Transactions that commit together are served by the first one's merge.  The
 * server unlocks an index after each statement, and DDL that has taken it since
 * may be waiting for this transaction.  Then the entries stay in the journal.
 */
static void
merge_written(void)
{
	ListCell *cell;

	foreach(cell, written)
	{
		const Written *entry = lfirst(cell);
		Relation rel;

		if (!ConditionalLockRelationOid(entry->oid, RowExclusiveLock))
			continue;
		rel = try_relation_open(entry->oid, NoLock);
		if (rel == NULL)
			continue;
		if (xt_is_index(rel))
			xt_maintain_merge_here(rel, xt_index_get(rel), entry->sequence, true);
		relation_close(rel, NoLock);
	}
}

static void
on_transaction_event(XactEvent event, void *argument)
{
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
		merge_written();
	written = NIL;
}

/* A subtransaction's descendants have higher ids than it has. */
static void
on_subtransaction_event(SubXactEvent event, SubTransactionId id, SubTransactionId parent,
						void *argument)
{
	while (event == SUBXACT_EVENT_ABORT_SUB && written != NIL &&
		   ((Written *) llast(written))->since >= id)
	{
		pfree(llast(written));
		written = list_delete_last(written);
	}
}

void
xt_insert_init(void)
{
	RegisterSubXactCallback(on_subtransaction_event, NULL);
	RegisterXactCallback(on_transaction_event, NULL);
}

/* The first row of an index that was built empty decides the axes that vary. */
static XtIndex *
settle(Relation rel, const Datum *values, const bool *isnull)
{
	XtMetapage meta;

	xt_metapage_read(rel, &meta);
	xt_formats_widen(rel, meta.columns, values, isnull);
	xt_formats_settle(rel, meta.columns);
	xt_metapage_settle(rel, meta.columns);
	return xt_index_get(rel);
}

/* NOLINTBEGIN(readability-non-const-parameter): the server fixes the signature */
bool
xt_insert(Relation rel, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
		  IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	XtIndex *index = xt_index_get(rel);
	MemoryContext caller;
	XtPayloadRoom room;
	XtEntry entry;
	XtState state;
	bool turned;

	if (info->ii_AmCache == NULL)
		info->ii_AmCache =
			AllocSetContextCreate(info->ii_Context, "xtree row", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(info->ii_AmCache);
	if (unlikely(!index->layout.settled))
		index = settle(rel, values, isnull);
	xt_entry_form(rel, &index->layout, tid, values, isnull, &entry, &room);
	turned = xt_journal_append(rel, index, &entry, &state);

	/* Only now: a reader that locks after this check is sure to find the entry. */
	xt_footprints_check(rel, &index->layout, entry.root, entry.words);

	if (xt_options(rel)->durability == XT_DURABILITY_STRICT)
		note_written(rel, state.end.sequence);
	if (turned || xt_unmerged(&state) == 1)
		xt_maintain_after_append(rel, index, &state);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(info->ii_AmCache);
	return false;
}
/* NOLINTEND(readability-non-const-parameter) */
