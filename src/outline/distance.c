/*
 * distance.c
 *	  ST_DWithin of a point and lines or polygons.
 *
 * PostGIS looks at no box here.  Of each polygon it measures one ring: the shell
 * if the point is outside that, or else the first hole round the point.  In an
 * invalid polygon another ring may be nearer.  So no needs every edge to be far,
 * and yes needs a near edge of a ring that PostGIS measures.
 */
#include "outline/distance.h"

#include "outline/locate.h"
#include "outline/search.h"

/* No two ordinary points are so far apart, and a float still holds it. */
#define MAX_DISTANCE (8 * XT_ORDINARY_LIMIT)

typedef struct Probe
{
	XtVertex point;
	double near; /* squares: an edge is surely within the distance below this, */
	double far;  /* and surely not above this */
	bool placed; /* holes is known */
	XtHoles holes;
	XtVerdict verdict;
} Probe;

XT_INLINE double
squared_distance(XtVertex point, XtVertex a, XtVertex b)
{
	XtVertex edge = {b.x - a.x, b.y - a.y};
	XtVertex gap = {point.x - a.x, point.y - a.y};
	double length = edge.x * edge.x + edge.y * edge.y;
	double along = gap.x * edge.x + gap.y * edge.y;
	double share = along <= 0 ? 0 : along >= length ? 1 : along / length;

	gap.x -= share * edge.x;
	gap.y -= share * edge.y;
	return gap.x * gap.x + gap.y * gap.y;
}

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
		double square = squared_distance(probe->point, xt_path_vertex(stretch, edge),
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

XtVerdict
xt_decide_distance(XtVertex point, const XtFigure *figure, double distance)
{
	XtBounds spot = {point, point};
	Probe probe = {.point = point, .verdict = XT_NO};
	XtEffort effort = XT_EFFORT_LIMIT;
	XtSurvey survey;
	double margin;

	if (!xt_figure_survey(figure, &survey))
		return XT_UNSURE;
	if (figure->kind == XT_FIGURE_POLYGONS)
	{
		XtPlace place = xt_locate(figure, point, &effort);

		if (place == XT_PLACE_INSIDE)
			return XT_YES;
		if (place == XT_PLACE_HOLE)
			place = xt_locate_by_ray(figure, point, &effort, &probe.holes);
		probe.placed = place != XT_PLACE_UNSURE;
		if (!probe.placed)
			probe.verdict = XT_UNSURE;
	}
	distance = XT_MIN(distance, MAX_DISTANCE);
	margin = xt_margin(xt_bounds_unite(survey.bounds, spot));
	probe.near = distance > margin ? (distance - margin) * (distance - margin) : 0;
	probe.far = (distance + margin) * (distance + margin);
	if (!xt_search_edges(figure, xt_bounds_widen(spot, distance + margin), &effort,
						 probe_edges, &probe) &&
		probe.verdict == XT_NO)
		return XT_UNSURE;
	return probe.verdict;
}
