/*
 * globe_layout.h
 *	  What the outline of a geography holds.
 *
 *	head		XtGlobeOutline
 *	vertices	the vector of each vertex, in the figure's order
 *	parts		an XtGlobePart for each polygon
 *	leaves		the paths, cut into stretches of a few edges
 *	nodes		a hierarchy of balls around the leaves, from the lowest level up
 *	part nodes	of a multipolygon, a ball around the box of each part
 *	fans		of a multipolygon, an XtFan for each part
 *	words		the bits of the fans
 *
 * Lane i of node n holds item n * XT_BALL_LANES + i of the level below, so the hierarchy
 * needs no links.  The leaves of a polygon are consecutive, and can be searched alone.
 */
#ifndef XT_GLOBE_LAYOUT_H
#define XT_GLOBE_LAYOUT_H

#include "outline/globe_fan.h"

#define XT_GLOBE_LEAF_EDGES 8
#define XT_BALL_LANE_BITS 3
#define XT_BALL_LANES (1 << XT_BALL_LANE_BITS)
#define XT_BALL_LEVELS 8

/* Each ball is this much too large, which covers the rounding of tests in floats. */
#define XT_BALL_MARGIN 1e-6

/* A ball in space in each lane.  Unused lanes are zero. */
typedef struct XtBallNode
{
	float x[XT_BALL_LANES];
	float y[XT_BALL_LANES];
	float z[XT_BALL_LANES];
	float radius[XT_BALL_LANES];
} XtBallNode;

typedef struct XtGlobeLeaf
{
	uint32_t first; /* vertex of the outline */
	uint16_t nedges;
	uint16_t hole; /* 1 if its ring is one */
} XtGlobeLeaf;

typedef struct XtGlobePart
{
	XtOutside outside;
	uint32_t first_leaf;
	uint32_t last_leaf;
	bool polar; /* as in XtGlobeSurvey */
	XtBracket bracket;
} XtGlobePart;

typedef struct XtGlobeOutline
{
	XtFigureKind kind; /* if XT_FIGURE_OTHER, then nothing else counts */
	bool polar;        /* as in XtGlobeSurvey */
	bool multipolygon; /* even of one part */
	bool faulty;       /* PostGIS's circles may be, so only ST_Covers is decided */
	uint32_t nparts;   /* 0 for lines */
	uint32_t nleaves;
	uint32_t parts_offset; /* in bytes from the head */
	uint32_t leaves_offset;
	uint32_t level_offsets[XT_BALL_LEVELS];
	uint32_t part_nodes_offset;
	uint32_t fans_offset;
	uint32_t words_offset;

	/* Of a multipolygon as a whole. */
	XtGlobeBox box;
	XtOutside outside;

	XtVector vertices[];
} XtGlobeOutline;

/* The section of an outline that begins at an offset. */
#define XT_GLOBE_SECTION(type, outline, offset)                                          \
	((type *) ((const char *) (outline) + (outline)->offset))

XT_INLINE uint32_t
xt_ball_nodes_over(uint32_t count)
{
	return (count + XT_BALL_LANES - 1) / XT_BALL_LANES;
}

#endif
