/*
 * globe_circles.c
 *	  The circles that PostGIS puts around the edges of a geography that it caches.
 *
 * PostGIS gives each edge a circle, and merges the circles eight at a time, level by
 * level.  It merges the rings of a polygon and then the parts in the same way, but first
 * sorts them by the geohash of their centres.
 *
 * The circles usually change no answer, but there are two exceptions.  A merge that
 * leads over a pole, or joins circles of one centre, can give a circle that misses
 * edges.  And the last circle gives the outside point of a multipolygon that is spread
 * over the globe.
 */
#include "outline/globe_circles.h"

#include <assert.h>
#include <stdlib.h>

/* Enough for XT_MOST_CIRCLED_VERTICES. */
#define NLEVELS 8

/* PostGIS drops an edge that is shorter than about 5e-14. */
#define DROPPED_EDGE 2e-14
#define KEPT_EDGE 1e-13

/* Centres that are this near may be the same to PostGIS. */
#define SAME_CENTRE 1e-11

/* A centre that is this near to a pole may be at the pole to PostGIS. */
#define AT_POLE 1e-7

/* The estimate of the error is no strict bound, so it is taken this many times. */
#define SAFETY 16

/* The groups that are being filled, one on each level. */
typedef struct Merger
{
	XtCircle groups[NLEVELS];
	int counts[NLEVELS];
} Merger;

/*
 * Add the error of the bearing that PostGIS takes from one centre to the next.  It is an
 * arccosine, and so is poor along a meridian.  There PostGIS may instead keep the
 * longitude, even across a pole, or fall back on a circle that is a tenth larger.
 */
static void
add_bearing_error(XtCircle *merged, XtVector from, XtVector direction, double sine,
				  double offset)
{
	double to_axis = xt_distance_to_axis(from);
	double eastward = fabs(from.x * direction.y - from.y * direction.x);
	double noise = 4e-16 / sine;

	if (to_axis < AT_POLE)
	{
		merged->error += 2 * offset;
		merged->faulty |= offset > AT_POLE;
	}
	else if (eastward * eastward < (1e-12 * to_axis + 8 * noise) * to_axis)
	{
		merged->error += merged->radius / 4;
		merged->faulty |= from.x * merged->centre.x + from.y * merged->centre.y < 0 &&
						  xt_distance_to_axis(merged->centre) > AT_POLE;
	}
	else
		merged->error += noise * sin(offset) / eastward;
	merged->error += 4e-16 / XT_MAX(xt_distance_to_axis(merged->centre), 1e-8);
}

/* The least circle around two, of which neither holds the other. */
static XtCircle
span(const XtCircle *a, const XtCircle *b, double distance)
{
	XtVector from = a->centre;
	XtVector normal = xt_arc_normal(from, b->centre);
	double sine = XT_MAX(xt_length(normal), 1e-16);
	XtVector direction = xt_times(xt_cross(normal, from), 1 / sine);
	double offset = (distance + b->radius - a->radius) / 2;
	XtVector to =
		xt_unit(xt_plus(xt_times(from, cos(offset)), xt_times(direction, sin(offset))));
	double turn = atan2(from.x * to.y - from.y * to.x, from.x * to.x + from.y * to.y);
	XtCircle merged = {.centre = to,
					   .radius = a->radius + offset,
					   .longitude = a->longitude + turn,
					   .error = (a->error + b->error) / (distance > M_PI_2 ? sine : 1)};

	add_bearing_error(&merged, from, direction, sine, offset);
	return merged;
}

static XtCircle
merge(const XtCircle *a, const XtCircle *b)
{
	double distance = xt_angle_between(a->centre, b->centre);
	double spare = fabs(a->radius - b->radius) - distance;
	XtCircle merged;

	if (distance < SAME_CENTRE)
	{
		/* PostGIS keeps the first circle, even if the second is larger. */
		merged = *a;
		merged.error += b->error + distance;
		merged.faulty |= b->radius > a->radius + SAME_CENTRE;
	}
	else if (spare > 0)
	{
		merged = a->radius > b->radius ? *a : *b;
		if (spare < 2 * (a->error + b->error))
			merged.error = a->error + b->error;
	}
	else
		merged = span(a, b, distance);
	merged.faulty |= a->faulty || b->faulty;
	return merged;
}

static void
merger_add(Merger *merger, int level, const XtCircle *circle)
{
	XtCircle *group = &merger->groups[level];

	assert(level < NLEVELS);
	*group = merger->counts[level] == 0 ? *circle : merge(group, circle);
	if (++merger->counts[level] == XT_CIRCLE_FAN_OUT)
	{
		merger->counts[level] = 0;
		merger_add(merger, level + 1, group);
	}
}

/* Pass each unfinished group up as the last member of the next level. */
static XtCircle
merger_finish(Merger *merger)
{
	for (int level = 0; level < NLEVELS - 1; level++)
		if (merger->counts[level] > 0)
			merger_add(merger, level + 1, &merger->groups[level]);
	assert(merger->counts[NLEVELS - 1] == 1);
	return merger->groups[NLEVELS - 1];
}

static XtCircle
circle_of_edge(XtVector start, XtVector end, double length)
{
	XtVector centre = xt_unit(xt_plus(start, end));

	/* Adding zero turns -0 into 0, since PostGIS puts the antimeridian at plus pi. */
	return (XtCircle) {.centre = centre,
					   .radius = length / 2,
					   .longitude = atan2(centre.y + 0.0, centre.x),
					   .error = xt_outside_at(centre, 0).error};
}

XtCircle
xt_circle_of_path(const XtPath *path)
{
	XtVector start = xt_vector_of(xt_path_vertex(path, 0));
	Merger merger = {.counts = {0}};
	bool any = false;

	assert(path->nedges < XT_MOST_CIRCLED_VERTICES);
	for (uint32_t i = 1; i <= path->nedges; i++)
	{
		XtVector end = xt_vector_of(xt_path_vertex(path, i));
		double length = xt_angle_between(start, end);

		if (length > DROPPED_EDGE)
		{
			XtCircle circle = circle_of_edge(start, end, length);

			/* If PostGIS drops the edge, all later groups have other members. */
			circle.faulty = length < KEPT_EDGE;
			merger_add(&merger, 0, &circle);
			any = true;
		}
		start = end;
	}
	return any ? merger_finish(&merger) : circle_of_edge(start, start, 0);
}

/* Sixteen bits each of longitude and latitude take turns, the longitude first. */
static uint32_t
geohash(double longitude, double latitude)
{
	uint32_t column = (uint32_t) fmin(fmax((longitude / M_PI + 1) * 0x8000, 0), 0xFFFF);
	uint32_t row = (uint32_t) fmin(fmax((latitude / M_PI_2 + 1) * 0x8000, 0), 0xFFFF);
	uint32_t key = 0;

	for (int bit = 15; bit >= 0; bit--)
		key = key << 2 | (column >> bit & 1) << 1 | (row >> bit & 1);
	return key;
}

static void
set_keys(XtCircle *circle)
{
	double to_axis = xt_distance_to_axis(circle->centre);
	double latitude = atan2(circle->centre.z, to_axis);
	double height = SAFETY * circle->error;
	double width = height / XT_MAX(to_axis, 1e-16);

	circle->low_key = geohash(circle->longitude - width, latitude - height);
	circle->high_key = geohash(circle->longitude + width, latitude + height);
}

static int
compare_keys(const void *a, const void *b)
{
	uint32_t first = ((const XtCircle *) a)->low_key;
	uint32_t second = ((const XtCircle *) b)->low_key;

	return (first > second) - (first < second);
}

/* Merge the circles of rings or of parts.  This reorders them. */
static XtCircle
merge_sorted(XtCircle *circles, uint32_t count)
{
	Merger merger = {.counts = {0}};
	bool tied = false;
	XtCircle merged;

	if (count == 1)
		return circles[0];
	for (uint32_t i = 0; i < count; i++)
		set_keys(&circles[i]);
	qsort(circles, count, sizeof(XtCircle), compare_keys);
	for (uint32_t i = 0; i < count; i++)
	{
		if (i > 0 && circles[i - 1].high_key >= circles[i].low_key)
		{
			/* PostGIS may have the two the other way round. */
			tied = true;
			circles[i].faulty |= merge(&circles[i], &circles[i - 1]).faulty;
		}
		merger_add(&merger, 0, &circles[i]);
	}
	merged = merger_finish(&merger);
	merged.error += tied ? merged.radius : 0;
	return merged;
}

XtCircle
xt_circle_of_figure(const XtGlobeFigure *figure, XtCircle *scratch)
{
	XtPathReader reader = xt_globe_paths_begin(figure);
	uint32_t nparts = 0;

	while (xt_paths_next(&reader))
	{
		XtCircle *paths = &scratch[nparts];
		uint32_t npaths = 0;

		do
			paths[npaths++] = xt_circle_of_path(&reader.path);
		while (xt_globe_next_hole(&reader));
		scratch[nparts++] = merge_sorted(paths, npaths);
	}
	assert(nparts == figure->nparts);
	return merge_sorted(scratch, nparts);
}

XtOutside
xt_outside_of_circle(const XtCircle *circle)
{
	return xt_outside_at(xt_times(circle->centre, -1), SAFETY * circle->error);
}
