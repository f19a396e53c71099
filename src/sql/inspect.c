/*
 * inspect.c
 *	  Looks at an index for a view, without waiting or failing for it.
 *
 * The buffer manager reports a missing file or a bad page only by raising an
 * error, so each look is a subtransaction.  It is always rolled back, which
 * releases the lock: a view over thousands of indexes holds one at a time.
 * The table is not locked, and need not be, since nothing here waits.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "storage/lmgr.h"
#include "utils/rel.h"
#include "utils/resowner.h"

#include "cluster/catalog.h"
#include "errors.h"
#include "sql/argument.h"
#include "sql/inspect.h"

static void
inspect_if_possible(Oid oid, XtInspection inspection, void *context)
{
	Relation rel;

	if (!ConditionalLockRelationOid(oid, AccessShareLock))
		return;
	rel = try_relation_open(oid, NoLock);
	if (rel == NULL)
		return;
	if (xt_is_index(rel) && xt_index_is_reachable(rel) && rel->rd_index->indisready &&
		!ReindexIsProcessingIndex(oid))
		inspection(rel, context);
	relation_close(rel, NoLock);
}

/* As opposed to a cancel, a conflict with recovery or a lack of memory. */
static bool
is_fault_of_index(int sqlstate)
{
	return sqlstate == ERRCODE_INDEX_CORRUPTED || sqlstate == ERRCODE_DATA_CORRUPTED ||
		   sqlstate == ERRCODE_FEATURE_NOT_SUPPORTED ||
		   sqlstate == ERRCODE_INSUFFICIENT_PRIVILEGE ||
		   ERRCODE_TO_CATEGORY(sqlstate) == ERRCODE_SYSTEM_ERROR;
}

char *
xt_inspect(Oid oid, XtInspection inspection, void *context)
{
	MemoryContext memory = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	xt_require_preload();
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(memory);
	PG_TRY();
	{
		inspect_if_possible(oid, inspection, context);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(memory);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(memory);
	CurrentResourceOwner = owner;

	if (error == NULL)
		return NULL;
	if (!is_fault_of_index(error->sqlerrcode))
		ReThrowError(error);
	return error->detail == NULL ? error->message
								 : psprintf("%s: %s", error->message, error->detail);
}
