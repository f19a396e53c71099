/*
 * catalog.c
 *	  Finds xtree indexes in the catalogs, whether or not the extension exists.
 *
 * Stores are removed on the strength of this list, so it includes the indexes
 * of any access method that was made with xtree's handler.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_am.h"
#include "catalog/pg_class.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "cluster/catalog.h"
#include "cluster/identity.h"
#include "compat.h"

/* A snapshot of this moment in which our own transaction has done nothing yet. */
static Snapshot
register_outside_view(void)
{
	Snapshot snapshot;

	InvalidateCatalogSnapshot();
	snapshot = RegisterSnapshot(GetCatalogSnapshot(RelationRelationId));
	snapshot->curcid = FirstCommandId; /* registering made a copy */
	return snapshot;
}

static List *
list_access_methods(Snapshot snapshot)
{
	Relation catalog = table_open(AccessMethodRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, snapshot, 0, NULL);
	List *methods = NIL;
	List *handlers = NIL;
	List *ours = NIL;
	Oid our_handler = InvalidOid;
	HeapTuple tuple;

	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_am method = (Form_pg_am) GETSTRUCT(tuple);

		methods = lappend_oid(methods, method->oid);
		handlers = lappend_oid(handlers, method->amhandler);
		if (namestrcmp(&method->amname, XT_AM_NAME) == 0)
			our_handler = method->amhandler;
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);

	for (int i = 0; i < list_length(methods); i++)
	{
		if (list_nth_oid(handlers, i) == our_handler)
			ours = lappend_oid(ours, list_nth_oid(methods, i));
	}
	return ours;
}

static List *
list_indexes_of(const List *methods, Snapshot snapshot)
{
	Relation catalog = table_open(RelationRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, snapshot, 0, NULL);
	List *indexes = NIL;
	HeapTuple tuple;

	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_class row = (Form_pg_class) GETSTRUCT(tuple);
		XtListedIndex *listed;

		if (row->relkind != RELKIND_INDEX || row->relpersistence == RELPERSISTENCE_TEMP ||
			!list_member_oid(methods, row->relam))
			continue;
		listed = palloc(sizeof(XtListedIndex));
		listed->oid = row->oid;
		listed->file.spcOid =
			OidIsValid(row->reltablespace) ? row->reltablespace : MyDatabaseTableSpace;
		listed->file.dbOid = MyDatabaseId;
		listed->file.relNumber = row->relfilenode;
		indexes = lappend(indexes, listed);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return indexes;
}

List *
xt_list_indexes(void)
{
	Snapshot snapshot = register_outside_view();
	List *methods = list_access_methods(snapshot);
	List *indexes = methods == NIL ? NIL : list_indexes_of(methods, snapshot);

	UnregisterSnapshot(snapshot);
	return indexes;
}

static Oid
handler_of(Oid method)
{
	HeapTuple tuple = SearchSysCache1(AMOID, ObjectIdGetDatum(method));
	Oid handler = InvalidOid;

	if (HeapTupleIsValid(tuple))
	{
		handler = ((Form_pg_am) GETSTRUCT(tuple))->amhandler;
		ReleaseSysCache(tuple);
	}
	return handler;
}

bool
xt_is_index(Relation relation)
{
	Oid method = relation->rd_rel->relam;

	return relation->rd_rel->relkind == RELKIND_INDEX &&
		   handler_of(method) == handler_of(get_am_oid(XT_AM_NAME, true));
}

bool
xt_store_named_by(Relation rel, XtStoreId *store)
{
	Buffer buffer;
	bool sound;

	/* CREATE INDEX CONCURRENTLY commits the index before it builds it. */
	*store = 0;
	if (RelationGetNumberOfBlocks(rel) == 0)
		return true;
	buffer = ReadBuffer(rel, 0);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	sound = xt_identity_read(BufferGetPage(buffer), store);
	UnlockReleaseBuffer(buffer);
	return sound;
}
