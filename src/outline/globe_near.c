/*
 * globe_near.c
 *	  Whether PostGIS finds an edge within a radius of a point.
 *
 * PostGIS finds the nearest point of each edge on the sphere, and only then measures the
 * way there on the spheroid.  With a cache it measures the nearest of those points, and
 * without one some of the others too.  It stops early at 95% of the radius, which changes
 * no answer.  So the answer is yes if the nearest point is within the radius, along with
 * any that rounding could put first.  It is no if all the points are beyond the radius.
 *
 * The spheroid differs from the sphere by 1% at most, so few points need to be measured.
 */
#include "outline/globe_near.h"

#include <assert.h>
#include <float.h>

/* The latitude of the nearest point is an arcsine, which is poor near a pole. */
#define MARGIN 2e-11
#define POLAR_MARGIN 5e-8
#define POLAR_DISTANCE 1e-3

/*
 * PostGIS compares cosines to tell if the nearest point lies between the ends of an edge.
 * That misplaces an end by less than this divided by the edge's length, and never by more
 * than the limit.
 */
#define OVERSHOOT 4e-15
#define OVERSHOOT_LIMIT 1e-7

/* An edge that is shorter has no direction, and its ends stand for it. */
#define LEAST_EDGE 1e-12

/*
 * If the point is a pole of an edge's great circle, PostGIS may measure to longitude and
 * latitude 0 instead.  Given the longest edge, that is still farther than this angle.
 */
#define GREATEST_ANGLE 0.5

void
xt_near_begin(XtNear *near, const XtGlobePoint *point, double metres, bool spheroid)
{
	double least = metres * (spheroid ? 1 / XT_GREATEST_RADIUS : 1 / XT_SPHERE_RADIUS);
	double most = metres * (spheroid ? 1 / XT_LEAST_RADIUS : 1 / XT_SPHERE_RADIUS);
	bool polar = xt_distance_to_axis(xt_vector_of_point(point)) < most + POLAR_DISTANCE;
	bool vast = most > GREATEST_ANGLE;

	assert(metres >= 0 && metres <= DBL_MAX);
	near->point = point;
	near->metres = metres;
	near->spheroid = spheroid;
	near->margin = polar ? POLAR_MARGIN : MARGIN;
	/* A chord lies between its angle and two terms of the series of the sine. */
	near->sure = vast ? 2 * sin(XT_MIN(least, M_PI) / 2)
					  : least * (1 - least * least * (1.0 / 24));
	near->reach = vast ? near->sure : most + 2 * (near->margin + OVERSHOOT_LIMIT);
	near->least_within = INFINITY;
	near->least_other = vast ? 0 : INFINITY;
	near->all_beyond = !vast;
	near->found = false;
}

static XtVector
nearest_on_edge(XtVector point, XtVector start, XtVector end, double length)
{
	XtVector normal = xt_arc_normal(start, end);
	XtVector from_start = xt_minus(point, start);
	XtVector from_end = xt_minus(point, end);

	if (length > LEAST_EDGE && xt_dot(from_start, xt_cross(normal, start)) > 0 &&
		xt_dot(from_end, xt_cross(normal, end)) < 0)
	{
		double height = xt_dot(from_start, normal) / xt_dot(normal, normal);
		XtVector foot = xt_minus(point, xt_times(normal, height));

		/* Seen from a pole of its great circle, the whole edge is equally far. */
		if (xt_dot(foot, foot) > 1e-8)
			return xt_unit(foot);
	}
	return xt_dot(from_start, from_start) < xt_dot(from_end, from_end) ? start : end;
}

/* Measure the way to the nearest point of an edge, which may be off by the margin. */
static void
measure(XtNear *near, XtVector nearest, double chord, double margin)
{
	XtGlobePoint other = xt_point_of_vector(nearest);
	double metres = margin * XT_GREATEST_RADIUS;

	if (xt_decide_on_globe(near->point, &other, near->metres + metres, near->spheroid) !=
		XT_NO)
	{
		near->all_beyond = false;
		if (xt_decide_on_globe(near->point, &other, near->metres - metres,
							   near->spheroid) == XT_YES)
		{
			near->least_within = XT_MIN(near->least_within, chord + margin);
			return;
		}
	}
	near->least_other = XT_MIN(near->least_other, chord - margin);
}

static void
look_at_edge(XtNear *near, XtVector start, XtVector end, double length)
{
	XtVector point = xt_vector_of_point(near->point);
	XtVector nearest = nearest_on_edge(point, start, end, length);
	double chord = sqrt(xt_squared_chord(point, nearest));
	double margin;

	if (chord > near->reach)
		return;
	margin = near->margin + OVERSHOOT / XT_MAX(length, OVERSHOOT / OVERSHOOT_LIMIT);
	if (chord + margin < near->sure)
		near->found = true;
	else
		measure(near, nearest, chord, margin);
}

/*
 * If an edge is within reach, then the square of the distance to its nearer end is at
 * most that of the reach plus that of half the edge.  For the longest edge, the chord of
 * one half is the whole chord divided by the root of 3.
 */
void
xt_near_edges(XtNear *near, const XtVector *vertices, uint32_t nedges)
{
	XtVector point = xt_vector_of_point(near->point);
	double squared_reach = near->reach * near->reach;
	double to_start = xt_squared_chord(point, vertices[0]);

	for (uint32_t i = 0; i < nedges && !near->found; i++)
	{
		double to_end = xt_squared_chord(point, vertices[i + 1]);
		double squared_chord = xt_squared_chord(vertices[i], vertices[i + 1]);

		if (XT_MIN(to_start, to_end) <= squared_reach + 0.34 * squared_chord)
			look_at_edge(near, vertices[i], vertices[i + 1], sqrt(squared_chord));
		to_start = to_end;
	}
}

XtVerdict
xt_near_verdict(const XtNear *near)
{
	if (near->found || near->least_within < near->least_other)
		return XT_YES;
	return near->all_beyond ? XT_NO : XT_UNSURE;
}
