/*
 * grid.h
 *	  A short cut past the tree of a join, for probes with small boxes.
 */
#ifndef XT_JOIN_GRID_H
#define XT_JOIN_GRID_H

#include "tree/search.h"

/* A position is a cell's number over this many bits of a place within the cell. */
#define XT_GRID_FINE_BITS 7
#define XT_GRID_FINE_MAX ((1 << XT_GRID_FINE_BITS) - 1)

/* The top bit of each byte of an item's sides. */
#define XT_GRID_GUARDS 0x80808080U
#define XT_GRID_ONES 0x01010101U

/* A cell counts its visits up to this.  A greater value is where its list starts. */
#define XT_GRID_VISITS 2
#define XT_GRID_CROWDED UINT32_MAX

/*
 * A box that reaches into a cell.  The bytes of sides are, for each axis, its high
 * side and then XT_GRID_FINE_MAX less its low side.  So the box meets another if
 * no byte is less than a byte made from that other.  A byte's guard bit is set if
 * the side lies beyond the cell.
 */
typedef struct XtGridItem
{
	uint32 sides;
	uint32 ref; /* a list begins with an item that has its length here */
} XtGridItem;

typedef struct XtGridAxis
{
	double origin;
	double scale; /* positions to a unit */
	uint32 cells;
} XtGridAxis;

typedef struct XtGrid
{
	XtGridAxis axes[2];
	uint32 *cells;
	XtGridItem *items;
	uint32 nitems;
	uint32 capacity;
} XtGrid;

/* Make an empty grid over a planar tree, in at most room bytes; NULL if none will do. */
extern XtGrid *xt_grid_create(const XtTree *tree, MemoryContext context, Size room);

/* Count a visit to a cell that has no list, and perhaps make one by a search. */
extern void xt_grid_visit(XtGrid *grid, uint32 cell, const XtTree *tree,
						  XtSearch *search);

/* Never less for a greater coordinate.  The outermost cells reach without end. */
static inline uint32
xt_grid_position(const XtGridAxis *axis, float coordinate)
{
	double position = (coordinate - axis->origin) * axis->scale;
	double last = (double) (axis->cells << XT_GRID_FINE_BITS) - 1;

	return (uint32) Min(Max(position, 0), last);
}

/*
 * Make the entries whose boxes meet a box the hits of a search that has ended; or, if
 * held is set, those whose boxes contain it.  False if the tree has to be searched
 * instead.
 */
static inline bool
xt_grid_probe(XtGrid *grid, const uint64 *words, bool held, const XtTree *tree,
			  XtSearch *search)
{
	const XtGridItem *list;
	uint32 cell = 0;
	uint32 least = 0;
	uint32 doubtful = 0;
	int nhits = 0;

	for (int i = 0; i < 2; i++)
	{
		uint32 low = xt_grid_position(&grid->axes[i], xt_span_low(words[i]));
		uint32 high = xt_grid_position(&grid->axes[i], xt_span_high(words[i]));

		if ((low ^ high) > (held ? 0 : XT_GRID_FINE_MAX))
			return false;
		cell = cell * grid->axes[i].cells + (low >> XT_GRID_FINE_BITS);
		least = least << 16 | (low & XT_GRID_FINE_MAX) << 8 | (~high & XT_GRID_FINE_MAX);
	}
	if (unlikely(grid->cells[cell] <= XT_GRID_VISITS))
		xt_grid_visit(grid, cell, tree, search);
	if (grid->cells[cell] <= XT_GRID_VISITS || grid->cells[cell] == XT_GRID_CROWDED)
		return false;

	list = &grid->items[grid->cells[cell]];
	for (uint32 i = 1; i <= list->ref; i++)
	{
		uint32 gaps = (list[i].sides | XT_GRID_GUARDS) - least;
		bool meets = (gaps & XT_GRID_GUARDS) == XT_GRID_GUARDS;

		/* Two sides at one position may lie either way round. */
		uint32 level = ~(gaps - XT_GRID_ONES) & ~list[i].sides & XT_GRID_GUARDS;

		search->hits[nhits] = (uint64) list[i].ref << 8;
		nhits += meets;
		doubtful |= level & -(uint32) meets;
	}
	if (doubtful != 0)
		return false;
	search->nhits = nhits;
	search->stack.size = 0;
	return true;
}

#endif
