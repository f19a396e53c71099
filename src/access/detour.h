/*
 * detour.h
 *	  The leaves that a search of an index on several columns reads in vain.
 */
#ifndef XT_DETOUR_H
#define XT_DETOUR_H

#include "nodes/pathnodes.h"

typedef struct XtDetour
{
	double leaves;      /* beyond those that the matches would fill, and the first */
	double first;       /* how many of them even the narrowest search would read */
	double share;       /* that the leaves are of the index */
	double yield;       /* the share of the leaves read that are no detour */
	bool spares_column; /* a key column has neither a condition nor the order */
} XtDetour;

extern XtDetour xt_estimate_detour(PlannerInfo *root, const IndexPath *path);

#endif
