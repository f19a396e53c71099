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
use_cached(const XtCached *cached, XtSurface surface, Datum *value, XtOperand *operand)
{
	if (xt_cached_value(cached) != (Datum) 0)
		*value = xt_cached_value(cached);
	xt_operand_of_outline(operand, surface, xt_cached_outline(cached));
	return XT_KEPT;
}

static bool
has_private_room(const XtKeeper *keeper, Size size)
{
	return MemoryContextMemAllocated(keeper->context, true) + size <= keeper->limit;
}

/* The outline is made in the current context, as its scratch memory is. */
static void *
build_outline(const XtOperand *operand, XtSurface surface, Size size)
{
	void *outline = MemoryContextAllocHuge(CurrentMemoryContext, size);
	XtWorkspace workspace;

	if (xt_operand_build_outline(operand, surface,
								 xt_workspace_init(&workspace, CurrentMemoryContext),
								 outline) == XT_OK)
		return outline;
	pfree(outline);
	return NULL;
}

XtKeeping
xt_keep(XtKeeper *keeper, XtSurface surface, Datum *value, bool eager, XtOperand *operand)
{
	ListCell *pin = spare_cell(keeper);
	Size size = xt_varlena_size(*value);
	void *outline;
	XtOutlineKey key;
	bool shared = !xt_is_small(*value) && xt_outline_key(*value, surface, &key);

	if (shared && (lfirst(pin) = xt_cached_find(&key, *value)) != NULL)
		return use_cached(lfirst(pin), surface, value, operand);

	/* An outline is somewhat larger than its value.  Fetch none in vain. */
	size += size / 2;
	if (!(shared && xt_outlines_have_room(size)) && !has_private_room(keeper, size))
		return XT_OUT_OF_ROOM;

	xt_operand_read(operand, surface, xt_varlena_bytes(*value));
	if (!eager && !(shared && xt_outlines_missed_before(&key)))
		return XT_NOT_WORTH;
	size = xt_operand_outline_size(operand, surface);
	outline = size > 0 ? build_outline(operand, surface, size) : NULL;
	if (outline == NULL)
		return XT_NO_OUTLINE;

	if (shared && (lfirst(pin) = xt_cached_add(&key, *value, outline, size)) != NULL)
		return use_cached(lfirst(pin), surface, value, operand);
	if (!has_private_room(keeper, size))
		return XT_OUT_OF_ROOM;
	xt_operand_of_outline(
		operand, surface,
		memcpy(MemoryContextAllocHuge(keeper->context, size), outline, size));
	return XT_KEPT;
}
