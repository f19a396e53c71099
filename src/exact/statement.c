/*
 * statement.c
 *	  What all the tests of one statement share: their outlines and their counts.
 *
 * A scan of a partitioned table has a copy of its condition for each partition.  With
 * one pool for all, a large constant gets one outline.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "exact/statement.h"

/* The latest first, since that is nearly always the one wanted. */
static dlist_head statements = DLIST_STATIC_INIT(statements);

XtStatement *
xt_find_statement(MemoryContext context)
{
	dlist_iter each;

	dlist_foreach(each, &statements)
	{
		XtStatement *statement = dlist_container(XtStatement, link, each.cur);

		if (statement->context == context)
			return statement;
	}
	return NULL;
}

static void
on_end(void *statement)
{
	dlist_delete(&((XtStatement *) statement)->link);
}

XtStatement *
xt_statement_of(MemoryContext context)
{
	XtStatement *statement = xt_find_statement(context);
	XtOperandPool pool = xt_operand_pool(context, (Size) work_mem * 1024);

	if (statement != NULL)
		return statement;
	statement = MemoryContextAlloc(context, sizeof(XtStatement));
	*statement = (XtStatement) {.context = context,
								.pools = {pool, pool},
								.at_end = {.func = on_end, .arg = statement}};
	dlist_push_head(&statements, &statement->link);
	MemoryContextRegisterResetCallback(context, &statement->at_end);
	return statement;
}
