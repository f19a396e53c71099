/*
 * check.h
 *	  Checking an index against itself, and against its table.
 */
#ifndef XT_CHECK_H
#define XT_CHECK_H

#include "utils/relcache.h"

/*
 * Raise an error for any broken checksum or structure, any leaked object and,
 * if asked, any visible row without its entry.  The caller has locked both
 * relations, AccessShareLock is enough, and has become the table's owner.
 */
extern void xt_check(Relation heap, Relation rel, bool heap_all_indexed);

#endif
