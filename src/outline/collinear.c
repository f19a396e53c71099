/*
 * collinear.c
 *	  Finding two edges that lie on one slanting line, however far apart.
 *
 * PostGIS can take two edges to cross only if each reaches the other's line, to within
 * the rounding of their differences.  So the line of each edge of the smaller figure
 * is followed through the boxes of the larger.
 */
#include "outline/collinear.h"

/* Of the figures' extent: 64 rounding steps, where PostGIS loses about a dozen. */
#define SLACK 0x1p-47

/* The same for the boxes of an outline, which are floats. */
#define FLOAT_SLACK 0x1p-20

typedef struct Sight
{
	XtVertex from; /* the edge whose line is followed */
	XtVertex to;
	double slack;
	double extent;  /* of both figures */
	XtFloatBox box; /* that a path of an outline must meet */
	XtSlant slant;  /* the line, for the nodes of an outline */
	XtEffort effort;
} Sight;

XT_INLINE bool
slants(XtVertex from, XtVertex to)
{
	return from.x != to.x && from.y != to.y;
}

/* Does the second edge reach the line of the first? */
XT_INLINE bool
reaches_line(XtVertex a, XtVertex b, XtVertex from, XtVertex to, double slack)
{
	return xt_side(a, b, from, slack) * xt_side(a, b, to, slack) <= 0;
}

/* Does the line pass a stretch without running along one of its edges? */
XT_INLINE bool
passes_stretch(Sight *sight, const XtPath *stretch)
{
	XtVertex along = {sight->to.x - sight->from.x, sight->to.y - sight->from.y};
	XtEdgeSet edges = xt_outline_kernels->edges_on_line(
		stretch, sight->from, along, sight->slack * (fabs(along.x) + fabs(along.y)));

	sight->effort -= XT_EFFORT_STEP + stretch->nedges;
	while (edges != 0)
	{
		uint32_t edge = xt_take_edge(&edges);
		XtVertex from = xt_path_vertex(stretch, edge);
		XtVertex to = xt_path_vertex(stretch, edge + 1);

		sight->effort -= XT_EFFORT_STEP;
		if (slants(from, to) &&
			reaches_line(from, to, sight->from, sight->to, sight->slack))
			return false;
	}
	return sight->effort >= 0;
}

static bool
passes_branch(Sight *sight, const XtOutline *outline, XtBranch branch)
{
	const XtLaneBoxes *boxes;
	uint32_t lanes;

	if (xt_branch_is_leaf(branch))
	{
		XtPath leaf = xt_branch_edges(outline, branch);

		return passes_stretch(sight, &leaf);
	}
	sight->effort -= 2 * XT_EFFORT_STEP;
	boxes = &xt_outline_nodes(outline)[branch.node].boxes;
	lanes = xt_outline_kernels->lanes_on_line(boxes, &sight->slant);
	if (branch.path == XT_GROUP)
		lanes &= xt_outline_kernels->lanes(boxes, &sight->box).meeting;
	for (; lanes != 0; lanes &= lanes - 1)
		if (!passes_branch(sight, outline,
						   xt_branch_child(outline, branch, __builtin_ctz(lanes))))
			return false;
	return sight->effort >= 0;
}

static bool
passes_outline(Sight *sight, const XtOutline *outline)
{
	XtVertex origin = outline->survey.bounds.low;
	XtVertex normal = {sight->from.y - sight->to.y, sight->to.x - sight->from.x};
	double scale = 1 / (fabs(normal.x) + fabs(normal.y));
	double level = scale * (normal.x * (sight->from.x - origin.x) +
							normal.y * (sight->from.y - origin.y));
	double slack = FLOAT_SLACK * sight->extent + XT_TOLERANCE;

	sight->slant = (XtSlant) {(float) (scale * normal.x), (float) (scale * normal.y),
							  (float) (level - slack), (float) (level + slack)};
	return passes_branch(sight, outline, outline->root);
}

static bool
passes_figure(Sight *sight, const XtOperand *operand)
{
	if (operand->figure->outline != NULL)
		return passes_outline(sight, operand->figure->outline);
	for (XtPathCursor cursor = xt_cursor_begin(operand); xt_cursor_next(&cursor);)
		for (uint32_t first = 0; first < cursor.reader.path.nedges;
			 first += XT_STRETCH_EDGES)
		{
			XtPath stretch = xt_path_stretch_at(&cursor.reader.path, first);

			if (!passes_stretch(sight, &stretch))
				return false;
		}
	return true;
}

bool
xt_none_collinear(XtPair *pair, XtBounds box_a, XtBounds box_b)
{
	bool a_smaller = pair->a.survey.nvertices < pair->b.survey.nvertices;
	const XtOperand *smaller = a_smaller ? &pair->a : &pair->b;
	const XtOperand *larger = a_smaller ? &pair->b : &pair->a;
	XtBounds both = xt_bounds_unite(pair->a.survey.bounds, pair->b.survey.bounds);
	double extent = both.high.x - both.low.x + both.high.y - both.low.y;
	Sight sight = {.slack = SLACK * extent, .extent = extent, .effort = pair->effort};

	if (larger->figure->outline != NULL)
		sight.box = xt_outline_box(larger->figure->outline, a_smaller ? box_a : box_b);
	for (XtPathCursor cursor = xt_cursor_begin(smaller); xt_cursor_next(&cursor);)
		for (uint32_t i = 0; i < cursor.reader.path.nedges; i++)
		{
			sight.from = xt_path_vertex(&cursor.reader.path, i);
			sight.to = xt_path_vertex(&cursor.reader.path, i + 1);
			if (slants(sight.from, sight.to) && !passes_figure(&sight, larger))
				return false;
		}
	return true;
}
