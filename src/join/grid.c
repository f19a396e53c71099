/*
 * grid.c
 *	  A short cut past the tree of a join, for probes with small boxes.
 *
 * A cell that is probed again and again gets a list of the boxes that reach into it.
 * Cells that nothing probes cost no time, and a crowded one is left to the tree, so
 * no spread of the boxes makes the grid much slower than the tree alone.
 */
#include "postgres.h"

#include <math.h>

#include "join/grid.h"
#include "keys/join_key.h"

#define CELLS_PER_ENTRY 8
#define FEWEST_CELLS 4096

/* More cells would not stay in the processor's cache. */
#define MOST_CELLS (1 << 18)

/* The room for lists, on average for a cell, and at most for one. */
#define ITEMS_PER_CELL 4
#define LONGEST_LIST 96

/* A cell is searched with this share of its width around it, against rounding. */
#define CELL_MARGIN 0.01

StaticAssertDecl(LONGEST_LIST <= XT_LEAF_CAPACITY,
				 "a list must fit the hits of a search");

XtGrid *
xt_grid_create(const XtTree *tree, MemoryContext context, Size room)
{
	const Size cell_bytes = sizeof(uint32) + ITEMS_PER_CELL * sizeof(XtGridItem);
	uint64 wanted = Max(tree->root.entries * CELLS_PER_ENTRY, FEWEST_CELLS);
	uint32 cells = (uint32) Min(Min(wanted, MOST_CELLS), room / cell_bytes);
	double lengths[2];
	XtNodeRef root;
	XtGrid *grid;

	if (tree->root.entries == 0 || cells < FEWEST_CELLS ||
		xt_tree_read(tree, tree->root.id, xt_tree_root_level(tree), &root) != XT_OK)
		return NULL;
	for (int i = 0; i < 2; i++)
		lengths[i] = (double) xt_coordinate_float((uint32) root.node->axes[i].top) -
					 xt_coordinate_float((uint32) root.node->axes[i].base);
	if (!(lengths[0] > 0 && lengths[1] > 0 && isfinite(lengths[0] + lengths[1])))
		return NULL;

	grid = MemoryContextAlloc(context, sizeof(XtGrid));
	grid->axes[0].cells =
		(uint32) Min(Max(sqrt(cells * lengths[0] / lengths[1]), 1), cells);
	grid->axes[1].cells = cells / grid->axes[0].cells;
	for (int i = 0; i < 2; i++)
	{
		grid->axes[i].origin = xt_coordinate_float((uint32) root.node->axes[i].base);
		grid->axes[i].scale = (grid->axes[i].cells << XT_GRID_FINE_BITS) / lengths[i];
	}
	grid->cells = MemoryContextAllocZero(context, cells * sizeof(uint32));
	grid->capacity = cells * ITEMS_PER_CELL;
	grid->items = MemoryContextAlloc(context, grid->capacity * sizeof(XtGridItem));
	grid->nitems = XT_GRID_VISITS + 1;
	return grid;
}

/* No entry lies beyond the outermost cells, so these too need only their own width. */
static XtRange
range_of_cell(const XtGridAxis *axis, uint32 number)
{
	double width = (1 << XT_GRID_FINE_BITS) / axis->scale;

	return xt_overlapping(
		xt_span_around(axis->origin + (number - CELL_MARGIN) * width,
					   axis->origin + (number + 1 + CELL_MARGIN) * width));
}

static uint32
place_in_cell(const XtGridAxis *axis, uint32 number, float coordinate)
{
	uint32 first = number << XT_GRID_FINE_BITS;

	return Min(Max(xt_grid_position(axis, coordinate), first) - first, XT_GRID_FINE_MAX);
}

static XtGridItem
make_item(const XtGrid *grid, const uint32 *numbers, const uint64 *words)
{
	XtGridItem item = {.ref = (uint32) words[2]};

	for (int i = 0; i < 2; i++)
	{
		uint32 low = place_in_cell(&grid->axes[i], numbers[i], xt_span_low(words[i]));
		uint32 high = place_in_cell(&grid->axes[i], numbers[i], xt_span_high(words[i]));
		uint32 from = xt_grid_position(&grid->axes[i], xt_span_low(words[i]));
		uint32 to = xt_grid_position(&grid->axes[i], xt_span_high(words[i]));

		item.sides = item.sides << 16 | high << 8 | (XT_GRID_FINE_MAX - low);
		item.sides |= (to >> XT_GRID_FINE_BITS > numbers[i] ? 0x8000 : 0) |
					  (from >> XT_GRID_FINE_BITS < numbers[i] ? 0x80 : 0);
	}
	return item;
}

/* Write a cell's list after the others.  False if that fails: the tree still serves. */
static bool
make_list(XtGrid *grid, uint32 cell, const XtTree *tree, XtSearch *search)
{
	uint32 numbers[2] = {cell / grid->axes[1].cells, cell % grid->axes[1].cells};
	XtRange ranges[2] = {range_of_cell(&grid->axes[0], numbers[0]),
						 range_of_cell(&grid->axes[1], numbers[1])};
	XtGridItem *list = &grid->items[grid->nitems];
	uint32 length = 0;

	if (grid->capacity - grid->nitems <= LONGEST_LIST ||
		xt_search_start(search, tree, ranges) != XT_OK)
		return false;
	do
	{
		if (xt_search_next(search) != XT_OK || length + search->nhits > LONGEST_LIST)
			return false;
		for (int i = 0; i < search->nhits; i++)
		{
			uint64 words[XT_MAX_ENTRY_WORDS];

			if (xt_tree_read_entry(tree, search->leaf, xt_hit_position(search->hits[i]),
								   words, NULL) != XT_OK)
				return false;
			list[++length] = make_item(grid, numbers, words);
		}
	} while (search->nhits > 0);
	list->ref = length;
	return true;
}

void
xt_grid_visit(XtGrid *grid, uint32 cell, const XtTree *tree, XtSearch *search)
{
	if (grid->cells[cell] < XT_GRID_VISITS)
		grid->cells[cell]++;
	else if (make_list(grid, cell, tree, search))
	{
		grid->cells[cell] = grid->nitems;
		grid->nitems += 1 + grid->items[grid->nitems].ref;
	}
	else
		grid->cells[cell] = XT_GRID_CROWDED;
}
