/*
 * gap.c
 *	  ST_DWithin of two figures that are lines or polygons.
 *
 * PostGIS takes each part of one with each part of the other, and looks where the line
 * or shell of each begins.  If that is inside the other part, the distance is zero.
 * If not, it measures the other's shell, or else the hole in which the path begins.
 * Parts without holes therefore get their true distance, and valid ones do too.
 */
#include "outline/gap.h"

#include "outline/collinear.h"
#include "outline/contact.h"
#include "outline/locate.h"
#include "outline/validity.h"

typedef struct Gap
{
	XtPair pair;
	double near;  /* squares: edges are surely within the distance below this, */
	double far;   /* and surely not above this */
	bool in_hole; /* some path begins in a hole of the other figure */
	XtVerdict verdict;
} Gap;

/*
 * Does PostGIS find a path within the distance, if it is?  Where there are holes it may
 * do so by another ring, of whose distance only rounding is known.
 */
static bool
is_measured(Gap *gap, XtOperand *operand, const XtPath *path)
{
	return !path->holed || (gap->near > 0 && xt_is_valid(operand));
}

/*
 * PostGIS orders the vertices of two parts by a slope, which overflows if both parts
 * lie within a hair's breadth of one axis.
 */
static bool
hug_an_axis(const XtEdge *a, const XtEdge *b)
{
	return fabs(a->from.x) + fabs(a->to.x) + fabs(b->from.x) + fabs(b->to.x) <
			   XT_TOLERANCE ||
		   fabs(a->from.y) + fabs(a->to.y) + fabs(b->from.y) + fabs(b->to.y) <
			   XT_TOLERANCE;
}

/* Are two edges within the distance? */
XT_INLINE XtVerdict
edges_are_near(const Gap *gap, const XtEdge *a, const XtEdge *b)
{
	double margin = gap->pair.margin;
	double square = xt_squared_distance(a->from, b->from, b->to);
	XtContact contact = XT_CONTACT_NONE;

	if (square >= gap->near)
	{
		double second = xt_squared_distance(a->to, b->from, b->to);
		double third = xt_squared_distance(b->from, a->from, a->to);
		double fourth = xt_squared_distance(b->to, a->from, a->to);

		square = XT_MIN(XT_MIN(square, second), XT_MIN(third, fourth));
	}
	if (square < gap->near)
		return hug_an_axis(a, b) ? XT_UNSURE : XT_YES;
	if (xt_bounds_meet(xt_edge_bounds(a->from, a->to), xt_edge_bounds(b->from, b->to)))
		contact = xt_contact(a, b, margin);
	if (contact == XT_CONTACT_NONE)
		return square > gap->far ? XT_NO : XT_UNSURE;
	return contact == XT_CONTACT_UNSURE ? XT_UNSURE : XT_YES;
}

static bool
measure_edges(void *context, const XtEdge *a, const XtEdge *b)
{
	Gap *gap = context;
	XtVerdict verdict = edges_are_near(gap, a, b);

	gap->pair.effort -= 2 * XT_EFFORT_STEP;
	if (verdict == XT_NO)
		return true;
	gap->verdict = verdict == XT_YES && is_measured(gap, &gap->pair.a, a->stretch) &&
						   is_measured(gap, &gap->pair.b, b->stretch)
					   ? XT_YES
					   : XT_UNSURE;

	/* If these edges are not measured, it could take long to find some that are. */
	return verdict == XT_UNSURE;
}

/* Look where each line or shell of the source begins in the target. */
static void
place_starts(Gap *gap, XtOperand *source, const XtOperand *target)
{
	if (target->figure->kind != XT_FIGURE_POLYGONS)
		return;
	for (XtPathCursor cursor = xt_cursor_begin(source);
		 gap->verdict != XT_YES && xt_cursor_next(&cursor);)
	{
		const XtPath *path = &cursor.reader.path;
		XtVertex start = xt_path_vertex(path, 0);
		XtPlace place;

		if (path->number != path->shell ||
			!xt_bounds_meet(target->survey.bounds, (XtBounds) {start, start}))
			continue;
		place = gap->pair.effort < 0
					? XT_PLACE_UNSURE
					: xt_locate(target->figure, start, &gap->pair.effort);
		gap->in_hole |= place == XT_PLACE_HOLE;
		if (place == XT_PLACE_INSIDE && is_measured(gap, source, path))
			gap->verdict = XT_YES;
		else if (place == XT_PLACE_INSIDE || place == XT_PLACE_UNSURE)
			gap->verdict = XT_UNSURE;
	}
}

/*
 * PostGIS chooses its method by whether boxes meet.  Find bounds that hold any box it
 * may use.  False if the cached box does not hold the figure.
 */
XT_INLINE bool
find_widest_box(const XtOperand *operand, XtBounds *bounds)
{
	float box[4];

	if (operand->figure->boxed)
		*bounds = xt_bounds_of_box(operand->figure->box);
	else
	{
		xt_box_of_bounds(operand->survey.bounds, box);
		*bounds = xt_bounds_of_box(box);
	}
	return xt_bounds_cover(*bounds, operand->survey.bounds);
}

XtVerdict
xt_decide_gap(const XtFigure *a, const XtFigure *b, double distance)
{
	Gap gap;
	XtPair *pair = &gap.pair;
	XtBounds box_a;
	XtBounds box_b;
	double reach;

	if (!xt_pair_begin(pair, a, b) || !find_widest_box(&pair->a, &box_a) ||
		!find_widest_box(&pair->b, &box_b))
		return XT_UNSURE;
	reach = distance + pair->margin;
	gap.near = xt_square(XT_MAX(distance - pair->margin, 0));
	gap.far = xt_square(reach);
	gap.in_hole = false;
	gap.verdict = XT_NO;
	if (!xt_search_pairs(&pair->a, &pair->b, reach, &pair->effort, measure_edges, &gap) &&
		gap.verdict == XT_NO)
		return XT_UNSURE;
	if (gap.verdict == XT_YES || !xt_bounds_meet(box_a, box_b))
		return gap.verdict;
	place_starts(&gap, &pair->a, &pair->b);
	place_starts(&gap, &pair->b, &pair->a);
	if (gap.verdict != XT_NO)
		return gap.verdict;

	/* A line that begins in one hole is measured against all. */
	if (gap.in_hole)
		box_a = box_b = xt_bounds_unite(box_a, box_b);
	return xt_none_collinear(pair, box_a, box_b) ? XT_NO : XT_UNSURE;
}
