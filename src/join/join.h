/*
 * join.h
 *	  Executing a spatial join.
 */
#ifndef XT_JOIN_H
#define XT_JOIN_H

#include "nodes/plannodes.h"

extern Node *xt_join_create_state(CustomScan *plan);

#endif
