/*
 * hooks.c
 *	  Watches DDL and the ends of transactions for what they mean to store
 *	  files.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_class.h"
#include "catalog/pg_database.h"
#include "commands/dbcommands.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/rel.h"
#include "utils/resowner.h"
#include "utils/timestamp.h"

#include "cluster/catalog.h"
#include "cluster/databases.h"
#include "cluster/schedule.h"
#include "cluster/sweep.h"
#include "cluster/temporary.h"
#include "index/index.h"
#include "server/file_copy.h"
#include "server/hooks.h"
#include "server/worker.h"

static object_access_hook_type next_object_access_hook;
static ProcessUtility_hook_type next_utility_hook;

/* What passes between the hooks of one CREATE, ALTER or DROP DATABASE. */
static char template_name[NAMEDATALEN];
static bool copies_files; /* the statement has the server copy a directory */
static bool template_has_work;
static Oid created_database;
static Oid moved_database;
static Oid dropped_database;

static void
relation_created_or_dropped(Oid oid, bool created)
{
	/* The relation is locked, and in the cache even before it is visible. */
	Relation relation = RelationIdGetRelation(oid);
	bool ours;
	bool temporary;

	if (relation == NULL)
		return;
	ours = xt_is_index(relation);
	temporary = relation->rd_islocaltemp;

	/* The DROP of an index that is open elsewhere in this backend is about to fail. */
	if (ours && !created && relation->rd_refcnt == 1)
		xt_index_forget(relation);
	RelationClose(relation);

	if (ours && temporary && created)
		xt_temporary_index_created(oid);
	else if (ours && temporary)
		xt_temporary_index_changed(oid, 0);
	else if (ours && !created)
		xt_sweep_after_transaction();
}

/*
 * The stores are copied before the server copies its own files.  It would not
 * remove those if our copy failed afterwards.
 */
static void
database_created(Oid database)
{
	Oid template = get_database_oid(template_name, false);

	created_database = database;
	template_has_work = xt_database_may_have_work(template);
	xt_database_copy_stores(template, database);
}

static void
on_object_access(ObjectAccessType access, Oid catalog, Oid object, int column,
				 void *argument)
{
	if (next_object_access_hook != NULL)
		next_object_access_hook(access, catalog, object, column, argument);
	if (access == OAT_POST_ALTER && catalog == DatabaseRelationId && copies_files)
		moved_database = object;
	if (access != OAT_POST_CREATE && access != OAT_DROP)
		return;

	if (catalog == RelationRelationId && column == 0)
		relation_created_or_dropped(object, access == OAT_POST_CREATE);

	/* pg_upgrade drops and makes databases whose stores may be in place already. */
	if (catalog != DatabaseRelationId || IsBinaryUpgrade)
		return;
	if (access == OAT_POST_CREATE)
		database_created(object);
	else
	{
		/* WITH (FORCE) fails on a process that the owner has no right to end. */
		xt_worker_evict(object);
		dropped_database = object;
	}
}

static const char *
option_value(const List *options, const char *name, const char *otherwise)
{
	ListCell *cell;

	foreach(cell, options)
	{
		DefElem *option = lfirst(cell);

		if (strcmp(option->defname, name) == 0 && option->arg != NULL)
			return defGetString(option);
	}
	return otherwise;
}

static void
note_database_options(const Node *statement)
{
	if (IsA(statement, CreatedbStmt))
	{
		const List *options = ((const CreatedbStmt *) statement)->options;

		strlcpy(template_name, option_value(options, "template", "template1"),
				sizeof(template_name));
		copies_files =
			pg_strcasecmp(option_value(options, "strategy", ""), "file_copy") == 0;
	}
	else if (IsA(statement, AlterDatabaseStmt))
		copies_files = option_value(((const AlterDatabaseStmt *) statement)->options,
									"tablespace", NULL) != NULL;
}

static bool
ends_prepared_transaction(const Node *statement)
{
	const TransactionStmt *transaction = (const TransactionStmt *) statement;

	return IsA(statement, TransactionStmt) &&
		   (transaction->kind == TRANS_STMT_COMMIT_PREPARED ||
			transaction->kind == TRANS_STMT_ROLLBACK_PREPARED);
}

/* Such a DROP calls the hook in its first transaction, but drops in its last. */
static bool
drops_concurrently(const Node *statement)
{
	return IsA(statement, DropStmt) && ((const DropStmt *) statement)->concurrent;
}

static void
on_utility(PlannedStmt *plan, const char *query, bool read_only_tree,
		   ProcessUtilityContext context, ParamListInfo parameters,
		   QueryEnvironment *environment, DestReceiver *destination,
		   QueryCompletion *completion)
{
	/* The statement may be freed while it runs, as by a procedure's ROLLBACK. */
	bool drops_database = IsA(plan->utilityStmt, DropdbStmt);
	bool drops_late = drops_concurrently(plan->utilityStmt);
	bool ends_prepared = ends_prepared_transaction(plan->utilityStmt);
	bool vacuums = IsA(plan->utilityStmt, VacuumStmt);

	note_database_options(plan->utilityStmt);
	next_utility_hook(plan, query, read_only_tree, context, parameters, environment,
					  destination, completion);

	/* The server has removed its own files by now; there is no way back. */
	if (drops_database && OidIsValid(dropped_database))
	{
		xt_database_remove_stores(dropped_database);
		dropped_database = InvalidOid;
	}
	if (drops_late)
		xt_sweep_after_transaction();
	if (ends_prepared)
		xt_sweep_after_prepared();
	if (vacuums)
		xt_sweep_if_unattended();
}

static void
on_transaction_event(XactEvent event, void *argument)
{
	if (event == XACT_EVENT_PRE_COMMIT && copies_files && OidIsValid(created_database))
		xt_file_copy_log(created_database, false);
	if (event == XACT_EVENT_PRE_COMMIT && OidIsValid(moved_database))
		xt_file_copy_log(moved_database, true);
	xt_temporary_transaction_event(event);
}

/* This comes after the transaction callbacks, so that a sweep finds our locks gone. */
static void
on_resource_release(ResourceReleasePhase phase, bool committed, bool top_level,
					void *argument)
{
	if (phase != RESOURCE_RELEASE_AFTER_LOCKS || !top_level)
		return;
	xt_sweep_at_transaction_end();

	if (committed && OidIsValid(created_database))
	{
		if (template_has_work)
			xt_schedule_visit(created_database, false);
	}
	else if (OidIsValid(created_database) || OidIsValid(dropped_database))
		xt_schedule_stray_directories();
	created_database = moved_database = dropped_database = InvalidOid;
	copies_files = false;
}

void
xt_hooks_init(void)
{
	next_object_access_hook = object_access_hook;
	object_access_hook = on_object_access;
	next_utility_hook =
		ProcessUtility_hook != NULL ? ProcessUtility_hook : standard_ProcessUtility;
	ProcessUtility_hook = on_utility;
	RegisterXactCallback(on_transaction_event, NULL);
	RegisterResourceReleaseCallback(on_resource_release, NULL);
}
