/*
 * locate.h
 *	  The place of a point among the rings of polygons.
 */
#ifndef XT_LOCATE_H
#define XT_LOCATE_H

#include "outline/layout.h"

/*
 * A place is certain only where every way of finding it agrees.  The point is clear
 * of all edges, no ring winds round it twice, and the rings round it nest plainly:
 * each hole has its own shell, and at most one shell is left without a hole.
 */
typedef enum XtPlace
{
	XT_PLACE_UNSURE,
	XT_PLACE_INSIDE,
	XT_PLACE_OUTSIDE, /* of every ring */
	XT_PLACE_HOLE     /* outside too, but within a hole */
} XtPlace;

/* The holes round a point. */
typedef struct XtHoles
{
	uint32_t count;
	uint32_t number; /* of the last one, and of its shell, as in XtPath */
	uint32_t shell;
} XtHoles;

/* The place of an ordinary point.  The polygons need not have been surveyed. */
extern XtPlace xt_locate(const XtFigure *polygons, XtVertex point, XtEffort *effort);

/* The same without any shortcut.  It fills holes if the place is certain. */
extern XtPlace xt_locate_by_ray(const XtFigure *polygons, XtVertex point,
								XtEffort *effort, XtHoles *holes);

/* Is a point in this place inside the polygons? */
XT_INLINE XtVerdict
xt_verdict_of_place(XtPlace place)
{
	static const XtVerdict verdicts[] = {[XT_PLACE_UNSURE] = XT_UNSURE,
										 [XT_PLACE_INSIDE] = XT_YES,
										 [XT_PLACE_OUTSIDE] = XT_NO,
										 [XT_PLACE_HOLE] = XT_NO};

	return verdicts[place];
}

/* Is any y from low to high level with a tiny edge? */
XT_INLINE bool
xt_level_with_tiny_edge(const XtOutline *outline, double low, double high)
{
	const double *heights = xt_outline_heights(outline);
	uint32_t count = outline->nheights;

	if (count == 0)
		return false;

	/* Find the last height that is not above the band, or else the first. */
	for (; count > 1; count -= count / 2)
		heights += heights[count / 2] <= high + XT_TOLERANCE ? count / 2 : 0;
	return *heights >= low - XT_TOLERANCE && *heights <= high + XT_TOLERANCE;
}

/* Are these bounds well inside a figure that is a rectangle? */
XT_INLINE bool
xt_rectangle_holds(const XtFigure *figure, XtBounds bounds)
{
	XtBounds rectangle;

	if (figure->outline != NULL)
		rectangle = figure->outline->survey.bounds;
	else
	{
		XtPath ring = xt_sole_ring(figure);

		rectangle = xt_edge_bounds(xt_path_vertex(&ring, 0), xt_path_vertex(&ring, 2));
	}
	return xt_bounds_cover(xt_bounds_widen(rectangle, -xt_margin(rectangle)), bounds);
}

#endif
