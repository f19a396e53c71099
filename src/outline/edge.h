/*
 * edge.h
 *	  Vertices, edges and bounds, and the margin that covers their rounding.
 */
#ifndef XT_EDGE_H
#define XT_EDGE_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "storage/inline.h"

/*
 * A coordinate is ordinary if it is zero, or its size is from the least to below
 * the limit.  Products of differences of such numbers neither overflow nor vanish.
 */
#define XT_ORDINARY_LEAST 0x1p-200
#define XT_ORDINARY_LIMIT 0x1p60

/* No two ordinary points are so far apart, and a float still holds it. */
#define XT_MAX_DISTANCE (8 * XT_ORDINARY_LIMIT)

/* Four times the distance within which PostGIS may take two vertices for one. */
#define XT_TOLERANCE 4e-12

/* 512 rounding steps.  No formula here or in PostGIS loses more than some twenty. */
#define XT_RELATIVE_MARGIN 0x1p-44

typedef struct XtVertex
{
	double x;
	double y;
} XtVertex;

typedef struct XtBounds
{
	XtVertex low;
	XtVertex high;
} XtBounds;

#define XT_NO_BOUNDS ((XtBounds) {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}})

/* A ring, a line, a member of a multipoint, or a stretch of a ring or line. */
typedef struct XtPath
{
	const char *vertices; /* one more than edges; not aligned */
	uint32_t stride;      /* bytes from one vertex to the next */
	uint32_t nedges;
	uint32_t number; /* among the paths of the figure */
	uint32_t shell;  /* the same number, except that a hole has its shell's */
	bool holed;      /* it belongs to a polygon with holes */
} XtPath;

XT_INLINE XtVertex
xt_path_vertex(const XtPath *path, uint32_t i)
{
	XtVertex vertex;

	memcpy(&vertex, path->vertices + (size_t) i * path->stride, sizeof(vertex));
	return vertex;
}

XT_INLINE XtPath
xt_path_stretch(const XtPath *path, uint32_t first, uint32_t nedges)
{
	XtPath stretch = *path;

	stretch.vertices += (size_t) first * path->stride;
	stretch.nedges = nedges;
	return stretch;
}

XT_INLINE bool
xt_is_ordinary(double coordinate)
{
	double size = fabs(coordinate);

	return size < XT_ORDINARY_LIMIT && (size >= XT_ORDINARY_LEAST || size == 0);
}

XT_INLINE bool
xt_vertex_is_ordinary(XtVertex vertex)
{
	return xt_is_ordinary(vertex.x) && xt_is_ordinary(vertex.y);
}

XT_INLINE bool
xt_same_vertex(XtVertex a, XtVertex b)
{
	return a.x == b.x && a.y == b.y;
}

XT_INLINE XtBounds
xt_edge_bounds(XtVertex a, XtVertex b)
{
	return (XtBounds) {{XT_MIN(a.x, b.x), XT_MIN(a.y, b.y)},
					   {XT_MAX(a.x, b.x), XT_MAX(a.y, b.y)}};
}

/* Of a box as PostGIS caches it: low and high x, and low and high y. */
XT_INLINE XtBounds
xt_bounds_of_box(const float *box)
{
	return (XtBounds) {{box[0], box[2]}, {box[1], box[3]}};
}

XT_INLINE XtBounds
xt_bounds_widen(XtBounds bounds, double margin)
{
	return (XtBounds) {{bounds.low.x - margin, bounds.low.y - margin},
					   {bounds.high.x + margin, bounds.high.y + margin}};
}

XT_INLINE XtBounds
xt_bounds_unite(XtBounds a, XtBounds b)
{
	return (XtBounds) {{XT_MIN(a.low.x, b.low.x), XT_MIN(a.low.y, b.low.y)},
					   {XT_MAX(a.high.x, b.high.x), XT_MAX(a.high.y, b.high.y)}};
}

XT_INLINE bool
xt_bounds_meet(XtBounds a, XtBounds b)
{
	return (a.low.x <= b.high.x) & (b.low.x <= a.high.x) & (a.low.y <= b.high.y) &
		   (b.low.y <= a.high.y);
}

XT_INLINE bool
xt_bounds_cover(XtBounds outer, XtBounds inner)
{
	return (outer.low.x <= inner.low.x) & (inner.high.x <= outer.high.x) &
		   (outer.low.y <= inner.low.y) & (inner.high.y <= outer.high.y);
}

/* The margin for any arithmetic on vertices within these bounds. */
XT_INLINE double
xt_margin(XtBounds bounds)
{
	double x = XT_MAX(-bounds.low.x, bounds.high.x);
	double y = XT_MAX(-bounds.low.y, bounds.high.y);

	return XT_TOLERANCE + XT_RELATIVE_MARGIN * XT_MAX(x, y);
}

/* Positive if the point is to the left of the line from a to b. */
XT_INLINE double
xt_turn(XtVertex a, XtVertex b, XtVertex point)
{
	return (b.x - a.x) * (point.y - a.y) - (point.x - a.x) * (b.y - a.y);
}

/* 1 to the left of the line from a to b, -1 to the right, and 0 within the margin. */
XT_INLINE int
xt_side(XtVertex a, XtVertex b, XtVertex point, double margin)
{
	double turn = xt_turn(a, b, point);
	double doubt = margin * (fabs(b.x - a.x) + fabs(b.y - a.y));

	return (turn > doubt) - (turn < -doubt);
}

XT_INLINE double
xt_square(double value)
{
	return value * value;
}

/* From a point to the edge from a to b. */
XT_INLINE double
xt_squared_distance(XtVertex point, XtVertex a, XtVertex b)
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

/*
 * PostGIS skips a tiny edge in some of its winding numbers and not in others.  So
 * no point at the height of such an edge has a certain place, however far away.
 * The same holds for an edge that rises so little that products vanish.  An edge
 * that does not rise at all adds nothing to a winding number either way.
 */
XT_INLINE bool
xt_edge_is_tiny(XtVertex a, XtVertex b)
{
	double rise = fabs(a.y - b.y);

	return rise <= XT_TOLERANCE / 2 && rise != 0 &&
		   (fabs(a.x - b.x) <= XT_TOLERANCE / 2 || rise < XT_ORDINARY_LEAST);
}

#endif
