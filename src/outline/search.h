/*
 * search.h
 *	  Finding the edges of a figure that come near some bounds.
 */
#ifndef XT_OUTLINE_SEARCH_H
#define XT_OUTLINE_SEARCH_H

#include "outline/layout.h"

/* Is given some edges of a stretch, at least one.  Returns false to end the search. */
typedef bool (*XtEdgeVisitor)(void *context, const XtPath *stretch, XtEdgeSet edges);

/*
 * Visit each edge whose own bounds meet the given ones.  The figure is lines or
 * polygons that have passed a survey.  False if the visitor ended the search, or
 * the effort ran out.
 */
extern bool xt_search_edges(const XtFigure *figure, XtBounds bounds, XtEffort *effort,
							XtEdgeVisitor visitor, void *context);

#endif
