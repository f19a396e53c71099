/*
 * moves.c
 *	  Keeps an index in step with a table that moves to another tablespace.
 *
 * SET TABLESPACE copies a table, and leaves its indexes as they are.  If rows are
 * then added and the move is rolled back, the old file has no trace of them, and
 * later rows take their heap positions without a VACUUM.  The entries of the lost
 * rows would stand for those later rows.  So each xtree index of a moved table
 * gets a copy of its own file too.  Nothing is published from a copy, and so a
 * rollback or a crash takes the entries away with the rows.
 *
 * The copies are made as soon as the table has moved, since an event trigger can add
 * rows before the statement ends.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/catalog.h"
#include "catalog/indexing.h"
#include "catalog/objectaccess.h"
#include "catalog/storage.h"
#include "catalog/storage_xlog.h"
#include "storage/lmgr.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "cluster/catalog.h"
#include "compat.h"
#include "server/moves.h"

static object_access_hook_type next_object_access_hook;

/* New storage starts with the figures of an empty relation. */
static void
restore_figures(Oid oid, int32 pages, float4 tuples)
{
	Relation catalog = table_open(RelationRelationId, RowExclusiveLock);
	HeapTuple row = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(oid));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for relation %u", oid);
	((Form_pg_class) GETSTRUCT(row))->relpages = pages;
	((Form_pg_class) GETSTRUCT(row))->reltuples = tuples;
	CatalogTupleUpdate(catalog, &row->t_self, row);
	heap_freetuple(row);
	table_close(catalog, RowExclusiveLock);
	CommandCounterIncrement();
}

static void
copy_index(Relation rel)
{
	FormData_pg_class before = {.relpersistence = rel->rd_rel->relpersistence,
								.relpages = rel->rd_rel->relpages,
								.reltuples = rel->rd_rel->reltuples};
	RelFileLocator old = rel->rd_locator;

	FlushRelationBuffers(rel);
	RelationSetNewRelfilenumber(rel, before.relpersistence);
	restore_figures(rel->rd_id, before.relpages, before.reltuples);
	RelationCopyStorage(smgropen(old, rel->rd_backend), RelationGetSmgr(rel),
						MAIN_FORKNUM, before.relpersistence);
	if (before.relpersistence != RELPERSISTENCE_UNLOGGED)
		return;
	smgrcreate(RelationGetSmgr(rel), INIT_FORKNUM, false);
	log_smgrcreate(&rel->rd_locator, INIT_FORKNUM);
	RelationCopyStorage(smgropen(old, rel->rd_backend), RelationGetSmgr(rel),
						INIT_FORKNUM, before.relpersistence);
}

/* Whether a rollback of the present subtransaction would discard a relation's file. */
static bool
has_provisional_file(Relation rel)
{
	return rel->rd_createSubid == GetCurrentSubTransactionId() ||
		   rel->rd_newRelfilelocatorSubid == GetCurrentSubTransactionId();
}

/* Whether the present command has given a table another file; the caches do not show it.
 */
static bool
has_changed_file(Oid oid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(oid));
	bool changed;
	Oid before;
	Relation catalog;
	ScanKeyData key;
	SysScanDesc scan;

	if (!HeapTupleIsValid(tuple))
		return false;
	before = ((Form_pg_class) GETSTRUCT(tuple))->relfilenode;
	ReleaseSysCache(tuple);

	ScanKeyInit(&key, Anum_pg_class_oid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(oid));
	catalog = table_open(RelationRelationId, AccessShareLock);
	scan = systable_beginscan(catalog, ClassOidIndexId, true, SnapshotSelf, 1, &key);
	tuple = systable_getnext(scan);
	changed = tuple != NULL && ((Form_pg_class) GETSTRUCT(tuple))->relfilenode != before;
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return changed;
}

/*
 * A move marks the table's file as provisional after the hook, and a rewrite, which
 * rebuilds the indexes, before it.  Any earlier command that left the mark has given
 * the indexes provisional files too.
 */
static void
copy_indexes_if_moved(Oid oid)
{
	Relation table = table_open(oid, NoLock);
	List *indexes = has_provisional_file(table) ? NIL : RelationGetIndexList(table);
	ListCell *cell;

	table_close(table, NoLock);
	foreach(cell, indexes)
	{
		Relation rel = index_open(lfirst_oid(cell), AccessShareLock);

		if (xt_is_index(rel) && !has_provisional_file(rel))
		{
			LockRelationOid(rel->rd_id, AccessExclusiveLock);
			copy_index(rel);
		}
		index_close(rel, AccessShareLock);
	}
}

static void
on_object_access(ObjectAccessType access, Oid catalog, Oid object, int column,
				 void *argument)
{
	char kind;

	if (next_object_access_hook != NULL)
		next_object_access_hook(access, catalog, object, column, argument);
	if (access != OAT_POST_ALTER || catalog != RelationRelationId || column != 0 ||
		IsCatalogRelationOid(object))
		return;
	kind = get_rel_relkind(object);
	if ((kind == RELKIND_RELATION || kind == RELKIND_MATVIEW) && has_changed_file(object))
		copy_indexes_if_moved(object);
}

void
xt_moves_init(void)
{
	next_object_access_hook = object_access_hook;
	object_access_hook = on_object_access;
}
