/*
 * inspect.h
 *	  Looking at an index for a view, which must neither wait nor fail for it.
 */
#ifndef XT_INSPECT_H
#define XT_INSPECT_H

#include "utils/relcache.h"

typedef void (*XtInspection)(Relation rel, void *context);

/*
 * Inspect a relation if it is a built xtree index that this session can read
 * and lock at once.  If damage or a failed system call ends the inspection,
 * returns the message of that error; else NULL.
 */
extern char *xt_inspect(Oid oid, XtInspection inspection, void *context);

#endif
