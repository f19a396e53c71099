/*
 * side.h
 *	  The source of rows: one side of a join, its current row, and the rows read ahead.
 */
#ifndef XT_JOIN_SIDE_H
#define XT_JOIN_SIDE_H

#include "executor/executor.h"

#include "exact/operands.h"
#include "join/boxes.h"
#include "join/rows.h"

/* One side of an equality beside the call. */
typedef struct XtHashKey
{
	ExprState *expression;
	FmgrInfo hasher;
	Oid collation;
} XtHashKey;

/* What is known of the current row.  Each part is worked out when it is first needed. */
typedef struct XtCurrent
{
	bool has_key;
	bool has_box;
	bool has_operand;
	uint32 tests;             /* that the row has had */
	XtJoinKey key;            /* the side's argument, and its radius if it gives one */
	XtJoinBox box;            /* widened by that radius */
	const XtOperand *operand; /* NULL if the value is left to PostGIS */
	XtOperand read;           /* what operand points to, unless the row is kept */
} XtCurrent;

typedef struct XtSide
{
	/* The side's part of the join's scan tuple holds the current row. */
	int ncolumns;
	Datum *values;
	bool *isnull;
	XtCurrent current;
	ExprContext *context; /* its memory lasts as long as the current row */
	bool has_allocated;   /* in that memory, perhaps */

	/* Its part of the conditions. */
	int argument;          /* of the call: 0 or 1 */
	int column;            /* that is the argument itself, or -1 */
	ExprState *expression; /* of the argument otherwise */
	ExprState *radius;     /* or NULL */
	bool fallible;         /* working out the key may raise an error */
	ExprState *guard; /* conditions of this side alone that precede the call, or NULL */
	int nhash_keys;
	XtHashKey *hash_keys;
	Bitmapset *parameters; /* that any of these use */
	List *shapes; /* the columns of PostGIS's types that are used after the call */
	XtOperandPool pool;
	XtOperands operands;

	PlanState *child;
	bool ended;    /* the child has given its last row */
	bool whole;    /* rows holds all that the child has given */
	XtRows rows;   /* read ahead */
	XtCursor next; /* the first of them that has not been the current row */
	uint64 taken;  /* rows that the child has given */
} XtSide;

/* Forget the rows, and have the child start again. */
extern void xt_side_restart(XtSide *side);

/* Add up to so many of the child's rows to those read ahead.  The current row is lost. */
extern void xt_side_read_ahead(XtSide *side, uint64 count);

extern void xt_side_compute_key(XtSide *side);

/* The hash of the current row's part in the equalities; false if a value is NULL. */
extern bool xt_side_compute_hash(XtSide *side, uint32 *hash);

/* About the size of a value as PostGIS prepares it, which is with its arcs in pieces. */
extern Size xt_prepared_size(Datum value);

/* That of the largest value in the current row's columns that are among shapes. */
extern Size xt_side_largest_shape(const XtSide *side);

static inline uint32
xt_side_pending(const XtSide *side)
{
	return side->rows.count - side->next.passed;
}

/* Switch to the memory of the current row. */
static inline MemoryContext
xt_side_enter(XtSide *side)
{
	side->has_allocated = true;
	return MemoryContextSwitchTo(side->context->ecxt_per_tuple_memory);
}

static inline void
xt_side_forget_row(XtSide *side)
{
	XtCurrent *current = &side->current;

	if (side->has_allocated && !side->context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(side->context);
	side->has_allocated = current->has_key = current->has_box = current->has_operand =
		false;
	current->tests = 0;
}

/* Make a slot's row the current one; false if the slot is empty. */
static inline bool
xt_side_load_slot(XtSide *side, TupleTableSlot *slot)
{
	if (TupIsNull(slot))
		return false;
	xt_side_forget_row(side);
	slot_getsomeattrs(slot, side->ncolumns);
	for (int i = 0; i < side->ncolumns; i++)
	{
		side->values[i] = slot->tts_values[i];
		side->isnull[i] = slot->tts_isnull[i];
	}
	return true;
}

static inline void
xt_side_load_row(XtSide *side, const XtRow *row)
{
	xt_side_forget_row(side);
	xt_rows_load(&side->rows, row, side->values, side->isnull);
}

static inline void
xt_side_load_nulls(XtSide *side)
{
	memset(side->isnull, true, side->ncolumns * sizeof(bool));
}

/* Go on to the next row that was read ahead; false if there is none. */
static inline bool
xt_side_next_read_ahead(XtSide *side)
{
	uint64 offset;
	const XtRow *row = xt_rows_next(&side->rows, &side->next, &offset);

	if (row != NULL)
		xt_side_load_row(side, row);
	return row != NULL;
}

/* Go on to the next row.  One that comes straight from the child is not copied. */
static inline bool
xt_side_next(XtSide *side)
{
	if (xt_side_next_read_ahead(side))
		return true;
	if (side->ended)
		return false;
	if (!xt_side_load_slot(side, ExecProcNode(side->child)))
	{
		side->ended = true;
		return false;
	}
	if (unlikely(side->rows.count > 0))
	{
		xt_rows_clear(&side->rows);
		side->next = (XtCursor) {0};
	}
	side->whole = false;
	side->taken++;
	return true;
}

/* Whether the current row passes the conditions that come before its key. */
static inline bool
xt_side_passes_guard(XtSide *side)
{
	side->has_allocated |= side->guard != NULL;
	return side->guard == NULL || ExecQual(side->guard, side->context);
}

static inline const XtJoinKey *
xt_side_key(XtSide *side)
{
	XtCurrent *current = &side->current;

	if (current->has_key)
		return &current->key;
	if (side->column >= 0 && side->radius == NULL)
	{
		/* For a compound literal, GCC clears the whole key by a slow string instruction.
		 */
		current->key.value = side->values[side->column];
		current->key.distance = 0;
		current->key.isnull = side->isnull[side->column];
	}
	else
		xt_side_compute_key(side);
	current->has_key = true;
	return &current->key;
}

static inline bool
xt_side_hash(XtSide *side, uint32 *hash)
{
	*hash = 0;
	return side->nhash_keys == 0 || xt_side_compute_hash(side, hash);
}

/* The current row's box.  radius, which both sides share, must not change for a row. */
static inline const XtJoinBox *
xt_side_box(XtSide *side, XtBoxer *boxer, double radius)
{
	XtCurrent *current = &side->current;
	const XtJoinKey *key;

	if (current->has_box)
		return &current->box;
	key = xt_side_key(side);
	if (key->isnull)
		current->box.state = XT_KEY_NULL;
	else
	{
		MemoryContext caller = xt_side_enter(side);

		xt_box_of(boxer, key->value, key->distance + radius, &current->box);
		MemoryContextSwitchTo(caller);
	}
	current->has_box = true;
	return &current->box;
}

#endif
