/*
 * argument.c
 *	  Checks, locks and opens the index that a SQL function is given.
 *
 * The table is locked before its index, as the server does it, and neither
 * lock stands in the way of a reader, a writer or VACUUM.  Both are released
 * when the work on that index is done, so thousands of partitions do not fill
 * the lock table.  As with queries, the rights that count are those on the
 * relation named, not those on its partitions.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/pg_inherits.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "cluster/catalog.h"
#include "sql/argument.h"
#include "xtree.h"

typedef struct Call
{
	XtPurpose purpose;
	LOCKMODE index_lock;
	XtIndexAction action;
	void *context;
} Call;

typedef struct Opened
{
	Relation table;
	Relation index;
} Opened;

bool
xt_index_is_reachable(Relation index)
{
	return !RELATION_IS_OTHER_TEMP(index) &&
		   (RelationIsPermanent(index) || !RecoveryInProgress());
}

static void
close_pair(const Call *call, Opened opened)
{
	if (opened.index != NULL)
		relation_close(opened.index, call->index_lock);
	if (opened.table != NULL)
		relation_close(opened.table, AccessShareLock);
}

/* False if the OID is not, or no longer, that of an index. */
static bool
open_pair(const Call *call, Oid oid, Opened *opened)
{
	Oid table = IndexGetRelation(oid, true);

	*opened = (Opened){0};
	if (OidIsValid(table))
		opened->table = try_relation_open(table, AccessShareLock);
	if (opened->table != NULL)
		opened->index = try_relation_open(oid, call->index_lock);
	if (opened->index != NULL && IndexGetRelation(oid, true) == table)
		return true;
	close_pair(call, *opened);
	return false;
}

static void
reject_as_not_xtree(const char *name)
{
	ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("\"%s\" is not an xtree index", name),
			errhint("The view xtree_stat_indexes lists the xtree indexes."));
}

static bool
is_partitioned(Relation index)
{
	return index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX &&
		   index->rd_rel->relam == get_am_oid(XT_AM_NAME, true);
}

static void
require_select(Relation table)
{
	AclResult result =
		pg_class_aclcheck(RelationGetRelid(table), GetUserId(), ACL_SELECT);

	if (result != ACLCHECK_OK)
		aclcheck_error(result, get_relkind_objtype(table->rd_rel->relkind),
					   RelationGetRelationName(table));
}

static void
check_rights(XtPurpose purpose, Opened opened)
{
	if (purpose == XT_TO_MEASURE)
		return;
	if (purpose != XT_TO_LOAD &&
		!pg_class_ownercheck(RelationGetRelid(opened.index), GetUserId()))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_INDEX,
					   RelationGetRelationName(opened.index));
	if (purpose == XT_TO_LOAD || purpose == XT_TO_SHOW_KEYS)
		require_select(opened.table);

	/* FORCE ROW LEVEL SECURITY hides rows from the owner too. */
	if (purpose == XT_TO_SHOW_KEYS &&
		check_enable_rls(RelationGetRelid(opened.table), InvalidOid, true) == RLS_ENABLED)
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("permission denied to show the keys of index \"%s\"",
					   RelationGetRelationName(opened.index)),
				errdetail("Row-level security of table \"%s\" applies to this role.",
						  RelationGetRelationName(opened.table)),
				errhint("Use a role with the BYPASSRLS attribute."));
}

static void
check_state(XtPurpose purpose, Relation index)
{
	const char *name = RelationGetRelationName(index);

	if (RELATION_IS_OTHER_TEMP(index))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot access temporary index \"%s\" of another session", name));
	if (ReindexIsProcessingIndex(RelationGetRelid(index)))
		ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
				errmsg("cannot access index \"%s\" while it is being rebuilt", name));
	if (purpose == XT_TO_MEASURE)
		return;
	if (!xt_index_is_reachable(index))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot access unlogged index \"%s\" during recovery", name));
	if (!index->rd_index->indisvalid)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("index \"%s\" is not valid", name),
				is_partitioned(index)
					? errhint("Attach an index for each partition of the table.")
					: errhint("Wait for its concurrent build to end, or REINDEX it."));
}

/* The list is read without locks; a partition dropped since is passed over. */
static void
act_on_partitions(const Call *call, Oid parent)
{
	List *partitions = find_all_inheritors(parent, NoLock, NULL);
	ListCell *cell;

	foreach(cell, partitions)
	{
		Opened opened;

		CHECK_FOR_INTERRUPTS();
		if (!open_pair(call, lfirst_oid(cell), &opened))
			continue;
		if (xt_is_index(opened.index) && xt_index_is_reachable(opened.index))
		{
			check_state(call->purpose, opened.index);
			call->action(opened.table, opened.index, call->context);
		}
		close_pair(call, opened);
	}
	list_free(partitions);
}

bool
xt_act_on_index(Oid index, XtPurpose purpose, XtIndexAction action, void *context)
{
	Call call = {purpose, purpose == XT_TO_CHANGE ? RowExclusiveLock : AccessShareLock,
				 action, context};
	Opened opened;

	xt_require_preload();
	if (!open_pair(&call, index, &opened))
	{
		const char *name = get_rel_name(index);

		if (name != NULL)
			reject_as_not_xtree(name);
		if (purpose == XT_TO_MEASURE)
			return false;
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("index with OID %u does not exist", index));
	}
	if (!xt_is_index(opened.index) && !is_partitioned(opened.index))
		reject_as_not_xtree(RelationGetRelationName(opened.index));
	check_rights(purpose, opened);
	check_state(purpose, opened.index);

	if (is_partitioned(opened.index))
		act_on_partitions(&call, index);
	else if (xt_index_is_reachable(opened.index))
		action(opened.table, opened.index, context);
	close_pair(&call, opened);
	return true;
}
