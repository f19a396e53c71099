/*
 * path.h
 *	  Offering the planner a spatial join.
 */
#ifndef XT_JOIN_PATH_H
#define XT_JOIN_PATH_H

extern void xt_join_init(void);

#endif
