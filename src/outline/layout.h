/*
 * layout.h
 *	  What an outline holds.
 *
 *	head		XtOutline
 *	vertices	x and y of every path, in the figure's order
 *	heights		the y of each tiny edge, ascending
 *	paths		an XtOutlinePath for each ring or line
 *	nodes		a hierarchy of boxes
 *	cells		of polygons, a grid over the bounds: an XtPlace in each byte
 *
 * The upper nodes group whole paths, and those below divide one path into ever
 * shorter stretches.  Nothing is reordered, so a branch is a range of paths or of
 * edges, and a search meets a shell before its holes.
 *
 * Boxes and cells are found by functions of a coordinate that round, but never
 * decrease.  So what overlaps in doubles also overlaps in floats and in cells.
 */
#ifndef XT_OUTLINE_LAYOUT_H
#define XT_OUTLINE_LAYOUT_H

#include <stdatomic.h>

#include "outline/figure.h"
#include "outline/kernels.h"

/* The most edges in a leaf.  Most leaves have from half as many to that. */
#define XT_LEAF_EDGES 24

/* In XtBranch.path: the branch is a group of paths. */
#define XT_GROUP UINT32_MAX

typedef struct XtBranch
{
	uint32_t path;  /* whose edges these are, or XT_GROUP */
	uint32_t first; /* vertex of the outline, or path of a group */
	uint32_t count; /* of edges, or of paths */
	uint32_t node;  /* that divides the branch, unless it is a leaf */
} XtBranch;

typedef struct XtOutlinePath
{
	XtBranch branch; /* all its edges */
	uint32_t shell;  /* these two as in XtPath */
	uint16_t holed;
	_Atomic uint16_t side; /* of a ring, where its interior is; see validity.c */
} XtOutlinePath;

typedef struct XtOutlineNode
{
	XtLaneBoxes boxes;
	uint32_t step;     /* edges or paths in each lane; the last may have fewer */
	uint32_t children; /* the node of lane 0; those of the other lanes follow it */
} XtOutlineNode;

struct XtOutline
{
	XtSurvey survey;
	XtVertex scale; /* cells to a unit of length */
	uint32_t columns;
	uint32_t rows;
	uint32_t nheights;
	uint32_t heights_offset; /* in bytes from the head */
	uint32_t paths_offset;
	uint32_t nodes_offset;
	uint32_t cells_offset;
	XtBranch root;

	/* As in XtFigure. */
	XtFigureKind kind;
	int32_t srid;
	float box[4];
	bool rectangle;

	_Atomic uint8_t
		validity; /* an XtValidity, which the first test to need it fills in */

	XtVertex vertices[];
};

XT_INLINE const double *
xt_outline_heights(const XtOutline *outline)
{
	return (const double *) ((const char *) outline + outline->heights_offset);
}

XT_INLINE const XtOutlinePath *
xt_outline_paths(const XtOutline *outline)
{
	return (const XtOutlinePath *) ((const char *) outline + outline->paths_offset);
}

XT_INLINE const XtOutlineNode *
xt_outline_nodes(const XtOutline *outline)
{
	return (const XtOutlineNode *) ((const char *) outline + outline->nodes_offset);
}

XT_INLINE const uint8_t *
xt_outline_cells(const XtOutline *outline)
{
	return (const uint8_t *) outline + outline->cells_offset;
}

XT_INLINE bool
xt_branch_is_leaf(XtBranch branch)
{
	return branch.path != XT_GROUP && branch.count <= XT_LEAF_EDGES;
}

/* The branch in one lane of a branch's node.  A group of one path is that path. */
XT_INLINE XtBranch
xt_branch_child(const XtOutline *outline, XtBranch branch, uint32_t lane)
{
	const XtOutlineNode *node = &xt_outline_nodes(outline)[branch.node];
	uint32_t skipped = lane * node->step;
	XtBranch child = {.path = branch.path,
					  .first = branch.first + skipped,
					  .count = XT_MIN(node->step, branch.count - skipped),
					  .node = node->children + lane};

	if (child.path == XT_GROUP && child.count == 1)
		return xt_outline_paths(outline)[child.first].branch;
	return child;
}

/* The edges of a branch that is not a group. */
XT_INLINE XtPath
xt_branch_edges(const XtOutline *outline, XtBranch branch)
{
	const XtOutlinePath *path = &xt_outline_paths(outline)[branch.path];

	return (XtPath) {.vertices = (const char *) &outline->vertices[branch.first],
					 .stride = sizeof(XtVertex),
					 .nedges = branch.count,
					 .number = branch.path,
					 .shell = path->shell,
					 .holed = path->holed};
}

/* The whole path with this number. */
XT_INLINE XtPath
xt_outline_path(const XtOutline *outline, uint32_t number)
{
	return xt_branch_edges(outline, xt_outline_paths(outline)[number].branch);
}

/* Boxes count from the outline's corner, so a small figure far out loses nothing. */
XT_INLINE XtFloatBox
xt_outline_box(const XtOutline *outline, XtBounds bounds)
{
	XtVertex origin = outline->survey.bounds.low;

	return (XtFloatBox) {
		(float) (bounds.low.x - origin.x), (float) (bounds.low.y - origin.y),
		(float) (bounds.high.x - origin.x), (float) (bounds.high.y - origin.y)};
}

XT_INLINE uint32_t
xt_cell_on_axis(double offset, double scale, uint32_t ncells)
{
	double cell = offset * scale;
	double last = ncells - 1;

	cell = XT_MAX(cell, 0.0);
	return (uint32_t) XT_MIN(cell, last);
}

XT_INLINE uint32_t
xt_outline_column(const XtOutline *outline, double x)
{
	return xt_cell_on_axis(x - outline->survey.bounds.low.x, outline->scale.x,
						   outline->columns);
}

XT_INLINE uint32_t
xt_outline_row(const XtOutline *outline, double y)
{
	return xt_cell_on_axis(y - outline->survey.bounds.low.y, outline->scale.y,
						   outline->rows);
}

#endif
