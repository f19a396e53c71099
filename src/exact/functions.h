/*
 * functions.h
 *	  Recognising the calls of PostGIS that xtree can test.
 */
#ifndef XT_FUNCTIONS_H
#define XT_FUNCTIONS_H

#include "nodes/primnodes.h"

#include "outline/outline.h"

typedef struct XtCall
{
	XtPredicate predicate;
	bool geography;
} XtCall;

/* Whether an expression is such a call of PostGIS's own function; if so, say which. */
extern bool xt_recognise_call(const Node *expression, XtCall *call);

/*
 * The function of xtree's that tests a recognised call.  InvalidOid if the extension
 * is too old to have one, or if not everyone may execute it.
 */
extern Oid xt_test_function(const FuncExpr *call);

#endif
