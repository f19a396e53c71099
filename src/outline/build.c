/*
 * build.c
 *	  Preparing the outline of a figure.
 */
#include <assert.h>
#include <stdlib.h>

#include "outline/grid.h"

/* Sorting their heights cannot be cancelled, so a figure with more has no outline. */
#define MAX_TINY_EDGES (1 << 17)

/* A shorter leaf would be no quicker to test. */
#define MIN_LEAF_EDGES 4

typedef struct Builder
{
	XtPlatform *platform;
	XtOutline *outline;
	XtOutlinePath *paths;
	XtOutlineNode *nodes;
	uint32_t nnodes; /* given out so far */
} Builder;

static uint32_t
divide_up(uint32_t dividend, uint32_t divisor)
{
	return (dividend + divisor - 1) / divisor;
}

static bool
needs_node(bool group, uint32_t count)
{
	return count > (group ? 1 : XT_LEAF_EDGES);
}

/* How many paths or edges each lane of a branch's node gets. */
static uint32_t
step_of(bool group, uint32_t count)
{
	uint32_t capacity = group ? 1 : XT_LEAF_EDGES;

	assert(needs_node(group, count));
	while (capacity * XT_OUTLINE_FAN_OUT < count)
		capacity *= XT_OUTLINE_FAN_OUT;
	if (!group && capacity == XT_LEAF_EDGES)
		return XT_MAX(divide_up(count, XT_OUTLINE_FAN_OUT), MIN_LEAF_EDGES);
	return divide_up(count, divide_up(count, capacity));
}

/* The nodes over so many edges; or over so many paths, without the paths' own. */
static uint32_t
count_nodes(bool group, uint32_t count)
{
	uint32_t step;

	if (!needs_node(group, count))
		return 0;
	step = step_of(group, count);
	return 1 + count / step * count_nodes(group, step) + count_nodes(group, count % step);
}

/* Count the tiny edges of a ring, and store their heights unless that is NULL. */
static uint32_t
find_tiny_edges(const XtPath *ring, double *heights)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < ring->nedges; i++)
	{
		XtVertex start = xt_path_vertex(ring, i);

		if (!xt_edge_is_tiny(start, xt_path_vertex(ring, i + 1)))
			continue;
		if (heights != NULL)
			heights[count] = start.y;
		count++;
	}
	return count;
}

/* Fill all of the head but its root, and return the outline's size; or 0. */
static size_t
plan_outline(const XtFigure *figure, XtOutline *head)
{
	bool polygons = figure->kind == XT_FIGURE_POLYGONS;
	uint32_t nnodes;

	memset(head, 0, sizeof(*head));
	if ((!polygons && figure->kind != XT_FIGURE_LINES) || figure->outline != NULL ||
		!xt_figure_survey(figure, &head->survey) ||
		(!figure->boxed && !head->survey.regular))
		return 0;
	nnodes = count_nodes(true, head->survey.npaths);
	for (XtPathReader reader = xt_paths_begin(figure); xt_paths_next(&reader);)
	{
		nnodes += count_nodes(false, reader.path.nedges);
		head->nheights += polygons ? find_tiny_edges(&reader.path, NULL) : 0;
	}
	if (head->nheights > MAX_TINY_EDGES)
		return 0;
	head->kind = figure->kind;
	head->srid = figure->srid;
	head->rectangle = figure->rectangle;
	if (figure->boxed)
		memcpy(head->box, figure->box, sizeof(head->box));
	else
		xt_box_of_bounds(head->survey.bounds, head->box);
	if (polygons)
		xt_grid_plan(head);
	head->heights_offset = sizeof(*head) + head->survey.nvertices * sizeof(XtVertex);
	head->paths_offset = head->heights_offset + head->nheights * sizeof(double);
	head->nodes_offset = head->paths_offset + head->survey.npaths * sizeof(XtOutlinePath);
	head->cells_offset = head->nodes_offset + nnodes * sizeof(XtOutlineNode);
	return (size_t) head->cells_offset + head->columns * head->rows;
}

size_t
xt_outline_size(const XtFigure *figure)
{
	XtOutline head;

	return plan_outline(figure, &head);
}

static int
compare_heights(const void *a, const void *b)
{
	double first = *(const double *) a;
	double second = *(const double *) b;

	return (first > second) - (first < second);
}

/* Fill the vertices, heights and paths.  Each long path is given its top node. */
static XtStatus
copy_paths(Builder *builder, const XtFigure *figure)
{
	XtOutline *outline = builder->outline;
	double *heights = (double *) ((char *) outline + outline->heights_offset);
	uint32_t nheights = 0;
	uint32_t first = 0;

	for (XtPathReader reader = xt_paths_begin(figure); xt_paths_next(&reader);)
	{
		const XtPath *path = &reader.path;

		XT_TRY(builder->platform->check_cancel(builder->platform));
		builder->paths[path->number] = (XtOutlinePath) {
			.branch = {path->number, first, path->nedges, builder->nnodes},
			.shell = path->shell,
			.holed = path->holed};
		builder->nnodes += needs_node(false, path->nedges);
		if (path->stride == sizeof(XtVertex))
			memcpy(outline->vertices + first, path->vertices,
				   (path->nedges + 1) * sizeof(XtVertex));
		else
			for (uint32_t i = 0; i <= path->nedges; i++)
				outline->vertices[first + i] = xt_path_vertex(path, i);
		first += path->nedges + 1;
		if (nheights < outline->nheights)
			nheights += find_tiny_edges(path, heights + nheights);
	}
	assert(first == outline->survey.nvertices && nheights == outline->nheights);
	qsort(heights, nheights, sizeof(double), compare_heights);
	return XT_OK;
}

/* Fill the nodes of a branch, and find its bounds. */
static XtStatus
build_branch(Builder *builder, XtBranch branch, XtBounds *bounds)
{
	bool group = branch.path == XT_GROUP;
	XtOutlineNode *node;

	*bounds = XT_NO_BOUNDS;
	if (xt_branch_is_leaf(branch))
	{
		XtPath leaf = xt_branch_edges(builder->outline, branch);

		(void) xt_outline_kernels->measure(&leaf, bounds);
		return XT_OK;
	}
	XT_TRY(builder->platform->check_cancel(builder->platform));
	node = &builder->nodes[branch.node];
	node->step = step_of(group, branch.count);
	node->children = builder->nnodes;
	if (needs_node(group, node->step))
		builder->nnodes +=
			branch.count / node->step + needs_node(group, branch.count % node->step);
	for (uint32_t lane = 0; lane < XT_OUTLINE_FAN_OUT; lane++)
	{
		XtBounds child = XT_NO_BOUNDS;
		XtFloatBox box;

		if (lane * node->step < branch.count)
			XT_TRY(build_branch(builder, xt_branch_child(builder->outline, branch, lane),
								&child));
		box = xt_outline_box(builder->outline, child);
		node->boxes.low_x[lane] = box.low_x;
		node->boxes.low_y[lane] = box.low_y;
		node->boxes.high_x[lane] = box.high_x;
		node->boxes.high_y[lane] = box.high_y;
		*bounds = xt_bounds_unite(*bounds, child);
	}
	return XT_OK;
}

XtStatus
xt_outline_build(XtPlatform *platform, const XtFigure *figure, XtOutline *outline)
{
	size_t size __attribute__((unused)) = plan_outline(figure, outline);
	Builder builder = {
		.platform = platform,
		.outline = outline,
		.paths = (XtOutlinePath *) ((char *) outline + outline->paths_offset),
		.nodes = (XtOutlineNode *) ((char *) outline + outline->nodes_offset)};
	XtBounds bounds;

	assert(size > 0);
	XT_TRY(copy_paths(&builder, figure));
	if (outline->survey.npaths == 1)
		outline->root = builder.paths[0].branch;
	else
		outline->root =
			(XtBranch) {XT_GROUP, 0, outline->survey.npaths, builder.nnodes++};
	XT_TRY(build_branch(&builder, outline->root, &bounds));
	assert((char *) (builder.nodes + builder.nnodes) ==
		   (char *) outline + outline->cells_offset);
	return outline->kind == XT_FIGURE_POLYGONS ? xt_grid_fill(platform, outline) : XT_OK;
}
