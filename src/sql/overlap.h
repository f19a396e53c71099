/*
 * overlap.h
 *	  How much the boxes in a tree's directory overlap.
 */
#ifndef XT_OVERLAP_H
#define XT_OVERLAP_H

#include "tree/tree.h"

/*
 * The share of nodes whose centre lies in the box of a sibling, from 0 to 1.
 * It reads every directory node and no leaf.
 */
extern XtStatus xt_measure_overlap(const XtTree *tree, XtPlatform *platform,
								   double *overlap);

#endif
