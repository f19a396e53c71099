/*
 * keeper.h
 *	  Holding on to the outlines of values, in the cache or in private memory.
 */
#ifndef XT_KEEPER_H
#define XT_KEEPER_H

#include "lib/ilist.h"
#include "nodes/pg_list.h"

#include "exact/operand.h"

/* All that it keeps goes when its context is reset or deleted, as after an error. */
typedef struct XtKeeper
{
	MemoryContext context;
	Size limit;   /* for all that is in the context, the owner's own data too */
	List *pinned; /* of XtCached */
	MemoryContextCallback callback;
	dlist_node link;
} XtKeeper;

typedef enum XtKeeping
{
	XT_KEPT,       /* the operand is an outline that lasts as long as the keeper */
	XT_NOT_WORTH,  /* the operand is the value itself, in the current memory context */
	XT_NO_OUTLINE, /* likewise, and no value of its kind has an outline */
	XT_OUT_OF_ROOM /* there is no operand */
} XtKeeping;

/* Make a keeper in a context. */
extern XtKeeper *xt_keeper_create(MemoryContext context, Size limit);

/*
 * Find or make the outline of a value.  Unless eager is set, one is made only
 * for a value that some statement has missed before.  If the cache has a copy of
 * the value as well, *value is pointed at that.  A small value would waste a page of
 * the cache, and gets a private outline.
 */
extern XtKeeping xt_keep(XtKeeper *keeper, XtSurface surface, Datum *value, bool eager,
						 XtOperand *operand);

#endif
