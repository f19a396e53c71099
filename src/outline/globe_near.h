/*
 * globe_near.h
 *	  Whether PostGIS finds an edge within a radius of a point.
 */
#ifndef XT_GLOBE_NEAR_H
#define XT_GLOBE_NEAR_H

#include "outline/globe_sphere.h"

/* The question, and what the edges seen so far tell.  Distances are chords. */
typedef struct XtNear
{
	const XtGlobePoint *point;
	double metres;
	bool spheroid;
	double margin;       /* for any edge; a short one gets more */
	double sure;         /* an edge this near is within the radius in any direction */
	double reach;        /* an edge farther than this is beyond it, margins and all */
	double least_within; /* at most so far is an edge that is clearly within the radius */
	double least_other;  /* at least so far is each edge that is not */
	bool all_beyond;     /* each edge is clearly beyond the radius */
	bool found;          /* some edge is nearer than sure, so no other matters */
} XtNear;

/* The radius must be finite and not negative.  The point must outlast the search. */
extern void xt_near_begin(XtNear *near, const XtGlobePoint *point, double metres,
						  bool spheroid);

/* Look at consecutive edges. */
extern void xt_near_edges(XtNear *near, const XtVector *vertices, uint32_t nedges);

/* The verdict once an edge is found, or all those within reach have been seen. */
extern XtVerdict xt_near_verdict(const XtNear *near);

#endif
