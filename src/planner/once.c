/*
 * once.c
 *	  Puts xtree_once() in place of the costly calls in an argument that seldom changes.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "keys/symbols.h"
#include "planner/once.h"
#include "planner/wrap.h"

static bool
changes_with_each_row(Node *node, void *has_outer_row)
{
	if (node == NULL)
		return false;
	if (IsA(node, Var))
		return !*(bool *) has_outer_row || ((Var *) node)->varno != OUTER_VAR;
	return IsA(node, Aggref) || IsA(node, WindowFunc) ||
		   expression_tree_walker(node, changes_with_each_row, has_outer_row);
}

/*
 * The server checks no right on a function that is not in the plan, so all must have it.
 */
static bool
can_be_remembered(const FuncExpr *call)
{
	return call->funcid >= FirstNormalObjectId && !call->funcretset &&
		   !call->funcvariadic && call->args != NIL &&
		   list_length(call->args) < FUNC_MAX_ARGS && func_strict(call->funcid) &&
		   func_volatile(call->funcid) != PROVOLATILE_VOLATILE &&
		   xt_is_public_function(call->funcid);
}

/* Only a chain of calls is followed, so a remembered value goes to no other reader. */
static Node *
remember_calls(Node *node, Oid once)
{
	FuncExpr *call;
	ListCell *cell;

	if (!IsA(node, FuncExpr) || !can_be_remembered((FuncExpr *) node))
		return node;
	call = makeNode(FuncExpr);
	*call = *(FuncExpr *) node;
	call->args = list_copy(call->args);
	foreach(cell, call->args)
		lfirst(cell) = remember_calls(lfirst(cell), once);
	call->args = lcons(xt_function_constant(call->funcid), call->args);
	call->funcid = once;
	call->funcformat = COERCE_EXPLICIT_CALL;
	return (Node *) call;
}

Node *
xt_compute_once(Node *argument, bool has_outer_row, Oid once)
{
	if (!IsA(argument, FuncExpr) || changes_with_each_row(argument, &has_outer_row))
		return argument;
	return remember_calls(argument, once);
}
