/*
 * conditions.h
 *	  A scan's keys, turned into ranges for each of the index's trees.
 */
#ifndef XT_CONDITIONS_H
#define XT_CONDITIONS_H

#include "index/layout.h"

typedef struct XtConditions
{
	XtRange *ranges[XT_ROOTS]; /* one for each axis of the root's shape */
	int capacity;              /* axes that each has room for */
	bool possible[XT_ROOTS];   /* can any of its entries match? */
	bool recheck[XT_ROOTS];    /* can one pass the ranges and not match? */

	/* For each state, a bit for each column that can match in it. */
	uint32 columns_by_state[XT_KEY_STATES];
} XtConditions;

/* Make room for a layout's axes in conditions that are all zero at first. */
extern void xt_conditions_reserve(XtConditions *conditions, const XtLayout *layout,
								  MemoryContext context);

/* Unless irregular is set, only the boxed root is worked out, and not the states. */
extern void xt_conditions_set(XtConditions *conditions, const XtLayout *layout,
							  ScanKey keys, int nkeys, bool irregular);

#endif
