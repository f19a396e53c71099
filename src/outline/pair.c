/*
 * pair.c
 *	  The shortcut for a figure, or a box, that lies clear of another's edges.
 */
#include "outline/pair.h"

#include "outline/locate.h"
#include "outline/search.h"

/* A search for edges that come near some bounds. */
typedef struct Clearance
{
	XtBounds bounds;
	double margin;
} Clearance;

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

/* Whether the grid shows at once that no edge comes near some bounds. */
XT_INLINE bool
has_clear_cells(const XtOutline *outline, XtBounds bounds)
{
	const uint8_t *cells = xt_outline_cells(outline);
	uint32_t left = xt_outline_column(outline, bounds.low.x);
	uint32_t right = xt_outline_column(outline, bounds.high.x);
	uint32_t bottom = xt_outline_row(outline, bounds.low.y);
	uint32_t top = xt_outline_row(outline, bounds.high.y);

	return ((right - left) | (top - bottom)) <= 1 &&
		   cells[bottom * outline->columns + left] != XT_PLACE_UNSURE &&
		   cells[bottom * outline->columns + right] != XT_PLACE_UNSURE &&
		   cells[top * outline->columns + left] != XT_PLACE_UNSURE &&
		   cells[top * outline->columns + right] != XT_PLACE_UNSURE;
}

XtVerdict
xt_pair_holds_bounds(XtPair *pair, const XtOperand *polygons, const XtOperand *inner)
{
	const XtFigure *figure = polygons->figure;
	Clearance clearance = {xt_bounds_widen(inner->survey.bounds, pair->margin),
						   pair->margin};

	if (figure->rectangle && xt_rectangle_holds(figure, clearance.bounds))
		return XT_YES;
	if (!(figure->outline != NULL &&
		  has_clear_cells(figure->outline, clearance.bounds)) &&
		!xt_search_edges(figure, clearance.bounds, &pair->effort, pass_bounds,
						 &clearance))
		return XT_UNSURE;
	return xt_verdict_of_place(
		xt_locate(figure, inner->survey.bounds.low, &pair->effort));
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
