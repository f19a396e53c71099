/*
 * pair.c
 *	  Tests between two figures that are lines, polygons or collections.
 *
 * PostGIS leaves these to GEOS, which has several algorithms: prepared and not,
 * for rectangles, and before and since 3.13.  All of them find a shared vertex or a
 * crossing.  Where no edges meet, each path lies wholly in one place of the other
 * figure, and all of them look up a vertex of the path.
 */
#include "outline/pair.h"

#include "outline/locate.h"
#include "outline/search.h"

typedef struct Operand
{
	const XtFigure *figure;
	XtSurvey survey;
} Operand;

typedef struct Pair
{
	Operand a;
	Operand b;
	double margin; /* for both */
	XtEffort effort;
} Pair;

/* A search for edges that meet: of one figure's edges, for each stretch of the other. */
typedef struct Contact
{
	Pair *pair;
	const XtFigure *inner;
	const XtPath *stretch; /* of the outer figure */
	bool stop_if_unsure;
	XtVerdict verdict;
} Contact;

/* A search for edges that come near some bounds. */
typedef struct Clearance
{
	XtBounds bounds;
	double margin;
} Clearance;

/* Where the paths of one figure begin, in another. */
typedef struct Census
{
	bool shell_inside; /* a line counts as a shell */
	bool shell_outside;
	bool all_inside;
	bool all_outside;
} Census;

static bool
begin_pair(Pair *pair, const XtFigure *a, const XtFigure *b)
{
	if (!xt_figure_survey(a, &pair->a.survey) || !pair->a.survey.regular ||
		!xt_figure_survey(b, &pair->b.survey) || !pair->b.survey.regular)
		return false;
	pair->a.figure = a;
	pair->b.figure = b;
	pair->margin = XT_MAX(pair->a.survey.margin, pair->b.survey.margin);
	pair->effort = XT_EFFORT_LIMIT;
	return true;
}

/* Do two edges meet?  Their bounds are within the margin of each other. */
XT_INLINE XtVerdict
edges_meet(XtVertex a, XtVertex b, XtVertex c, XtVertex d, double margin)
{
	int across_first;
	int across_second;

	if (xt_same_vertex(a, c) || xt_same_vertex(a, d) || xt_same_vertex(b, c) ||
		xt_same_vertex(b, d))
		return XT_YES;
	across_first = xt_side(a, b, c, margin) * xt_side(a, b, d, margin);
	across_second = xt_side(c, d, a, margin) * xt_side(c, d, b, margin);
	if (across_first > 0 || across_second > 0)
		return XT_NO;
	return across_first < 0 && across_second < 0 ? XT_YES : XT_UNSURE;
}

static bool
visit_inner(void *context, const XtPath *stretch, XtEdgeSet edges)
{
	Contact *contact = context;
	Pair *pair = contact->pair;

	while (edges != 0)
	{
		uint32_t edge = xt_take_edge(&edges);
		XtVertex a = xt_path_vertex(stretch, edge);
		XtVertex b = xt_path_vertex(stretch, edge + 1);
		XtBounds bounds = xt_bounds_widen(xt_edge_bounds(a, b), pair->margin);
		XtEdgeSet others = xt_outline_kernels->edges(contact->stretch, &bounds);

		pair->effort -= contact->stretch->nedges;
		while (others != 0)
		{
			uint32_t other = xt_take_edge(&others);
			XtVerdict verdict =
				edges_meet(a, b, xt_path_vertex(contact->stretch, other),
						   xt_path_vertex(contact->stretch, other + 1), pair->margin);

			pair->effort -= 2 * XT_EFFORT_STEP;
			if (verdict == XT_NO)
				continue;
			contact->verdict = verdict;
			if (verdict == XT_YES || contact->stop_if_unsure)
				return false;
		}
	}
	return true;
}

static bool
visit_outer(void *context, const XtPath *stretch, XtEdgeSet edges)
{
	Contact *contact = context;
	uint32_t last = (63 - __builtin_clzll(edges)) / 2;
	uint32_t first = xt_take_edge(&edges);
	XtPath trimmed = xt_path_stretch(stretch, first, last - first + 1);
	XtBounds bounds;
	bool go_on;

	(void) xt_outline_kernels->measure(&trimmed, &bounds);
	contact->stretch = &trimmed;
	go_on =
		xt_search_edges(contact->inner, xt_bounds_widen(bounds, contact->pair->margin),
						&contact->pair->effort, visit_inner, contact);
	contact->stretch = NULL;
	return go_on;
}

/* Does an edge of one figure meet an edge of the other? */
static XtVerdict
find_contact(Pair *pair, bool stop_if_unsure)
{
	bool a_prepared = pair->a.figure->outline != NULL;
	bool b_prepared = pair->b.figure->outline != NULL;

	/* The inner figure is searched many times: an outline, or else the larger. */
	bool a_inner = a_prepared != b_prepared
					   ? a_prepared
					   : pair->a.survey.nvertices > pair->b.survey.nvertices;
	const Operand *inner = a_inner ? &pair->a : &pair->b;
	const Operand *outer = a_inner ? &pair->b : &pair->a;
	Contact contact = {.pair = pair,
					   .inner = inner->figure,
					   .stop_if_unsure = stop_if_unsure,
					   .verdict = XT_NO};

	if (!xt_search_edges(outer->figure,
						 xt_bounds_widen(inner->survey.bounds, pair->margin),
						 &pair->effort, visit_outer, &contact) &&
		contact.verdict == XT_NO)
		return XT_UNSURE;
	return contact.verdict;
}

static void
count_path(Pair *pair, const XtPath *path, const Operand *target, Census *census)
{
	XtVertex start = xt_path_vertex(path, 0);
	XtPlace place = XT_PLACE_OUTSIDE;
	bool outside;

	if (xt_bounds_meet(target->survey.bounds, (XtBounds) {start, start}))
		place = pair->effort < 0 ? XT_PLACE_UNSURE
								 : xt_locate(target->figure, start, &pair->effort);
	outside = place == XT_PLACE_OUTSIDE || place == XT_PLACE_HOLE;
	census->all_inside &= place == XT_PLACE_INSIDE;
	census->all_outside &= outside;
	if (path->number == path->shell)
	{
		census->shell_inside |= place == XT_PLACE_INSIDE;
		census->shell_outside |= outside;
	}
}

/* Lines have no inside, so every path is outside them. */
static Census
take_census(Pair *pair, const Operand *source, const Operand *target)
{
	const XtOutline *outline = source->figure->outline;
	Census census = {.all_inside = true, .all_outside = true};

	if (target->figure->kind != XT_FIGURE_POLYGONS)
		return (Census) {.shell_outside = true, .all_outside = true};
	if (outline != NULL)
		for (uint32_t i = 0; i < source->survey.npaths; i++)
		{
			XtPath path = xt_branch_edges(outline, xt_outline_paths(outline)[i].branch);

			count_path(pair, &path, target, &census);
		}
	else
		for (XtPathReader reader = xt_paths_begin(source->figure);
			 xt_paths_next(&reader);)
			count_path(pair, &reader.path, target, &census);
	return census;
}

/* Go on while each edge passes the bounds with all four corners on one side of it. */
static bool
pass_bounds(void *context, const XtPath *stretch, XtEdgeSet edges)
{
	const Clearance *clearance = context;
	XtVertex low = clearance->bounds.low;
	XtVertex high = clearance->bounds.high;

	while (edges != 0)
	{
		uint32_t edge = xt_take_edge(&edges);
		XtVertex a = xt_path_vertex(stretch, edge);
		XtVertex b = xt_path_vertex(stretch, edge + 1);

		/* The two corners that reach farthest across the edge stand for all four. */
		bool rising = (a.x < b.x) == (a.y < b.y);
		XtVertex left = {low.x, rising ? high.y : low.y};
		XtVertex right = {high.x, rising ? low.y : high.y};

		if (xt_side(a, b, left, clearance->margin) *
				xt_side(a, b, right, clearance->margin) <=
			0)
			return false;
	}
	return true;
}

/* Do the polygons hold the bounds of a figure?  Unsure if an edge comes near those. */
static XtVerdict
holds_bounds(Pair *pair, const Operand *polygons, const Operand *inner)
{
	const XtFigure *figure = polygons->figure;
	Clearance clearance = {xt_bounds_widen(inner->survey.bounds, pair->margin),
						   pair->margin};

	if (figure->rectangle && xt_rectangle_holds(figure, clearance.bounds))
		return XT_YES;
	if (!xt_search_edges(figure, clearance.bounds, &pair->effort, pass_bounds,
						 &clearance))
		return XT_UNSURE;
	return xt_verdict_of_place(
		xt_locate(figure, inner->survey.bounds.low, &pair->effort));
}

/* The same as a shortcut, which is tried only for a figure amid polygons. */
static XtVerdict
holds_small(Pair *pair, const Operand *outer, const Operand *inner)
{
	if (outer->figure->kind != XT_FIGURE_POLYGONS ||
		!xt_bounds_cover(outer->survey.bounds,
						 xt_bounds_widen(inner->survey.bounds, pair->margin)))
		return XT_UNSURE;
	return holds_bounds(pair, outer, inner);
}

XtVerdict
xt_pair_holds_box(const XtFigure *polygons, const XtFigure *collection)
{
	Pair pair;

	if (!begin_pair(&pair, polygons, collection))
		return XT_UNSURE;
	return holds_bounds(&pair, &pair.a, &pair.b);
}

XtVerdict
xt_decide_box(const XtFigure *outline, const float *box)
{
	const XtSurvey *survey = &outline->outline->survey;
	XtBounds reach = xt_bounds_widen(survey->bounds, survey->margin);
	XtBounds part = {{XT_MAX(box[0], reach.low.x), XT_MAX(box[2], reach.low.y)},
					 {XT_MIN(box[1], reach.high.x), XT_MIN(box[3], reach.high.y)}};
	Clearance clearance = {xt_bounds_widen(part, survey->margin), survey->margin};
	XtEffort effort = XT_EFFORT_LIMIT;

	if (!survey->regular || !xt_vertex_is_ordinary(part.low) ||
		!(part.low.x <= part.high.x && part.low.y <= part.high.y) ||
		xt_level_with_tiny_edge(outline->outline, part.low.y, part.high.y) ||
		!xt_search_edges(outline, clearance.bounds, &effort, pass_bounds, &clearance))
		return XT_UNSURE;
	if (outline->kind != XT_FIGURE_POLYGONS)
		return XT_NO;
	return xt_verdict_of_place(xt_locate(outline, part.low, &effort));
}

XtVerdict
xt_pair_intersects(const XtFigure *a, const XtFigure *b)
{
	XtVerdict contact;
	XtVerdict verdict;
	Census of_a;
	Census of_b;
	Pair pair;

	if (!begin_pair(&pair, a, b))
		return XT_UNSURE;
	verdict = holds_small(&pair, &pair.b, &pair.a);
	if (verdict == XT_UNSURE)
		verdict = holds_small(&pair, &pair.a, &pair.b);
	if (verdict != XT_UNSURE)
		return verdict;
	contact = find_contact(&pair, false);
	if (contact == XT_YES)
		return XT_YES;

	/* A shell that begins inside either stays there or meets an edge: yes both ways. */
	of_a = take_census(&pair, &pair.a, &pair.b);
	if (of_a.shell_inside)
		return XT_YES;
	of_b = take_census(&pair, &pair.b, &pair.a);
	if (of_b.shell_inside)
		return XT_YES;
	return contact == XT_NO && of_a.all_outside && of_b.all_outside ? XT_NO : XT_UNSURE;
}

XtVerdict
xt_pair_holds(const XtFigure *polygons, const XtFigure *inner)
{
	XtVerdict verdict;
	Census census;
	Pair pair;

	if (!begin_pair(&pair, polygons, inner))
		return XT_UNSURE;
	verdict = holds_small(&pair, &pair.a, &pair.b);
	if (verdict != XT_UNSURE)
		return verdict;

	/* Where edges meet, GEOS's answer rests on the polygons being valid. */
	if (find_contact(&pair, true) != XT_NO)
		return XT_UNSURE;
	census = take_census(&pair, &pair.b, &pair.a);
	if (census.shell_outside)
		return XT_NO;
	return census.all_inside && take_census(&pair, &pair.a, &pair.b).all_outside
			   ? XT_YES
			   : XT_UNSURE;
}
