/*
 * keeper.h
 *	  Holding on to the outlines of values, in the cache or in private memory.
 */
#ifndef XT_KEEPER_H
#define XT_KEEPER_H

#include "lib/ilist.h"
#include "nodes/pg_list.h"

#include "keys/varlena.h"
#include "outline/globe.h"
#include "outline/outline.h"

/* A value of up to this many bytes, some sixty vertices, is tested in place. */
#define XT_SMALL_VALUE 1024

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
	XT_KEPT,       /* the figure is an outline that lasts as long as the keeper */
	XT_NOT_WORTH,  /* the figure is the value itself, in the current memory context */
	XT_NO_OUTLINE, /* likewise, and no value of its kind has an outline */
	XT_OUT_OF_ROOM /* there is no figure */
} XtKeeping;

/* Make a keeper in a context. */
extern XtKeeper *xt_keeper_create(MemoryContext context, Size limit);

/*
 * Find or make the outline of a geometry.  Unless eager is set, one is made only
 * for a value that some statement has missed before.  If the cache has a copy of
 * the value as well, *value is pointed at that.
 */
extern XtKeeping xt_keep(XtKeeper *keeper, Datum *value, bool eager, XtFigure *figure);

static inline bool
xt_is_small(Datum value)
{
	return !xt_varlena_is_toasted(value) &&
		   VARSIZE_ANY_EXHDR(DatumGetPointer(value)) <= XT_SMALL_VALUE;
}

/* Read a value in place if it is small and not toasted, which most are. */
static inline bool
xt_read_small(Datum value, XtFigure *figure)
{
	const char *stored = DatumGetPointer(value);

	if (!xt_is_small(value))
		return false;
	xt_figure_read(figure, VARDATA_ANY(stored), VARSIZE_ANY_EXHDR(stored));
	return true;
}

/* False unless a geography is a point that xtree can test. */
static inline bool
xt_read_globe_point(Datum value, XtGlobePoint *point)
{
	const char *stored = DatumGetPointer(value);

	return xt_is_small(value) &&
		   xt_globe_point_read(point, VARDATA_ANY(stored), VARSIZE_ANY_EXHDR(stored));
}

#endif
