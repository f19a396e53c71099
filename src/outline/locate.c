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
	XtBounds band;  /* the edges that meet it are looked at */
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

/* What some edges of a stretch add to their ring's winding number. */
XT_INLINE int
wind_edges(Ray *ray, const XtPath *stretch, XtEdgeSet edges)
{
	XtVertex point = ray->point;
	int winding = 0;

	ray->effort -= XT_EFFORT_STEP + stretch->nedges;
	while (edges != 0)
	{
		uint32_t edge = xt_take_edge(&edges);
		XtVertex a = xt_path_vertex(stretch, edge);
		XtVertex b = xt_path_vertex(stretch, edge + 1);
		XtBounds bounds = xt_edge_bounds(a, b);
		double margin = xt_margin(bounds);
		double turn = xt_turn(a, b, point);
		int direction = rise(a.y, b.y, point.y);

		/* Beside the edge's bounds, even a small turn has the right sign. */
		if (xt_edge_is_tiny(a, b) ||
			(fabs(turn) <= xt_doubtful_turn(a, b, margin) &&
			 point.x >= bounds.low.x - margin && point.x <= bounds.high.x + margin))
			ray->unsure = true;
		winding += direction * (turn * direction > 0);
		ray->effort -= XT_EFFORT_STEP;
	}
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
		ray->holes = (XtHoles){ray->holes.count + 1, number, shell};
	}
}

XT_INLINE void
cast_in_place(Ray *ray, const XtFigure *polygons)
{
	XtPathReader reader = xt_paths_begin(polygons);
	XtBounds band = ray->band;

	reader.kind = XT_FIGURE_POLYGONS;
	while (xt_paths_next(&reader))
	{
		const XtPath *ring = &reader.path;
		int winding = 0;

		for (uint32_t first = 0; first < ring->nedges; first += XT_STRETCH_EDGES)
		{
			XtPath stretch = xt_path_stretch(
				ring, first, XT_MIN(XT_STRETCH_EDGES, ring->nedges - first));
			XtEdgeSet edges = xt_outline_kernels->checked_edges(&stretch, &band);

			if (edges == XT_EDGES_WILD || ray->effort < 0)
			{
				ray->unsure = true;
				return;
			}
			winding += wind_edges(ray, &stretch, edges);
		}
		add_ring(ray, ring->number, ring->shell, winding);
	}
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
	{
		XtPath leaf = xt_branch_edges(outline, branch);

		return wind_edges(ray, &leaf, xt_outline_kernels->edges(&leaf, &ray->band));
	}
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

XT_INLINE bool
level_with_tiny_edge(const XtOutline *outline, double y)
{
	const double *heights = xt_outline_heights(outline);
	uint32_t count = outline->nheights;

	if (count == 0)
		return false;

	/* Find the last height that is not above the band, or else the first. */
	for (; count > 1; count -= count / 2)
		heights += heights[count / 2] <= y + XT_TOLERANCE ? count / 2 : 0;
	return *heights >= y - XT_TOLERANCE && *heights <= y + XT_TOLERANCE;
}

XT_INLINE Ray
ray_from(XtVertex point, XtEffort effort)
{
	return (Ray){
		.point = point,
		.band = {{-INFINITY, point.y - XT_TOLERANCE}, {INFINITY, point.y + XT_TOLERANCE}},
		.effort = effort,
		.open_shell = NO_SHELL};
}

XT_INLINE XtPlace
place_of(const Ray *ray, XtEffort *effort, XtHoles *holes)
{
	*effort = ray->effort;
	*holes = ray->holes;
	if (ray->unsure || ray->depth > 1 || ray->effort < 0)
		return XT_PLACE_UNSURE;
	assert(ray->depth >= 0);
	return (ray->holes.count > 0 && ray->depth == 0) ? XT_PLACE_HOLE
		   : ray->depth == 1                         ? XT_PLACE_INSIDE
													 : XT_PLACE_OUTSIDE;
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
locate_in_outline(const XtOutline *outline, XtVertex point, XtEffort *effort,
				  XtHoles *holes)
{
	Ray ray = ray_from(point, *effort);

	ray.box = xt_outline_box(
		outline, xt_bounds_widen((XtBounds){point, point}, outline->survey.margin));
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
	if (level_with_tiny_edge(polygons->outline, point.y))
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
	if (outline == NULL)
		return locate_in_place(polygons, point, effort, &holes);
	if (level_with_tiny_edge(outline, point.y))
		return XT_PLACE_UNSURE;

	/* A cell on the rim of the grid reaches out for ever. */
	place =
		xt_outline_cells(outline)[xt_outline_row(outline, point.y) * outline->columns +
								  xt_outline_column(outline, point.x)];
	if (place != XT_PLACE_UNSURE)
		return place;
	return locate_in_outline(outline, point, effort, &holes);
}
