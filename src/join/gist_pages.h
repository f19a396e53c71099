/*
 * gist_pages.h
 *	  Counts the pages that a probe reads of GiST indexes.
 *
 * Each takes as long as some twenty other buffers, since every key on it is tested.
 */
#ifndef XT_JOIN_GIST_PAGES_H
#define XT_JOIN_GIST_PAGES_H

#include "nodes/execnodes.h"

typedef struct XtGistPages
{
	List *indexes; /* of Relation, which the probe holds open */
	int64 counted;
} XtGistPages;

extern void xt_gist_pages_init(XtGistPages *pages, PlanState *probe);

/* The pages read since the last call.  Always 0 if track_counts is off. */
extern int64 xt_gist_pages_take(XtGistPages *pages);

#endif
