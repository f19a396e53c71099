/*
 * locate.c
 *	  The place of a point among the rings of polygons.
 *
 * Each ring's winding number is counted along a ray to the right.  An edge has its
 * lower end and not its upper one, as in PostGIS.  That rule only compares, so a
 * point at the very height of a vertex is no harder than any other.
 */
#include "outline/locate.h"

#include <assert.h>

#define NO_SHELL UINT32_MAX

typedef struct Ray
{
	XtVertex point;
	XtFloatBox box; /* of an outline: round the point, by the margin */
	XtEffort effort;
	bool unsure;
	int depth;           /* shells round the point, less holes */
	uint32_t open_shell; /* the last such shell, until one of its holes is found */
	XtHoles holes;
} Ray;

/* What the way from one height to another adds, if it all passes to the right. */
XT_INLINE int
rise(double from, double to, double height)
{
	return (to > height) - (from > height);
}

static __attribute__((noinline, cold)) bool
edge_is_doubtful(XtVertex a, XtVertex b, XtVertex point)
{
	XtBounds bounds = xt_edge_bounds(a, b);
	double margin = xt_margin(bounds);

	/* Beside the edge's bounds, even a small turn has the right sign. */
	return xt_edge_is_tiny(a, b) ||
		   (point.x >= bounds.low.x - margin && point.x <= bounds.high.x + margin &&
			xt_side(a, b, point, margin) == 0);
}

/* What a stretch adds to its ring's winding number. */
XT_INLINE int
wind_stretch(Ray *ray, XtPath stretch)
{
	XtVertex point = ray->point;
	XtEdgeSet edges = xt_outline_kernels->level_edges(&stretch, point.y - XT_TOLERANCE,
													  point.y + XT_TOLERANCE);
	double point_size = fabs(point.x) + fabs(point.y);
	int winding = 0;

	ray->effort -= XT_EFFORT_STEP + stretch.nedges;
	if (edges == XT_EDGES_WILD)
	{
		ray->unsure = true;
		return 0;
	}
	while (edges != 0)
	{
		uint32_t edge = xt_take_edge(&edges);
		XtVertex a = xt_path_vertex(&stretch, edge);
		XtVertex b = xt_path_vertex(&stretch, edge + 1);
		double height = fabs(b.y - a.y);
		double length = fabs(b.x - a.x) + height;
		double turn = xt_turn(a, b, point);
		int direction = rise(a.y, b.y, point.y);

		/* A quick sieve.  Its margin is at least that of an edge near the point. */
		if (fabs(turn) <= length * (2 * XT_TOLERANCE +
									XT_RELATIVE_MARGIN * (point_size + length)) ||
			height <= XT_TOLERANCE)
			ray->unsure |= edge_is_doubtful(a, b, point);
		winding += direction * (turn * direction > 0);
		ray->effort -= XT_EFFORT_STEP;
	}
	return winding;
}

XT_INLINE int
wind_ring(Ray *ray, const XtPath *ring)
{
	int winding = 0;

	for (uint32_t first = 0; first < ring->nedges && ray->effort >= 0;
		 first += XT_STRETCH_EDGES)
		winding += wind_stretch(ray, xt_path_stretch_at(ring, first));
	return winding;
}

/* Rings must be added in their order. */
XT_INLINE void
add_ring(Ray *ray, uint32_t number, uint32_t shell, int winding)
{
	ray->unsure |= winding < -1 || winding > 1;
	if (number == shell)
	{
		ray->depth += winding != 0;
		ray->open_shell = winding != 0 ? shell : NO_SHELL;
	}
	else if (winding != 0)
	{
		ray->unsure |= ray->open_shell != shell;
		ray->depth--;
		ray->open_shell = NO_SHELL;
		ray->holes = (XtHoles) {ray->holes.count + 1, number, shell};
	}
}

XT_INLINE void
cast_in_place(Ray *ray, const XtFigure *polygons)
{
	XtPathReader reader = xt_paths_begin(polygons);

	/* Known already; this lets the compiler drop the other kinds. */
	reader.kind = XT_FIGURE_POLYGONS;
	while (xt_paths_next(&reader))
		add_ring(ray, reader.path.number, reader.path.shell,
				 wind_ring(ray, &reader.path));
	ray->unsure |= !reader.finished;
}

/* A stretch that lies wholly to the right counts by its two ends alone. */
static int
wind_branch(Ray *ray, const XtOutline *outline, XtBranch branch)
{
	int winding = 0;
	XtLanes lanes;

	if (ray->effort < 0)
		return 0;
	if (xt_branch_is_leaf(branch))
		return wind_stretch(ray, xt_branch_edges(outline, branch));
	ray->effort -= 2 * XT_EFFORT_STEP;
	lanes = xt_outline_kernels->lanes(&xt_outline_nodes(outline)[branch.node].boxes,
									  &ray->box);
	for (; lanes.beyond != 0; lanes.beyond &= lanes.beyond - 1)
	{
		XtBranch child = xt_branch_child(outline, branch, __builtin_ctz(lanes.beyond));

		winding += rise(outline->vertices[child.first].y,
						outline->vertices[child.first + child.count].y, ray->point.y);
	}
	for (; lanes.meeting != 0; lanes.meeting &= lanes.meeting - 1)
		winding += wind_branch(
			ray, outline, xt_branch_child(outline, branch, __builtin_ctz(lanes.meeting)));
	return winding;
}

/* A ring whose box is clear of the point does not wind round it. */
static void
cast_in_outline(Ray *ray, const XtOutline *outline, XtBranch branch)
{
	uint32_t lanes;

	if (branch.path != XT_GROUP)
	{
		add_ring(ray, branch.path, xt_outline_paths(outline)[branch.path].shell,
				 wind_branch(ray, outline, branch));
		return;
	}
	ray->effort -= XT_EFFORT_STEP;
	lanes = xt_outline_kernels
				->lanes(&xt_outline_nodes(outline)[branch.node].boxes, &ray->box)
				.meeting;
	for (; lanes != 0 && ray->effort >= 0; lanes &= lanes - 1)
		cast_in_outline(ray, outline,
						xt_branch_child(outline, branch, __builtin_ctz(lanes)));
}

XT_INLINE Ray
ray_from(XtVertex point, XtEffort effort)
{
	return (Ray) {.point = point, .effort = effort, .open_shell = NO_SHELL};
}

XT_INLINE XtPlace
place_of(const Ray *ray, XtEffort *effort, XtHoles *holes)
{
	*effort = ray->effort;
	*holes = ray->holes;
	if (ray->unsure || ray->depth > 1 || ray->effort < 0)
		return XT_PLACE_UNSURE;
	assert(ray->depth >= 0);
	if (ray->holes.count > 0 && ray->depth == 0)
		return XT_PLACE_HOLE;
	return ray->depth == 1 ? XT_PLACE_INSIDE : XT_PLACE_OUTSIDE;
}

static XtPlace
locate_in_place(const XtFigure *polygons, XtVertex point, XtEffort *effort,
				XtHoles *holes)
{
	Ray ray = ray_from(point, *effort);

	cast_in_place(&ray, polygons);
	return place_of(&ray, effort, holes);
}

static XtPlace
locate_in_sole_ring(const XtFigure *polygon, XtVertex point, XtEffort *effort)
{
	Ray ray = ray_from(point, *effort);
	XtPath ring = xt_sole_ring(polygon);
	XtHoles holes;

	add_ring(&ray, 0, 0, wind_ring(&ray, &ring));
	return place_of(&ray, effort, &holes);
}

static XtPlace
locate_in_outline(const XtOutline *outline, XtVertex point, XtEffort *effort,
				  XtHoles *holes)
{
	Ray ray = ray_from(point, *effort);

	ray.box = xt_outline_box(
		outline, xt_bounds_widen((XtBounds) {point, point}, outline->survey.margin));
	cast_in_outline(&ray, outline, outline->root);
	return place_of(&ray, effort, holes);
}

XtPlace
xt_locate_by_ray(const XtFigure *polygons, XtVertex point, XtEffort *effort,
				 XtHoles *holes)
{
	assert(polygons->kind == XT_FIGURE_POLYGONS);
	if (polygons->outline == NULL)
		return locate_in_place(polygons, point, effort, holes);
	if (xt_level_with_tiny_edge(polygons->outline, point.y, point.y))
		return XT_PLACE_UNSURE;
	return locate_in_outline(polygons->outline, point, effort, holes);
}

XtPlace
xt_locate(const XtFigure *polygons, XtVertex point, XtEffort *effort)
{
	const XtOutline *outline = polygons->outline;
	XtBounds spot = {point, point};
	XtHoles holes;
	XtPlace place;

	assert(polygons->kind == XT_FIGURE_POLYGONS && xt_vertex_is_ordinary(point));
	*effort -= XT_EFFORT_STEP;
	if (polygons->rectangle && xt_rectangle_holds(polygons, spot))
		return XT_PLACE_INSIDE;
	if (polygons->sole_edges > 0)
		return locate_in_sole_ring(polygons, point, effort);
	if (outline == NULL)
		return locate_in_place(polygons, point, effort, &holes);
	if (xt_level_with_tiny_edge(outline, point.y, point.y))
		return XT_PLACE_UNSURE;

	/* A cell on the rim of the grid reaches out for ever. */
	place =
		xt_outline_cells(outline)[xt_outline_row(outline, point.y) * outline->columns +
								  xt_outline_column(outline, point.x)];
	if (place != XT_PLACE_UNSURE)
		return place;
	return locate_in_outline(outline, point, effort, &holes);
}
