/*
 * index_only.c
 *	  Returning a row's values from the index.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "utils/rel.h"

#include "access/callbacks.h"
#include "access/scan.h"
#include "compat.h"
#include "errors.h"

typedef struct XtIndexOnlyScan
{
	HeapTupleData tuple;
	bool single_varlena; /* the one column is unpacked straight into the tuple */
	char *key_rooms;
	XtPayloadRoom *included_room;
} XtIndexOnlyScan;

bool
xt_can_return(Relation rel, int attribute)
{
	XtColumnFormat formats[XT_MAX_COLUMNS];
	XtIndex *index = NULL;
	XtLayout layout;

	if (attribute > IndexRelationGetNumberOfKeyAttributes(rel))
		return true;
	if (rel->rd_rel->relkind == RELKIND_INDEX && rel->rd_index->indisready &&
		(RelationIsPermanent(rel) || !RecoveryInProgress()) &&
		!RELATION_IS_OTHER_TEMP(rel))
		index = xt_index_find(rel);
	if (index != NULL)
		return index->layout.keys[attribute - 1].returnable;

	/* With no metapage to read, answer for an index built now. */
	(void) xt_formats_for_build(rel, formats);
	xt_layout_init(&layout, rel, XT_FORMAT_NEWEST, formats);
	return layout.keys[attribute - 1].returnable;
}

static XtIndexOnlyScan *
create(XtScan *scan)
{
	const XtLayout *layout = &scan->index->layout;
	TupleDesc columns = RelationGetDescr(scan->desc->indexRelation);
	MemoryContext caller = MemoryContextSwitchTo(scan->workspace.context);
	XtIndexOnlyScan *state = palloc0(sizeof(XtIndexOnlyScan));
	Size keys_size = (Size) layout->nkeys * XT_UNPACKED_SIZE;
	Size size = MAXALIGN(SizeofHeapTupleHeader + BITMAPLEN(columns->natts)) + keys_size;

	state->single_varlena =
		columns->natts == 1 && TupleDescAttr(columns, 0)->attlen == -1;
	state->key_rooms = palloc(keys_size);
	if (layout->included != NULL)
	{
		state->included_room = palloc(sizeof(XtPayloadRoom));
		size += sizeof(XtPayloadRoom) + (Size) columns->natts * MAXIMUM_ALIGNOF;
	}
	state->tuple.t_data = palloc0(size);
	HeapTupleHeaderSetNatts(state->tuple.t_data, columns->natts);
	scan->desc->xs_hitup = &state->tuple;
	scan->desc->xs_hitupdesc = columns;
	scan->reader->index_only_scan = scan->desc;
	MemoryContextSwitchTo(caller);
	return state;
}

static void
form_tuple(XtScan *scan, XtRoot root, const uint64 *words, const XtPayload *payload)
{
	const XtLayout *layout = &scan->index->layout;
	Relation rel = scan->desc->indexRelation;
	XtIndexOnlyScan *state = scan->index_only;
	HeapTupleHeader header = state->tuple.t_data;
	TupleDesc columns = RelationGetDescr(rel);
	Datum values[INDEX_MAX_KEYS];
	bool isnull[INDEX_MAX_KEYS];
	Size size;

	for (int i = 0; i < layout->nkeys; i++)
	{
		isnull[i] = !layout->keys[i].returnable ||
					xt_entry_state(layout, root, words, i) == XT_KEY_NULL;
		if (!isnull[i])
			values[i] =
				xt_entry_key_value(rel, layout, words, payload, i,
								   state->key_rooms + (Size) i * XT_UNPACKED_SIZE);
	}
	if (layout->included != NULL)
		xt_entry_included(rel, layout, payload, values + layout->nkeys,
						  isnull + layout->nkeys, state->included_room);
	size = heap_compute_data_size(columns, values, isnull);
	header->t_hoff = MAXALIGN(SizeofHeapTupleHeader + BITMAPLEN(columns->natts));
	memset((char *) header + header->t_hoff, 0, size);
	heap_fill_tuple(columns, values, isnull, (char *) header + header->t_hoff, size,
					&header->t_infomask, header->t_bits);
	state->tuple.t_len = header->t_hoff + size;
}

/* The common index on a Point column, without the copies of form_tuple(). */
static inline void
form_single(XtScan *scan, const uint64 *words, const XtPayload *payload)
{
	HeapTuple tuple = &scan->index_only->tuple;
	char *data = (char *) tuple->t_data + MAXALIGN(SizeofHeapTupleHeader);
	Datum value = xt_entry_key_value(scan->desc->indexRelation, &scan->index->layout,
									 words, payload, 0, data);

	Assert(DatumGetPointer(value) == data);
	tuple->t_data->t_hoff = MAXALIGN(SizeofHeapTupleHeader);
	tuple->t_data->t_infomask = HEAP_HASVARWIDTH;
	tuple->t_len = tuple->t_data->t_hoff + VARSIZE_ANY(DatumGetPointer(value));
}

bool
xt_index_only_fetch(XtScan *scan, const XtFound *found)
{
	const XtLayout *layout = &scan->index->layout;
	uint64 words[XT_MAX_ENTRY_WORDS];
	XtPayload payload;

	if (scan->index_only == NULL)
		scan->index_only = create(scan);
	if (!xt_scan_sees(scan, found))
		return false;
	xt_reader_renew(scan->reader);
	xt_check_status(xt_tree_read_entry(&found->tree->tree, found->leaf, found->position,
									   words, &payload),
					scan->desc->indexRelation);
	if (scan->index_only->single_varlena && layout->keys[0].returnable &&
		found->tree->root == XT_ROOT_BOXED)
		form_single(scan, words, &payload);
	else
		form_tuple(scan, found->tree->root, words, &payload);
	xt_check_status(xt_tree_readable(&found->tree->tree), scan->desc->indexRelation);
	return true;
}
