/*
 * decide.c
 *	  The choice of a test for a predicate and two figures.
 *
 * It follows PostGIS.  Every predicate but ST_DWithin first compares the boxes, and
 * is false if they fail, whatever else the values hold.  Then points go to PostGIS's
 * own test against polygons, and all else goes to GEOS.
 */
#include <float.h>

#include "outline/distance.h"
#include "outline/locate.h"
#include "outline/pair.h"

XT_INLINE XtVertex
vertex_of(const XtFigure *point)
{
	return (XtVertex) {point->x, point->y};
}

XT_INLINE XtBounds
bounds_of_box(const float *box)
{
	return (XtBounds) {{box[0], box[2]}, {box[1], box[3]}};
}

XT_INLINE bool
has_edges(const XtFigure *figure)
{
	return figure->kind == XT_FIGURE_LINES || figure->kind == XT_FIGURE_POLYGONS;
}

/* The box that PostGIS compares.  A cached one is taken as it is, right or wrong. */
XT_INLINE bool
find_box(const XtFigure *figure, XtBounds *bounds)
{
	XtSurvey survey;
	float box[4];

	if (figure->boxed)
	{
		*bounds = bounds_of_box(figure->box);
		return true;
	}
	if (figure->kind == XT_FIGURE_POINT)
		survey.bounds = (XtBounds) {vertex_of(figure), vertex_of(figure)};
	else if (!xt_figure_survey(figure, &survey) || !survey.regular)
		return false;
	xt_box_of_bounds(survey.bounds, box);
	*bounds = bounds_of_box(box);
	return true;
}

/* Is any of the points inside the polygons; or are all? */
static XtVerdict
decide_points(const XtFigure *polygons, const XtFigure *points, bool all)
{
	XtVerdict decisive = all ? XT_NO : XT_YES;
	XtVerdict verdict = all ? XT_YES : XT_NO;
	XtEffort effort = XT_EFFORT_LIMIT;
	XtSurvey survey;

	if (points->kind == XT_FIGURE_POINT)
		return xt_verdict_of_place(xt_locate(polygons, vertex_of(points), &effort));
	if (!xt_figure_survey(points, &survey))
		return XT_UNSURE;
	for (XtPathReader reader = xt_paths_begin(points); xt_paths_next(&reader);)
	{
		XtVerdict inside = xt_verdict_of_place(
			xt_locate(polygons, xt_path_vertex(&reader.path, 0), &effort));

		if (inside == decisive)
			return decisive;
		if (effort < 0)
			return XT_UNSURE;
		if (inside == XT_UNSURE)
			verdict = XT_UNSURE;
	}
	return verdict;
}

/* Does a hold b; or, if not whole, do they intersect?  If one is polygons, a is. */
static __attribute__((noinline)) XtVerdict
decide_figures(const XtFigure *a, const XtFigure *b, bool whole)
{
	XtBounds box_a;
	XtBounds box_b;

	if (!xt_figure_is_known(a) || !xt_figure_is_known(b) || !find_box(a, &box_a) ||
		!find_box(b, &box_b))
		return XT_UNSURE;
	if (whole ? !xt_bounds_cover(box_a, box_b) : !xt_bounds_meet(box_a, box_b))
		return XT_NO;
	if (a->kind == XT_FIGURE_POLYGONS && b->collection)
		return xt_pair_holds_box(a, b);
	if (a->kind == XT_FIGURE_POLYGONS && !has_edges(b))
		return decide_points(a, b, whole);
	if (!has_edges(a) || !has_edges(b))
		return XT_UNSURE;
	if (!whole)
		return xt_pair_intersects(a, b);
	return a->kind == XT_FIGURE_POLYGONS ? xt_pair_holds(a, b) : XT_UNSURE;
}

/* PostGIS takes the same differences, so only the last few roundings can differ. */
XT_INLINE XtVerdict
decide_two_points(const XtFigure *a, const XtFigure *b, double distance)
{
	double square = (a->x - b->x) * (a->x - b->x) + (a->y - b->y) * (a->y - b->y);
	double limit = distance * distance;
	bool near = square <= limit * (1 - XT_RELATIVE_MARGIN);
	bool far = square > limit * (1 + XT_RELATIVE_MARGIN);

	return (near | far) ? (XtVerdict) near : XT_UNSURE;
}

XT_INLINE XtVerdict
decide_within_distance(const XtFigure *a, const XtFigure *b, double distance)
{
	if (!(distance >= 0 && distance <= DBL_MAX))
		return XT_UNSURE;
	if (a->kind == XT_FIGURE_POINT && b->kind == XT_FIGURE_POINT)
		return decide_two_points(a, b, distance);
	if (a->kind == XT_FIGURE_POINT && has_edges(b))
		return xt_decide_distance(vertex_of(a), b, distance);
	if (b->kind == XT_FIGURE_POINT && has_edges(a))
		return xt_decide_distance(vertex_of(b), a, distance);
	return XT_UNSURE;
}

/* As decide_figures(). */
static __attribute__((noinline)) XtVerdict
decide_relation(const XtFigure *outer, const XtFigure *inner, bool whole)
{
	/* The commonest case, in which the point's box need not be rounded. */
	if (outer->kind == XT_FIGURE_POLYGONS && inner->kind == XT_FIGURE_POINT &&
		outer->boxed && !inner->boxed &&
		xt_bounds_cover(bounds_of_box(outer->box),
						(XtBounds) {vertex_of(inner), vertex_of(inner)}))
	{
		XtEffort effort = XT_EFFORT_LIMIT;

		return xt_verdict_of_place(xt_locate(outer, vertex_of(inner), &effort));
	}
	return decide_figures(outer, inner, whole);
}

/* Its callees are kept out of line, so that a test of two points needs no stack frame. */
XtVerdict
xt_decide(XtPredicate predicate, const XtFigure *a, const XtFigure *b, double distance)
{
	if (a->srid != b->srid)
		return XT_UNSURE;
	switch (predicate)
	{
		case XT_INTERSECTS:
			return b->kind == XT_FIGURE_POLYGONS ? decide_relation(b, a, false)
												 : decide_relation(a, b, false);
		case XT_CONTAINS:
		case XT_COVERS:
			return decide_relation(a, b, true);
		case XT_WITHIN:
		case XT_COVERED_BY:
			return decide_relation(b, a, true);
		case XT_DWITHIN:
			return decide_within_distance(a, b, distance);
	}
	return XT_UNSURE;
}
