/*
 * globe_figure.h
 *	  The paths of a geography that is read in place, and a survey of their vertices.
 */
#ifndef XT_GLOBE_FIGURE_H
#define XT_GLOBE_FIGURE_H

#include "outline/figure.h"
#include "outline/globe_sphere.h"

/* So many edges of a path are turned into vectors at a time. */
#define XT_MOST_ARCS 32

/* PostGIS merges the circles of so many edges, rings or parts into one. */
#define XT_CIRCLE_FAN_OUT 8

/* A stretch of a path, as vectors. */
typedef struct XtArcs
{
	XtVector vertices[XT_MOST_ARCS + 1];
	uint32_t nedges;
} XtArcs;

typedef struct XtGlobeSurvey
{
	uint32_t npaths;
	uint32_t nvertices;
	bool polar;   /* xt_globe_path_is_polar() of some path */
	bool suspect; /* PostGIS's circles might miss edges; see globe_circles.c */
} XtGlobeSurvey;

/*
 * Survey lines or polygons that are read in place.  False if the figure is damaged, or
 * has an empty member, a coordinate out of range, or an edge of more than 120 degrees.
 */
extern bool xt_globe_survey(const XtGlobeFigure *figure, XtGlobeSurvey *survey);

/* Might a pole be in or close to the convex hull of a surveyed path? */
extern bool xt_globe_path_is_polar(const XtPath *path);

/* Read as many edges of a surveyed path as fit, from this one on. */
extern void xt_arcs_read(XtArcs *arcs, const XtPath *path, uint32_t first);

XT_INLINE XtPathReader
xt_globe_paths_begin(const XtGlobeFigure *figure)
{
	XtFigure planar = {.kind = figure->kind,
					   .parts = figure->parts,
					   .size = figure->size,
					   .nparts = figure->nparts,
					   .stride = figure->stride};

	return xt_paths_begin(&planar);
}

/* Step to the next path, unless the one last read ends its part. */
XT_INLINE bool
xt_globe_next_hole(XtPathReader *reader)
{
	return reader->paths_left > 0 && xt_paths_next(reader);
}

#endif
