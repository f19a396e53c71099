/*
 * operands.h
 *	  The operands of the values that one argument of a test takes in a statement.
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
	uint32 surface;  /* XtSurface */
} XtOperandKey;

/*
 * The outlines that are remembered for any number of arguments.  Reading one argument
 * may empty the pool, so two operands that are used together need a pool each.
 */
typedef struct XtOperandPool
{
	MemoryContext parent;
	Size limit;
	XtKeeper *keeper; /* NULL until something is remembered */
	HTAB *known;      /* likewise */
	uint64 age;       /* how often the pool was emptied */
	int64 misses;
	int64 hits;     /* since the pool was last emptied */
	int64 refusals; /* likewise */
} XtOperandPool;

typedef struct XtOperands
{
	XtOperandPool *pool;
	XtSurface surface;
	bool constant;     /* the argument is always the same value */
	bool is_read;      /* the argument is constant and small, and operand is set */
	XtOperand operand; /* of such an argument */

	struct XtRemembered *last; /* the last value used, or NULL */
	uint64 age;                /* of the pool at that time */
	XtOperandKey last_key;     /* of the last value seen, remembered or not */
	int repeats;               /* how often in a row that value has come again */
	int refusals;              /* how often in a row the pool had no room, and no hit */
	int64 hits_at_refusal;

	/* The caller sets tries_heads if boxes often decide, and then minds gave_head. */
	bool tries_heads;
	bool gave_head;      /* the operand last read has only the value's box */
	uint32 futile_heads; /* in a row; the caller resets it when a head has decided */
} XtOperands;

/* Its outlines take up to limit bytes, under the parent context, and go with that. */
static inline XtOperandPool
xt_operand_pool(MemoryContext parent, Size limit)
{
	return (XtOperandPool) {.parent = parent, .limit = limit};
}

static inline XtOperands
xt_operands(XtOperandPool *pool, XtSurface surface, bool constant)
{
	return (XtOperands) {.pool = pool, .surface = surface, .constant = constant};
}

/*
 * Get the operand of a large or toasted value.  It lasts until the pool is next used, or
 * as long as the current memory context.  often says that many tests of it will follow.
 * False if the value is better left to PostGIS.
 */
extern bool xt_operands_read_large(XtOperands *operands, Datum value, bool often,
								   XtOperand *operand);

/* The same for the value last read, of which only the head was given. */
extern bool xt_operands_complete(XtOperands *operands, Datum value, XtOperand *operand);

/* The same for any value. */
static inline bool
xt_operands_read(XtOperands *operands, Datum value, bool often, XtOperand *operand)
{
	if (operands->is_read)
		*operand = operands->operand;
	else if (!xt_operand_read_small(operand, operands->surface, value))
		return xt_operands_read_large(operands, value, often, operand);
	else if (operands->constant)
	{
		operands->operand = *operand;
		operands->is_read = true;
	}
	return true;
}

#endif
