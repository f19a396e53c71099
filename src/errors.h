/*
 * errors.h
 *	  Raising errors: those of the store and the tree, and a missing preload.
 */
#ifndef XT_ERRORS_H
#define XT_ERRORS_H

#include "utils/relcache.h"

#include "storage/status.h"

/* Whether the library was loaded through shared_preload_libraries. */
extern bool xt_preloaded;

/* Raise an error, with the line to add, unless the library was preloaded. */
extern void xt_require_preload(void);

/* Report xt_last_error() for an index, with SQLSTATE and hint, at this level. */
extern void xt_report(int level, Relation rel);

/* Raise the error of a store or tree call that failed. */
static inline void
xt_check_status(XtStatus status, Relation rel)
{
	if (unlikely(status != XT_OK))
		xt_report(ERROR, rel);
}

#endif
