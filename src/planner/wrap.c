/*
 * wrap.c
 *	  Makes st_contains(a, b) into xtree_call('st_contains', a, b) in a finished plan.
 *
 * The planner must see the bare call, to match indexes, estimate rows and send conditions
 * to a foreign server.  What is not part of a plan stays bare too: index expressions,
 * constraints and stored views.  So do the checks of new rows that a plan carries.
 */
#include "postgres.h"

#include "catalog/pg_collation_d.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/syscache.h"

#include "keys/symbols.h"
#include "planner/once.h"
#include "planner/planning.h"
#include "planner/walk.h"
#include "planner/wrap.h"

typedef enum Place
{
	IN_VALUE, /* PL/pgSQL may keep such an expression from statement to statement */
	IN_CONDITION,
	IN_JOIN_CONDITION
} Place;

typedef struct Wrapping
{
	PlannedStmt *statement;
	Place place;
} Wrapping;

/* The wrapper of an expression; InvalidOid if it stays as it is. */
static Oid
wrapper_of(const Node *expression, XtCall *call)
{
	if (!xt_recognise_call(expression, call) ||
		!(xt_serves_all_calls() || list_member_oid(xt_planning->searched, call->funcid)))
		return InvalidOid;

	/* Only the server can check a right when the plan starts, for the role that starts
	 * it. */
	if (!xt_is_public_function(call->funcid))
		return InvalidOid;
	return xt_wrapper_for(call->function);
}

static bool
has_call_to_wrap(Node *node, void *context)
{
	XtCall call;

	return node != NULL && (OidIsValid(wrapper_of(node, &call)) ||
							expression_tree_walker(node, has_call_to_wrap, context));
}

static void
depend_on(PlannedStmt *statement, Oid function)
{
	uint32 hash = GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(function));
	PlanInvalItem *dependency = llast(statement->invalItems);

	if (dependency->cacheId == PROCOID && dependency->hashValue == hash)
		return;
	dependency = makeNode(PlanInvalItem);
	dependency->cacheId = PROCOID;
	dependency->hashValue = hash;
	statement->invalItems = lappend(statement->invalItems, dependency);
}

Const *
xt_function_constant(Oid function)
{
	return makeConst(REGPROCEDUREOID, -1, InvalidOid, sizeof(Oid),
					 ObjectIdGetDatum(function), false, true);
}

/* The arguments of a condition may be the same for many rows. */
static void
compute_once(const Wrapping *wrapping, List *arguments)
{
	for (int i = 0; i < 2 && wrapping->place != IN_VALUE; i++)
	{
		Node *argument = list_nth(arguments, i);
		Oid once = IsA(argument, FuncExpr) ? xt_own_function("xtree_once", "xtree_once")
										   : InvalidOid;

		if (!OidIsValid(once))
			continue;
		lfirst(list_nth_cell(arguments, i)) =
			xt_compute_once(argument, wrapping->place == IN_JOIN_CONDITION, once);
		depend_on(wrapping->statement, once);
	}
}

static Node *
wrap(Node *node, void *context)
{
	const Wrapping *wrapping = context;
	XtCall call;
	Oid wrapper = node != NULL ? wrapper_of(node, &call) : InvalidOid;
	List *arguments;

	if (!OidIsValid(wrapper))
		return expression_tree_mutator(node, wrap, context);

	/* A constant's value is not copied, only the node that points to it. */
	arguments = (List *) wrap((Node *) call.arguments, context);
	compute_once(wrapping, arguments);
	arguments = lcons(xt_function_constant(call.funcid), arguments);
	if (call.comparison != XT_NOT_COMPARED)
		arguments = lappend(
			arguments, makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
								 CStringGetTextDatum(xt_comparison_name(call.comparison)),
								 false, false));
	depend_on(wrapping->statement, wrapper);
	return (Node *) makeFuncExpr(wrapper, BOOLOID, arguments, InvalidOid, InvalidOid,
								 COERCE_EXPLICIT_CALL);
}

/* Plan nodes may share an expression, so one that changes is copied. */
static void *
wrapped_in(Place place, void *expression, PlannedStmt *statement)
{
	Wrapping wrapping = {statement, place};

	return has_call_to_wrap(expression, NULL) ? wrap(expression, &wrapping) : expression;
}

static void *
wrapped(void *expression, PlannedStmt *statement)
{
	return wrapped_in(IN_VALUE, expression, statement);
}

List *
xt_wrap_conditions(PlannedStmt *statement, List *conditions)
{
	return wrapped_in(IN_CONDITION, conditions, statement);
}

static void
wrap_changes(ModifyTable *plan, PlannedStmt *statement)
{
	ListCell *table;
	ListCell *cell;

	plan->returningLists = wrapped(plan->returningLists, statement);
	plan->onConflictSet = wrapped(plan->onConflictSet, statement);
	plan->onConflictWhere = wrapped(plan->onConflictWhere, statement);
	foreach(table, plan->mergeActionLists)
		foreach(cell, (List *) lfirst(table))
		{
			MergeAction *action = lfirst(cell);

			action->qual = wrapped(action->qual, statement);
			action->targetList = wrapped(action->targetList, statement);
		}
}

static void
wrap_node(Plan *plan, void *statement)
{
	xt_visit_children(plan, wrap_node, statement);

	/* The cost that support.c gives a wrapped call has a startup cost just below zero. */
	plan->startup_cost = Max(plan->startup_cost, 0);
	plan->qual = wrapped_in(IN_CONDITION, plan->qual, statement);
	if (IsA(plan, NestLoop) || IsA(plan, HashJoin) || IsA(plan, MergeJoin))
		((Join *) plan)->joinqual =
			wrapped_in(IN_JOIN_CONDITION, ((Join *) plan)->joinqual, statement);
	if (xt_planning->searched != NIL && !xt_serves_all_calls())
		return;
	plan->targetlist = wrapped(plan->targetlist, statement);
	if (IsA(plan, Result))
		((Result *) plan)->resconstantqual =
			wrapped(((Result *) plan)->resconstantqual, statement);
	else if (IsA(plan, ModifyTable))
		wrap_changes((ModifyTable *) plan, statement);
}

void
xt_wrap_statement(PlannedStmt *statement)
{
	xt_visit_tops(statement, wrap_node, statement);
}
