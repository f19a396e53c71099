/*
 * globe_stab.h
 *	  Counting the edges that PostGIS crosses on its way from a point to the outside.
 */
#ifndef XT_GLOBE_STAB_H
#define XT_GLOBE_STAB_H

#include "outline/globe_outside.h"

/* PostGIS 3.3 ignores an edge that meets the stab at an angle of up to 3.2e-7. */
#define XT_STAB_LEAST_ANGLE 1e-6

/* The arc from a point to an outside point, and what it has crossed so far. */
typedef struct XtStab
{
	XtVector normal;   /* of the arc's plane; these three are unit vectors */
	XtVector onward;   /* along the arc at the point */
	XtVector backward; /* along the arc at the outside point, towards the point */
	double margin;     /* within which PostGIS's arc may meet what this one misses */
	bool doubt;        /* PostGIS may count otherwise */
	bool odd[2];       /* the numbers of crossed edges: of shells, and of holes */
} XtStab;

/* The margin of a stab whose length has this sine.  Polar is as in XtGlobeSurvey. */
extern double xt_stab_margin(const XtOutside *outside, double sine, bool polar);

/* The stab may be in doubt from the start. */
extern void xt_stab_begin(XtStab *stab, XtVector point, const XtOutside *outside,
						  bool polar);

/* Count the crossed ones among consecutive edges.  The stab must not be in doubt. */
extern void xt_stab_edges(XtStab *stab, const XtVector *vertices, uint32_t nedges,
						  bool hole);

/*
 * Is the point in a polygon whose edges have all been counted?  ST_Covers has one way to
 * read the counts, and the functions that measure a distance have a second way too.
 */
extern XtVerdict xt_stab_verdict(const XtStab *stab, XtVector point,
								 const XtBracket *bracket, bool covers);

/* Does PostGIS certainly cross an even number of edges, of shells and holes together? */
XT_INLINE bool
xt_stab_is_even(const XtStab *stab)
{
	return !stab->doubt && stab->odd[0] == stab->odd[1];
}

#endif
