/*
 * finish.h
 *	  Setting up the spatial join, and completing its nodes in a finished plan.
 */
#ifndef XT_JOIN_FINISH_H
#define XT_JOIN_FINISH_H

extern void xt_join_init(void);

#endif
