/*
 * survey.h
 *	  Estimating how much of a tree a search on some of its axes reads.
 */
#ifndef XT_SURVEY_H
#define XT_SURVEY_H

#include "tree/tree.h"

/*
 * The share of the leaves that straddle a typical entry on some adjacent axes: a search
 * for just its place there reads them, though not all their entries match.  This
 * reads a few dozen nodes, and gives the same answer for the same tree.
 */
extern XtStatus xt_tree_survey(const XtTree *tree, int first_axis, int naxes,
							   double *share);

#endif
