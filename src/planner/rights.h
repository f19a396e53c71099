/*
 * rights.h
 *	  Whether a plan may depend on where the rows of a table lie.
 */
#ifndef XT_RIGHTS_H
#define XT_RIGHTS_H

#include "nodes/pathnodes.h"

/* Whether the query may read all of a table of its range table. */
extern bool xt_may_read_all(PlannerInfo *root, Index table);

#endif
