/*
 * globe_figure.c
 *	  Reading a geography: its head, and a survey of its vertices.
 */
#include "outline/globe_figure.h"

#include <assert.h>

#include "outline/kernels.h"

#define WGS84_SRID 4326

/* A pass over the vertices cannot be cancelled, and this many bytes take about 50 ms. */
#define MAX_FIGURE_SIZE ((size_t) 1 << 26)

/*
 * In degrees.  The hull of a path that keeps within this latitude, and within this range
 * of longitudes, stays some 900 m away from the poles.
 */
#define POLAR_LATITUDE 89.9
#define POLAR_WIDTH 170.0

_Static_assert(sizeof(XtGlobeFigure) <= 80, "a join keeps a figure for each row");

XT_INLINE bool
read_point(XtGlobePoint *point, const XtFigure *planar)
{
	if (planar->kind != XT_FIGURE_POINT || planar->srid != WGS84_SRID ||
		fabs(planar->x) > 180 || fabs(planar->y) > 90)
		return false;
	*point = xt_point_of_vector(xt_vector_of((XtVertex) {planar->x, planar->y}));
	return true;
}

/* The planar figure keeps only two axes of the box, and forgets a collection of one. */
static void
read_shape(XtGlobeFigure *figure, const XtFigure *planar, const char *bytes, size_t size)
{
	XtSerialized value;

	/* PostGIS stores no polygon without a box. */
	if (size > MAX_FIGURE_SIZE || !xt_serialized_read(&value, bytes, size) ||
		(value.box == NULL && planar->kind == XT_FIGURE_POLYGONS))
		return;
	*figure = (XtGlobeFigure) {.kind = planar->kind,
							   .parts = planar->parts,
							   .size = planar->size,
							   .nparts = planar->nparts,
							   .stride = planar->stride,
							   .boxed = value.box != NULL,
							   .multiple = value.parts != planar->parts};
	if (value.box != NULL)
		memcpy(figure->box, value.box, sizeof(figure->box));
}

void
xt_globe_figure_read(XtGlobeFigure *figure, const char *bytes, size_t size)
{
	XtFigure planar;

	xt_figure_read_geodetic(&planar, bytes, size);
	figure->kind =
		read_point(&figure->point, &planar) ? XT_FIGURE_POINT : XT_FIGURE_OTHER;
	if ((planar.kind == XT_FIGURE_LINES || planar.kind == XT_FIGURE_POLYGONS) &&
		planar.srid == WGS84_SRID)
		read_shape(figure, &planar, bytes, size);
}

void
xt_arcs_read(XtArcs *arcs, const XtPath *path, uint32_t first)
{
	XtPath stretch =
		xt_path_stretch(path, first, XT_MIN(XT_MOST_ARCS, path->nedges - first));

	assert(first < path->nedges);
	arcs->nedges = stretch.nedges;
	for (uint32_t i = 0; i <= stretch.nedges; i++)
		arcs->vertices[i] = xt_vector_of(xt_path_vertex(&stretch, i));
}

/* The range of a path's longitudes when they are counted from 0 to 360. */
static double
width_over_antimeridian(const XtPath *path)
{
	double low = 360;
	double high = 0;

	for (uint32_t i = 0; i <= path->nedges; i++)
	{
		double longitude = xt_path_vertex(path, i).x;

		longitude += longitude < 0 ? 360 : 0;
		low = XT_MIN(low, longitude);
		high = XT_MAX(high, longitude);
	}
	return high - low;
}

XT_INLINE bool
is_polar(const XtPath *path, XtBounds bounds)
{
	return bounds.low.y < -POLAR_LATITUDE || bounds.high.y > POLAR_LATITUDE ||
		   (bounds.high.x - bounds.low.x > POLAR_WIDTH &&
			width_over_antimeridian(path) > POLAR_WIDTH);
}

bool
xt_globe_path_is_polar(const XtPath *path)
{
	XtBounds bounds;

	return !xt_outline_kernels->measure(path, &bounds) || is_polar(path, bounds);
}

/* An edge is no longer than the way along a meridian and then along a parallel. */
XT_INLINE bool
may_be_long(XtVertex a, XtVertex b)
{
	return fabs(a.x - b.x) + fabs(a.y - b.y) > 119;
}

static bool
has_long_edge(const XtPath *path)
{
	for (uint32_t i = 0; i < path->nedges; i++)
	{
		XtVertex a = xt_path_vertex(path, i);
		XtVertex b = xt_path_vertex(path, i + 1);

		if (may_be_long(a, b) &&
			xt_squared_chord(xt_vector_of(a), xt_vector_of(b)) > XT_LONGEST_SQUARED_CHORD)
			return true;
	}
	return false;
}

/* Only a path that is straight or balanced can share its centre with another exactly. */
XT_INLINE bool
may_be_symmetric(XtBounds bounds)
{
	return bounds.low.x == bounds.high.x || bounds.low.y == bounds.high.y ||
		   bounds.low.y == -bounds.high.y;
}

bool
xt_globe_survey(const XtGlobeFigure *figure, XtGlobeSurvey *survey)
{
	static const XtBounds world = {{-180, -90}, {180, 90}};
	XtPathReader reader = xt_globe_paths_begin(figure);
	uint32_t nsymmetric = 0;

	assert(figure->kind == XT_FIGURE_LINES || figure->kind == XT_FIGURE_POLYGONS);
	assert(figure->outline == NULL);
	*survey = (XtGlobeSurvey) {0};
	while (xt_paths_next(&reader))
	{
		XtPath path = reader.path;
		XtBounds bounds;

		if (!xt_outline_kernels->measure(&path, &bounds) ||
			!xt_bounds_cover(world, bounds) ||
			(may_be_long(bounds.low, bounds.high) && has_long_edge(&path)))
			return false;
		survey->polar |= is_polar(&path, bounds);
		nsymmetric += may_be_symmetric(bounds);
		survey->npaths++;
		survey->nvertices += path.nedges + 1;
	}
	/* Fewer paths share one circle, which PostGIS always searches for a near edge. */
	survey->suspect =
		survey->polar || (nsymmetric > 1 && survey->npaths > XT_CIRCLE_FAN_OUT);
	return reader.finished;
}
