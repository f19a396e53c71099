/*
 * explain.h
 *	  What EXPLAIN shows of xtree's tests and joins.
 */
#ifndef XT_EXPLAIN_H
#define XT_EXPLAIN_H

#include "commands/explain.h"

#include "compat.h"

/* Describe a spatial join.  batches is the most that this process needed in a scan. */
extern void xt_explain_join(const PlanState *join, int64 batches, List *ancestors,
							ExplainState *explain);

#endif
