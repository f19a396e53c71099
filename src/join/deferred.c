/*
 * deferred.c
 *	  Sorts the pairs that a join has set aside by their kept rows.
 *
 * PostGIS prepares a large shape only if it is given the same one in call after call.  A
 * nested loop does that for its outer rows.  A stream alternates between the kept rows,
 * and each call would pay in full.  That holds for the join's own call where xtree is
 * unsure, and for any call above the join, also one inside a user's function.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"

#include "join/deferred.h"

/* The streamed row's own columns follow these. */
enum
{
	KEPT_AND_VERDICT, /* the kept row's offset, which is even, and 1 if the verdict is yes
					   */
	KEY_VALUE,        /* if it is computed */
	KEY_RADIUS,       /* if the side gives one */
	OWN_COLUMNS
};

/* The least that a sort can work in, in kB. */
#define LEAST_MEMORY 64

static void
make_slots(XtDeferred *deferred, XtSide *streamed)
{
	TupleDesc own = ExecGetResultType(streamed->child);
	TupleDesc columns = CreateTemplateTupleDesc(OWN_COLUMNS + own->natts);

	TupleDescInitEntry(columns, KEPT_AND_VERDICT + 1, NULL, INT8OID, -1, 0);
	TupleDescInitEntry(columns, KEY_VALUE + 1, NULL, BYTEAOID, -1, 0);
	TupleDescInitEntry(columns, KEY_RADIUS + 1, NULL, FLOAT8OID, -1, 0);
	for (AttrNumber i = 1; i <= (AttrNumber) own->natts; i++)
		TupleDescCopyEntry(columns, (AttrNumber) (OWN_COLUMNS + i), own, i);
	if (deferred->streamed != NULL)
	{
		ExecDropSingleTupleTableSlot(deferred->written);
		ExecDropSingleTupleTableSlot(deferred->read);
	}
	deferred->written = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
	deferred->read = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
	deferred->streamed = streamed;
}

static void
begin_sort(XtDeferred *deferred, XtSide *streamed)
{
	MemoryContext caller = MemoryContextSwitchTo(deferred->context);
	AttrNumber column = KEPT_AND_VERDICT + 1;
	Oid order = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	if (deferred->streamed != streamed)
		make_slots(deferred, streamed);
	deferred->sort = tuplesort_begin_heap(
		deferred->read->tts_tupleDescriptor, 1, &column, &order, &collation, &nulls_first,
		(int) Min(Max(deferred->memory / 1024, LEAST_MEMORY), PG_INT32_MAX), NULL,
		TUPLESORT_NONE);
	MemoryContextSwitchTo(caller);
}

void
xt_defer(XtDeferred *deferred, XtSide *streamed, uint64 kept, XtVerdict verdict)
{
	TupleTableSlot *slot;

	Assert(!deferred->sorted && streamed->current.has_key && verdict != XT_NO);
	if (deferred->sort == NULL)
		begin_sort(deferred, streamed);
	Assert(deferred->streamed == streamed);
	slot = ExecClearTuple(deferred->written);
	slot->tts_values[KEPT_AND_VERDICT] = UInt64GetDatum(kept | (verdict == XT_YES));
	slot->tts_isnull[KEPT_AND_VERDICT] = false;
	slot->tts_values[KEY_VALUE] = streamed->current.key.value;
	slot->tts_isnull[KEY_VALUE] = streamed->column >= 0;
	slot->tts_values[KEY_RADIUS] = Float8GetDatum(streamed->current.key.distance);
	slot->tts_isnull[KEY_RADIUS] = streamed->radius == NULL;
	memcpy(slot->tts_values + OWN_COLUMNS, streamed->values,
		   streamed->ncolumns * sizeof(Datum));
	memcpy(slot->tts_isnull + OWN_COLUMNS, streamed->isnull,
		   streamed->ncolumns * sizeof(bool));
	tuplesort_puttupleslot(deferred->sort, ExecStoreVirtualTuple(slot));
	deferred->count++;
}

bool
xt_deferred_next(XtDeferred *deferred, uint64 *kept, XtVerdict *verdict)
{
	XtSide *side = deferred->streamed;
	TupleTableSlot *slot = deferred->read;

	Assert(deferred->sort != NULL);
	if (!deferred->sorted)
		tuplesort_performsort(deferred->sort);
	deferred->sorted = true;
	if (!tuplesort_gettupleslot(deferred->sort, true, false, slot, NULL))
	{
		xt_deferred_clear(deferred);
		return false;
	}
	slot_getallattrs(slot);
	*kept = DatumGetUInt64(slot->tts_values[KEPT_AND_VERDICT]) & ~UINT64CONST(1);
	*verdict =
		DatumGetUInt64(slot->tts_values[KEPT_AND_VERDICT]) & 1 ? XT_YES : XT_UNSURE;

	xt_side_forget_row(side);
	memcpy(side->values, slot->tts_values + OWN_COLUMNS, side->ncolumns * sizeof(Datum));
	memcpy(side->isnull, slot->tts_isnull + OWN_COLUMNS, side->ncolumns * sizeof(bool));
	side->current.key = (XtJoinKey) {
		.value =
			side->column >= 0 ? side->values[side->column] : slot->tts_values[KEY_VALUE],
		.distance =
			side->radius != NULL ? DatumGetFloat8(slot->tts_values[KEY_RADIUS]) : 0};
	side->current.has_key = true;
	return true;
}

void
xt_deferred_clear(XtDeferred *deferred)
{
	if (deferred->sort == NULL)
		return;
	ExecClearTuple(deferred->read);
	tuplesort_end(deferred->sort);
	deferred->sort = NULL;
	deferred->sorted = false;
	deferred->count = 0;
}
