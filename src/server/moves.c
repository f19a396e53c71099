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
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/objectaccess.h"
#include "catalog/storage.h"
#include "catalog/storage_xlog.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "cluster/catalog.h"
#include "compat.h"
#include "server/moves.h"

static object_access_hook_type next_object_access_hook;
static ProcessUtility_hook_type next_utility_hook;

static bool moving;   /* a statement that may move tables is running */
static List *altered; /* the OIDs of the relations that it has altered */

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

/* An index that a rewrite of its table has rebuilt needs no copy. */
static void
copy_indexes_if_moved(Oid oid)
{
	Relation table = RelationIdGetRelation(oid);
	List *indexes = NIL;
	ListCell *cell;

	if (table == NULL)
		return;
	if (has_provisional_file(table))
		indexes = RelationGetIndexList(table);
	RelationClose(table);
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
	MemoryContext caller;

	if (next_object_access_hook != NULL)
		next_object_access_hook(access, catalog, object, column, argument);
	if (!moving || access != OAT_POST_ALTER || catalog != RelationRelationId)
		return;
	caller = MemoryContextSwitchTo(TopTransactionContext);
	altered = lappend_oid(altered, object);
	MemoryContextSwitchTo(caller);
}

static bool
may_move_tables(const Node *statement)
{
	ListCell *cell;

	if (!IsA(statement, AlterTableStmt))
		return IsA(statement, AlterTableMoveAllStmt);
	foreach(cell, ((const AlterTableStmt *) statement)->cmds)
		if (lfirst_node(AlterTableCmd, cell)->subtype == AT_SetTableSpace)
			return true;
	return false;
}

static void
on_utility(PlannedStmt *plan, const char *query, bool read_only_tree,
		   ProcessUtilityContext context, ParamListInfo parameters,
		   QueryEnvironment *environment, DestReceiver *destination,
		   QueryCompletion *completion)
{
	ListCell *cell;

	if (moving || !may_move_tables(plan->utilityStmt))
	{
		next_utility_hook(plan, query, read_only_tree, context, parameters, environment,
						  destination, completion);
		return;
	}
	moving = true;
	altered = NIL;
	PG_TRY();
	{
		next_utility_hook(plan, query, read_only_tree, context, parameters, environment,
						  destination, completion);
	}
	PG_FINALLY();
	{
		moving = false;
	}
	PG_END_TRY();
	foreach(cell, altered)
		copy_indexes_if_moved(lfirst_oid(cell));
	list_free(altered);
}

void
xt_moves_init(void)
{
	next_object_access_hook = object_access_hook;
	object_access_hook = on_object_access;
	next_utility_hook =
		ProcessUtility_hook != NULL ? ProcessUtility_hook : standard_ProcessUtility;
	ProcessUtility_hook = on_utility;
}
