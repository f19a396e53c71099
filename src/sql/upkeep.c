/*
 * upkeep.c
 *	  xtree_flush(), xtree_compact(), xtree_check() and xtree_prewarm().
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "errors.h"
#include "index/check.h"
#include "index/compact.h"
#include "index/merge.h"
#include "sql/argument.h"

PG_FUNCTION_INFO_V1(xtree_flush);
PG_FUNCTION_INFO_V1(xtree_compact);
PG_FUNCTION_INFO_V1(xtree_check);
PG_FUNCTION_INFO_V1(xtree_prewarm);

typedef struct Change
{
	const char *function;
	bool (*apply)(Relation rel); /* false if the index may not be changed now */
} Change;

static void
change_one(Relation heap, Relation rel, void *context)
{
	const Change *change = context;

	if (!change->apply(rel))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("cannot execute %s in the transaction that moved index \"%s\" or "
					   "its table to another tablespace",
					   change->function, RelationGetRelationName(rel)),
				errhint("Commit first."));
}

static void
change_all(Oid oid, Change change)
{
	PreventCommandDuringRecovery(change.function);
	PreventCommandIfReadOnly(change.function);
	PreventCommandIfParallelMode(change.function);
	xt_act_on_index(oid, XT_TO_CHANGE, change_one, &change);
}

Datum
xtree_flush(PG_FUNCTION_ARGS)
{
	change_all(PG_GETARG_OID(0), (Change) {"xtree_flush()", xt_flush});
	PG_RETURN_VOID();
}

Datum
xtree_compact(PG_FUNCTION_ARGS)
{
	change_all(PG_GETARG_OID(0), (Change) {"xtree_compact()", xt_compact});
	PG_RETURN_VOID();
}

/*
 * Index expressions are code that the table's owner chose, so they run with
 * that role's rights, find no names on the caller's search path, and leave no
 * setting behind.  After an error the abort restores all that.
 */
static void
check_one(Relation heap, Relation rel, void *heap_all_indexed)
{
	Oid user;
	int security;
	int settings;

	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(heap->rd_rel->relowner,
						   security | SECURITY_RESTRICTED_OPERATION);
	settings = NewGUCNestLevel();
	(void) set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET,
							 PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
	xt_check(heap, rel, *(bool *) heap_all_indexed);
	AtEOXact_GUC(false, settings);
	SetUserIdAndSecContext(user, security);
}

Datum
xtree_check(PG_FUNCTION_ARGS)
{
	bool heap_all_indexed = PG_GETARG_BOOL(1);

	xt_act_on_index(PG_GETARG_OID(0), XT_TO_VERIFY, check_one, &heap_all_indexed);
	PG_RETURN_VOID();
}

/* Opening a reader of the inbox is what reads the journal and makes it searchable. */
static void
prewarm_one(Relation heap, Relation rel, void *total)
{
	XtReader *reader = xt_reader_open(rel, xt_index_get(rel), XT_SCOPE_ALL);
	uint64_t bytes = 0;

	if (reader->view != NULL)
		xt_check_status(xt_view_prewarm(reader->view, &bytes), rel);
	*(uint64 *) total += bytes + reader->state.end.bytes - reader->state.merged.bytes;
	xt_reader_close(reader);
}

Datum
xtree_prewarm(PG_FUNCTION_ARGS)
{
	uint64 bytes = 0;

	xt_act_on_index(PG_GETARG_OID(0), XT_TO_LOAD, prewarm_one, &bytes);
	PG_RETURN_INT64((int64) bytes);
}
