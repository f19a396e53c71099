/*
 * rows.c
 *	  Lays rows out in a pile.  A toasted value stays toasted, as in a tuple store.
 */
#include "postgres.h"

#include "utils/datum.h"
#include "utils/expandeddatum.h"
#include "utils/memutils.h"

#include "join/rows.h"
#include "keys/key.h"
#include "keys/varlena.h"

void
xt_rows_init(XtRows *rows, TupleDesc columns, XtBudget *budget)
{
	*rows = (XtRows) {.ncolumns = columns->natts,
					  .lengths = palloc(columns->natts * sizeof(int16))};
	xt_pile_init(&rows->pile, budget);
	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		rows->lengths[i] = column->attbyval ? 0 : column->attlen;
	}
}

void
xt_rows_clear(XtRows *rows)
{
	xt_pile_clear(&rows->pile);
	rows->count = 0;
	rows->toasted = 0;
}

static inline bool
is_expanded(Datum value, int length)
{
	return length == -1 && VARATT_IS_EXTERNAL_EXPANDED(DatumGetPointer(value));
}

/* Find where a value goes in a row that has so many bytes already, and its size. */
static inline Size
place_value(Size used, Datum value, int length, Size *size)
{
	const char *bytes = DatumGetPointer(value);

	if (unlikely(is_expanded(value, length)))
		*size = EOH_get_flat_size(DatumGetEOHP(value));
	else if (length != -1)
		*size = datumGetSize(value, false, length);
	else
	{
		*size = VARSIZE_ANY(bytes);
		if (VARATT_IS_1B(bytes))
			return used;
	}
	return MAXALIGN(used);
}

static Size
measure(const XtRows *rows, const Datum *values, const bool *isnull, Size used)
{
	for (int i = 0; i < rows->ncolumns; i++)
	{
		Size size;

		if (isnull[i] || rows->lengths[i] == 0)
			continue;
		used = place_value(used, values[i], rows->lengths[i], &size);
		used += size;
	}
	return TYPEALIGN(sizeof(uint64), used);
}

uint64
xt_rows_add(XtRows *rows, const Datum *values, const bool *isnull)
{
	Size used = offsetof(XtRow, values) + rows->ncolumns * (sizeof(Datum) + sizeof(bool));
	Size total = measure(rows, values, isnull, used);
	uint64 offset;
	XtRow *row;

	if (unlikely(rows->count == PG_UINT32_MAX || total > PG_UINT32_MAX))
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("a spatial join cannot keep so many rows, or so large a row"),
				errhint("Set xtree.enable_join to off for this query."));
	row = xt_pile_append(&rows->pile, total, &offset);
	row->size = (uint32) total;
	row->number = rows->count++;
	for (int i = 0; i < rows->ncolumns; i++)
	{
		int length = rows->lengths[i];
		Size size;

		((bool *) (row->values + rows->ncolumns))[i] = isnull[i];
		row->values[i] = isnull[i] ? (Datum) 0 : values[i];
		if (isnull[i] || length == 0)
			continue;
		used = place_value(used, values[i], length, &size);
		if (unlikely(is_expanded(values[i], length)))
			EOH_flatten_into(DatumGetEOHP(values[i]), (char *) row + used, size);
		else
			memcpy((char *) row + used, DatumGetPointer(values[i]), size);
		if (length == -1 && unlikely(xt_varlena_is_toasted(values[i])))
			rows->toasted += (double) xt_varlena_size(values[i]);
		row->values[i] = (Datum) used;
		used += size;
	}
	return offset;
}

const XtRow *
xt_rows_copy_out(XtRows *rows, uint64 offset)
{
	/* One copy takes in most rows, and the head of any other. */
	Size size = Min(PG_CACHE_LINE_SIZE, rows->pile.flushed - offset);

	for (;;)
	{
		if (unlikely(size > rows->copy_size))
		{
			XtRow *larger = MemoryContextAllocHuge(rows->pile.context, size + size / 2);

			if (rows->copy != NULL)
				pfree(rows->copy);
			rows->copy = larger;
			rows->copy_size = size + size / 2;
		}
		xt_pile_copy_out(&rows->pile, offset, size, rows->copy);
		if (rows->copy->size <= size)
			return rows->copy;
		size = rows->copy->size;
	}
}
