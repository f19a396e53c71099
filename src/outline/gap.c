/*
 * gap.c
 *	  ST_DWithin of two figures that are lines or polygons.
 *
 * PostGIS takes each part of one with each part of the other, and looks where the line
 * or shell of each begins.  If that is inside the other part, the distance is zero.
 * If not, it measures the other's shell, or else the hole in which the path begins.
 * Parts without holes therefore get their true distance, and valid ones do too.  Of
 * others, at least the shells are measured if each begins outside the other.
 */
#include "outline/gap.h"

#include "outline/collinear.h"
#include "outline/contact.h"
#include "outline/locate.h"
#include "outline/validity.h"

/* What has been found within the distance. */
typedef enum Witness
{
	WITNESS_NONE,
	WITNESS_HOLES,  /* PostGIS finds it too, if the figures with holes are valid */
	WITNESS_SHELLS, /* likewise, and also if all paths begin outside the other figure */
	WITNESS_SURE
} Witness;

typedef struct Gap
{
	XtPair pair;
	double near; /* squares: edges are surely within the distance below this, */
	double far;  /* and surely not above this */
	Witness witness;
	bool doubt;      /* something may be within the distance */
	bool holed[2];   /* a witness belongs to a part with holes, of a and of b */
	unsigned places; /* a bit for each XtPlace in which a line or shell begins */
} Gap;

#define PLACE(place) (1U << (place))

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

/* The search ends at the first witness, since a better one could take long to find. */
static bool
measure_edges(void *context, const XtEdge *a, const XtEdge *b)
{
	Gap *gap = context;
	XtVerdict verdict = edges_are_near(gap, a, b);
	const XtPath *of_a = a->stretch;
	const XtPath *of_b = b->stretch;

	gap->pair.effort -= 2 * XT_EFFORT_STEP;
	gap->doubt |= verdict == XT_UNSURE;
	if (verdict != XT_YES)
		return true;
	gap->holed[0] = of_a->holed;
	gap->holed[1] = of_b->holed;
	if (!of_a->holed && !of_b->holed)
		gap->witness = WITNESS_SURE;
	else if (of_a->number == of_a->shell && of_b->number == of_b->shell)
		gap->witness = WITNESS_SHELLS;
	else
		gap->witness = WITNESS_HOLES;
	return false;
}

/* Look where each line or shell of the source begins in the target. */
static void
place_starts(Gap *gap, const XtOperand *source, const XtOperand *target)
{
	XtEffort *effort = &gap->pair.effort;

	if (target->figure->kind != XT_FIGURE_POLYGONS)
		return;
	for (XtPathCursor cursor = xt_cursor_begin(source);
		 gap->witness != WITNESS_SURE && xt_cursor_next(&cursor);)
	{
		const XtPath *path = &cursor.reader.path;
		XtVertex start = xt_path_vertex(path, 0);
		XtPlace place;

		if (path->number != path->shell ||
			!xt_bounds_meet(target->survey.bounds, (XtBounds) {start, start}))
			continue;
		place = *effort < 0 ? XT_PLACE_UNSURE : xt_locate(target->figure, start, effort);
		gap->places |= PLACE(place);
		if (place != XT_PLACE_INSIDE)
			continue;
		gap->holed[source == &gap->pair.b] |= path->holed;
		gap->witness = path->holed ? WITNESS_HOLES : WITNESS_SURE;
	}
}

/*
 * Does PostGIS find the witness too?  Amid holes it may do so by another ring, whose
 * distance is no more only to within rounding.
 */
static bool
is_measured(Gap *gap)
{
	if (gap->witness == WITNESS_SURE ||
		(gap->witness == WITNESS_SHELLS && (gap->places & ~PLACE(XT_PLACE_OUTSIDE)) == 0))
		return true;
	return gap->near > 0 && (!gap->holed[0] || xt_is_valid(&gap->pair.a)) &&
		   (!gap->holed[1] || xt_is_valid(&gap->pair.b));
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

XT_INLINE void
search_gap(Gap *gap, double distance)
{
	XtPair *pair = &gap->pair;
	double reach = distance + pair->margin;

	gap->near = xt_square(XT_MAX(distance - pair->margin, 0));
	gap->far = xt_square(reach);
	gap->witness = WITNESS_NONE;
	gap->doubt = gap->holed[0] = gap->holed[1] = false;
	gap->places = 0;
	if (!xt_search_pairs(&pair->a, &pair->b, reach, &pair->effort, measure_edges, gap))
		gap->doubt = true;
}

XtVerdict
xt_decide_gap(const XtFigure *a, const XtFigure *b, double distance)
{
	Gap gap;
	XtPair *pair = &gap.pair;
	XtBounds box_a;
	XtBounds box_b;
	bool boxes_meet;

	if (!xt_pair_begin(pair, a, b) || !find_widest_box(&pair->a, &box_a) ||
		!find_widest_box(&pair->b, &box_b))
		return XT_UNSURE;
	search_gap(&gap, distance);
	boxes_meet = xt_bounds_meet(box_a, box_b);
	if (boxes_meet && gap.witness != WITNESS_SURE)
	{
		place_starts(&gap, &pair->a, &pair->b);
		place_starts(&gap, &pair->b, &pair->a);
	}
	if (gap.witness != WITNESS_NONE)
		return is_measured(&gap) ? XT_YES : XT_UNSURE;
	if (gap.doubt || (gap.places & PLACE(XT_PLACE_UNSURE)))
		return XT_UNSURE;

	/* A line that begins in one hole is measured against all. */
	if (gap.places & PLACE(XT_PLACE_HOLE))
		box_a = box_b = xt_bounds_unite(box_a, box_b);
	return !boxes_meet || xt_none_collinear(pair, box_a, box_b) ? XT_NO : XT_UNSURE;
}
