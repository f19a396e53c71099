/*
 * decide.c
 *	  The choice of a test for a predicate and two figures.
 *
 * It follows PostGIS.  Every predicate but ST_DWithin and ST_Relate first compares the
 * boxes, and answers if they fail, whatever else the values hold.  Then the oldest
 * predicates put points to PostGIS's own test against polygons.  All else goes to GEOS.
 */
#include <float.h>

#include "outline/distance.h"
#include "outline/gap.h"
#include "outline/locate.h"
#include "outline/relation.h"

XT_INLINE XtVertex
vertex_of(const XtFigure *point)
{
	return (XtVertex) {point->x, point->y};
}

/* The box that PostGIS compares.  A cached one is taken as it is, right or wrong. */
XT_INLINE bool
find_box(const XtFigure *figure, XtBounds *bounds)
{
	XtSurvey survey;
	float box[4];

	if (figure->boxed)
	{
		*bounds = xt_bounds_of_box(figure->box);
		return true;
	}
	if (figure->kind == XT_FIGURE_POINT)
		survey.bounds = (XtBounds) {vertex_of(figure), vertex_of(figure)};
	else if (!xt_figure_survey(figure, &survey) || !survey.regular)
		return false;
	xt_box_of_bounds(survey.bounds, box);
	*bounds = xt_bounds_of_box(box);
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

/* The verdict of a predicate on figures whose boxes have passed PostGIS's test. */
static __attribute__((noinline)) XtVerdict
decide_by_matrix(XtPredicate predicate, const XtFigure *a, const XtFigure *b)
{
	if (a->collection || b->collection)
		return XT_UNSURE;
	return xt_relate(a, b,
					 xt_question_of_predicate(predicate, xt_dimension(a->kind),
											  xt_dimension(b->kind)));
}

XT_INLINE bool
find_boxes(const XtFigure *a, const XtFigure *b, XtBounds *box_a, XtBounds *box_b)
{
	return xt_figure_is_known(a) && xt_figure_is_known(b) && find_box(a, box_a) &&
		   find_box(b, box_b);
}

/* Polygons hold a figure, or miss it, if they do so with its bounds. */
static XtVerdict
decide_by_bounds(const XtFigure *polygons, const XtFigure *other)
{
	XtPair pair;

	if (!xt_pair_begin(&pair, polygons, other))
		return XT_UNSURE;
	return xt_pair_holds_bounds(&pair, &pair.a, &pair.b);
}

/* For XT_CONTAINS, XT_COVERS, and XT_INTERSECTS with any polygons first. */
static __attribute__((noinline)) XtVerdict
decide_figures(XtPredicate predicate, const XtFigure *a, const XtFigure *b)
{
	bool whole = predicate != XT_INTERSECTS;
	XtVerdict verdict = XT_UNSURE;
	XtBounds box_a;
	XtBounds box_b;

	if (!find_boxes(a, b, &box_a, &box_b))
		return XT_UNSURE;
	if (whole ? !xt_bounds_cover(box_a, box_b) : !xt_bounds_meet(box_a, box_b))
		return XT_NO;
	if (a->kind == XT_FIGURE_POLYGONS && b->collection)
		return decide_by_bounds(a, b);
	if (a->kind == XT_FIGURE_POLYGONS && !xt_figure_has_edges(b))
		verdict = decide_points(a, b, whole);
	else if (a->kind == XT_FIGURE_POLYGONS && a->outline != NULL && b->outline == NULL &&
			 !a->collection && xt_bounds_cover(box_a, box_b))
		verdict = decide_by_bounds(a, b);
	return verdict != XT_UNSURE ? verdict : decide_by_matrix(predicate, a, b);
}

/* As decide_figures(), but first for the commonest case: a point amid polygons. */
static __attribute__((noinline)) XtVerdict
decide_holding(XtPredicate predicate, const XtFigure *outer, const XtFigure *inner)
{
	/* The point's box need not be rounded then. */
	if (outer->kind == XT_FIGURE_POLYGONS && inner->kind == XT_FIGURE_POINT &&
		outer->boxed && !inner->boxed &&
		xt_bounds_cover(xt_bounds_of_box(outer->box),
						(XtBounds) {vertex_of(inner), vertex_of(inner)}))
	{
		XtEffort effort = XT_EFFORT_LIMIT;
		XtPlace place = xt_locate(outer, vertex_of(inner), &effort);

		return place != XT_PLACE_UNSURE ? xt_verdict_of_place(place)
										: decide_by_matrix(predicate, outer, inner);
	}
	return decide_figures(predicate, outer, inner);
}

/* For the predicates that PostGIS leaves to GEOS even for points in polygons. */
static __attribute__((noinline)) XtVerdict
decide_relation(XtPredicate predicate, const XtFigure *a, const XtFigure *b)
{
	XtBounds box_a;
	XtBounds box_b;

	if (!find_boxes(a, b, &box_a, &box_b))
		return XT_UNSURE;
	if (!xt_bounds_meet(box_a, box_b))
		return predicate == XT_DISJOINT ? XT_YES : XT_NO;
	if (predicate == XT_CONTAINS_PROPERLY && !xt_bounds_cover(box_a, box_b))
		return XT_NO;
	return decide_by_matrix(predicate, a, b);
}

/*
 * Of the boxes, PostGIS compares only the high sides.  GEOS then compares the bounds,
 * before it looks at anything else.
 */
static __attribute__((noinline)) XtVerdict
decide_equality(const XtFigure *a, const XtFigure *b)
{
	XtBounds box_a;
	XtBounds box_b;
	XtPair pair;

	if (!find_boxes(a, b, &box_a, &box_b))
		return XT_UNSURE;
	if (!xt_same_vertex(box_a.high, box_b.high))
		return XT_NO;
	if (xt_same_vertex(box_a.low, box_b.low))
		return decide_by_matrix(XT_EQUALS, a, b);
	return xt_pair_begin(&pair, a, b) &&
				   !xt_same_vertex(pair.a.survey.bounds.low, pair.b.survey.bounds.low)
			   ? XT_NO
			   : XT_UNSURE;
}

XT_INLINE XtVerdict
decide_within_distance(const XtFigure *a, const XtFigure *b, double distance)
{
	if (!(distance >= 0 && distance <= DBL_MAX))
		return XT_UNSURE;
	distance = XT_MIN(distance, XT_MAX_DISTANCE);
	if (a->kind == XT_FIGURE_POINT && b->kind == XT_FIGURE_POINT)
		return xt_decide_two_points(vertex_of(a), vertex_of(b), distance);
	if (a->kind == XT_FIGURE_POINT && xt_figure_has_edges(b))
		return xt_decide_distance(vertex_of(a), b, distance);
	if (b->kind == XT_FIGURE_POINT && xt_figure_has_edges(a))
		return xt_decide_distance(vertex_of(b), a, distance);
	if (a->kind == XT_FIGURE_OTHER || b->kind == XT_FIGURE_OTHER)
		return XT_UNSURE;
	if (a->kind == XT_FIGURE_POINTS)
		return xt_decide_distances(a, b, distance);
	if (b->kind == XT_FIGURE_POINTS)
		return xt_decide_distances(b, a, distance);
	return xt_decide_gap(a, b, distance);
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
			return b->kind == XT_FIGURE_POLYGONS &&
						   (a->kind != XT_FIGURE_POLYGONS || a->outline == NULL)
					   ? decide_holding(predicate, b, a)
					   : decide_holding(predicate, a, b);
		case XT_CONTAINS:
		case XT_COVERS:
			return decide_holding(predicate, a, b);
		case XT_WITHIN:
			return decide_holding(XT_CONTAINS, b, a);
		case XT_COVERED_BY:
			return decide_holding(XT_COVERS, b, a);
		case XT_DWITHIN:
			return decide_within_distance(a, b, distance);
		case XT_TOUCHES:
		case XT_CROSSES:
		case XT_OVERLAPS:
		case XT_CONTAINS_PROPERLY:
		case XT_DISJOINT:
			return decide_relation(predicate, a, b);
		case XT_EQUALS:
			return decide_equality(a, b);
	}
	return XT_UNSURE;
}

XtVerdict
xt_decide_pattern(const XtFigure *a, const XtFigure *b, const char *pattern,
				  size_t length)
{
	XtQuestion question;

	if (a->srid != b->srid || a->kind == XT_FIGURE_OTHER || b->kind == XT_FIGURE_OTHER ||
		!xt_question_of_pattern(&question, pattern, length))
		return XT_UNSURE;
	return xt_relate(a, b, question);
}
