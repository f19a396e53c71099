/*
 * contact.h
 *	  Where edges meet: finding the pairs that come near, and the edges round a vertex.
 */
#ifndef XT_CONTACT_H
#define XT_CONTACT_H

#include "outline/pair.h"

/* An edge that has some length. */
typedef struct XtEdge
{
	XtVertex from;
	XtVertex to;
	const XtPath *stretch;
	const char *start; /* where from is stored */
} XtEdge;

typedef enum XtContact
{
	XT_CONTACT_NONE,
	XT_CONTACT_VERTEX, /* they share one end; whether one runs along the other is open */
	XT_CONTACT_EDGE,   /* they share both ends */
	XT_CONTACT_CROSSING,
	XT_CONTACT_UNSURE
} XtContact;

/* An edge as seen from one of its ends. */
typedef struct XtSpoke
{
	XtVertex tip;
	uint32_t path; /* its number */
	bool outward;  /* the path runs towards the tip */
} XtSpoke;

/* Maps have three or four edges at a vertex.  More than this many are left to PostGIS. */
#define XT_MAX_SPOKES 16

/* The edges of one figure that end at a point, in the figure's order. */
typedef struct XtStar
{
	XtVertex centre;
	double margin;
	uint32_t ngrazing; /* other edges that pass within the margin of the centre */
	uint32_t nspokes;
	XtSpoke spokes[XT_MAX_SPOKES];
} XtStar;

/* Is given an edge of the first figure and one of the second.  False ends the search. */
typedef bool (*XtPairVisitor)(void *context, const XtEdge *a, const XtEdge *b);

/*
 * Visit at least the pairs of edges that come within a reach of each other, and none
 * whose bounds are farther apart than that on an axis.  The operands are lines or
 * polygons.  If they are the same operand, each edge is paired only with itself and
 * those that follow it.  False if the visitor ended the search, or the effort ran out.
 */
extern bool xt_search_pairs(const XtOperand *a, const XtOperand *b, double reach,
							XtEffort *effort, XtPairVisitor visitor, void *context);

/* False if the star has too many spokes, or the effort ran out. */
extern bool xt_star_gather(XtStar *star, const XtFigure *figure, XtVertex centre,
						   double margin, XtEffort *effort);

/* Is no other edge of the pair near the point where an edge of a crosses one of b? */
extern bool xt_crossing_is_alone(XtPair *pair, const XtEdge *a, const XtEdge *b);

/* How two edges meet.  Their bounds should be within the margin of each other. */
XT_INLINE XtContact
xt_contact(const XtEdge *a, const XtEdge *b, double margin)
{
	bool from = xt_same_vertex(a->from, b->from) || xt_same_vertex(a->from, b->to);
	bool to = xt_same_vertex(a->to, b->from) || xt_same_vertex(a->to, b->to);
	int across_a;
	int across_b;

	if (from || to)
		return from && to ? XT_CONTACT_EDGE : XT_CONTACT_VERTEX;
	across_a =
		xt_side(a->from, a->to, b->from, margin) * xt_side(a->from, a->to, b->to, margin);
	across_b =
		xt_side(b->from, b->to, a->from, margin) * xt_side(b->from, b->to, a->to, margin);
	if (across_a > 0 || across_b > 0)
		return XT_CONTACT_NONE;
	return across_a < 0 && across_b < 0 ? XT_CONTACT_CROSSING : XT_CONTACT_UNSURE;
}

/* Of two edges that share one vertex: does the first end there, and not begin? */
XT_INLINE bool
xt_edge_ends_at(const XtEdge *edge, const XtEdge *other)
{
	return xt_same_vertex(edge->to, other->from) || xt_same_vertex(edge->to, other->to);
}

/* Do two spokes clearly leave their centre in different directions? */
XT_INLINE bool
xt_spokes_diverge(XtVertex centre, XtVertex a, XtVertex b, double margin)
{
	double along =
		(a.x - centre.x) * (b.x - centre.x) + (a.y - centre.y) * (b.y - centre.y);

	return along < 0 ||
		   (xt_side(centre, a, b, margin) != 0 && xt_side(centre, b, a, margin) != 0);
}

/* Turning left from a base spoke, does a come before b?  All three must diverge. */
XT_INLINE bool
xt_spoke_precedes(XtVertex centre, XtVertex base, XtVertex a, XtVertex b)
{
	bool a_left = xt_turn(centre, base, a) > 0;
	bool b_left = xt_turn(centre, base, b) > 0;

	return a_left != b_left ? a_left : xt_turn(centre, a, b) > 0;
}

#endif
