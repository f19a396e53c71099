/*
 * grid.c
 *	  Making the grid of an outline, which spares most points their ray.
 *
 * A cell that an edge comes near is XT_PLACE_UNSURE.  Every winding number is the
 * same all over any other cell, and in such cells next to it.  So one ray gives the
 * place of a whole patch of cells.
 */
#include "outline/grid.h"

#include "outline/locate.h"

/* A cell takes a byte.  The largest grid still fits a processor's second cache. */
#define CELLS_PER_VERTEX 2
#define MIN_CELLS 128
#define MAX_CELLS (1 << 18)

/* Long or tangled edges may use up this effort.  The cells that remain are unsure. */
#define EFFORT_PER_VERTEX 64
#define EFFORT_PER_CELL 32

#define EDGES_BETWEEN_CANCELS 4096

/* While the grid is made: no edge is near the cell, and its place is not yet known. */
#define CLEAR 0xFF

typedef struct Grid
{
	const XtOutline *outline;
	uint8_t *cells;
	XtEffort effort;
} Grid;

/* The cells under some bounds.  Both ends are included. */
typedef struct Patch
{
	uint32_t left;
	uint32_t right;
	uint32_t bottom;
	uint32_t top;
} Patch;

void
xt_grid_plan(XtOutline *head)
{
	const XtSurvey *survey = &head->survey;
	double width = survey->bounds.high.x - survey->bounds.low.x + survey->margin;
	double height = survey->bounds.high.y - survey->bounds.low.y + survey->margin;
	uint32_t ncells =
		XT_MIN(XT_MAX(CELLS_PER_VERTEX * survey->nvertices, MIN_CELLS), MAX_CELLS);
	double columns = sqrt(ncells * width / height);

	head->columns = (uint32_t) XT_MIN(XT_MAX(columns, 1.0), ncells);
	head->rows = ncells / head->columns;
	head->scale = (XtVertex) {head->columns / width, head->rows / height};
}

XT_INLINE Patch
patch_of_edge(const XtOutline *outline, XtVertex a, XtVertex b)
{
	XtBounds bounds = xt_bounds_widen(xt_edge_bounds(a, b), 2 * outline->survey.margin);

	return (Patch) {xt_outline_column(outline, bounds.low.x),
					xt_outline_column(outline, bounds.high.x),
					xt_outline_row(outline, bounds.low.y),
					xt_outline_row(outline, bounds.high.y)};
}

/* Halve a long slanting edge, until its bounds cover little more than it does. */
static void
mark_edge(Grid *grid, XtVertex a, XtVertex b, int halvings_left)
{
	Patch patch = patch_of_edge(grid->outline, a, b);
	uint32_t width = patch.right - patch.left + 1;
	uint32_t height = patch.top - patch.bottom + 1;

	if (grid->effort < 0)
		return;
	if (width > 2 && height > 2 && halvings_left > 0)
	{
		XtVertex middle = {(a.x + b.x) / 2, (a.y + b.y) / 2};

		mark_edge(grid, a, middle, halvings_left - 1);
		mark_edge(grid, middle, b, halvings_left - 1);
		return;
	}
	grid->effort -= XT_EFFORT_STEP + width * height;
	for (uint32_t row = patch.bottom; row <= patch.top; row++)
		memset(grid->cells + row * grid->outline->columns + patch.left, XT_PLACE_UNSURE,
			   width);
}

/* Enough to bring an edge across the largest square grid down to a cell. */
#define MAX_HALVINGS 9

static void
mark_stretch(Grid *grid, const XtVertex *vertices, uint32_t nedges)
{
	/* A copy, which the compiler can tell that no store to a cell changes. */
	const XtOutline head = *grid->outline;
	uint8_t *cells = grid->cells;

	for (uint32_t i = 0; i < nedges; i++)
	{
		Patch patch = patch_of_edge(&head, vertices[i], vertices[i + 1]);

		if (((patch.right - patch.left) | (patch.top - patch.bottom)) > 1)
		{
			mark_edge(grid, vertices[i], vertices[i + 1], MAX_HALVINGS);
			continue;
		}
		cells[patch.bottom * head.columns + patch.left] = XT_PLACE_UNSURE;
		cells[patch.bottom * head.columns + patch.right] = XT_PLACE_UNSURE;
		cells[patch.top * head.columns + patch.left] = XT_PLACE_UNSURE;
		cells[patch.top * head.columns + patch.right] = XT_PLACE_UNSURE;
	}
}

static XtStatus
mark_edges(XtPlatform *platform, Grid *grid)
{
	const XtOutline *outline = grid->outline;

	for (uint32_t path = 0; path < outline->survey.npaths; path++)
	{
		XtBranch ring = xt_outline_paths(outline)[path].branch;

		for (uint32_t done = 0; done < ring.count; done += EDGES_BETWEEN_CANCELS)
		{
			XT_TRY(platform->check_cancel(platform));
			mark_stretch(grid, outline->vertices + ring.first + done,
						 XT_MIN(ring.count - done, EDGES_BETWEEN_CANCELS));
		}
	}
	return XT_OK;
}

/* The place of a row's clear cells from first to before end. */
static XtPlace
place_of_cells(Grid *grid, uint32_t row, uint32_t first, uint32_t end)
{
	const XtOutline *outline = grid->outline;
	XtVertex origin = outline->survey.bounds.low;
	XtVertex centre;
	XtFigure figure;
	XtHoles holes;

	if (row == 0 || row == outline->rows - 1 || first == 0 || end == outline->columns)
		return XT_PLACE_OUTSIDE;
	for (uint32_t column = first; column < end; column++)
	{
		uint8_t below = grid->cells[(row - 1) * outline->columns + column];

		if (below != XT_PLACE_UNSURE)
			return below;
	}
	centre = (XtVertex) {origin.x + (first + 0.5) / outline->scale.x,
						 origin.y + (row + 0.5) / outline->scale.y};
	if (xt_outline_column(outline, centre.x) != first ||
		xt_outline_row(outline, centre.y) != row || !xt_vertex_is_ordinary(centre))
		return XT_PLACE_UNSURE;
	xt_figure_of_outline(&figure, outline);
	return xt_locate_by_ray(&figure, centre, &grid->effort, &holes);
}

static void
fill_row(Grid *grid, uint32_t row)
{
	uint32_t columns = grid->outline->columns;
	uint8_t *cells = grid->cells + row * columns;
	uint8_t *first = cells;

	while ((first = memchr(first, CLEAR, cells + columns - first)) != NULL)
	{
		uint8_t *end = memchr(first, XT_PLACE_UNSURE, cells + columns - first);

		end = end != NULL ? end : cells + columns;
		memset(first, place_of_cells(grid, row, first - cells, end - cells), end - first);
		first = end;
	}
}

XtStatus
xt_grid_fill(XtPlatform *platform, XtOutline *outline)
{
	uint32_t ncells = outline->columns * outline->rows;
	Grid grid = {.outline = outline,
				 .cells = (uint8_t *) outline + outline->cells_offset,
				 .effort = (XtEffort) EFFORT_PER_VERTEX * outline->survey.nvertices +
						   (XtEffort) EFFORT_PER_CELL * ncells};

	memset(grid.cells, CLEAR, ncells);
	XT_TRY(mark_edges(platform, &grid));
	if (grid.effort < 0)
	{
		/* Some edges have not been marked. */
		memset(grid.cells, XT_PLACE_UNSURE, ncells);
		return XT_OK;
	}
	for (uint32_t row = 0; row < outline->rows; row++)
	{
		XT_TRY(platform->check_cancel(platform));
		fill_row(&grid, row);
	}
	return XT_OK;
}
