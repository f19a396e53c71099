/*
 * globe_outside.c
 *	  The box of a polygon, and the outside point that PostGIS derives from it.
 *
 * PostGIS bounds a polygon's edges in space.  Where that box surrounds an axis, it
 * stretches the box to the sphere along the axis.  It then widens the box by a minute of
 * arc, and takes the first corner whose direction leaves the original box.  If no corner
 * does, it doubles the widening and tries again.
 *
 * Each of these steps compares numbers that carry rounding errors.  So the steps are
 * taken here for a box that is too small and for one that is too large, and the result
 * counts only if the two agree.
 */
#include "outline/globe_outside.h"

#include <assert.h>

#define FIRST_WIDENING (XT_DEGREE / 60)
#define NWIDENINGS 14 /* the last that is less than pi */

/* PostGIS gives no direction, and so no bulge, to an edge that is shorter than 5e-14. */
#define LEAST_EDGE 2e-14

/*
 * PostGIS adds to a box the points where an edge is extreme on an axis.  Rounding can
 * make it add such a point from beyond the edge's end, by this divided by the edge's
 * length.
 */
#define OVERSHOOT 4e-15

/* A polygon is decided only if it keeps this far to one side of the earth's centre. */
#define LEAST_OFFSET 0.1

static const XtGlobeBox no_box = {{INFINITY, INFINITY, INFINITY},
								  {-INFINITY, -INFINITY, -INFINITY}};

XT_INLINE void
include(XtGlobeBox *box, int axis, double low, double high)
{
	box->low[axis] = XT_MIN(box->low[axis], low);
	box->high[axis] = XT_MAX(box->high[axis], high);
}

static void
include_around(XtGlobeBox *box, XtVector place, double margin)
{
	include(box, 0, place.x - margin, place.x + margin);
	include(box, 1, place.y - margin, place.y + margin);
	include(box, 2, place.z - margin, place.z + margin);
}

/* Add an edge's bulge along one axis, on which its ends have these coordinates. */
XT_INLINE void
include_bulge(XtBracket *bracket, const XtVector *edge, double squared_chord, int axis,
			  double start, double end)
{
	/* The coordinate's slope at each end, times the sine of the edge's length. */
	double start_slope = end - start + start * squared_chord / 2;
	double end_slope = end - start - end * squared_chord / 2;
	bool level_start = fabs(start_slope) <= 2 * OVERSHOOT;
	bool level_end = fabs(end_slope) <= 2 * OVERSHOOT;

	if (level_start)
		include_around(&bracket->outer, edge[0], 3 * OVERSHOOT / sqrt(squared_chord));
	if (level_end)
		include_around(&bracket->outer, edge[1], 3 * OVERSHOOT / sqrt(squared_chord));
	if (start_slope * end_slope < 0 && !level_start && !level_end)
	{
		double squared_sine = squared_chord * (1 - squared_chord / 4);
		double extreme = copysign(
			sqrt(start * start + start_slope * start_slope / squared_sine), start_slope);

		include(&bracket->inner, axis, extreme, extreme);
	}
}

static void
include_ring(XtBracket *bracket, const XtPath *ring)
{
	XtArcs arcs;

	for (uint32_t first = 0; first < ring->nedges; first += arcs.nedges)
	{
		xt_arcs_read(&arcs, ring, first);
		for (uint32_t i = 0; i < arcs.nedges; i++)
		{
			const XtVector *edge = &arcs.vertices[i];
			double squared_chord = xt_squared_chord(edge[0], edge[1]);

			include(&bracket->inner, 0, edge->x, edge->x);
			include(&bracket->inner, 1, edge->y, edge->y);
			include(&bracket->inner, 2, edge->z, edge->z);
			if (squared_chord < LEAST_EDGE * LEAST_EDGE)
				continue;
			include_bulge(bracket, edge, squared_chord, 0, edge[0].x, edge[1].x);
			include_bulge(bracket, edge, squared_chord, 1, edge[0].y, edge[1].y);
			include_bulge(bracket, edge, squared_chord, 2, edge[0].z, edge[1].z);
		}
	}
}

static bool
straddles(const XtGlobeBox *box, int axis)
{
	return box->low[axis] < 0 && box->high[axis] > 0;
}

/* The order of the axes is PostGIS's, and matters because each step sees the last. */
static void
stretch_to_axes(XtGlobeBox *box)
{
	for (int axis = 2; axis >= 0; axis--)
	{
		bool above = box->low[axis] > 0;
		bool below = box->high[axis] < 0;

		if (straddles(box, (axis + 1) % 3) && straddles(box, (axis + 2) % 3))
		{
			box->low[axis] = above ? box->low[axis] : -1;
			box->high[axis] = below ? box->high[axis] : 1;
		}
	}
}

void
xt_bracket_of_figure(XtBracket *bracket, const XtGlobeFigure *figure)
{
	assert(figure->boxed);
	for (size_t axis = 0; axis < 3; axis++)
	{
		bracket->inner.low[axis] = bracket->outer.low[axis] = figure->box[2 * axis];
		bracket->inner.high[axis] = bracket->outer.high[axis] = figure->box[2 * axis + 1];
	}
}

void
xt_bracket_of_polygon(XtBracket *bracket, const XtGlobeFigure *figure,
					  const XtPathReader *reader)
{
	XtPathReader rings = *reader;
	XtGlobeBox *inner = &bracket->inner;

	assert(figure->kind == XT_FIGURE_POLYGONS && rings.path.number == rings.path.shell);
	if (!figure->multiple)
	{
		xt_bracket_of_figure(bracket, figure);
		return;
	}
	*bracket = (XtBracket) {no_box, no_box};
	do
		include_ring(bracket, &rings.path);
	while (xt_globe_next_hole(&rings));
	for (int axis = 0; axis < 3; axis++)
	{
		include(&bracket->outer, axis, inner->low[axis] - XT_VECTOR_ERROR,
				inner->high[axis] + XT_VECTOR_ERROR);
		inner->low[axis] += XT_VECTOR_ERROR;
		inner->high[axis] -= XT_VECTOR_ERROR;
	}
	stretch_to_axes(&bracket->inner);
	stretch_to_axes(&bracket->outer);
}

/* A side that has reached the sphere is not widened. */
XT_INLINE double
widened_side(const XtGlobeBox *box, int axis, bool high, double widening)
{
	if (high)
		return box->high[axis] + (box->high[axis] < 1 ? widening : 0);
	return box->low[axis] - (box->low[axis] > -1 ? widening : 0);
}

/* Bits 0, 1 and 2 of the corner choose the high side of x, y and z. */
XT_INLINE XtVector
widened_corner(const XtGlobeBox *box, int corner, double widening)
{
	return (XtVector) {widened_side(box, 0, corner & 1, widening),
					   widened_side(box, 1, corner & 2, widening),
					   widened_side(box, 2, corner & 4, widening)};
}

XtOutside
xt_outside_at(XtVector place, double error)
{
	/* The latitude is an arcsine, which loses half its digits at a pole. */
	double polar_error = 4e-16 / XT_MAX(xt_distance_to_axis(place), 1e-8);

	return (XtOutside) {place, error + polar_error + XT_VECTOR_ERROR};
}

bool
xt_outside_of_box(const XtBracket *bracket, XtOutside *outside)
{
	static const uint8_t corners[8] = {0, 2, 4, 1, 3, 5, 6, 7}; /* in PostGIS's order */

	*outside = XT_UNKNOWN_OUTSIDE;
	for (int try = 0; try < 8 * NWIDENINGS; try++)
	{
		double widening = FIRST_WIDENING * (1 << (try / 8));
		XtVector inner = widened_corner(&bracket->inner, corners[try % 8], widening);
		XtVector outer = widened_corner(&bracket->outer, corners[try % 8], widening);
		double scale = 1 / xt_length(inner);
		double error = 2 * xt_length(xt_minus(inner, outer)) * scale;
		XtVector place = xt_times(inner, scale);

		if (xt_globe_box_holds(&bracket->inner, place, -error - XT_VECTOR_ERROR))
			continue;
		/* A damaged box gives an error of NaN. */
		if (error < 1 &&
			!xt_globe_box_holds(&bracket->outer, place, error + XT_VECTOR_ERROR))
			*outside = xt_outside_at(place, error);
		return true;
	}
	return false;
}

XtOutside
xt_outside_of_polygon(const XtBracket *bracket)
{
	XtOutside outside = XT_UNKNOWN_OUTSIDE;
	bool offset = false;

	for (int axis = 0; axis < 3; axis++)
		offset |= bracket->outer.low[axis] > LEAST_OFFSET ||
				  bracket->outer.high[axis] < -LEAST_OFFSET;
	if (offset)
		(void) xt_outside_of_box(bracket, &outside);
	return outside;
}
