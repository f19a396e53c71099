/*
 * rows.h
 *	  Copies of rows in a pile, each found by its offset there.
 */
#ifndef XT_JOIN_ROWS_H
#define XT_JOIN_ROWS_H

#include "access/tupdesc.h"

#include "join/pile.h"

/*
 * After the head come a Datum for each column, a flag for NULL for each, and the values
 * that are passed by reference.  The Datum of such a value is its offset from the head.
 */
typedef struct XtRow
{
	uint32 size;   /* a multiple of eight; 0 in the padding of a pile */
	uint32 number; /* counting from 0 */
	Datum values[FLEXIBLE_ARRAY_MEMBER];
} XtRow;

typedef struct XtRows
{
	XtPile pile;
	int ncolumns;
	int16 *lengths; /* typlen of each column; 0 if it is passed by value */
	uint32 count;
	double toasted; /* bytes that the rows' toasted values have when they are fetched */
	XtRow *copy;    /* of the row last read from the file */
	Size copy_size;
} XtRows;

/* They must not move, and must last as long as the current memory context. */
extern void xt_rows_init(XtRows *rows, TupleDesc columns, XtBudget *budget);
extern void xt_rows_clear(XtRows *rows);

/* Add a copy of a row, and return its offset. */
extern uint64 xt_rows_add(XtRows *rows, const Datum *values, const bool *isnull);

extern const XtRow *xt_rows_copy_out(XtRows *rows, uint64 offset);

/* Whether a row's address stays the same for as long as no row is added. */
static inline bool
xt_rows_are_in_memory(const XtRows *rows)
{
	return rows->pile.flushed == 0;
}

/* The row lasts until another is read or added. */
static inline const XtRow *
xt_rows_at(XtRows *rows, uint64 offset)
{
	Assert(offset < xt_pile_size(&rows->pile));
	if (unlikely(offset < rows->pile.flushed))
		return xt_rows_copy_out(rows, offset);
	return (const XtRow *) (rows->pile.buffer + (offset - rows->pile.flushed));
}

/* The same without the values that are passed by reference, which may be long. */
static inline const XtRow *
xt_rows_head_at(XtRows *rows, uint64 offset)
{
	Size size = offsetof(XtRow, values) + rows->ncolumns * (sizeof(Datum) + sizeof(bool));

	if (likely(offset >= rows->pile.flushed) || size > rows->copy_size)
		return xt_rows_at(rows, offset);
	xt_pile_copy_out(&rows->pile, offset, size, rows->copy);
	return rows->copy;
}

static inline void
xt_rows_prefetch(const XtRows *rows, uint64 offset)
{
	const XtPile *pile = &rows->pile;

	__builtin_prefetch(offset < pile->flushed ? (const char *) pile->mapping.data + offset
											  : pile->buffer + (offset - pile->flushed));
}

/* A place among the rows; all zero before the first. */
typedef struct XtCursor
{
	uint32 passed; /* rows before it */
	uint64 offset; /* of the next row, or of padding before that */
} XtCursor;

/* Step over the next row, and give it with its offset; NULL at the end. */
static inline const XtRow *
xt_rows_next(XtRows *rows, XtCursor *cursor, uint64 *offset)
{
	const XtRow *row;

	if (cursor->passed == rows->count)
		return NULL;
	row = xt_rows_at(rows, cursor->offset);
	if (unlikely(row->size == 0))
	{
		cursor->offset = TYPEALIGN64(XT_SEAL_BLOCK, cursor->offset);
		row = xt_rows_at(rows, cursor->offset);
	}
	Assert(row->number == cursor->passed);
	*offset = cursor->offset;
	cursor->offset += row->size;
	cursor->passed++;
	return row;
}

/* Fill in a row's columns.  They last as long as the row. */
static inline void
xt_rows_load(const XtRows *rows, const XtRow *row, Datum *values, bool *isnull)
{
	const bool *nulls = (const bool *) (row->values + rows->ncolumns);

	for (int i = 0; i < rows->ncolumns; i++)
	{
		values[i] = row->values[i] + (rows->lengths[i] != 0 ? PointerGetDatum(row) : 0);
		isnull[i] = nulls[i];
	}
}

#endif
