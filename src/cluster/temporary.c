/*
 * temporary.c
 *	  Removes the stores of temporary indexes, which only their own backend
 *	  can judge.
 *
 * Files may go only once the transaction has ended, when the catalogs can no
 * longer be read.  So each store's fate under either outcome is settled
 * beforehand, from the metapages of the backend's temporary indexes.
 */
#include "postgres.h"

#include "access/relation.h"
#include "miscadmin.h"
#include "storage/ipc.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "cluster/catalog.h"
#include "cluster/directory.h"
#include "cluster/temporary.h"
#include "compat.h"

typedef struct TemporaryIndex
{
	Oid oid;

	/* If the transaction commits: */
	bool gone;
	bool unreadable; /* its metapage may name any store */
	XtStoreId store;
} TemporaryIndex;

typedef struct TemporaryStore
{
	XtStoreId id;
	bool survives; /* a rollback; at a commit it is set anew from the indexes */
} TemporaryStore;

/* NULL until the backend's first temporary index. */
static HTAB *indexes;
static HTAB *stores;

/* Room for the id of each store, since the end of a transaction must not allocate. */
static XtStoreId *doomed;
static long doomed_capacity;

static bool changed;    /* this transaction has made, rebuilt or dropped an index */
static bool committing; /* it is past the last callback that may read the catalogs */

static void
remove_files(const XtStoreSet *chosen)
{
	XtDirectory directory = xt_temporary_directory();

	if (xt_directory_remove(&directory, &(XtRemoval) {.stores = chosen}) != XT_OK)
		xt_report_file_error(LOG);
}

static void
remove_all_at_exit(int code, Datum argument)
{
	if (hash_get_num_entries(stores) > 0)
		remove_files(NULL);
}

static void
note_change(void)
{
	if (stores == NULL)
	{
		HASHCTL by_oid = {.keysize = sizeof(Oid), .entrysize = sizeof(TemporaryIndex)};
		HASHCTL by_id = {.keysize = sizeof(XtStoreId),
						 .entrysize = sizeof(TemporaryStore)};

		indexes =
			hash_create("xtree temporary indexes", 16, &by_oid, HASH_ELEM | HASH_BLOBS);
		stores =
			hash_create("xtree temporary stores", 16, &by_id, HASH_ELEM | HASH_BLOBS);
		on_proc_exit(remove_all_at_exit, 0);
	}
	changed = true;
}

/* NULL if it has been dropped. */
static Relation
open_index(const TemporaryIndex *entry)
{
	Relation rel = try_relation_open(entry->oid, AccessShareLock);

	if (rel != NULL && !(rel->rd_islocaltemp && xt_is_index(rel)))
	{
		relation_close(rel, AccessShareLock);
		return NULL;
	}
	return rel;
}

/* Whether an index names the store from storage that a rollback would keep. */
static bool
named_by_older_storage(XtStoreId id)
{
	bool named = false;
	HASH_SEQ_STATUS scan;
	const TemporaryIndex *entry;

	hash_seq_init(&scan, indexes);
	while (!named && (entry = hash_seq_search(&scan)) != NULL)
	{
		Relation rel = open_index(entry);
		XtStoreId store;

		if (rel == NULL)
			continue;
		named = rel->rd_createSubid == InvalidSubTransactionId &&
				rel->rd_firstRelfilelocatorSubid == InvalidSubTransactionId &&
				xt_store_named_by(rel, &store) && store == id;
		relation_close(rel, AccessShareLock);
	}
	if (named)
		hash_seq_term(&scan);
	return named;
}

static void
settle_commit(void)
{
	HASH_SEQ_STATUS scan;
	TemporaryIndex *entry;

	hash_seq_init(&scan, indexes);
	while ((entry = hash_seq_search(&scan)) != NULL)
	{
		Relation rel = open_index(entry);

		*entry = (TemporaryIndex) {.oid = entry->oid, .gone = rel == NULL};
		if (rel == NULL)
			continue;
		entry->unreadable =
			hash_get_num_entries(stores) > 0 && !xt_store_named_by(rel, &entry->store);
		relation_close(rel, AccessShareLock);
	}
}

/* Forget the indexes that a commit has dropped, and keep the stores of the others. */
static void
apply_commit(void)
{
	bool keep_all = false;
	HASH_SEQ_STATUS scan;
	TemporaryIndex *entry;
	TemporaryStore *store;

	hash_seq_init(&scan, indexes);
	while ((entry = hash_seq_search(&scan)) != NULL)
	{
		if (entry->gone)
			hash_search(indexes, &entry->oid, HASH_REMOVE, NULL);
		else
			keep_all |= entry->unreadable;
	}
	hash_seq_init(&scan, stores);
	while ((store = hash_seq_search(&scan)) != NULL)
		store->survives = keep_all;
	hash_seq_init(&scan, indexes);
	while ((entry = hash_seq_search(&scan)) != NULL)
	{
		store = hash_search(stores, &entry->store, HASH_FIND, NULL);
		if (store != NULL)
			store->survives = true;
	}
}

static void
end_transaction(bool committed)
{
	XtStoreSet set = {doomed, 0};
	HASH_SEQ_STATUS scan;
	TemporaryStore *store;

	if (committed)
		apply_commit();
	hash_seq_init(&scan, stores);
	while ((store = hash_seq_search(&scan)) != NULL)
	{
		if (store->survives)
			continue;
		Assert((long) set.count < doomed_capacity);
		set.ids[set.count++] = store->id;
		xt_forget_store(MyDatabaseId, store->id);
		hash_search(stores, &store->id, HASH_REMOVE, NULL);
	}
	if (set.count == 0)
		return;
	xt_store_set_sort(&set);
	remove_files(&set);
}

void
xt_temporary_index_created(Oid index_oid)
{
	note_change();
	*(TemporaryIndex *) hash_search(indexes, &index_oid, HASH_ENTER, NULL) =
		(TemporaryIndex) {.oid = index_oid};
}

static void
make_room_for_store(void)
{
	long needed = hash_get_num_entries(stores) + 1;
	XtStoreId *larger;

	if (needed <= doomed_capacity)
		return;
	larger = MemoryContextAlloc(TopMemoryContext, 2 * needed * sizeof(XtStoreId));
	if (doomed != NULL)
		pfree(doomed);
	doomed = larger;
	doomed_capacity = 2 * needed;
}

void
xt_temporary_claim(XtStoreId id)
{
	bool survives;

	note_change();
	if (hash_search(stores, &id, HASH_FIND, NULL) != NULL)
		return;
	survives = named_by_older_storage(id);
	make_room_for_store();
	*(TemporaryStore *) hash_search(stores, &id, HASH_ENTER, NULL) =
		(TemporaryStore) {id, survives};
	if (committing)
		settle_commit();
}

/* ON COMMIT DROP and DELETE ROWS act after the last callback, which settled the rest. */
void
xt_temporary_index_changed(Oid index_oid, XtStoreId store)
{
	TemporaryIndex *entry;

	if (committing && !changed)
	{
		note_change();
		settle_commit();
	}
	note_change();
	entry = hash_search(indexes, &index_oid, HASH_FIND, NULL);
	if (committing && entry != NULL)
		*entry = (TemporaryIndex) {.oid = index_oid, .gone = store == 0, .store = store};
}

void
xt_temporary_transaction_event(XactEvent event)
{
	if (event == XACT_EVENT_PRE_COMMIT)
	{
		committing = true;
		if (changed)
			settle_commit();
	}
	else if (event == XACT_EVENT_COMMIT || event == XACT_EVENT_ABORT)
	{
		if (changed)
			end_transaction(event == XACT_EVENT_COMMIT);
		changed = committing = false;
	}
}
