/*
 * argument.h
 *	  From the argument of a SQL function to the indexes that it may work on.
 */
#ifndef XT_ARGUMENT_H
#define XT_ARGUMENT_H

#include "utils/relcache.h"

#include "index/reader.h"

/* What a function does to an index; rights, locks and checks follow from it. */
typedef enum XtPurpose
{
	XT_TO_MEASURE,   /* anyone; an invalid index will do */
	XT_TO_LOAD,      /* whoever may read the table */
	XT_TO_VERIFY,    /* the owner */
	XT_TO_SHOW_KEYS, /* the owner, if allowed to read every row */
	XT_TO_CHANGE     /* the owner, in a transaction that may write */
} XtPurpose;

typedef void (*XtIndexAction)(Relation heap, Relation rel, void *context);

/*
 * Act on an xtree index, or on each partition of a partitioned one.  Raises
 * an error if it is neither or the user may not; but XT_TO_MEASURE returns
 * false for one that does not exist.
 */
extern bool xt_act_on_index(Oid oid, XtPurpose purpose, XtIndexAction action,
							void *context);

/* Whether this session can read an index's pages and store at all. */
extern bool xt_index_is_reachable(Relation rel);

/* The trees that show an index's shape: the base's, or the inbox's if it has no store. */
extern XtScope xt_scope_to_show(Relation rel);

#endif
