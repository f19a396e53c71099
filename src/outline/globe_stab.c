/*
 * globe_stab.c
 *	  Counting the edges that PostGIS crosses on its way from a point to the outside.
 *
 * PostGIS miscounts when that arc, the stab, passes very close to a vertex or runs along
 * an edge, however far the point is from the polygon's boundary.  That befalls up to one
 * random point in a million, and many points of a regular grid.  No other way to place a
 * point could foresee it, so this file follows the very same arc.
 *
 * PostGIS can also take a contact at the opposite side of the globe for one with the
 * stab.  So a close call anywhere on the stab's great circle is a doubt.
 */
#include "outline/globe_stab.h"

#include <assert.h>

/*
 * PostGIS compares cosines to tell if a crossing lies between the ends of an arc, which
 * fails up to 4e-11 from an end.  Near a pole its circles are misplaced by up to 2e-8.
 */
#define MARGIN 1e-10
#define POLAR_MARGIN 1e-7

/* A stab has no certain direction if its ends are so near, or so nearly opposite. */
#define LEAST_SINE 1e-5

/* With a wider margin, a search would pass many edges only to end in doubt. */
#define GREATEST_MARGIN 1e-4

double
xt_stab_margin(const XtOutside *outside, double sine, bool polar)
{
	return (polar ? POLAR_MARGIN : MARGIN) + (outside->error + XT_VECTOR_ERROR) / sine;
}

void
xt_stab_begin(XtStab *stab, XtVector point, const XtOutside *outside, bool polar)
{
	XtVector normal = xt_arc_normal(point, outside->place);
	double sine = XT_MAX(xt_length(normal), LEAST_SINE);

	stab->normal = xt_times(normal, 1 / sine);
	stab->onward = xt_cross(stab->normal, point);
	stab->backward = xt_cross(outside->place, stab->normal);
	stab->margin = xt_stab_margin(outside, sine, polar);
	stab->doubt = !(sine > LEAST_SINE && stab->margin < GREATEST_MARGIN);
	stab->odd[0] = stab->odd[1] = false;
}

/* Count an edge whose ends lie at these distances to either side of the stab's plane. */
static void
count_crossing(XtStab *stab, const XtVector *edge, double start, double end, bool hole)
{
	double squared_chord = xt_squared_chord(edge[0], edge[1]);
	XtVector crossing = xt_plus(xt_times(edge[0], end), xt_times(edge[1], start));

	/* Over the chord, these bound the distances of the stab's ends from the edge. */
	double after_point = xt_dot(crossing, stab->onward);
	double before_outside = xt_dot(crossing, stab->backward);
	double least = XT_MIN(fabs(after_point), fabs(before_outside));

	if (least * least <= stab->margin * stab->margin * squared_chord ||
		(start + end) * (start + end) <=
			XT_STAB_LEAST_ANGLE * XT_STAB_LEAST_ANGLE * squared_chord)
		stab->doubt = true;
	stab->odd[hole] ^= (after_point > 0) & (before_outside > 0);
}

void
xt_stab_edges(XtStab *stab, const XtVector *vertices, uint32_t nedges, bool hole)
{
	XtVector normal = stab->normal;
	double start = xt_dot(vertices[0], normal);
	double closest = fabs(start);

	assert(!stab->doubt);
	for (uint32_t i = 0; i < nedges; i++)
	{
		double end = xt_dot(vertices[i + 1], normal);

		closest = XT_MIN(closest, fabs(end));
		if (start * end < 0)
			count_crossing(stab, &vertices[i], fabs(start), fabs(end), hole);
		start = end;
	}
	stab->doubt |= closest <= stab->margin;
}

/* No coordinate can pass a side that has reached the sphere. */
XT_INLINE bool
is_between(const XtGlobeBox *box, int axis, double coordinate)
{
	return (coordinate > box->low[axis] + XT_VECTOR_ERROR || box->low[axis] <= -1) &&
		   (coordinate < box->high[axis] - XT_VECTOR_ERROR || box->high[axis] >= 1);
}

/*
 * Without a cache, PostGIS wants the point in the box and the shell, and in an even
 * number of holes.  With one, it wants an odd number of all edges, and ignores the box.
 */
XtVerdict
xt_stab_verdict(const XtStab *stab, XtVector point, const XtBracket *bracket, bool covers)
{
	const XtGlobeBox *box = &bracket->inner;

	if (stab->doubt)
		return XT_UNSURE;
	if (stab->odd[0] && !stab->odd[1])
		return is_between(box, 0, point.x) && is_between(box, 1, point.y) &&
					   is_between(box, 2, point.z)
				   ? XT_YES
				   : XT_UNSURE;
	return covers || xt_stab_is_even(stab) ? XT_NO : XT_UNSURE;
}
