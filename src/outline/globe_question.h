/*
 * globe_question.h
 *	  What is asked of lines or polygons about a point, in place or in an outline.
 *
 * Each answer must hold for every way that PostGIS has to find it:
 *
 *	- ST_Covers stabs each polygon whose box holds the point, from that polygon's own
 *	  outside point.
 *	- The other functions do so too if nothing is cached, and then look for a near edge.
 *	- With a cache, and always in ST_Distance, they first stab all the rings together from
 *	  the outside point of the whole box, if the point is in that box.  Then they look for
 *	  a near edge, and on the way stab any polygon that they pass, wherever its box is.
 *
 * So one polygon or one edge is enough for a yes, but a no needs every stab.
 */
#ifndef XT_GLOBE_QUESTION_H
#define XT_GLOBE_QUESTION_H

#include "outline/globe.h"

typedef struct XtGlobeQuestion
{
	const XtGlobePoint *point;
	double metres; /* finite and not negative; 0 unless the test is ST_DWithin */
	bool spheroid;
	bool covers; /* the test is ST_Covers, and the figure is of polygons */
} XtGlobeQuestion;

/* Is the point in or near a figure that is read in place? */
extern XtVerdict xt_globe_scan(const XtGlobeFigure *figure,
							   const XtGlobeQuestion *question);

/* The same for the figure of an outline. */
extern XtVerdict xt_globe_search(const struct XtGlobeOutline *outline,
								 const XtGlobeQuestion *question);

/* Is at least one of two things true? */
static inline XtVerdict
xt_globe_either(XtVerdict a, XtVerdict b)
{
	return a == XT_YES || b == XT_NO ? a : b;
}

#endif
