/*
 * hooks.h
 *	  Watching DDL and the ends of transactions.
 */
#ifndef XT_HOOKS_H
#define XT_HOOKS_H

extern void xt_hooks_init(void);

#endif
