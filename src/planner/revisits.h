/*
 * revisits.h
 *	  The planner hook that charges a scan for returning to heap pages.
 */
#ifndef XT_REVISITS_H
#define XT_REVISITS_H

extern void xt_revisits_init(void);

#endif
