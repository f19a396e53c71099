/*
 * once.h
 *	  Having a costly argument of a test computed once for all the candidates that share
 *	  it.
 */
#ifndef XT_PLANNER_ONCE_H
#define XT_PLANNER_ONCE_H

#include "nodes/primnodes.h"

/*
 * The argument, with the function once in place of its costly calls if it depends on no
 * column but those of the node's outer row.  It is copied if it changes.
 */
extern Node *xt_compute_once(Node *argument, bool has_outer_row, Oid once);

#endif
