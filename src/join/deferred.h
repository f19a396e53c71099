/*
 * deferred.h
 *	  Pairs that are set aside, to come again in the order of their kept rows.
 */
#ifndef XT_JOIN_DEFERRED_H
#define XT_JOIN_DEFERRED_H

#include "utils/tuplesort.h"

#include "join/side.h"

typedef struct XtDeferred
{
	MemoryContext context;
	Size memory;
	XtSide *streamed;        /* whose columns the slots have, or NULL */
	TupleTableSlot *written; /* a pair on its way into the sort */
	TupleTableSlot *read;
	Tuplesortstate *sort; /* NULL if no pair waits */
	bool sorted;
	uint64 count; /* of the pairs that wait */
} XtDeferred;

/* Set aside the streamed side's current row, with its key, a kept row and a verdict. */
extern void xt_defer(XtDeferred *deferred, XtSide *streamed, uint64 kept,
					 XtVerdict verdict);

/* Make the next pair's streamed row the current one.  False when all have come. */
extern bool xt_deferred_next(XtDeferred *deferred, uint64 *kept, XtVerdict *verdict);

extern void xt_deferred_clear(XtDeferred *deferred);

#endif
