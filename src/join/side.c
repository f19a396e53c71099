/*
 * side.c
 *	  Reads one side of a join ahead, and evaluates that side's part of the conditions.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "join/side.h"

/* PostGIS cuts a quarter circle into so many.  A collection may hold arcs too. */
#define PIECES_PER_ARC 32

void
xt_side_restart(XtSide *side)
{
	/* A child with changed parameters starts again by itself, when it is next read. */
	if (side->child->chgParam == NULL && (side->taken > 0 || side->ended))
		ExecReScan(side->child);
	xt_rows_clear(&side->rows);
	side->next = (XtCursor) {0};
	side->taken = 0;
	side->ended = false;
	side->whole = true;
}

void
xt_side_read_ahead(XtSide *side, uint64 count)
{
	for (; count > 0 && !side->ended; count--)
	{
		TupleTableSlot *slot;

		CHECK_FOR_INTERRUPTS();
		slot = ExecProcNode(side->child);
		side->ended = TupIsNull(slot);
		if (side->ended)
			return;
		slot_getsomeattrs(slot, side->ncolumns);
		(void) xt_rows_add(&side->rows, slot->tts_values, slot->tts_isnull);
		side->taken++;
	}
}

void
xt_side_compute_key(XtSide *side)
{
	XtJoinKey *key = &side->current.key;
	MemoryContext caller = xt_side_enter(side);

	*key = (XtJoinKey) {0};
	if (side->column >= 0)
	{
		key->value = side->values[side->column];
		key->isnull = side->isnull[side->column];
	}
	else
		key->value = ExecEvalExpr(side->expression, side->context, &key->isnull);
	if (side->radius != NULL && !key->isnull)
		key->distance =
			DatumGetFloat8(ExecEvalExpr(side->radius, side->context, &key->isnull));
	MemoryContextSwitchTo(caller);
}

bool
xt_side_compute_hash(XtSide *side, uint32 *hash)
{
	MemoryContext caller = xt_side_enter(side);
	bool isnull = false;

	for (int i = 0; i < side->nhash_keys && !isnull; i++)
	{
		XtHashKey *key = &side->hash_keys[i];
		Datum value = ExecEvalExpr(key->expression, side->context, &isnull);

		if (!isnull)
			*hash = hash_combine(*hash, DatumGetUInt32(FunctionCall1Coll(
											&key->hasher, key->collation, value)));
	}
	MemoryContextSwitchTo(caller);
	return !isnull;
}

Size
xt_prepared_size(Datum value)
{
	Size size = xt_varlena_size(value);
	XtSerialized read;
	uint32 type;

	if (xt_varlena_is_toasted(value) ||
		!xt_serialized_read(&read, VARDATA_ANY(DatumGetPointer(value)),
							VARSIZE_ANY_EXHDR(DatumGetPointer(value))) ||
		read.end - read.parts < XT_GS_PART_SIZE)
		return size;
	type = xt_read_uint32(read.parts);
	return type >= XT_GS_COLLECTION && type < XT_GS_TRIANGLE ? size * PIECES_PER_ARC
															 : size;
}

Size
xt_side_largest_shape(const XtSide *side)
{
	Size largest = 0;
	ListCell *cell;

	foreach(cell, side->shapes)
		if (!side->isnull[lfirst_int(cell)])
			largest = Max(largest, xt_prepared_size(side->values[lfirst_int(cell)]));
	return largest;
}
