/*
 * entry.c
 *	  From a row's values to an entry, and back.
 *
 * A payload has first the part of each packed key: a byte with its size, and
 * what pack() wrote, or the short form of that.  A part that ends the payload goes
 * without the size.  Then come the INCLUDE columns: a bit for each, set if it is
 * not NULL, and their values as they would lie in a heap tuple.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heaptoast.h"
#include "access/htup_details.h"
#include "access/toast_internals.h"
#include "utils/rel.h"

#include "compat.h"
#include "errors.h"
#include "index/entry.h"

static void
check_size(Relation rel, const XtLayout *layout, Size payload_size)
{
	Size size = (layout->shape_with_states.naxes + 1) * sizeof(uint64) + payload_size;

	if (size > XT_MAX_ENTRY_SIZE)
		ereport(
			ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg(
				"index row size %zu exceeds the maximum of %d bytes for xtree index \"%s\"",
				size, XT_MAX_ENTRY_SIZE, RelationGetRelationName(rel)),
			errhint("Leave columns with long values out of INCLUDE."));
}

/* Bring a value in from the TOAST table, and compress it if it is long. */
static Datum
inline_value(Form_pg_attribute attribute, Datum value)
{
	struct varlena *varlena = (struct varlena *) DatumGetPointer(value);
	Datum compressed = (Datum) 0;

	if (VARATT_IS_EXTERNAL(varlena))
		varlena = detoast_external_attr(varlena);
	if (!VARATT_IS_EXTENDED(varlena) && VARSIZE(varlena) > TOAST_INDEX_TARGET &&
		(attribute->attstorage == TYPSTORAGE_EXTENDED ||
		 attribute->attstorage == TYPSTORAGE_MAIN))
		compressed =
			toast_compress_datum(PointerGetDatum(varlena), attribute->attcompression);
	return compressed != (Datum) 0 ? compressed : PointerGetDatum(varlena);
}

/* Add the INCLUDE columns to a payload, and return its new size. */
static Size
add_included(Relation rel, const XtLayout *layout, const Datum *values,
			 const bool *isnull, char *payload, Size size)
{
	TupleDesc included = layout->included;
	bool *nulls = unconstify(bool *, isnull);
	Size bitmap_size = BITMAPLEN(included->natts);
	Datum inlined[INDEX_MAX_KEYS] = {0};
	XtPayloadRoom aligned;
	uint16 infomask = 0;
	Size data_size;

	for (int i = 0; i < included->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(included, i);

		inlined[i] = !isnull[i] && attribute->attlen == -1
						 ? inline_value(attribute, values[i])
						 : values[i];
	}
	data_size = heap_compute_data_size(included, inlined, nulls);
	check_size(rel, layout, size + bitmap_size + data_size);
	memset(aligned.data, 0, data_size);
	heap_fill_tuple(included, inlined, nulls, aligned.data, data_size, &infomask,
					(bits8 *) payload + size);
	memcpy(payload + size + bitmap_size, aligned.data, data_size);
	return size + bitmap_size + data_size;
}

/* Write the part of a packed key that is not NULL, and return its size. */
static inline Size
pack_key(XtKey *key, const uint64 *words, Datum value, char *part)
{
	XtColumn *column = &key->column;
	char plain[XT_MAX_PACKED_SIZE];
	Size size = column->key_class->pack(column, value, key->shortened ? plain : part);

	if (!key->shortened)
		return size;
	return xt_ordinates_shorten(&column->ordinates, words + key->first_axis, plain, size,
								part);
}

static Size
form_payload(Relation rel, const XtLayout *layout, const uint64 *words,
			 const Datum *values, const bool *isnull, char *payload)
{
	Size size = 0;

	StaticAssertStmt(XT_MAX_COLUMNS * (XT_MAX_PACKED_SIZE + 2) +
							 XT_MAX_AXES * sizeof(uint64) <
						 XT_MAX_ENTRY_SIZE,
					 "the keys alone always fit");
	for (int i = 0; i < layout->nkeys; i++)
	{
		Size start = size + (i == layout->last_packed ? 0 : 1);
		Size packed;

		if (!layout->keys[i].packed)
			continue;
		packed =
			isnull[i] ? 0 : pack_key(&layout->keys[i], words, values[i], payload + start);
		if (start > size)
			payload[size] = (char) packed;
		size = start + packed;
	}
	if (layout->included == NULL)
		return size;
	return add_included(rel, layout, values + layout->nkeys, isnull + layout->nkeys,
						payload, size);
}

void
xt_entry_form(Relation rel, const XtLayout *layout, ItemPointer tid, const Datum *values,
			  const bool *isnull, XtEntry *entry, XtPayloadRoom *room)
{
	entry->root = XT_ROOT_BOXED;
	for (int i = 0; i < layout->nkeys; i++)
	{
		XtColumn *column = &layout->keys[i].column;
		uint64 *words = entry->words + layout->keys[i].first_axis;
		XtKeyState state = isnull[i]
							   ? XT_KEY_NULL
							   : column->key_class->extract(column, values[i], words);

		entry->words[layout->naxes + i] = state;
		if (likely(state == XT_KEY_BOXED))
			continue;
		for (int axis = 0; axis < column->naxes; axis++)
			words[axis] =
				column->key_class->axis_kind == XT_AXIS_SPAN ? xt_span_word(0, 0) : 0;
		entry->root =
			Max(entry->root, state == XT_KEY_ODD ? XT_ROOT_ODD : XT_ROOT_BOXLESS);
	}
	entry->words[xt_layout_shape(layout, entry->root)->naxes] = xt_tid_ref(tid);
	entry->payload = (XtPayload) {.data = (const uint8 *) room->data};
	if (layout->boxed_shape.has_payload)
		entry->payload.size =
			form_payload(rel, layout, entry->words, values, isnull, room->data);
}

static void
check_payload(Relation rel, bool sound)
{
	if (unlikely(!sound))
		xt_check_status(xt_fail(XT_CORRUPT, 0, "an entry's payload is malformed"), rel);
}

/* What is left of a payload after the parts of all keys before this key. */
static XtPacked
skip_keys(Relation rel, const XtLayout *layout, const XtPayload *payload, int key)
{
	XtPacked rest = {(const char *) payload->data, payload->size};

	for (int i = 0; i < key; i++)
	{
		Size size;

		if (!layout->keys[i].packed)
			continue;
		check_payload(rel, rest.size > 0 && rest.size > (uint8) rest.data[0]);
		size = 1 + (uint8) rest.data[0];
		rest = (XtPacked) {rest.data + size, rest.size - size};
	}
	return rest;
}

XtPacked
xt_entry_packed(Relation rel, const XtLayout *layout, const uint64 *words,
				const XtPayload *payload, int key, double *room)
{
	const XtKey *packed = &layout->keys[key];
	XtPacked rest = skip_keys(rel, layout, payload, key);

	if (key != layout->last_packed)
	{
		check_payload(rel, rest.size > 0 && rest.size > (uint8) rest.data[0]);
		rest = (XtPacked) {rest.data + 1, (uint8) rest.data[0]};
	}
	if (packed->shortened)
	{
		rest.data =
			xt_ordinates_restore(&packed->column.ordinates, words + packed->first_axis,
								 rest.data, &rest.size, room);
		check_payload(rel, rest.data != NULL);
	}
	check_payload(rel, rest.size <= XT_MAX_PACKED_SIZE);
	return rest;
}

Size
xt_entry_key_end(Relation rel, const XtLayout *layout, const XtPayload *payload, int key)
{
	if (key == layout->last_packed)
		return payload->size;
	return payload->size - skip_keys(rel, layout, payload, key + 1).size;
}

Datum
xt_entry_key_value(Relation rel, const XtLayout *layout, const uint64 *words,
				   const XtPayload *payload, int key, char *room)
{
	XtColumn *column = &layout->keys[key].column;
	double ordinates[XT_MAX_ORDINATES];
	XtPacked packed = {0};

	if (layout->keys[key].packed)
		packed = xt_entry_packed(rel, layout, words, payload, key, ordinates);
	return column->key_class->unpack(column, words + layout->keys[key].first_axis,
									 &packed, room);
}

void
xt_entry_included(Relation rel, const XtLayout *layout, const XtPayload *payload,
				  Datum *values, bool *isnull, XtPayloadRoom *room)
{
	TupleDesc included = layout->included;
	XtPacked rest = skip_keys(rel, layout, payload, layout->nkeys);
	const bits8 *bitmap = (const bits8 *) rest.data;
	Size bitmap_size = BITMAPLEN(included->natts);
	Size offset = 0;

	check_payload(rel, rest.size >= bitmap_size && rest.size <= XT_MAX_ENTRY_SIZE);
	memcpy(room->data, rest.data + bitmap_size, rest.size - bitmap_size);
	for (int i = 0; i < included->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(included, i);

		isnull[i] = att_isnull(i, bitmap);
		if (isnull[i])
			continue;
		offset = att_align_pointer(offset, attribute->attalign, attribute->attlen,
								   room->data + offset);
		values[i] = fetchatt(attribute, room->data + offset);
		offset = att_addlength_pointer(offset, attribute->attlen, room->data + offset);
		check_payload(rel, offset <= rest.size - bitmap_size);
	}
}
