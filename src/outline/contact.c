/*
 * contact.c
 *	  Where edges meet: finding the pairs that come near, and the edges round a vertex.
 */
#include "outline/contact.h"

#include "outline/search.h"

/* The inner figure is searched once for each stretch of the outer one. */
typedef struct PairSearch
{
	const XtFigure *inner;
	bool inner_is_a;
	bool with_itself; /* both are the same operand */
	double reach;
	const XtPath *stretch; /* of the outer figure */
	XtPath trimmed;        /* the part of it that is within reach */
	XtBounds bounds;       /* of that part */
	XtEffort *effort;
	XtPairVisitor visitor;
	void *context;
} PairSearch;

/* A search for any edge but one near a point. */
typedef struct Solitude
{
	XtVertex point;
	double radius;
	const char *own; /* the start of that one edge */
} Solitude;

/* Take the first of a set of edges.  False if it has no length. */
XT_INLINE bool
take_edge(XtEdge *edge, const XtPath *stretch, XtEdgeSet *edges)
{
	uint32_t number = xt_take_edge(edges);

	edge->from = xt_path_vertex(stretch, number);
	edge->to = xt_path_vertex(stretch, number + 1);
	edge->stretch = stretch;
	edge->start = stretch->vertices + (size_t) number * stretch->stride;
	return !xt_same_vertex(edge->from, edge->to);
}

/* The corners of widened bounds reach too far, which matters for a large reach. */
XT_INLINE bool
within_reach(XtBounds a, XtBounds b, double reach)
{
	double x = XT_MAX(a.low.x - b.high.x, b.low.x - a.high.x);
	double y = XT_MAX(a.low.y - b.high.y, b.low.y - a.high.y);

	return x <= 0 || y <= 0 || x * x + y * y <= reach * reach;
}

/* The outer edges to pair with an inner one.  Within one figure, none that come later. */
XT_INLINE XtEdgeSet
find_partners(const PairSearch *search, const XtEdge *inner)
{
	XtBounds bounds = xt_edge_bounds(inner->from, inner->to);
	XtPath partners = search->trimmed;

	if (search->with_itself)
	{
		if (inner->start < partners.vertices)
			return 0;
		if (inner->stretch->vertices == search->stretch->vertices)
			partners.nedges = XT_MIN(
				partners.nedges,
				(uint32_t) (inner->start - partners.vertices) / partners.stride + 1);
	}
	if (!within_reach(bounds, search->bounds, search->reach))
		return 0;
	bounds = xt_bounds_widen(bounds, search->reach);
	*search->effort -= partners.nedges;
	return xt_outline_kernels->edges(&partners, &bounds);
}

static bool
visit_inner(void *context, const XtPath *stretch, XtEdgeSet edges)
{
	const PairSearch *search = context;
	XtEdge inner;
	XtEdge outer;
	const XtEdge *a = search->inner_is_a ? &inner : &outer;
	const XtEdge *b = search->inner_is_a ? &outer : &inner;

	while (edges != 0)
	{
		XtEdgeSet others =
			take_edge(&inner, stretch, &edges) ? find_partners(search, &inner) : 0;

		while (others != 0)
		{
			*search->effort -= 2 * XT_EFFORT_STEP;
			if (!take_edge(&outer, &search->trimmed, &others))
				continue;
			outer.stretch = search->stretch;
			if (!search->visitor(search->context, a, b))
				return false;
		}
	}
	return true;
}

static bool
visit_outer(void *context, const XtPath *stretch, XtEdgeSet edges)
{
	PairSearch *search = context;
	uint32_t last = (63 - __builtin_clzll(edges)) / 2;
	uint32_t first = xt_take_edge(&edges);

	search->stretch = stretch;
	search->trimmed = xt_path_stretch(stretch, first, last - first + 1);
	(void) xt_outline_kernels->measure(&search->trimmed, &search->bounds);
	return xt_search_edges(search->inner, xt_bounds_widen(search->bounds, search->reach),
						   search->effort, visit_inner, search);
}

bool
xt_search_pairs(const XtOperand *a, const XtOperand *b, double reach, XtEffort *effort,
				XtPairVisitor visitor, void *context)
{
	bool a_prepared = a->figure->outline != NULL;
	bool b_prepared = b->figure->outline != NULL;

	/* The inner figure is searched many times: an outline, or else the larger. */
	bool a_inner =
		a_prepared != b_prepared ? a_prepared : a->survey.nvertices > b->survey.nvertices;
	const XtOperand *inner = a_inner ? a : b;
	const XtOperand *outer = a_inner ? b : a;
	PairSearch search;

	search.inner = inner->figure;
	search.inner_is_a = a_inner;
	search.with_itself = a == b;
	search.reach = reach;
	search.effort = effort;
	search.visitor = visitor;
	search.context = context;
	return xt_search_edges(outer->figure, xt_bounds_widen(inner->survey.bounds, reach),
						   effort, visit_outer, &search);
}

static bool
add_spokes(void *context, const XtPath *stretch, XtEdgeSet edges)
{
	XtStar *star = context;

	while (edges != 0)
	{
		XtEdge edge;
		bool outward;

		if (!take_edge(&edge, stretch, &edges))
			continue;
		outward = xt_same_vertex(edge.from, star->centre);
		if (!outward && !xt_same_vertex(edge.to, star->centre))
			star->ngrazing +=
				xt_side(edge.from, edge.to, star->centre, star->margin) == 0;
		else if (star->nspokes < XT_MAX_SPOKES)
			star->spokes[star->nspokes++] =
				(XtSpoke) {outward ? edge.to : edge.from, stretch->number, outward};
		else
			return false;
	}
	return true;
}

bool
xt_star_gather(XtStar *star, const XtFigure *figure, XtVertex centre, double margin,
			   XtEffort *effort)
{
	star->centre = centre;
	star->margin = margin;
	star->ngrazing = 0;
	star->nspokes = 0;
	return xt_search_edges(figure, xt_bounds_widen((XtBounds) {centre, centre}, margin),
						   effort, add_spokes, star);
}

static bool
pass_point(void *context, const XtPath *stretch, XtEdgeSet edges)
{
	const Solitude *solitude = context;

	while (edges != 0)
	{
		XtEdge edge;

		if (take_edge(&edge, stretch, &edges) && edge.start != solitude->own &&
			xt_side(edge.from, edge.to, solitude->point, solitude->radius) == 0)
			return false;
	}
	return true;
}

/* The flatter the crossing, the farther rounding moves it along the edges. */
bool
xt_crossing_is_alone(XtPair *pair, const XtEdge *a, const XtEdge *b)
{
	XtVertex along_a = {a->to.x - a->from.x, a->to.y - a->from.y};
	XtVertex along_b = {b->to.x - b->from.x, b->to.y - b->from.y};
	double cross = along_a.x * along_b.y - along_a.y * along_b.x;
	double share = xt_turn(b->from, b->to, a->from) / cross;
	Solitude solitude = {
		.point = {a->from.x + share * along_a.x, a->from.y + share * along_a.y},
		.radius = pair->margin * (fabs(along_a.x) + fabs(along_a.y)) *
				  (fabs(along_b.x) + fabs(along_b.y)) / fabs(cross),
		.own = a->start};
	XtBounds bounds =
		xt_bounds_widen((XtBounds) {solitude.point, solitude.point}, solitude.radius);

	if (!xt_search_edges(pair->a.figure, bounds, &pair->effort, pass_point, &solitude))
		return false;
	solitude.own = b->start;
	return xt_search_edges(pair->b.figure, bounds, &pair->effort, pass_point, &solitude);
}
