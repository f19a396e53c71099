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

/* Tuples that are formed together.  More would be wasted on a scan with a LIMIT. */
#define BATCH XT_GROUP_SIZE

#define SINGLE_HEADER_SIZE MAXALIGN(SizeofHeapTupleHeader)

/* A tuple of one column, whose value is unpacked straight into it. */
typedef struct SingleTuple
{
	union
	{
		char data[SINGLE_HEADER_SIZE + XT_UNPACKED_SIZE];
		double alignment;
	};
	uint32 length; /* 0 if the tuple was not formed */
} SingleTuple;

typedef struct XtIndexOnlyScan
{
	HeapTupleData tuple;

	/* For an index of one column that is passed by reference, such as a Point. */
	bool single;
	SingleTuple *singles;
	int nsingles;     /* allocated */
	int formed_first; /* the hit whose tuple is the first of those */

	/* For other indexes, and for entries without a box. */
	HeapTupleHeader header;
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

	state->single = columns->natts == 1 && !TupleDescAttr(columns, 0)->attbyval &&
					layout->keys[0].returnable && layout->keys[0].packed &&
					layout->naxes <= XT_MAX_ORDINATES;
	state->key_rooms = palloc(keys_size);
	if (layout->included != NULL)
	{
		state->included_room = palloc(sizeof(XtPayloadRoom));
		size += sizeof(XtPayloadRoom) + (Size) columns->natts * MAXIMUM_ALIGNOF;
	}
	state->header = palloc0(size);
	HeapTupleHeaderSetNatts(state->header, columns->natts);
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
	HeapTupleHeader header = state->header;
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
	state->tuple.t_data = header;
	state->tuple.t_len = header->t_hoff + size;
}

/* A scan that finds one row at a time needs no room for a whole batch. */
static pg_noinline void
reserve_singles(XtScan *scan, int count)
{
	XtIndexOnlyScan *state = scan->index_only;
	bool varlena = TupleDescAttr(scan->desc->xs_hitupdesc, 0)->attlen == -1;

	state->nsingles = count == 1 ? 1 : BATCH;
	state->singles = MemoryContextAlloc(scan->workspace.context,
										state->nsingles * sizeof(SingleTuple));
	for (int i = 0; i < state->nsingles; i++)
	{
		HeapTupleHeader header = memset(state->singles[i].data, 0, SINGLE_HEADER_SIZE);

		HeapTupleHeaderSetNatts(header, 1);
		header->t_hoff = SINGLE_HEADER_SIZE;
		header->t_infomask = varlena ? HEAP_HASVARWIDTH : 0;
	}
}

/*
 * Each step is done for all entries before the next.  Restoring a point is a long chain
 * of arithmetic, and in this way the processor works on several chains at once.
 */
static void
form_singles(XtScan *scan, const XtFound *found, const uint8 *positions, int count)
{
	const XtLayout *layout = &scan->index->layout;
	const XtTree *tree = &found->tree->tree;
	XtColumn *column = &layout->keys[0].column;
	XtIndexOnlyScan *state = scan->index_only;
	Relation rel = scan->desc->indexRelation;
	int length = TupleDescAttr(scan->desc->xs_hitupdesc, 0)->attlen;
	Size stride = layout->naxes + 1;
	uint64 words[BATCH * (XT_MAX_ORDINATES + 1)];
	double ordinates[BATCH][XT_MAX_ORDINATES];
	XtPayload payloads[BATCH];
	XtPacked packed[BATCH];

	if (count > state->nsingles)
		reserve_singles(scan, count);
	xt_reader_renew(scan->reader);
	xt_check_status(
		xt_tree_read_entries(tree, found->leaf, positions, count, words, payloads), rel);
	for (int i = 0; i < count; i++)
		packed[i] = xt_entry_packed(rel, layout, words + i * stride, &payloads[i], 0,
									ordinates[i]);
	for (int i = 0; i < count; i++)
	{
		char *value = state->singles[i].data + SINGLE_HEADER_SIZE;
		Datum unpacked PG_USED_FOR_ASSERTS_ONLY;

		/*
		 * These rows may be dead.  After a rollback of ALTER TABLE, a dead row's value
		 * can be one that the column cannot pack, and unpack() would report damage.
		 */
		state->singles[i].length = 0;
		if (unlikely(packed[i].size == 0))
			continue;
		unpacked =
			column->key_class->unpack(column, words + i * stride, &packed[i], value);
		Assert(DatumGetPointer(unpacked) == value);
		state->singles[i].length =
			SINGLE_HEADER_SIZE + (length == -1 ? VARSIZE_ANY(value) : (Size) length);
	}
	xt_check_status(xt_tree_readable(tree), rel);
}

/* Form the tuple of the hit just found, and those of the next hits in its leaf. */
static pg_noinline void
form_ahead(XtScan *scan, const XtFound *found)
{
	int first = scan->next_hit - 1;
	int count = Min(scan->search.nhits - first, BATCH);
	uint8 positions[BATCH];

	for (int i = 0; i < count; i++)
		positions[i] = xt_hit_position(scan->search.hits[first + i]);
	form_singles(scan, found, positions, count);
	scan->index_only->formed_first = first;
	scan->formed_end = first + count;
}

/* False if the tuple was not formed. */
static inline bool
fetch_single(XtScan *scan, const XtFound *found)
{
	XtIndexOnlyScan *state = scan->index_only;
	int place = 0;

	/* Unless rows come in the order of their leaf, the next one lies in another. */
	if (scan->desc->numberOfOrderBys > 0 || scan->in_batch)
		form_singles(scan, found, &(uint8) {found->position}, 1);
	else
	{
		if (scan->next_hit > scan->formed_end)
			form_ahead(scan, found);
		place = scan->next_hit - 1 - state->formed_first;
	}
	state->tuple.t_data = (HeapTupleHeader) state->singles[place].data;
	state->tuple.t_len = state->singles[place].length;
	return state->tuple.t_len > 0;
}

static pg_noinline void
fetch_any(XtScan *scan, const XtFound *found)
{
	uint64 words[XT_MAX_ENTRY_WORDS];
	XtPayload payload;

	xt_reader_renew(scan->reader);
	xt_check_status(xt_tree_read_entry(&found->tree->tree, found->leaf, found->position,
									   words, &payload),
					scan->desc->indexRelation);
	form_tuple(scan, found->tree->root, words, &payload);
	xt_check_status(xt_tree_readable(&found->tree->tree), scan->desc->indexRelation);
}

void
xt_index_only_prefetch(XtScan *scan, const XtFound *found)
{
	XtNodeRef ref;
	XtItem item;

	/* Damage is reported when the entry is fetched. */
	xt_reader_renew(scan->reader);
	if (xt_tree_read(&found->tree->tree, found->leaf, 0, &ref) != XT_OK)
		return;
	item = xt_node_item(ref.node, found->position);
	for (size_t column = 0; column < ref.node->ncolumns; column++)
		__builtin_prefetch(item.codes + column * XT_GROUP_SIZE);
	__builtin_prefetch(item.remainder);
	if (!(ref.node->flags & XT_NODE_RAGGED))
		__builtin_prefetch(xt_node_payload_place(ref.node, found->position));
}

bool
xt_index_only_fetch(XtScan *scan, const XtFound *found)
{
	if (scan->index_only == NULL)
		scan->index_only = create(scan);
	if (!xt_scan_sees(scan, found))
		return false;
	if (!scan->index_only->single || found->tree->root != XT_ROOT_BOXED ||
		!fetch_single(scan, found))
		fetch_any(scan, found);
	return true;
}
