/*
 * globe_outside.h
 *	  The box of a polygon, and the outside point that PostGIS derives from it.
 */
#ifndef XT_GLOBE_OUTSIDE_H
#define XT_GLOBE_OUTSIDE_H

#include "outline/globe_figure.h"

typedef struct XtGlobeBox
{
	double low[3];
	double high[3];
} XtGlobeBox;

/* PostGIS's box of a polygon holds the inner of these boxes, and lies in the outer. */
typedef struct XtBracket
{
	XtGlobeBox inner;
	XtGlobeBox outer;
} XtBracket;

/* The place from which PostGIS counts the edges on the way to a point. */
typedef struct XtOutside
{
	XtVector place;
	double error; /* how far PostGIS's may be from it; INFINITY if that is unknown */
} XtOutside;

#define XT_UNKNOWN_OUTSIDE ((XtOutside) {.place = {1, 0, 0}, .error = INFINITY})

/* The bracket of the box that is stored in a figure. */
extern void xt_bracket_of_figure(XtBracket *bracket, const XtGlobeFigure *figure);

/*
 * The bracket of one surveyed polygon, whose shell the reader has just read.  PostGIS
 * takes the stored box of a single polygon, and measures each part of a multipolygon.
 */
extern void xt_bracket_of_polygon(XtBracket *bracket, const XtGlobeFigure *figure,
								  const XtPathReader *reader);

/*
 * Find the outside point of a box.  False if PostGIS certainly finds none, as happens
 * when the box reaches far in all directions.  The point is then unknown.
 */
extern bool xt_outside_of_box(const XtBracket *bracket, XtOutside *outside);

/* The outside point of one polygon; unknown if that is nearly a hemisphere. */
extern XtOutside xt_outside_of_polygon(const XtBracket *bracket);

/* A place, with the error that PostGIS adds by going to degrees and back. */
extern XtOutside xt_outside_at(XtVector place, double error);

/* Is the place in the box, when each side of the box is moved out by the margin? */
XT_INLINE bool
xt_globe_box_holds(const XtGlobeBox *box, XtVector place, double margin)
{
	return (place.x >= box->low[0] - margin) & (place.x <= box->high[0] + margin) &
		   (place.y >= box->low[1] - margin) & (place.y <= box->high[1] + margin) &
		   (place.z >= box->low[2] - margin) & (place.z <= box->high[2] + margin);
}

#endif
