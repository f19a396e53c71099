/*
 * xtree.h
 *	  What every part of the access method shares.
 */
#ifndef XTREE_H
#define XTREE_H

#include "utils/relcache.h"

#include "storage/status.h"

#define XT_AM_NAME "xtree"

/* Raise an error, with the line to add, unless the library was preloaded. */
extern void xt_require_preload(void);

/* Report xt_last_error() for an index, with SQLSTATE and hint, at this level. */
extern void xt_report(int level, Relation index);

/* Raise the error of a store or tree call that failed. */
static inline void
xt_check_status(XtStatus status, Relation index)
{
	if (unlikely(status != XT_OK))
		xt_report(ERROR, index);
}

#endif
