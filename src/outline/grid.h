/*
 * grid.h
 *	  Making the grid of an outline, which spares most points their ray.
 */
#ifndef XT_GRID_H
#define XT_GRID_H

#include "outline/layout.h"

/* Choose the columns, rows and scale from the survey of polygons. */
extern void xt_grid_plan(XtOutline *head);

/* Fill the cells of an outline that is otherwise complete. */
extern XtStatus xt_grid_fill(XtPlatform *platform, XtOutline *outline);

#endif
