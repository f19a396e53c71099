/*
 * kept.h
 *	  The side that a join keeps: its keys, its outlines and which of its rows have
 *	  matched.
 */
#ifndef XT_JOIN_KEPT_H
#define XT_JOIN_KEPT_H

#include "join/finder.h"
#include "join/refiner.h"
#include "join/witness.h"

/* In place of an operand that is read anew for each candidate. */
#define XT_NOT_KEPT ((const XtOperand *) 1)

typedef struct XtKept
{
	XtRefiner *refiner;
	XtSide *side;   /* NULL if none is kept */
	XtSide *other;  /* which is streamed */
	XtCursor first; /* the side's rows from here on are kept */
	bool
		reusable; /* the finder has all of the side's rows, whatever the other side has */
	StrategyNumber strategy;

	/* The finder refers to these if the key is computed, and else to the side's rows. */
	XtRows keys;
	bool has_keys;
	bool head_suffices; /* after the test, nothing needs a value passed by reference */
	XtFinder finder;
	XtWitnesses witnesses; /* for the kept rows, while the finder is made */
	uint64 last_witness;   /* for a streamed row: a candidate, or XT_NO_WITNESS */

	/* By the numbers of the rows.  All of this lies in context. */
	MemoryContext context;
	uint8 *matched;             /* a bit for each */
	const XtOperand **operands; /* NULL until one is worth keeping */
	XtKeeper *keeper;
	uint32 current; /* the number of the side's current row */

	/* For a join that needs only one match for each kept row. */
	uint64 unsettled; /* entries of the finder that have none yet */
	uint64 passed;    /* candidates that had one already */
} XtKept;

/* It must not move, and must last as long as the current memory context. */
extern void xt_kept_init(XtKept *kept, XtRefiner *refiner, XtBudget *budget);
extern void xt_kept_clear(XtKept *kept);

/* Keep those rows of a side that have not been current.  The side must have ended. */
extern void xt_kept_build(XtKept *kept, XtSide *side);

/* Forget which rows have matched. */
extern void xt_kept_rewind(XtKept *kept);

/* Leave the rows that have matched out of the finder.  The current rows are lost. */
extern void xt_kept_thin_out(XtKept *kept);

/*
 * Whether some kept row passes the earlier conditions with the other side's current row.
 */
extern bool xt_kept_has_witness(XtKept *kept, uint32 hash);

extern void xt_kept_load_key(XtKept *kept, uint64 *offset);
extern void xt_kept_prepare_operand(XtKept *kept);

static inline bool
xt_kept_has_matched(const XtKept *kept, uint32 number)
{
	return kept->matched[number / 8] >> (number % 8) & 1;
}

static inline void
xt_kept_note_match(XtKept *kept)
{
	kept->unsettled -= !xt_kept_has_matched(kept, kept->current);
	kept->matched[kept->current / 8] |= 1 << (kept->current % 8);
}

/* Make a candidate of the finder's the current row of the kept side. */
static inline void
xt_kept_load(XtKept *kept, uint64 offset)
{
	XtSide *side = kept->side;
	const XtRow *row;

	xt_side_forget_row(side);
	if (kept->has_keys)
		xt_kept_load_key(kept, &offset);
	row = xt_rows_at(&side->rows, offset);
	xt_rows_load(&side->rows, row, side->values, side->isnull);
	kept->current = row->number;
	if (kept->has_keys && side->column >= 0)
		side->current.key.value = side->values[side->column];
}

/* Give the current row its operand, if that is kept or worth keeping. */
static inline void
xt_kept_use_operand(XtKept *kept)
{
	XtCurrent *current = &kept->side->current;
	const char *value;

	if (kept->operands != NULL && kept->operands[kept->current] != NULL)
	{
		current->operand = kept->operands[kept->current];
		current->has_operand = current->operand != XT_NOT_KEPT;
		return;
	}

	/* A planar point is read again in less time than its operand would take to load. */
	value = DatumGetPointer(xt_side_key(kept->side)->value);
	if (kept->finder.naxes != XT_PLANE_AXES || VARATT_IS_EXTERNAL(value) ||
		VARSIZE_ANY_EXHDR(value) > XT_GS_POINT_HEAD_SIZE + 4 * sizeof(double))
		xt_kept_prepare_operand(kept);
}

/* Start looking for the candidates of the other side's current row; false if none. */
static inline bool
xt_kept_search(XtKept *kept)
{
	XtRefiner *refiner = kept->refiner;
	const XtJoinBox *box;
	uint32 hash;

	if (!xt_side_hash(kept->other, &hash) || !xt_finder_may_have(&kept->finder, hash))
		return false;
	if (unlikely((kept->other->fallible || refiner->awaits_radius) &&
				 refiner->earlier != NULL) &&
		!xt_kept_has_witness(kept, hash))
		return false;
	if (!xt_refiner_has_shared(refiner))
		return false;
	box = xt_side_box(kept->other, &refiner->boxer, refiner->shared_radius);
	if (box->state == XT_KEY_NULL)
		return false;
	xt_finder_search(&kept->finder, box, hash, kept->strategy);
	return true;
}

/* Give the offset of the search's next candidate; false at the end. */
static inline bool
xt_kept_next(XtKept *kept, uint64 *offset)
{
	XtFinder *finder = &kept->finder;

	if (!xt_finder_next(finder, offset))
		return false;
	if (finder->next_hit == 1)
		for (int i = 1; i < finder->search.nhits; i++)
			xt_rows_prefetch(kept->has_keys ? &kept->keys : &kept->side->rows,
							 xt_finder_hit(finder, i));
	return true;
}

/* The lasting operand of a row that has no stored key; NULL if it has none. */
static inline const XtOperand *
xt_kept_operand_of(const XtKept *kept, const XtRow *head)
{
	const XtOperand *operand = kept->operands[head->number];

	return operand != XT_NOT_KEPT ? operand : NULL;
}

/* Load a row by its head, if head_suffices.  Its shape is then NULL. */
static inline void
xt_kept_load_head(XtKept *kept, const XtRow *head)
{
	xt_side_load_row(kept->side, head);
	kept->side->isnull[kept->side->column] = true;
	kept->current = head->number;
}

#endif
