/*
 * wrap.h
 *	  Putting xtree's wrapper in place of the known calls in a finished plan.
 */
#ifndef XT_WRAP_H
#define XT_WRAP_H

#include "nodes/plannodes.h"

/* This leaves the expressions that are private to a custom scan as they are. */
extern void xt_wrap_statement(PlannedStmt *statement);

/* A list of conditions of that statement, with their calls wrapped. */
extern List *xt_wrap_conditions(PlannedStmt *statement, List *conditions);

/* A function as the first argument of a wrapper. */
extern Const *xt_function_constant(Oid function);

#endif
