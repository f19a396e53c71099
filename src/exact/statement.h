/*
 * statement.h
 *	  What all the tests of one statement share: their outlines and their counts.
 */
#ifndef XT_STATEMENT_H
#define XT_STATEMENT_H

#include "exact/operands.h"

typedef struct XtTally
{
	uint64 candidates; /* pairs tested */
	uint64 asked;      /* of those, the ones left to PostGIS */
} XtTally;

typedef struct XtStatement
{
	MemoryContext context;
	XtOperandPool pools[2]; /* for the first and the second argument */
	XtTally tally;
	Size remembered; /* bytes that xtree_once() holds */
	dlist_node link;
	MemoryContextCallback at_end;
} XtStatement;

/*
 * A statement is known by the memory context of its expressions, and ends with that.  So
 * a statement that runs inside a function is another one than its caller.
 */
extern XtStatement *xt_statement_of(MemoryContext context);

/* The same, but NULL if the statement has made no test. */
extern XtStatement *xt_find_statement(MemoryContext context);

#endif
