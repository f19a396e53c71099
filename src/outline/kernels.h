/*
 * kernels.h
 *	  The loops over vertices and over boxes, in a version for each instruction set.
 */
#ifndef XT_OUTLINE_KERNELS_H
#define XT_OUTLINE_KERNELS_H

#include "outline/edge.h"

#define XT_OUTLINE_FAN_OUT 16

/* A set of the edges of a stretch.  Edge i is bit 2 * i. */
typedef uint64_t XtEdgeSet;

/* The most edges in a stretch: a set has two bits for each of their vertices. */
#define XT_STRETCH_EDGES 31

/* In place of a set: some coordinate is NaN, or too large to be ordinary. */
#define XT_EDGES_WILD UINT64_MAX

/* The longest stretch of a path that begins at this edge. */
XT_INLINE XtPath
xt_path_stretch_at(const XtPath *path, uint32_t first)
{
	return xt_path_stretch(path, first, XT_MIN(XT_STRETCH_EDGES, path->nedges - first));
}

/* Remove the first edge from a set, and return its number. */
XT_INLINE uint32_t
xt_take_edge(XtEdgeSet *edges)
{
	uint32_t edge = (uint32_t) __builtin_ctzll(*edges) / 2;

	*edges &= *edges - 1;
	return edge;
}

typedef struct XtFloatBox
{
	float low_x;
	float low_y;
	float high_x;
	float high_y;
} XtFloatBox;

/* A box in each lane.  An unused lane has its sides infinite and the wrong way round. */
typedef struct XtLaneBoxes
{
	float low_x[XT_OUTLINE_FAN_OUT];
	float low_y[XT_OUTLINE_FAN_OUT];
	float high_x[XT_OUTLINE_FAN_OUT];
	float high_y[XT_OUTLINE_FAN_OUT];
} XtLaneBoxes;

/* A thick line: the points whose product with a normal is from low to high. */
typedef struct XtSlant
{
	float normal_x;
	float normal_y;
	float low;
	float high;
} XtSlant;

/* Sets of lanes, a bit for each. */
typedef struct XtLanes
{
	uint32_t meeting; /* the box */
	uint32_t beyond;  /* at the box's height, and wholly to its right */
} XtLanes;

typedef struct XtOutlineKernels
{
	XtLanes (*lanes)(const XtLaneBoxes *boxes, const XtFloatBox *box);

	/* The edges of a stretch whose own bounds meet the given ones. */
	XtEdgeSet (*edges)(const XtPath *stretch, const XtBounds *bounds);

	/*
	 * The edges of a stretch that reach a height from low to high.  The vertices need
	 * not have been surveyed, so the result may be XT_EDGES_WILD.
	 */
	XtEdgeSet (*level_edges)(const XtPath *stretch, double low, double high);

	/* The lanes whose boxes meet a thick line. */
	uint32_t (*lanes_on_line)(const XtLaneBoxes *boxes, const XtSlant *slant);

	/* The edges of a stretch that reach a line, or turn off it by at most the doubt. */
	XtEdgeSet (*edges_on_line)(const XtPath *stretch, XtVertex from, XtVertex along,
							   double doubt);

	/* Find the bounds of a path of any length.  False unless it is all ordinary. */
	bool (*measure)(const XtPath *path, XtBounds *bounds);
} XtOutlineKernels;

/* The kernels in use; the portable ones until others are chosen. */
extern const XtOutlineKernels *xt_outline_kernels;

#endif
