/*
 * search.c
 *	  Finding the edges of a figure that come near some bounds.
 */
#include "outline/search.h"

typedef struct Search
{
	XtBounds bounds;
	XtFloatBox box; /* the same, for the nodes of an outline */
	XtEffort *effort;
	XtEdgeVisitor visitor;
	void *context;
} Search;

XT_INLINE bool
search_stretch(const Search *search, const XtPath *stretch)
{
	XtEdgeSet edges = xt_outline_kernels->edges(stretch, &search->bounds);

	*search->effort -= XT_EFFORT_STEP + stretch->nedges;
	if (*search->effort < 0)
		return false;
	if (edges == 0)
		return true;
	*search->effort -= XT_EFFORT_STEP * __builtin_popcountll(edges);
	return search->visitor(search->context, stretch, edges);
}

static bool
search_branch(const Search *search, const XtOutline *outline, XtBranch branch)
{
	uint32_t lanes;

	if (xt_branch_is_leaf(branch))
	{
		XtPath leaf = xt_branch_edges(outline, branch);

		return search_stretch(search, &leaf);
	}
	*search->effort -= XT_EFFORT_STEP;
	lanes = xt_outline_kernels
				->lanes(&xt_outline_nodes(outline)[branch.node].boxes, &search->box)
				.meeting;
	for (; lanes != 0; lanes &= lanes - 1)
		if (!search_branch(search, outline,
						   xt_branch_child(outline, branch, __builtin_ctz(lanes))))
			return false;
	return *search->effort >= 0;
}

bool
xt_search_edges(const XtFigure *figure, XtBounds bounds, XtEffort *effort,
				XtEdgeVisitor visitor, void *context)
{
	Search search = {.bounds = bounds, .visitor = visitor, .context = context};

	search.effort = effort;
	if (figure->outline != NULL)
	{
		search.box = xt_outline_box(figure->outline, bounds);
		return search_branch(&search, figure->outline, figure->outline->root);
	}
	for (XtPathReader reader = xt_paths_begin(figure); xt_paths_next(&reader);)
	{
		const XtPath *path = &reader.path;

		for (uint32_t first = 0; first < path->nedges; first += XT_STRETCH_EDGES)
		{
			XtPath stretch = xt_path_stretch_at(path, first);

			if (!search_stretch(&search, &stretch))
				return false;
		}
	}
	return true;
}
