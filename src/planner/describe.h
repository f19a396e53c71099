/*
 * describe.h
 *	  The planner hook that corrects what is known of a table's xtree indexes.
 */
#ifndef XT_DESCRIBE_H
#define XT_DESCRIBE_H

extern void xt_describe_init(void);

#endif
