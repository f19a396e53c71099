/*
 * witness.c
 *	  Finds witnesses among the rows of a side that is yet to be streamed.
 *
 * The last witness is tried first, then the side's first rows, and then all its rows of
 * the right hash in random order.  For a condition such as a.id < b.id the last witness
 * soon is one of the greatest, and so the work grows little faster than the rows do.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#include "join/witness.h"

#define FIRST_ROWS 8

void
xt_witnesses_init(XtWitnesses *witnesses, XtRefiner *refiner, XtBudget *budget)
{
	witnesses->refiner = refiner;
	xt_finder_init(&witnesses->finder, XT_PLANE_AXES, refiner->outer->nhash_keys > 0,
				   budget);
}

void
xt_witnesses_begin(XtWitnesses *witnesses, XtSide *side)
{
	witnesses->side = side;
	witnesses->last = XT_NO_WITNESS;
	witnesses->has_finder = false;
	if (xt_side_pending(side) < FIRST_ROWS)
		xt_side_read_ahead(side, FIRST_ROWS);
}

void
xt_witnesses_end(XtWitnesses *witnesses)
{
	xt_finder_clear(&witnesses->finder);
}

static bool
is_witness(XtWitnesses *witnesses, uint64 offset)
{
	XtSide *side = witnesses->side;

	CHECK_FOR_INTERRUPTS();
	xt_side_load_row(side, xt_rows_at(&side->rows, offset));
	if (!xt_side_passes_guard(side) ||
		!xt_refiner_passes(witnesses->refiner, witnesses->refiner->earlier))
		return false;
	witnesses->last = offset;
	return true;
}

/* Each row gets a point at random, which makes the order of the finder a random one. */
static void
make_finder(XtWitnesses *witnesses)
{
	XtSide *side = witnesses->side;
	XtCursor cursor = side->next;
	const XtRow *row;
	uint64 offset;

	xt_side_read_ahead(side, PG_UINT64_MAX);
	xt_finder_begin(&witnesses->finder, xt_side_pending(side));
	while ((row = xt_rows_next(&side->rows, &cursor, &offset)) != NULL)
	{
		float place = (float) murmurhash32(row->number);
		XtJoinBox box = {.state = XT_KEY_BOXED,
						 .box.words = {xt_span_word(place, place), xt_span_word(0, 0)}};
		uint32 hash;

		CHECK_FOR_INTERRUPTS();
		xt_side_load_row(side, row);
		if (xt_side_passes_guard(side) && xt_side_hash(side, &hash))
			xt_finder_add(&witnesses->finder, &box, hash, offset);
	}
	xt_finder_finish(&witnesses->finder);
	witnesses->has_finder = true;
}

static bool
has_early_witness(XtWitnesses *witnesses)
{
	XtSide *side = witnesses->side;
	XtCursor cursor = side->next;
	uint64 offset;

	for (int i = 0; i < FIRST_ROWS && xt_rows_next(&side->rows, &cursor, &offset) != NULL;
		 i++)
		if (is_witness(witnesses, offset))
			return true;
	return false;
}

bool
xt_has_witness(XtWitnesses *witnesses, uint32 hash)
{
	uint64 offset;

	if (witnesses->last != XT_NO_WITNESS && is_witness(witnesses, witnesses->last))
		return true;
	if (!witnesses->has_finder)
	{
		if (has_early_witness(witnesses))
			return true;
		make_finder(witnesses);
	}
	if (!xt_finder_may_have(&witnesses->finder, hash))
		return false;
	xt_search_by_hash(&witnesses->finder, hash);
	while (xt_finder_next(&witnesses->finder, &offset))
		if (is_witness(witnesses, offset))
			return true;
	return false;
}
