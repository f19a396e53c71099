/*
 * heap_order.h
 *	  What the planner needs to know of a long scan's batches.
 *
 * The functions that a scan calls are in scan.h, with the scan's state.
 */
#ifndef XT_HEAP_ORDER_H
#define XT_HEAP_ORDER_H

/*
 * How many page visits one process makes to fetch rows that lie at random on some pages.
 */
extern double xt_heap_order_visits(double rows, double pages, bool parallel);

#endif
