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
#include "storage/simd.h"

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
	XT_DWITHIN,
	XT_TOUCHES,
	XT_CROSSES,
	XT_OVERLAPS,
	XT_CONTAINS_PROPERLY,
	XT_EQUALS,
	XT_DISJOINT
} XtPredicate;

/*
 * One block without pointers, which can be copied and shared.  It must stay writable:
 * a test may note in it what it has worked out, in a way that is safe beside other tests.
 */
typedef struct XtOutline XtOutline;

typedef enum XtFigureKind
{
	XT_FIGURE_OTHER, /* empty, curved, a collection, unknown or damaged */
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
	const XtOutline *outline; /* NULL if the figure is read in place */
	const char *parts;        /* in place: the first point, line or polygon */
	uint32_t size;            /* of all the parts */
	uint32_t nparts;
	uint32_t sole_edges; /* in place: of a sound polygon of one ring; else 0 */
	float box[4];        /* PostGIS's own, if boxed: low and high x, low and high y */
	uint8_t stride;      /* bytes from one vertex to the next */
	bool boxed;
	bool collection; /* of any members; its parts begin with its own head */
	bool rectangle;  /* one ring of four sides along the axes */
} XtFigure;

/*
 * Read the bytes that follow a geometry's varlena header.  They need no alignment,
 * may be anything at all, and must last as long as the figure.  This takes a
 * constant time, so damage further in is found only by a test, which is then
 * unsure.  An XT_FIGURE_POINT has coordinates that are finite and of ordinary size;
 * it does not refer to the bytes.
 */
extern void xt_figure_read(XtFigure *figure, const char *bytes, size_t size);

/* The figure of an outline, which must last as long. */
extern void xt_figure_of_outline(XtFigure *figure, const XtOutline *outline);

/*
 * The exact size of a figure's outline; 0 if it can have none.  Only sound lines
 * and polygons that are read in place can.  This reads every vertex.
 */
extern size_t xt_outline_size(const XtFigure *figure);

/*
 * Prepare a figure in xt_outline_size() bytes, aligned to 8.  Of the platform it
 * uses only check_cancel, which is also the only way to fail.
 */
extern XtStatus xt_outline_build(XtPlatform *platform, const XtFigure *figure,
								 XtOutline *outline);

/*
 * Test predicate(a, b), or for XT_DWITHIN predicate(a, b, distance).  Figures of
 * different SRIDs are unsure.  It allocates nothing, and gives up as unsure rather
 * than work for more than some tens of milliseconds.
 *
 * For a distance above zero, yes also means that ST_Distance is less, and no that it
 * is more.
 */
extern XtVerdict xt_decide(XtPredicate predicate, const XtFigure *a, const XtFigure *b,
						   double distance);

/* The same for ST_Relate(a, b, pattern).  A malformed pattern is unsure. */
extern XtVerdict xt_decide_pattern(const XtFigure *a, const XtFigure *b,
								   const char *pattern, size_t length);

/*
 * Does whatever lies in a box intersect an outline?  The box is low and high x, and
 * low and high y.  No rules out every predicate but XT_DWITHIN and XT_DISJOINT, in
 * either order.  Yes speaks only of the part of the box that is within the outline's
 * bounds.
 */
extern XtVerdict xt_decide_box(const XtFigure *outline, const float *box);

/* Use the best kernels that the choice allows.  Verdicts do not depend on it. */
extern void xt_outline_choose_kernels(XtSimd simd);

#endif
