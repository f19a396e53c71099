/*
 * operands.h
 *	  The figures of the values that one argument of a test takes in a statement.
 */
#ifndef XT_OPERANDS_H
#define XT_OPERANDS_H

#include "utils/hsearch.h"

#include "exact/keeper.h"

/* What a value is recognised by.  Equal inline values are also compared in full. */
typedef struct XtOperandKey
{
	Oid toast_table; /* or InvalidOid if it is inline */
	uint32 id;       /* in that table; or the checksum of the value's first bytes */
	uint32 size;     /* if it is inline */
} XtOperandKey;

typedef struct XtOperands
{
	MemoryContext parent;
	Size limit;
	bool constant; /* the argument is always the same value */
	bool is_read;  /* it is also small, and this is its figure */
	XtFigure figure;

	/* What is remembered; both are NULL until something is. */
	XtKeeper *keeper;
	HTAB *known;

	struct XtOperand *last; /* the last one used, or NULL */
	XtOperandKey last_key;  /* of the last value seen, known or not */
	int repeats;            /* how often in a row it has come again */
	int64 misses;
	int64 hits;     /* since all was last forgotten */
	int64 refusals; /* likewise */
} XtOperands;

/* They take up to limit bytes, under the parent context, and go with that. */
extern void xt_operands_init(XtOperands *operands, MemoryContext parent, Size limit,
							 bool constant);

/*
 * Get the figure of a large or toasted geometry.  It lasts until the next call, or
 * as the current memory context.  often says that many tests of it will follow.
 * False if the value is better left to PostGIS.
 */
extern bool xt_operands_read_large(XtOperands *operands, Datum value, bool often,
								   XtFigure *figure);

/* The same for any geometry. */
static inline bool
xt_operands_read(XtOperands *operands, Datum value, bool often, XtFigure *figure)
{
	if (operands->is_read)
		*figure = operands->figure;
	else if (!xt_read_small(value, figure))
		return xt_operands_read_large(operands, value, often, figure);
	else if (operands->constant)
	{
		operands->figure = *figure;
		operands->is_read = true;
	}
	return true;
}

#endif
