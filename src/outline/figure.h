/*
 * figure.h
 *	  Reading a figure: its head, its paths, and a survey of all its vertices.
 */
#ifndef XT_FIGURE_H
#define XT_FIGURE_H

#include "outline/edge.h"
#include "outline/outline.h"
#include "outline/serialized.h"

/*
 * The work that one test may do, in units of about a nanosecond: a vertex that a
 * kernel passes over.  Each step subtracts its cost, and a test with none left is
 * unsure.
 */
typedef int64_t XtEffort;

#define XT_EFFORT_LIMIT ((XtEffort) 1 << 25)
#define XT_EFFORT_STEP 8 /* of a node, a call of a kernel, or arithmetic on one edge */

/* What a look at every vertex tells. */
typedef struct XtSurvey
{
	XtBounds bounds;
	double margin; /* xt_margin() of the bounds */
	uint32_t npaths;
	uint32_t nvertices;

	/*
	 * No path has collapsed, and no hole passes the bounds of its shell.  What GEOS
	 * says of other figures depends on its version, and on which one is prepared.
	 */
	bool regular;
} XtSurvey;

/* A place in the paths of a serialized figure. */
typedef struct XtPathReader
{
	XtPath path; /* the one last read */
	XtFigureKind kind;
	const char *next;
	const char *end;
	const char *counts; /* of the vertices in the remaining paths of this part */
	uint32_t parts_left;
	uint32_t paths_left; /* in this part */
	bool finished;       /* all paths were sound, and they filled the bytes exactly */
} XtPathReader;

/* As xt_figure_read(), but the value must be a geography. */
extern void xt_figure_read_geodetic(XtFigure *figure, const char *bytes, size_t size);

/*
 * Survey points, lines, polygons or a collection of them; an outline remembers its
 * survey.  False if the figure is damaged, has a coordinate that is not ordinary, an
 * empty or curved member, or a path that is short or should be closed and is not.
 */
extern bool xt_figure_survey(const XtFigure *figure, XtSurvey *survey);

/* The box that PostGIS works out for a value that has none cached. */
extern void xt_box_of_bounds(XtBounds bounds, float *box);

/* Can any test of the figure be decided? */
XT_INLINE bool
xt_figure_is_known(const XtFigure *figure)
{
	return figure->kind != XT_FIGURE_OTHER || figure->collection;
}

XT_INLINE bool
xt_figure_has_edges(const XtFigure *figure)
{
	return figure->kind == XT_FIGURE_LINES || figure->kind == XT_FIGURE_POLYGONS;
}

/* The ring of a figure that has sole_edges. */
XT_INLINE XtPath
xt_sole_ring(const XtFigure *figure)
{
	return (XtPath) {.vertices = figure->parts + XT_GS_PART_SIZE + sizeof(double),
					 .stride = figure->stride,
					 .nedges = figure->sole_edges};
}

XT_INLINE XtPathReader
xt_paths_begin(const XtFigure *figure)
{
	return (XtPathReader) {.path = {.stride = figure->stride, .number = UINT32_MAX},
						   .kind = figure->kind,
						   .next = figure->parts,
						   .end = figure->parts + figure->size,
						   .parts_left = figure->nparts};
}

XT_INLINE bool
xt_paths_enter_part(XtPathReader *reader)
{
	uint32_t type = reader->kind == XT_FIGURE_POLYGONS ? XT_GS_POLYGON
					: reader->kind == XT_FIGURE_LINES  ? XT_GS_LINE
													   : XT_GS_POINT;
	XtPart part;

	if (reader->parts_left == 0)
	{
		reader->finished = reader->next == reader->end;
		return false;
	}
	if (!xt_part_read(&part, reader->next, reader->end) || part.type != type ||
		part.npaths == 0)
		return false;
	reader->counts = part.counts;
	reader->paths_left = part.npaths;
	reader->parts_left--;
	reader->next = part.body;
	reader->path.shell = reader->path.number + 1;
	reader->path.holed = reader->paths_left > 1;
	return true;
}

/* Step to the next path.  False at the end and at a fault, which finished tells apart. */
XT_INLINE bool
xt_paths_next(XtPathReader *reader)
{
	XtPath *path = &reader->path;
	uint64_t count;

	if (reader->paths_left == 0 && !xt_paths_enter_part(reader))
		return false;
	count = xt_read_count(reader->counts);
	if (count == 0 || count * path->stride > (uint64_t) (reader->end - reader->next))
		return false;
	path->vertices = reader->next;
	path->nedges = count - 1;
	path->number++;
	reader->next += count * path->stride;
	reader->counts += sizeof(uint32_t);
	reader->paths_left--;
	if (reader->kind == XT_FIGURE_POLYGONS)
		return count >= 4 && xt_same_vertex(xt_path_vertex(path, 0),
											xt_path_vertex(path, path->nedges));
	return (reader->kind == XT_FIGURE_LINES) == (count > 1);
}

#endif
