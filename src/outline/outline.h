/*
 * outline.h
 *	  Exact tests between geometries, for the cases that are clear.
 *
 * A test says yes or no only with a margin that rounding cannot cross, so its
 * verdict is that of every PostGIS on every processor.  All else is unsure, and
 * the caller then asks PostGIS.
 *
 * A figure is an operand of a test.  It is a serialized geometry that is read in
 * place, or else an outline: a polygon or line prepared for many tests.
 */
#ifndef XT_OUTLINE_H
#define XT_OUTLINE_H

#include "storage/platform.h"

typedef enum XtVerdict
{
	XT_NO,
	XT_YES,
	XT_UNSURE
} XtVerdict;

/* PostGIS's functions of the same names, on geometry. */
typedef enum XtPredicate
{
	XT_INTERSECTS,
	XT_CONTAINS,
	XT_WITHIN,
	XT_COVERS,
	XT_COVERED_BY,
	XT_DWITHIN
} XtPredicate;

/* One block without pointers, which can be copied and shared.  It never changes. */
typedef struct XtOutline XtOutline;

typedef enum XtFigureKind
{
	XT_FIGURE_OTHER, /* empty, curved, a collection, unknown or damaged: always unsure */
	XT_FIGURE_POINT,
	XT_FIGURE_POINTS,
	XT_FIGURE_LINES,
	XT_FIGURE_POLYGONS
} XtFigureKind;

typedef struct XtFigure
{
	XtFigureKind kind;
	int32_t srid;
	double x; /* of an XT_FIGURE_POINT */
	double y;

	/* The rest is private to this folder. */
	const XtOutline *outline;
	const char *bytes;
	size_t size;
} XtFigure;

/*
 * Read the bytes that follow a geometry's varlena header.  They need no alignment,
 * may be anything at all, and must last as long as the figure.  This takes a
 * constant time.
 */
extern void xt_figure_read(XtFigure *figure, const char *bytes, size_t size);

/* The figure of an outline, which must last as long. */
extern void xt_figure_of_outline(XtFigure *figure, const XtOutline *outline);

/* The exact size of a figure's outline; 0 if it can have none. */
extern size_t xt_outline_size(const XtFigure *figure);

/*
 * Prepare a figure in xt_outline_size() bytes, aligned to 8.  The platform gives
 * scratch memory and chances to cancel.
 */
extern XtStatus xt_outline_build(XtPlatform *platform, const XtFigure *figure,
								 XtOutline *outline);

/*
 * Test predicate(a, b), or for XT_DWITHIN predicate(a, b, distance).  Figures of
 * different SRIDs are unsure.  It allocates nothing, and gives up as unsure rather
 * than work for more than some tens of milliseconds.
 */
extern XtVerdict xt_decide(XtPredicate predicate, const XtFigure *a, const XtFigure *b,
						   double distance);

/* A geography point, as a vector on the unit sphere. */
typedef struct XtGlobePoint
{
	double vector[3];
} XtGlobePoint;

/* As xt_figure_read(); false unless the bytes are a geography point of SRID 4326. */
extern bool xt_globe_point_read(XtGlobePoint *point, const char *bytes, size_t size);

/* ST_DWithin of geography on WGS 84, on the spheroid or on PostGIS's sphere. */
extern XtVerdict xt_decide_on_globe(const XtGlobePoint *a, const XtGlobePoint *b,
									double metres, bool spheroid);

/* A distance between vectors that no two points within so many metres exceed. */
extern double xt_globe_reach(double metres);

#endif
