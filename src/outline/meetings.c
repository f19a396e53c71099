/*
 * meetings.c
 *	  The facts that follow where the edges of two figures meet.
 *
 * Edges can meet clearly in three ways: they cross, they share a vertex, or they share
 * both.  Any other contact, or near miss, leaves the relation in doubt.
 */
#include <assert.h>

#include "outline/contact.h"
#include "outline/relation.h"
#include "outline/validity.h"

/* The search offers a vertex once for each pair of its edges, but soon after another. */
#define RECENT_VERTICES 4

/*
 * Figures that miss each other narrowly this often run side by side, and seldom meet
 * clearly elsewhere.  Searching on would only add to the time that PostGIS takes.
 */
#define MAX_NEAR_MISSES 12

typedef struct Meetings
{
	XtRelation *relation;
	bool polygons; /* both figures are */

	/*
	 * Of what shared vertices and edges show.  Where a line crosses itself, GEOS before
	 * 3.13 bends it at a rounded point, so that it leaves the edge that it shared.
	 */
	XtGrade grade;
	uint32_t nmisses;
	uint32_t nvertices; /* examined so far */
	XtVertex recent[RECENT_VERTICES];
} Meetings;

/* Give up on completeness.  The search goes on, since one fact may yet answer. */
static bool
doubt(XtRelation *relation)
{
	relation->doubt = true;
	return true;
}

/* Can what shared vertices and edges show still count? */
XT_INLINE bool
sharing_counts(const Meetings *meetings)
{
	const XtRelation *relation = meetings->relation;

	return !relation->doubt ||
		   (meetings->grade == XT_IF_VALID &&
			xt_known_validity(&relation->pair.a) != XT_VALIDITY_DOUBTFUL &&
			xt_known_validity(&relation->pair.b) != XT_VALIDITY_DOUBTFUL);
}

/* What a crossing shows of an operand's edge, which passes through the other's. */
static XtFacts
facts_of_crossing(const XtRelation *relation, const XtOperand *operand,
				  const XtOperand *other)
{
	XtFacts facts = xt_facts_of_piece(relation, operand, XT_EXTERIOR);

	if (other->figure->kind == XT_FIGURE_POLYGONS)
		facts |= xt_facts_of_piece(relation, operand, XT_INTERIOR);
	return facts;
}

/*
 * From two edges that cross alone, every GEOS concludes that one passes both into and
 * out of the other's polygons, whether or not those are valid.
 */
static bool
add_crossing(const Meetings *meetings, const XtEdge *a, const XtEdge *b)
{
	XtRelation *relation = meetings->relation;
	XtPair *pair = &relation->pair;
	XtFacts of_a = facts_of_crossing(relation, &pair->a, &pair->b);
	XtFacts of_b = facts_of_crossing(relation, &pair->b, &pair->a);
	XtFacts certain =
		XT_CELL(xt_region_of_edges(&pair->a), xt_region_of_edges(&pair->b), 0) |
		(pair->b.figure->kind == XT_FIGURE_POLYGONS ? of_a : 0) |
		(pair->a.figure->kind == XT_FIGURE_POLYGONS ? of_b : 0);

	/*
	 * Only completeness is at stake then, and in valid polygons all crossings are alone.
	 */
	if ((certain & ~relation->found[XT_CERTAIN]) == 0 &&
		(meetings->polygons || relation->doubt))
		return true;
	if (!xt_crossing_is_alone(pair, a, b))
		return doubt(relation);
	return xt_relation_add(relation, XT_CERTAIN, certain) &&
		   xt_relation_add(relation, meetings->grade, of_a | of_b);
}

static bool
add_shared_edge(const Meetings *meetings, const XtEdge *a, const XtEdge *b)
{
	XtRelation *relation = meetings->relation;
	XtPair *pair = &relation->pair;
	XtFacts facts =
		XT_CELL(xt_region_of_edges(&pair->a), xt_region_of_edges(&pair->b), 1);

	if (meetings->polygons)
	{
		int sides = xt_interior_side(&pair->a, a->stretch->number, &pair->effort) *
					xt_interior_side(&pair->b, b->stretch->number, &pair->effort);

		if (sides == 0)
			return doubt(relation);
		if ((sides > 0) == xt_same_vertex(a->from, b->from))
			facts |= XT_CELL(XT_INTERIOR, XT_INTERIOR, 2);
		else
			facts |= XT_CELL(XT_INTERIOR, XT_EXTERIOR, 2) |
					 XT_CELL(XT_EXTERIOR, XT_INTERIOR, 2);
	}
	return xt_relation_add(relation, meetings->grade, facts);
}

/* The region of a figure that a spoke of the other runs into; its boundary if shared. */
static XtRegion
region_of_spoke(XtPair *pair, XtOperand *operand, const XtStar *star, XtVertex tip)
{
	const XtSpoke *next = &star->spokes[0];
	int side;

	for (uint32_t i = 0; i < star->nspokes; i++)
	{
		const XtSpoke *spoke = &star->spokes[i];

		if (xt_same_vertex(spoke->tip, tip))
			return XT_BOUNDARY;
		if (!xt_spokes_diverge(star->centre, tip, spoke->tip, pair->margin))
			return XT_REGION_UNSURE;
		if (i > 0 && xt_spoke_precedes(star->centre, tip, spoke->tip, next->tip))
			next = spoke;
	}
	if (operand->figure->kind != XT_FIGURE_POLYGONS)
		return XT_EXTERIOR;

	/* Seen from the centre, the tip lies to the right of the next spoke. */
	side = xt_interior_side(operand, next->path, &pair->effort);
	if (side == 0)
		return XT_REGION_UNSURE;
	return (side < 0) == next->outward ? XT_INTERIOR : XT_EXTERIOR;
}

/* Add what the spokes of one star show, amid the other's.  False if any is unsure. */
static bool
place_spokes(XtRelation *relation, const XtOperand *operand, const XtStar *star,
			 XtOperand *other, const XtStar *other_star, XtFacts *facts)
{
	for (uint32_t i = 0; i < star->nspokes; i++)
	{
		XtRegion region =
			region_of_spoke(&relation->pair, other, other_star, star->spokes[i].tip);

		if (region == XT_REGION_UNSURE)
			return false;
		if (region != XT_BOUNDARY)
			*facts |= xt_facts_of_piece(relation, operand, region);
	}
	return true;
}

static bool
add_shared_vertex(Meetings *meetings, XtVertex vertex)
{
	XtRelation *relation = meetings->relation;
	XtPair *pair = &relation->pair;
	XtFacts facts;
	XtStar a;
	XtStar b;

	for (uint32_t i = 0; i < XT_MIN(meetings->nvertices, RECENT_VERTICES); i++)
		if (xt_same_vertex(meetings->recent[i], vertex))
			return true;
	meetings->recent[meetings->nvertices++ % RECENT_VERTICES] = vertex;
	if (!xt_star_gather(&a, pair->a.figure, vertex, pair->margin, &pair->effort) ||
		!xt_star_gather(&b, pair->b.figure, vertex, pair->margin, &pair->effort) ||
		a.ngrazing + b.ngrazing > 0)
		return doubt(relation);
	assert(a.nspokes > 0 && b.nspokes > 0);
	pair->effort -= (XtEffort) 2 * XT_EFFORT_STEP * a.nspokes * b.nspokes;
	facts = XT_CELL(xt_region_of_vertex(&pair->a, a.nspokes),
					xt_region_of_vertex(&pair->b, b.nspokes), 0);
	if (!place_spokes(relation, &pair->a, &a, &pair->b, &b, &facts) ||
		!place_spokes(relation, &pair->b, &b, &pair->a, &a, &facts))
		return doubt(relation);
	return xt_relation_add(relation, meetings->grade, facts);
}

/* Is this the vertex that follows an edge in its path, or else precedes it? */
XT_INLINE bool
continues_to(const XtFigure *figure, const XtEdge *edge, bool forward, XtVertex vertex)
{
	XtPath path = figure->outline != NULL
					  ? xt_outline_path(figure->outline, edge->stretch->number)
					  : *edge->stretch;
	size_t offset = edge->start - path.vertices;
	XtVertex next;

	if (forward ? offset + path.stride == (size_t) path.nedges * path.stride
				: offset == 0)
		return false;
	memcpy(&next, forward ? edge->start + 2 * path.stride : edge->start - path.stride,
		   sizeof(next));
	return xt_same_vertex(next, vertex);
}

/* Along a border both edges are shared, and then their vertex shows nothing more. */
static bool
add_corner(Meetings *meetings, const XtEdge *a, const XtEdge *b)
{
	const XtPair *pair = &meetings->relation->pair;
	bool a_ends = xt_edge_ends_at(a, b);
	XtVertex vertex = a_ends ? a->to : a->from;
	bool b_ends = xt_same_vertex(b->to, vertex);

	if (continues_to(pair->a.figure, a, a_ends, b_ends ? b->from : b->to) &&
		continues_to(pair->b.figure, b, b_ends, a_ends ? a->from : a->to))
		return true;
	return add_shared_vertex(meetings, vertex);
}

/* At the first contact.  Every GEOS finds that, in any figures. */
static bool
add_contact(XtRelation *relation)
{
	relation->contact = true;
	if (!xt_relation_add(relation, XT_CERTAIN, XT_MEETING))
		return false;
	relation->doubt |= xt_known_validity(&relation->pair.a) == XT_VALIDITY_DOUBTFUL ||
					   xt_known_validity(&relation->pair.b) == XT_VALIDITY_DOUBTFUL;
	return true;
}

static bool
meet(void *context, const XtEdge *a, const XtEdge *b)
{
	Meetings *meetings = context;
	XtRelation *relation = meetings->relation;
	XtContact contact = xt_contact(a, b, relation->pair.margin);

	if (contact == XT_CONTACT_NONE)
		return true;
	if (contact == XT_CONTACT_UNSURE)
		return doubt(relation) && ++meetings->nmisses < MAX_NEAR_MISSES;
	if (!relation->contact && !add_contact(relation))
		return false;
	if (contact == XT_CONTACT_CROSSING)
		return add_crossing(meetings, a, b);
	if (!sharing_counts(meetings))
		return true;
	return contact == XT_CONTACT_EDGE ? add_shared_edge(meetings, a, b)
									  : add_corner(meetings, a, b);
}

bool
xt_relation_add_meetings(XtRelation *relation)
{
	XtPair *pair = &relation->pair;
	Meetings meetings;

	meetings.relation = relation;
	meetings.polygons = pair->a.figure->kind == XT_FIGURE_POLYGONS &&
						pair->b.figure->kind == XT_FIGURE_POLYGONS;
	meetings.grade = meetings.polygons ? XT_IF_VALID : XT_IF_COMPLETE;
	meetings.nmisses = 0;
	meetings.nvertices = 0;
	if (!xt_search_pairs(&pair->a, &pair->b, pair->margin, &pair->effort, meet,
						 &meetings))
		relation->doubt = true;
	return relation->verdict == XT_UNSURE;
}
