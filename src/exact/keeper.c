/*
 * keeper.c
 *	  Gets the outline of a value from the cache, or makes it, and lets it go again.
 */
#include "postgres.h"

#include "storage/ipc.h"
#include "utils/memutils.h"

#include "exact/cache.h"
#include "exact/keeper.h"
#include "index/workspace.h"

static dlist_head keepers = DLIST_STATIC_INIT(keepers);

static void
unpin_all(XtKeeper *keeper)
{
	ListCell *cell;

	foreach(cell, keeper->pinned)
		if (lfirst(cell) != NULL)
			xt_cached_unpin(lfirst(cell));
	keeper->pinned = NIL;
}

static void
on_context_reset(void *argument)
{
	XtKeeper *keeper = argument;

	unpin_all(keeper);
	dlist_delete(&keeper->link);
}

/* A process that exits does not delete all its contexts. */
static void
on_exit_of_process(int code, Datum argument)
{
	dlist_iter keeper;

	dlist_foreach(keeper, &keepers)
		unpin_all(dlist_container(XtKeeper, link, keeper.cur));
}

XtKeeper *
xt_keeper_create(MemoryContext context, Size limit)
{
	static bool exit_registered = false;
	XtKeeper *keeper = MemoryContextAlloc(context, sizeof(XtKeeper));

	if (!exit_registered)
		on_shmem_exit(on_exit_of_process, 0);
	exit_registered = true;

	*keeper = (XtKeeper) {.context = context,
						  .limit = limit,
						  .callback = {.func = on_context_reset, .arg = keeper}};
	dlist_push_tail(&keepers, &keeper->link);
	MemoryContextRegisterResetCallback(context, &keeper->callback);
	return keeper;
}

/* Have a cell ready for a pin, so that no error can come between taking and noting it. */
static ListCell *
spare_cell(XtKeeper *keeper)
{
	if (keeper->pinned == NIL || llast(keeper->pinned) != NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(keeper->context);

		keeper->pinned = lappend(keeper->pinned, NULL);
		MemoryContextSwitchTo(caller);
	}
	return list_last_cell(keeper->pinned);
}

static XtKeeping
use_cached(const XtCached *cached, Datum *value, XtFigure *figure)
{
	if (xt_cached_value(cached) != (Datum) 0)
		*value = xt_cached_value(cached);
	xt_figure_of_outline(figure, xt_cached_outline(cached));
	return XT_KEPT;
}

static bool
has_private_room(const XtKeeper *keeper, Size size)
{
	return MemoryContextMemAllocated(keeper->context, true) + size <= keeper->limit;
}

/* The outline is made in the current context, as its scratch memory is. */
static XtOutline *
build_outline(const XtFigure *figure, Size size)
{
	XtOutline *outline = MemoryContextAllocHuge(CurrentMemoryContext, size);
	XtWorkspace workspace;

	if (xt_outline_build(xt_workspace_init(&workspace, CurrentMemoryContext), figure,
						 outline) == XT_OK)
		return outline;
	pfree(outline);
	return NULL;
}

XtKeeping
xt_keep(XtKeeper *keeper, Datum *value, bool eager, XtFigure *figure)
{
	ListCell *pin = spare_cell(keeper);
	Size size = xt_varlena_size(*value);
	XtOutline *outline;
	XtOutlineKey key;
	XtPacked bytes;
	bool shared = xt_outline_key(*value, &key);

	if (shared && (lfirst(pin) = xt_cached_find(&key, *value)) != NULL)
		return use_cached(lfirst(pin), value, figure);

	/* An outline is somewhat larger than its value.  Fetch none in vain. */
	size += size / 2;
	if (!(shared && xt_outlines_have_room(size)) && !has_private_room(keeper, size))
		return XT_OUT_OF_ROOM;

	bytes = xt_varlena_bytes(*value);
	xt_figure_read(figure, bytes.data, bytes.size);
	if (!eager && !(shared && xt_outlines_missed_before(&key)))
		return XT_NOT_WORTH;
	size = xt_outline_size(figure);
	outline = size > 0 ? build_outline(figure, size) : NULL;
	if (outline == NULL)
		return XT_NO_OUTLINE;

	if (shared && (lfirst(pin) = xt_cached_add(&key, *value, outline, size)) != NULL)
		return use_cached(lfirst(pin), value, figure);
	if (!has_private_room(keeper, size))
		return XT_OUT_OF_ROOM;
	xt_figure_of_outline(
		figure, memcpy(MemoryContextAllocHuge(keeper->context, size), outline, size));
	return XT_KEPT;
}
