/*
 * check.c
 *	  Checking an index against itself, and against its table.
 *
 * For the table's rows, every entry's fingerprint goes into a Bloom filter of
 * at most maintenance_work_mem, as in amcheck.  With two bytes an entry, a
 * missing one escapes a check once in a thousand times; each check hashes anew.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "common/hashfn.h"
#include "common/pg_prng.h"
#include "lib/bloomfilter.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "errors.h"
#include "index/check.h"
#include "index/journal.h"
#include "index/reader.h"
#include "index/workspace.h"

typedef struct Check
{
	Relation rel;
	const XtLayout *layout;
	bool hash_payloads;
	bloom_filter *filter;
	const XtReaderTree *tree; /* being walked */
	MemoryContext row_context;
	XtPayloadRoom room;
} Check;

/* The same value may be compressed one way in the index and another in the table. */
static bool
payloads_are_comparable(const XtLayout *layout)
{
	for (int i = 0; layout->included != NULL && i < layout->included->natts; i++)
		if (TupleDescAttr(layout->included, i)->attlen == -1)
			return false;
	return layout->boxed_shape.has_payload;
}

static uint64
fingerprint(const Check *check, const XtEntry *entry)
{
	int nwords = xt_layout_shape(check->layout, entry->root)->naxes + 1;
	uint64 hash = hash_bytes_extended((const unsigned char *) entry->words,
									  nwords * (int) sizeof(uint64), entry->root);

	if (!check->hash_payloads)
		return hash;
	return hash_bytes_extended(entry->payload.data, (int) entry->payload.size, hash);
}

static XtStatus
remember_leaf(void *context, XtNodeId id, int level)
{
	Check *check = context;
	const XtTree *tree = &check->tree->tree;
	XtEntry entry = {.root = check->tree->root};
	XtNodeRef ref;
	int count;

	if (level > 0)
		return XT_OK;
	XT_TRY(xt_tree_read(tree, id, 0, &ref));
	count = ref.node->count;
	for (int i = 0; i < count; i++)
	{
		uint64 hash;

		if (xt_is_dead(ref.tombstones, i))
			continue;
		XT_TRY(xt_tree_read_entry(tree, id, i, entry.words,
								  check->hash_payloads ? &entry.payload : NULL));
		hash = fingerprint(check, &entry);
		bloom_add_element(check->filter, (unsigned char *) &hash, sizeof(hash));
	}
	return XT_OK;
}

static void
look_for_row(Relation rel, ItemPointer tid, Datum *values, bool *isnull, bool alive,
			 void *context)
{
	Check *check = context;
	MemoryContext caller = MemoryContextSwitchTo(check->row_context);
	bool missing = !check->layout->settled;

	if (!missing)
	{
		XtEntry entry;
		uint64 hash;

		xt_entry_form(rel, check->layout, tid, values, isnull, &entry, &check->room);
		hash = fingerprint(check, &entry);
		missing =
			bloom_lacks_element(check->filter, (unsigned char *) &hash, sizeof(hash));
	}
	if (missing)
		xt_check_status(
			xt_fail(XT_CORRUPT, 0, "the table's row at (%u,%u) has no matching entry",
					ItemPointerGetBlockNumber(tid), ItemPointerGetOffsetNumber(tid)),
			rel);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(check->row_context);
}

static void
check_rows(Relation heap, Relation rel, const XtReader *reader, Snapshot snapshot,
		   XtPlatform *platform)
{
	IndexInfo *info = BuildIndexInfo(rel);
	int64 entries = (int64) (reader->state.base.entries + xt_unmerged(&reader->state));
	Check check = {.rel = rel,
				   .layout = &reader->index->layout,
				   .hash_payloads = payloads_are_comparable(&reader->index->layout)};

	check.filter = bloom_create(entries + 1, maintenance_work_mem,
								pg_prng_uint64(&pg_global_prng_state));
	check.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "xtree row", ALLOCSET_DEFAULT_SIZES);
	for (int i = 0; i < reader->ntrees; i++)
	{
		check.tree = &reader->trees[i];
		xt_check_status(
			xt_tree_walk(&check.tree->tree, platform, 0, remember_leaf, &check), rel);
	}

	/* As a concurrent build does: the rows that the snapshot sees, without waiting. */
	info->ii_Concurrent = true;
	info->ii_ExclusionOps = NULL;
	info->ii_ExclusionProcs = NULL;
	info->ii_ExclusionStrats = NULL;
	table_index_build_scan(heap, rel, info, true, false, look_for_row, &check,
						   table_beginscan_strat(heap, snapshot, 0, NULL, true, true));
}

static XtStatus
check_base(const XtReader *reader, XtPlatform *platform)
{
	uint64 objects = 0;
	uint64 entries = 0;
	XtStoreStats stats;

	if (reader->view == NULL)
		return XT_OK;
	XT_TRY(xt_view_check(reader->view));
	for (int root = 0; root < XT_ROOTS; root++)
	{
		XT_TRY(xt_tree_verify(&reader->base[root], platform, &objects));
		entries += reader->base[root].root.entries;
	}
	xt_view_stats(reader->view, &stats);
	if (objects != stats.objects)
		return xt_fail(XT_CORRUPT, 0,
					   "the store has " UINT64_FORMAT
					   " objects, and the trees use " UINT64_FORMAT,
					   stats.objects, objects);
	if (entries != reader->state.base.entries)
		return xt_fail(XT_CORRUPT, 0,
					   "the store and the metapage disagree on the number of entries");
	return XT_OK;
}

/* The inbox may have been packed long ago, so the journal's pages are read again. */
static void
check_journal(Relation rel, const XtReader *reader)
{
	XtJournalCursor cursor;
	XtEntry entry;

	xt_journal_check_ring(rel, reader->index);
	xt_journal_open(&cursor, rel, reader->index, &reader->state.merged,
					reader->state.end.sequence);
	while (xt_journal_next(&cursor, &entry))
		continue;
	if (!cursor.overtaken && cursor.position.bytes != reader->state.end.bytes)
		xt_check_status(
			xt_fail(XT_CORRUPT, 0, "the journal does not end where the metapage says"),
			rel);
}

static Snapshot
snapshot_for_rows(Relation rel)
{
	Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());

	if (IsolationUsesXactSnapshot() && rel->rd_index->indcheckxmin &&
		!TransactionIdPrecedes(HeapTupleHeaderGetXmin(rel->rd_indextuple->t_data),
							   snapshot->xmin))
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("index \"%s\" is newer than this transaction's snapshot",
					   RelationGetRelationName(rel)),
				errhint("Check it in a new transaction."));
	return snapshot;
}

void
xt_check(Relation heap, Relation rel, bool heap_all_indexed)
{
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "xtree check",
												  ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Snapshot snapshot = heap_all_indexed ? snapshot_for_rows(rel) : InvalidSnapshot;
	XtWorkspace workspace;
	XtPlatform *platform = xt_workspace_init(&workspace, context);
	XtReader *reader = xt_reader_open(rel, xt_index_get(rel), XT_SCOPE_ALL);

	xt_check_status(check_base(reader, platform), rel);
	check_journal(rel, reader);
	if (heap_all_indexed)
		check_rows(heap, rel, reader, snapshot, platform);
	xt_reader_close(reader);
	UnregisterSnapshot(snapshot);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}
