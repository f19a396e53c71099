/*
 * globe.h
 *	  Exact tests between geographies of SRID 4326, for the cases that are clear.
 *
 * These mirror the tests of outline.h.  One operand must be a point, and the other a
 * point, lines or polygons.  A verdict is that of every PostGIS, whether or not PostGIS
 * has cached an argument.  All else is unsure.
 */
#ifndef XT_GLOBE_H
#define XT_GLOBE_H

#include "outline/outline.h"

/* A geography point, as a vector on the unit sphere. */
typedef struct XtGlobePoint
{
	double vector[3];
	double normal; /* private: metres from the spheroid to its axis, along the vector */
} XtGlobePoint;

typedef struct XtGlobeFigure
{
	XtFigureKind kind; /* XT_FIGURE_OTHER if no test of the figure can be decided */
	union
	{
		XtGlobePoint point; /* of an XT_FIGURE_POINT */

		/* The rest is of lines and polygons, and private to this folder. */
		struct
		{
			const struct XtGlobeOutline *outline; /* NULL if read in place */
			const char *parts; /* in place: the first line or polygon */
			uint32_t size;     /* of all the parts */
			uint32_t nparts;
			float box[6];   /* PostGIS's own, if boxed: low and high x, y and z */
			uint8_t stride; /* bytes from one vertex to the next */
			bool boxed;     /* true of all polygons */
			bool multiple;  /* a multiline or multipolygon, even of one part */
		};
	};
} XtGlobeFigure;

/*
 * Read the bytes that follow a geography's varlena header.  They need no alignment, may
 * be anything at all, and must last as long as the figure, unless that is an
 * XT_FIGURE_POINT.  This takes a constant time.
 */
extern void xt_globe_figure_read(XtGlobeFigure *figure, const char *bytes, size_t size);

/*
 * The exact size of a figure's outline; 0 unless it is lines or polygons that are read in
 * place.  This reads every vertex.  A figure that turns out to be undecidable still has
 * an outline, whose own figure is XT_FIGURE_OTHER, so that later tests give up at once.
 */
extern size_t xt_globe_outline_size(const XtGlobeFigure *figure);

/*
 * Prepare a figure in xt_globe_outline_size() bytes, aligned to 8.  The outline is one
 * block without pointers, which can be copied and shared and never changes.  Of the
 * platform this uses only check_cancel, which is also the only way to fail.
 */
extern XtStatus xt_globe_outline_build(XtPlatform *platform, const XtGlobeFigure *figure,
									   void *block);

/* The figure of an outline, which must last as long. */
extern void xt_globe_figure_of_outline(XtGlobeFigure *figure, const void *block);

/*
 * Test predicate(a, b) for XT_INTERSECTS, XT_COVERS and XT_COVERED_BY, or
 * ST_DWithin(a, b, metres, spheroid) for XT_DWITHIN.  Other predicates are unsure.
 * For a positive radius, yes means that ST_Distance is strictly less, and no that it is
 * strictly more.  This allocates nothing, and gives up as unsure rather than work for
 * more than some tens of milliseconds.
 */
extern XtVerdict xt_globe_decide(XtPredicate predicate, const XtGlobeFigure *a,
								 const XtGlobeFigure *b, double metres, bool spheroid);

/* ST_DWithin of geography on WGS 84, on the spheroid or on PostGIS's sphere. */
extern XtVerdict xt_decide_on_globe(const XtGlobePoint *a, const XtGlobePoint *b,
									double metres, bool spheroid);

/* A distance between vectors that no two points within so many metres exceed. */
extern double xt_globe_reach(double metres);

#define XT_GLOBE_MOST_WINDOWS 19

/*
 * Find where a planar index must be searched for geometries of SRID 4326 whose cast to
 * geography lies within so many metres of anything in a box.  The box is geocentric, as
 * PostGIS has it: low and high x, y and z.  Each such geometry has a planar box that
 * meets at least one of the windows, and may meet several.  A window is low and high x,
 * and low and high y, in degrees; it may have no width or height, and its sides are
 * finite floats once rounded outward.  Returns the number of windows.
 *
 * only_points promises that the geometries are points or multipoints, and gives at most
 * six windows.  A radius that is negative, NaN or half the globe gives the whole plane.
 */
extern int xt_globe_windows(const float *box, double metres, bool only_points,
							double (*windows)[4]);

#endif
