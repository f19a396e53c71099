/*
 * small.h
 *	  An index with few entries stays in its journal, and has no store.
 */
#ifndef XT_SMALL_H
#define XT_SMALL_H

#include "index/journal.h"

/* Whether the index's format and options let it do without a store. */
extern bool xt_may_stay_small(Relation rel, const XtIndex *index);

/* Whether an index in this state has no store, and is not due to get one. */
extern bool xt_is_small(Relation rel, const XtIndex *index, const XtState *state);

typedef bool (*XtIsDead)(void *context, uint64 ref);

/*
 * Remove the dead entries of an index that has no store, by rewriting its journal.
 * False, with nothing changed, if what is left needs a store; is_dead may have been
 * asked all the same.  The caller holds the publisher's lock.
 */
extern bool xt_small_vacuum(Relation rel, XtIndex *index, XtIsDead is_dead,
							void *context);

/* The figures that the planner goes by: the base's, or a small index's inbox's. */
extern XtSummary xt_searched_summary(Relation rel, XtIndex *index);

#endif
