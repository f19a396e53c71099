/*
 * index.c
 *	  What a backend keeps about an index from one transaction to the next.
 *
 * An open store, with its mappings and what it has verified, is worth keeping
 * through the invalidations that every VACUUM and ANALYZE sends.  So an invalidation only
 * marks the index as suspect.  If the transaction then uses the index, a look at
 * the metapage lifts the suspicion.  If not, the index is closed when the
 * transaction ends, which is also how a backend lets go of the files of a
 * dropped index.  What the transaction itself drops, rebuilds or rolls back is
 * closed at once.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "cluster/files.h"
#include "compat.h"
#include "errors.h"
#include "index/index.h"
#include "settings.h"

/* A process has about 65,000 mappings, and a store takes a few. */
#define MAX_KEPT_INDEXES 4096

/* A spare store keeps the files of its epoch on disk, so it is not kept for long. */
#define SPARE_STORE_USECS (10 * USECS_PER_SEC)

typedef struct Known
{
	Oid oid;
	XtIndex *index;
} Known;

static HTAB *known;
static List *replaced; /* of XtIndex that may still be in use; in TopMemoryContext */
static SubTransactionId last_creator; /* of an open index, in this transaction */
static bool any_suspect;
static XtCache *node_cache;

static void
suspect_relation(Datum argument, Oid oid)
{
	HASH_SEQ_STATUS scan;
	Known *entry;

	if (OidIsValid(oid))
	{
		entry = hash_search(known, &oid, HASH_FIND, NULL);
		if (entry != NULL)
			entry->index->suspect = any_suspect = true;
		return;
	}
	hash_seq_init(&scan, known);
	while ((entry = hash_seq_search(&scan)) != NULL)
		entry->index->suspect = any_suspect = true;
}

void
xt_index_drop_private_runs(XtIndex *index)
{
	ListCell *cell;

	foreach(cell, index->private_runs)
		xt_runs_release((XtRun **) &lfirst(cell), 1);
	list_free(index->private_runs);
	index->private_runs = NIL;
}

static void
close_index(XtIndex *index)
{
	Assert(index->readers == 0);
	xt_index_drop_private_runs(index);
	xt_store_close(index->store);
	if (index->spare_store != NULL)
		xt_store_close(index->spare_store);
	MemoryContextDelete(index->context);
}

static void
close_replaced(void)
{
	ListCell *cell;

	foreach(cell, replaced)
	{
		if (((XtIndex *) lfirst(cell))->readers > 0)
			continue;
		close_index(lfirst(cell));
		replaced = foreach_delete_current(replaced, cell);
	}
}

void
xt_index_free_unused(void)
{
	HASH_SEQ_STATUS scan;
	Known *entry;

	close_replaced();
	if (hash_get_num_entries(known) > MAX_KEPT_INDEXES)
		suspect_relation((Datum) 0, InvalidOid);
	if (!any_suspect)
		return;
	any_suspect = false;
	hash_seq_init(&scan, known);
	while ((entry = hash_seq_search(&scan)) != NULL)
	{
		if (!entry->index->suspect)
			continue;
		close_index(entry->index);
		hash_search(known, &entry->oid, HASH_REMOVE, NULL);
	}
}

static void
set_aside(Oid oid)
{
	Known *entry = hash_search(known, &oid, HASH_FIND, NULL);
	MemoryContext caller;

	if (entry == NULL)
		return;
	caller = MemoryContextSwitchTo(TopMemoryContext);
	replaced = lappend(replaced, entry->index);
	MemoryContextSwitchTo(caller);
	hash_search(known, &oid, HASH_REMOVE, NULL);
}

void
xt_index_forget(Relation rel)
{
	set_aside(rel->rd_id);
	close_replaced();
}

/*
 * Close the indexes that a subtransaction or its descendants, whose ids are
 * higher, had created.
 */
static void
on_subtransaction_event(SubXactEvent event, SubTransactionId id, SubTransactionId parent,
						void *argument)
{
	HASH_SEQ_STATUS scan;
	Known *entry;

	if (event != SUBXACT_EVENT_ABORT_SUB || last_creator < id)
		return;
	hash_seq_init(&scan, known);
	while ((entry = hash_seq_search(&scan)) != NULL)
		if (entry->index->creator >= id)
			set_aside(entry->oid);
	close_replaced();
}

/* The ids of subtransactions start again in each transaction. */
static void
on_transaction_event(XactEvent event, void *argument)
{
	HASH_SEQ_STATUS scan;
	Known *entry;

	if (last_creator == InvalidSubTransactionId)
		return;
	last_creator = InvalidSubTransactionId;
	hash_seq_init(&scan, known);
	while ((entry = hash_seq_search(&scan)) != NULL)
		entry->index->creator = InvalidSubTransactionId;
}

void
xt_index_init(void)
{
	HASHCTL control = {.keysize = sizeof(Oid), .entrysize = sizeof(Known)};

	known = hash_create("xtree indexes", 16, &control, HASH_ELEM | HASH_BLOBS);
	CacheRegisterRelcacheCallback(suspect_relation, (Datum) 0);
	RegisterSubXactCallback(on_subtransaction_event, NULL);
	RegisterXactCallback(on_transaction_event, NULL);
}

/* Open the index's store with the present read method. */
static XtStore *
open_store(Relation rel, const XtIndex *index)
{
	XtFilesMode mode =
		RelationUsesLocalBuffers(rel) ? XT_FILES_TEMPORARY : XT_FILES_UNLOGGED;
	XtStoreOptions options = {.check_object = xt_node_check};
	XtStore *store;

	if (xt_read_method == XT_READ_PREAD)
	{
		if (node_cache == NULL)
			xt_check_status(xt_cache_create(xt_files_platform(mode),
											(Size) xt_cache_size * 1024, &node_cache),
							rel);
		options.cache = node_cache;
	}
	xt_check_status(xt_store_open(xt_files_platform(mode), index->id, &options, &store),
					rel);
	return store;
}

/* The store of the other method stays open, for its readers and for a change back. */
static pg_noinline void
follow_read_method(Relation rel, XtIndex *index)
{
	TimestampTz now = GetCurrentStatementStartTimestamp();

	if (index->read_method != xt_read_method)
	{
		XtStore *store =
			index->spare_store != NULL ? index->spare_store : open_store(rel, index);

		index->spare_store = index->store;
		index->spare_since = now;
		index->store = store;
		index->read_method = xt_read_method;
	}
	else if (index->readers == 0 && now - index->spare_since > SPARE_STORE_USECS)
	{
		xt_store_close(index->spare_store);
		index->spare_store = NULL;
	}
}

static XtIndex *
open_index(Relation rel, const XtMetapage *meta)
{
	/* Under the caller's context until nothing more can fail. */
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "xtree index", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	XtIndex *index = palloc(sizeof(XtIndex));

	*index = (XtIndex) {.id = meta->identity.store,
						.file = rel->rd_locator,
						.oid = rel->rd_id,
						.first_file = meta->identity.first_file,
						.format = meta->identity.version,
						.creator = rel->rd_createSubid,
						.context = context,
						.read_method = xt_read_method};
	xt_layout_init(&index->layout, rel, index->format, meta->columns);
	MemoryContextSwitchTo(caller);
	last_creator = Max(last_creator, index->creator);
	index->store = open_store(rel, index);

	/* In this order, since a caller may still have the index from before its first row.
	 */
	close_replaced();
	set_aside(rel->rd_id);
	((Known *) hash_search(known, &rel->rd_id, HASH_ENTER, NULL))->index = index;
	MemoryContextSetParent(context, TopMemoryContext);
	return index;
}

static bool
still_holds(const XtIndex *index, const XtMetapage *meta)
{
	for (int i = 0; i < index->layout.nkeys; i++)
		if ((uint32) index->layout.keys[i].column.naxes != meta->columns[i].naxes)
			return false;
	return index->id == meta->identity.store;
}

static inline XtIndex *
look_up(Relation rel, bool empty_ok)
{
	XtIndex *index = NULL;
	XtMetapage meta;
	Known *entry;

	xt_require_preload();
	if (node_cache != NULL)
		xt_cache_set_limit(node_cache, (Size) xt_cache_size * 1024);
	entry = hash_search(known, &rel->rd_id, HASH_FIND, NULL);
	if (entry != NULL && RelFileLocatorEquals(entry->index->file, rel->rd_locator))
		index = entry->index;
	else if (entry != NULL)
		xt_index_forget(rel);
	if (unlikely(index == NULL || index->suspect || !index->layout.settled))
	{
		if (empty_ok && RelationGetNumberOfBlocks(rel) == 0)
			return NULL;
		xt_metapage_read(rel, &meta);
		if (index == NULL || !still_holds(index, &meta))
			return open_index(rel, &meta);
		index->suspect = false;
	}
	if (unlikely(index->read_method != xt_read_method || index->spare_store != NULL))
		follow_read_method(rel, index);
	return index;
}

XtIndex *
xt_index_get(Relation rel)
{
	return look_up(rel, false);
}

XtIndex *
xt_index_find(Relation rel)
{
	return look_up(rel, true);
}

Buffer
xt_index_lock_metapage(Relation rel, XtIndex *index, int mode)
{
	Buffer buffer = xt_metapage_lock(rel, mode, &index->recent_metapage);

	if (unlikely(xt_metapage(buffer)->identity.store != index->id))
		xt_check_status(xt_fail(XT_CORRUPT, 0, "the metapage now names another store"),
						rel);
	return buffer;
}

XtState
xt_index_state(Relation rel, XtIndex *index)
{
	Buffer buffer = xt_index_lock_metapage(rel, index, BUFFER_LOCK_SHARE);
	XtState state = xt_metapage(buffer)->state;

	UnlockReleaseBuffer(buffer);
	return state;
}

/* Every commit of the store sets the metapage's LSN, so one test covers all nodes. */
void
xt_index_test_snapshot(Relation rel, XtIndex *index, Snapshot snapshot)
{
	/* The setting old_snapshot_threshold ends with PostgreSQL 16. */
#if PG_VERSION_NUM < 170000
	Buffer buffer;

	if (!OldSnapshotThresholdActive())
		return;
	buffer = xt_index_lock_metapage(rel, index, BUFFER_LOCK_SHARE);
	TestForOldSnapshot(snapshot, rel, BufferGetPage(buffer));
	UnlockReleaseBuffer(buffer);
#endif
}
