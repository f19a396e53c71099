/*
 * read.c
 *	  Reading objects through a view, and deciding how long they are trusted.
 *
 * The kernel may drop a mapped page and read it anew, so a verification holds
 * only for one round, until xt_view_expire().  Within a round an object is read
 * in place with no further check.  Bytes that are to be written again are never
 * trusted in that way: they are copied, and the copy is verified.
 */
#include "storage/cache.h"
#include "storage/view.h"

#define CACHE_LINE 64

/* Ask for this much of an object at once; beyond it, the processor keeps ahead. */
#define MAX_PREFETCH 4096

void
xt_view_expire(XtView *view)
{
	view->table.round++;
	if (view->table.checkpoint != NULL)
		xt_seal_expire(&view->table.checkpoint->seal);
}

/* The first mapped file of a view that has an unreadable page, or NULL. */
static const XtSharedFile *
find_unreadable(const XtView *view)
{
	const XtSharedFile *shared = view->table.checkpoint;

	for (uint32_t i = 0; shared == NULL || !shared->mapping.unreadable; i++)
	{
		if (i == view->manifest.head.nsegments)
			return NULL;
		shared = view->segments[i].shared;
	}
	return shared;
}

/*
 * Have the next view made from the files again, with new mappings and, if need
 * be, from the fallback.  Then the damage lasts no longer here than on disk.
 */
static XtStatus
distrust(XtView *view, XtStatus status)
{
	const XtSharedFile *unreadable = find_unreadable(view);

	if (unreadable != NULL)
		status = xt_shared_file_damaged(unreadable);
	xt_store_forget_after(view->store, XT_EPOCH_NONE); /* which may free the view */
	return status;
}

XtStatus
xt_view_find_unreadable(XtView *view)
{
	return find_unreadable(view) != NULL ? distrust(view, XT_CORRUPT) : XT_OK;
}

/* Fill in all of an object but its bytes and tombstones, from a verified locator. */
static XtStatus
describe(const XtView *view, XtNodeId id, const XtLocator *locator, XtObject *object)
{
	if (locator->tag != (uint8_t) id || locator->size == 0)
		return xt_table_unknown_id(id);
	XT_TRY(xt_manifest_check_place(&view->manifest, locator->segment, locator->offset,
								   locator->size));
	object->size = locator->size;
	object->kind = view->segments[locator->segment].kind;
	return XT_OK;
}

/* Point an object at its verified bytes: in the cache, in room, or else in place. */
static XtStatus
fetch(XtView *view, const XtLocator *locator, XtPlatform *platform, XtBytes *room,
	  XtObject *object)
{
	XtStore *store = view->store;
	const XtSegment *segment = xt_manifest_segment(&view->manifest, locator->segment);
	const XtOpenSegment *open = &view->segments[locator->segment];

	if (open->data == NULL)
		return xt_cache_read(store, segment, open->shared->file, locator, object);

	xt_segment_will_read(&store->files, segment, open, locator);
	object->data = open->data + locator->offset;
	for (size_t at = 0; at < object->size && at < MAX_PREFETCH; at += CACHE_LINE)
		__builtin_prefetch(object->data + at);
	if (room != NULL)
	{
		/* With its padding, so that it looks as it does in the mapping. */
		room->size = 0;
		XT_TRY(xt_bytes_append(platform, room, object->data,
							   xt_place_bytes(segment, locator->size)));
		object->data = room->data;
	}
	XT_TRY(xt_segment_verify(&store->files, segment, locator, object->data));
	return store->options.check_object != NULL ? store->options.check_object(object)
											   : XT_OK;
}

static XtStatus
verify_in_place(XtView *view, XtNodeId id, XtObject *object)
{
	XtObjectTable *table = &view->table;
	uint32_t handle = xt_id_handle(id);
	XtTableSection *section;
	XtLocator locator;

	if (!xt_table_covers(table, id))
		return xt_table_unknown_id(id);
	locator = *xt_table_locator(table, handle, &object->tombstones);
	XT_TRY(xt_table_verify(table, handle));
	XT_TRY(describe(view, id, &locator, object));
	XT_TRY(fetch(view, &locator, NULL, NULL, object));
	if (view->segments[locator.segment].data == NULL)
		return XT_OK;

	section = xt_table_section(table, handle);
	if (section->round != table->round)
		section->verified = 0;
	section->round = table->round;
	section->verified |= xt_handle_bit(handle);
	return XT_OK;
}

/* The rest of xt_view_read(): a round's first read, one through the cache, a bad id. */
__attribute__((noinline)) static XtStatus
read_unverified(XtView *view, XtNodeId id, XtObject *object)
{
	XtStatus status = verify_in_place(view, id, object);

	return status == XT_OK ? XT_OK : distrust(view, status);
}

XtStatus
xt_view_read(XtView *view, XtNodeId id, XtObject *object)
{
	const XtObjectTable *table = &view->table;
	uint32_t handle = xt_id_handle(id);
	const XtOpenSegment *segment;
	const XtLocator *locator;

	/* Only a live, mapped object with a checked locator counts as verified. */
	if (__builtin_expect(!xt_table_covers(table, id) || !xt_table_trusts(table, handle),
						 0))
		return read_unverified(view, id, object);
	locator = xt_table_locator(table, handle, &object->tombstones);
	if (__builtin_expect(locator->tag != (uint8_t) id, 0))
		return read_unverified(view, id, object);

	segment = &view->segments[locator->segment];
	object->data = segment->data + locator->offset;
	object->size = locator->size;
	object->kind = segment->kind;
	return XT_OK;
}

void
xt_view_prefetch(const XtView *view, XtNodeId id)
{
	const XtLocator *locator = xt_table_find(&view->table, id, NULL);
	const uint8_t *data;

	if (locator == NULL || locator->segment >= view->manifest.head.nsegments)
		return;
	data = view->segments[locator->segment].data;
	if (data != NULL)
		xt_prefetch_object(data + locator->offset);
}

static XtStatus
make_copy(XtView *view, XtNodeId id, XtCopies *copies, XtObject *object)
{
	XtTombstones tombstones;
	XtLocator locator;
	XtCopy *copy;

	if (!xt_table_covers(&view->table, id))
		return xt_table_unknown_id(id);
	XT_TRY(xt_table_read(&view->table, xt_id_handle(id), &locator, &tombstones));
	XT_TRY(describe(view, id, &locator, object));

	copy = &copies->of_kind[object->kind];
	copy->id = XT_NO_NODE;
	copy->tombstones = tombstones;
	object->tombstones = locator.tombstones != 0 ? &copy->tombstones : NULL;
	XT_TRY(fetch(view, &locator, copies->platform, &copy->bytes, object));
	copy->object = *object;

	/* The cache's own copy is as good, but lasts only until the next read. */
	if (object->data == copy->bytes.data)
		copy->id = id;
	return XT_OK;
}

XtStatus
xt_view_read_copy(XtView *view, XtNodeId id, XtCopies *copies, XtObject *object)
{
	XtStatus status;

	for (int kind = 0; kind < XT_OBJECT_KINDS && id != XT_NO_NODE; kind++)
	{
		if (copies->of_kind[kind].id != id)
			continue;
		*object = copies->of_kind[kind].object;
		return XT_OK;
	}
	status = make_copy(view, id, copies, object);
	return status == XT_OK ? XT_OK : distrust(view, status);
}

void
xt_copies_free(XtCopies *copies)
{
	for (int kind = 0; kind < XT_OBJECT_KINDS; kind++)
	{
		xt_bytes_free(copies->platform, &copies->of_kind[kind].bytes);
		copies->of_kind[kind].id = XT_NO_NODE;
	}
}
