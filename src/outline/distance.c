/*
 * distance.c
 *	  ST_DWithin of points and any figure.
 *
 * PostGIS looks at no box here.  Of each polygon it measures one ring: the shell
 * if the point is outside that, or else the first hole round the point.  In an
 * invalid polygon another ring may be nearer.  So no needs every edge to be far,
 * and yes needs a near edge of a ring that PostGIS measures.
 */
#include "outline/distance.h"

#include "outline/locate.h"
#include "outline/pair.h"
#include "outline/search.h"

typedef struct Probe
{
	XtVertex point;
	double near; /* squares: an edge is surely within the distance below this, */
	double far;  /* and surely not above this */
	bool placed; /* holes is known */
	XtHoles holes;
	XtVerdict verdict;
} Probe;

static bool
is_measured(const Probe *probe, const XtPath *path)
{
	if (!path->holed)
		return true;
	if (!probe->placed || probe->holes.count > 1)
		return false;
	if (probe->holes.count == 1 && probe->holes.shell == path->shell)
		return path->number == probe->holes.number;
	return path->number == path->shell;
}

static bool
probe_edges(void *context, const XtPath *stretch, XtEdgeSet edges)
{
	Probe *probe = context;

	while (edges != 0)
	{
		uint32_t edge = xt_take_edge(&edges);
		double square = xt_squared_distance(probe->point, xt_path_vertex(stretch, edge),
											xt_path_vertex(stretch, edge + 1));

		if (square > probe->far)
			continue;
		if (square < probe->near && is_measured(probe, stretch))
		{
			probe->verdict = XT_YES;
			return false;
		}
		probe->verdict = XT_UNSURE;
	}
	return true;
}

XT_INLINE XtVerdict
decide_edges(XtVertex point, const XtOperand *operand, double distance, XtEffort *effort)
{
	const XtFigure *figure = operand->figure;
	XtBounds spot = {point, point};
	Probe probe = {.point = point, .verdict = XT_NO};
	double margin;

	if (figure->kind == XT_FIGURE_POLYGONS)
	{
		XtPlace place = xt_locate(figure, point, effort);

		if (place == XT_PLACE_INSIDE)
			return XT_YES;
		if (place == XT_PLACE_HOLE)
			place = xt_locate_by_ray(figure, point, effort, &probe.holes);
		probe.placed = place != XT_PLACE_UNSURE;
		if (!probe.placed)
			probe.verdict = XT_UNSURE;
	}
	margin = xt_margin(xt_bounds_unite(operand->survey.bounds, spot));
	probe.near = xt_square(XT_MAX(distance - margin, 0));
	probe.far = xt_square(distance + margin);
	if (!xt_search_edges(figure, xt_bounds_widen(spot, distance + margin), effort,
						 probe_edges, &probe) &&
		probe.verdict == XT_NO)
		return XT_UNSURE;
	return probe.verdict;
}

XtVerdict
xt_decide_distance(XtVertex point, const XtFigure *figure, double distance)
{
	XtEffort effort = XT_EFFORT_LIMIT;
	XtOperand operand;

	operand.figure = figure;
	if (!xt_figure_survey(figure, &operand.survey))
		return XT_UNSURE;
	return decide_edges(point, &operand, distance, &effort);
}

static XtVerdict
decide_among_points(XtVertex point, const XtOperand *points, double distance,
					XtEffort *effort)
{
	XtVerdict verdict = XT_NO;

	*effort -= (XtEffort) XT_EFFORT_STEP * points->survey.npaths;
	for (XtPathCursor cursor = xt_cursor_begin(points);
		 verdict != XT_YES && xt_cursor_next(&cursor);)
	{
		XtVerdict near =
			xt_decide_two_points(point, xt_path_vertex(&cursor.reader.path, 0), distance);

		if (near != XT_NO)
			verdict = near;
	}
	return verdict;
}

XtVerdict
xt_decide_distances(const XtFigure *points, const XtFigure *figure, double distance)
{
	XtVerdict verdict = XT_NO;
	XtPair pair;

	if (!xt_pair_begin(&pair, points, figure))
		return XT_UNSURE;
	for (XtPathCursor cursor = xt_cursor_begin(&pair.a);
		 verdict != XT_YES && xt_cursor_next(&cursor);)
	{
		XtVertex point = xt_path_vertex(&cursor.reader.path, 0);
		XtVerdict near;

		if (pair.effort < 0)
			return XT_UNSURE;
		near = xt_figure_has_edges(figure)
				   ? decide_edges(point, &pair.b, distance, &pair.effort)
				   : decide_among_points(point, &pair.b, distance, &pair.effort);
		if (near != XT_NO)
			verdict = near;
	}
	return verdict;
}
