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
#include "compat.h"
#include "errors.h"
#include "sql/argument.h"

typedef struct Call
{
	XtPurpose purpose;
	LOCKMODE index_lock;
	XtIndexAction action;
	void *context;
} Call;

typedef struct Opened
{
	Relation heap;
	Relation rel;
} Opened;

bool
xt_index_is_reachable(Relation rel)
{
	return !RELATION_IS_OTHER_TEMP(rel) &&
		   (RelationIsPermanent(rel) || !RecoveryInProgress());
}

XtScope
xt_scope_to_show(Relation rel)
{
	return xt_index_state(rel, xt_index_get(rel)).epoch == XT_EPOCH_NONE ? XT_SCOPE_ALL
																		 : XT_SCOPE_BASE;
}

static void
close_pair(const Call *call, Opened opened)
{
	if (opened.rel != NULL)
		relation_close(opened.rel, call->index_lock);
	if (opened.heap != NULL)
		relation_close(opened.heap, AccessShareLock);
}

/* False if the OID is not, or no longer, that of an index. */
static bool
open_pair(const Call *call, Oid oid, Opened *opened)
{
	Oid heap_oid = IndexGetRelation(oid, true);

	*opened = (Opened) {0};
	if (OidIsValid(heap_oid))
		opened->heap = try_relation_open(heap_oid, AccessShareLock);
	if (opened->heap != NULL)
		opened->rel = try_relation_open(oid, call->index_lock);
	if (opened->rel != NULL && IndexGetRelation(oid, true) == heap_oid)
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
is_partitioned(Relation rel)
{
	return rel->rd_rel->relkind == RELKIND_PARTITIONED_INDEX &&
		   rel->rd_rel->relam == get_am_oid(XT_AM_NAME, true);
}

static void
require_select(Relation heap)
{
	AclResult result = pg_class_aclcheck(RelationGetRelid(heap), GetUserId(), ACL_SELECT);

	if (result != ACLCHECK_OK)
		aclcheck_error(result, get_relkind_objtype(heap->rd_rel->relkind),
					   RelationGetRelationName(heap));
}

static void
check_rights(XtPurpose purpose, Opened opened)
{
	if (purpose == XT_TO_MEASURE)
		return;
	if (purpose != XT_TO_LOAD &&
		!object_ownercheck(RelationRelationId, RelationGetRelid(opened.rel), GetUserId()))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_INDEX,
					   RelationGetRelationName(opened.rel));
	if (purpose == XT_TO_LOAD || purpose == XT_TO_SHOW_KEYS)
		require_select(opened.heap);

	/* FORCE ROW LEVEL SECURITY hides rows from the owner too. */
	if (purpose == XT_TO_SHOW_KEYS &&
		check_enable_rls(RelationGetRelid(opened.heap), InvalidOid, true) == RLS_ENABLED)
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("permission denied to show the keys of index \"%s\"",
					   RelationGetRelationName(opened.rel)),
				errdetail("Row-level security of table \"%s\" applies to this role.",
						  RelationGetRelationName(opened.heap)),
				errhint("Use a role with the BYPASSRLS attribute."));
}

static void
check_state(XtPurpose purpose, Relation rel)
{
	const char *name = RelationGetRelationName(rel);

	if (RELATION_IS_OTHER_TEMP(rel))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot access temporary index \"%s\" of another session", name));
	if (ReindexIsProcessingIndex(RelationGetRelid(rel)))
		ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
				errmsg("cannot access index \"%s\" while it is being rebuilt", name));
	if (purpose == XT_TO_MEASURE)
		return;
	if (!xt_index_is_reachable(rel))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot access unlogged index \"%s\" during recovery", name));
	if (!rel->rd_index->indisvalid)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("index \"%s\" is not valid", name),
				is_partitioned(rel)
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
		if (xt_is_index(opened.rel) && xt_index_is_reachable(opened.rel))
		{
			check_state(call->purpose, opened.rel);
			call->action(opened.heap, opened.rel, call->context);
		}
		close_pair(call, opened);
	}
	list_free(partitions);
}

bool
xt_act_on_index(Oid oid, XtPurpose purpose, XtIndexAction action, void *context)
{
	Call call = {purpose, purpose == XT_TO_CHANGE ? RowExclusiveLock : AccessShareLock,
				 action, context};
	Opened opened;

	xt_require_preload();
	if (!open_pair(&call, oid, &opened))
	{
		const char *name = get_rel_name(oid);

		if (name != NULL)
			reject_as_not_xtree(name);
		if (purpose == XT_TO_MEASURE)
			return false;
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("index with OID %u does not exist", oid));
	}
	if (!xt_is_index(opened.rel) && !is_partitioned(opened.rel))
		reject_as_not_xtree(RelationGetRelationName(opened.rel));
	check_rights(purpose, opened);
	check_state(purpose, opened.rel);

	if (is_partitioned(opened.rel))
		act_on_partitions(&call, oid);
	else if (xt_index_is_reachable(opened.rel))
		action(opened.heap, opened.rel, context);
	close_pair(&call, opened);
	return true;
}
