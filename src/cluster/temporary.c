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
#include "utils/memutils.h"
#include "utils/rel.h"

#include "cluster/catalog.h"
#include "cluster/directory.h"
#include "cluster/temporary.h"
#include "compat.h"

typedef struct TemporaryIndex
{
	Oid oid;
	bool gone; /* if the transaction commits */
} TemporaryIndex;

typedef struct TemporaryStore
{
	XtStoreId id;
	bool survives_commit;
	bool survives_abort;
} TemporaryStore;

/* Both lists and their elements are in TopMemoryContext. */
static List *indexes;
static List *stores;

static bool changed;    /* this transaction has made, rebuilt or dropped an index */
static bool committing; /* it is past the last callback that may read the catalogs */

static void *
append_new(List **list, size_t size)
{
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
	void *element = palloc0(size);

	*list = lappend(*list, element);
	MemoryContextSwitchTo(caller);
	return element;
}

static TemporaryStore *
find_store(XtStoreId id)
{
	ListCell *cell;

	foreach(cell, stores)
	{
		TemporaryStore *store = lfirst(cell);

		if (store->id == id)
			return store;
	}
	return NULL;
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

	for (int i = 0; i < list_length(indexes) && !named; i++)
	{
		Relation rel = open_index(list_nth(indexes, i));
		XtStoreId store;

		if (rel == NULL)
			continue;
		named = rel->rd_createSubid == InvalidSubTransactionId &&
				rel->rd_firstRelfilelocatorSubid == InvalidSubTransactionId &&
				xt_store_named_by(rel, &store) && store == id;
		relation_close(rel, AccessShareLock);
	}
	return named;
}

static void
set_all_survive_commit(bool survive)
{
	ListCell *cell;

	foreach(cell, stores)
		((TemporaryStore *) lfirst(cell))->survives_commit = survive;
}

static void
settle_commit(void)
{
	bool all_known = true;
	ListCell *cell;

	set_all_survive_commit(false);
	foreach(cell, indexes)
	{
		TemporaryIndex *entry = lfirst(cell);
		Relation rel = entry->gone ? NULL : open_index(entry);
		XtStoreId id = 0;
		TemporaryStore *store;

		entry->gone = rel == NULL;
		if (rel == NULL)
			continue;
		if (stores != NIL && !xt_store_named_by(rel, &id))
			all_known = false;
		else if ((store = find_store(id)) != NULL)
			store->survives_commit = true;
		relation_close(rel, AccessShareLock);
	}
	if (!all_known)
		set_all_survive_commit(true);
}

static void
remove_files(XtStoreId id)
{
	XtDirectory directory = xt_temporary_directory();

	if (xt_directory_remove_store(&directory, id) != XT_OK)
		xt_report_file_error(LOG);
}

static void
remove_all_at_exit(int code, Datum argument)
{
	if (stores != NIL)
		remove_files(0);
}

static void
end_transaction(bool committed)
{
	ListCell *cell;

	foreach(cell, stores)
	{
		TemporaryStore *store = lfirst(cell);

		if (committed ? store->survives_commit : store->survives_abort)
		{
			store->survives_commit = store->survives_abort = true;
			continue;
		}
		xt_forget_store(MyDatabaseId, store->id);
		remove_files(store->id);
		stores = foreach_delete_current(stores, cell);
		pfree(store);
	}
	foreach(cell, indexes)
	{
		TemporaryIndex *entry = lfirst(cell);

		entry->gone &= committed;
		if (entry->gone)
		{
			indexes = foreach_delete_current(indexes, cell);
			pfree(entry);
		}
	}
}

void
xt_temporary_index_created(Oid index_oid)
{
	((TemporaryIndex *) append_new(&indexes, sizeof(TemporaryIndex)))->oid = index_oid;
	changed = true;
}

void
xt_temporary_claim(XtStoreId id)
{
	static bool exit_registered = false;
	bool survives_abort = named_by_older_storage(id);
	TemporaryStore *store = find_store(id);

	if (!exit_registered)
		on_proc_exit(remove_all_at_exit, 0);
	exit_registered = true;
	if (store == NULL)
	{
		store = append_new(&stores, sizeof(TemporaryStore));
		*store = (TemporaryStore){id, true, survives_abort};
	}
	changed = true;
}

/* ON COMMIT DROP and DELETE ROWS act after the last callback, so settle again. */
void
xt_temporary_changed(Oid dropped)
{
	ListCell *cell;

	changed = true;
	if (!committing)
		return;
	foreach(cell, indexes)
	{
		TemporaryIndex *entry = lfirst(cell);

		entry->gone |= entry->oid == dropped;
	}
	if (stores != NIL)
		settle_commit();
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
