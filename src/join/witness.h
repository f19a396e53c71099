/*
 * witness.h
 *	  Whether a row's argument may be worked out before its candidates are known.
 *
 * A condition on both sides may guard an argument that would raise an error, as in
 * a.k > b.k AND ST_DWithin(a.g, b.g, 1 / a.k).  The box of such an argument is needed to
 * find the pairs.  So first a witness is found: any row of the other side with which the
 * row passes those conditions.  A row that has none matches nothing.
 */
#ifndef XT_JOIN_WITNESS_H
#define XT_JOIN_WITNESS_H

#include "join/finder.h"
#include "join/refiner.h"

#define XT_NO_WITNESS PG_UINT64_MAX

/* The rows of a side that is not kept, as witnesses. */
typedef struct XtWitnesses
{
	XtRefiner *refiner;
	XtSide *side;
	uint64 last;     /* the offset of the last witness, or XT_NO_WITNESS */
	bool has_finder; /* it is made only if the first rows do not serve */
	XtFinder finder; /* of all the rows, by their hashes */
} XtWitnesses;

/* They must not move, and must last as long as the current memory context. */
extern void xt_witnesses_init(XtWitnesses *witnesses, XtRefiner *refiner,
							  XtBudget *budget);

/* Take the witnesses from those rows of a side that have not been current. */
extern void xt_witnesses_begin(XtWitnesses *witnesses, XtSide *side);
extern void xt_witnesses_end(XtWitnesses *witnesses);

/* Whether the current row of the opposite side, which has this hash, has a witness. */
extern bool xt_has_witness(XtWitnesses *witnesses, uint32 hash);

/* Start a search for all the entries that have a hash. */
static inline void
xt_search_by_hash(XtFinder *finder, uint32 hash)
{
	xt_finder_search(finder, &(XtJoinBox) {.state = XT_KEY_ODD}, hash, InvalidStrategy);
}

#endif
