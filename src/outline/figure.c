/*
 * figure.c
 *	  Reading a figure: its head, its paths, and a survey of all its vertices.
 */
#include "outline/figure.h"

#include <assert.h>

#include "outline/layout.h"

/* A survey cannot be cancelled, and this many bytes take some tens of milliseconds. */
#define MAX_FIGURE_SIZE ((size_t) 1 << 28)

static bool
is_rectangle(const XtFigure *figure)
{
	XtPath ring = xt_sole_ring(figure);
	XtVertex first = xt_path_vertex(&ring, 0);
	XtVertex second = xt_path_vertex(&ring, 1);
	XtVertex third = xt_path_vertex(&ring, 2);
	XtVertex fourth = xt_path_vertex(&ring, 3);
	XtVertex across = {third.x, first.y};
	XtVertex up = {first.x, third.y};

	return ((xt_same_vertex(second, across) && xt_same_vertex(fourth, up)) ||
			(xt_same_vertex(second, up) && xt_same_vertex(fourth, across))) &&
		   xt_vertex_is_ordinary(first) && xt_vertex_is_ordinary(third);
}

/* Most small polygons have one ring, and their tests can do without a path reader. */
XT_INLINE void
find_sole_ring(XtFigure *figure)
{
	XtPathReader reader = xt_paths_begin(figure);

	reader.kind = XT_FIGURE_POLYGONS;
	if (figure->nparts != 1 || !xt_paths_next(&reader) || reader.path.holed ||
		reader.next != reader.end)
		return;
	figure->sole_edges = reader.path.nedges;
	figure->rectangle = figure->sole_edges == 4 && is_rectangle(figure);
}

/* The kind that the first part's head tells.  Steps over the head of a collection. */
XT_INLINE XtFigureKind
read_kind(XtFigure *figure)
{
	XtVertex point;
	XtPart part;

	if (!xt_part_read(&part, figure->parts, figure->parts + figure->size))
		return XT_FIGURE_OTHER;
	switch (part.type)
	{
		case XT_GS_POINT:
			if (xt_read_count(part.counts) == 0 ||
				figure->size != XT_GS_PART_SIZE + (uint32_t) figure->stride)
				return XT_FIGURE_OTHER;
			memcpy(&point, part.body, sizeof(point));
			figure->x = point.x;
			figure->y = point.y;
			return xt_vertex_is_ordinary(point) ? XT_FIGURE_POINT : XT_FIGURE_OTHER;
		case XT_GS_LINE:
			return xt_read_count(part.counts) > 0 ? XT_FIGURE_LINES : XT_FIGURE_OTHER;
		case XT_GS_POLYGON:
			return part.npaths > 0 ? XT_FIGURE_POLYGONS : XT_FIGURE_OTHER;
		case XT_GS_MULTIPOINT:
		case XT_GS_MULTILINE:
		case XT_GS_MULTIPOLYGON:
			if (part.nmembers == 0)
				return XT_FIGURE_OTHER;
			figure->parts = part.body;
			figure->size -= XT_GS_PART_SIZE;
			figure->nparts = part.nmembers;
			return part.type == XT_GS_MULTIPOINT  ? XT_FIGURE_POINTS
				   : part.type == XT_GS_MULTILINE ? XT_FIGURE_LINES
												  : XT_FIGURE_POLYGONS;
		default:
			figure->collection = part.type == XT_GS_COLLECTION && part.nmembers > 0;
			return XT_FIGURE_OTHER;
	}
}

XT_INLINE void
read_figure(XtFigure *figure, const char *bytes, size_t size, uint8_t geodetic)
{
	XtSerialized value;

	*figure = (XtFigure) {.kind = XT_FIGURE_OTHER, .nparts = 1};
	if (size < XT_GS_HEAD_SIZE)
		return;
	figure->srid = xt_gserialized_srid(bytes);
	if (!xt_serialized_read(&value, bytes, size) ||
		(value.flags & XT_GS_GEODETIC) != geodetic || size > MAX_FIGURE_SIZE)
		return;
	if (value.flags & XT_GS_BOX)
	{
		figure->boxed = true;
		memcpy(figure->box, value.box, sizeof(figure->box));
		if (!(figure->box[0] <= figure->box[1] && figure->box[2] <= figure->box[3]))
			return;
	}
	figure->parts = value.parts;
	figure->size = value.end - value.parts;
	figure->stride = xt_gserialized_vertex_size(value.flags);
	figure->kind = read_kind(figure);
	if (figure->kind == XT_FIGURE_POLYGONS)
		find_sole_ring(figure);
}

void
xt_figure_read(XtFigure *figure, const char *bytes, size_t size)
{
	read_figure(figure, bytes, size, 0);
}

void
xt_figure_read_geodetic(XtFigure *figure, const char *bytes, size_t size)
{
	read_figure(figure, bytes, size, XT_GS_GEODETIC);
}

void
xt_figure_of_outline(XtFigure *figure, const XtOutline *outline)
{
	*figure = (XtFigure) {.kind = outline->kind,
						  .srid = outline->srid,
						  .outline = outline,
						  .boxed = true,
						  .rectangle = outline->rectangle};
	memcpy(figure->box, outline->box, sizeof(figure->box));
}

/*
 * Unless it has prepared the figure, GEOS before 3.13 drops a ring of fewer than
 * three edges of some length, and a line of none.  And GEOS takes a ring of four
 * edges along the axes for a whole rectangle, even if the ring doubles back.
 */
XT_INLINE bool
has_collapsed(const XtPath *path, XtFigureKind kind)
{
	int wanted = kind == XT_FIGURE_POLYGONS ? 3 : kind == XT_FIGURE_LINES;

	if (kind == XT_FIGURE_POLYGONS && path->nedges == 4 &&
		(xt_same_vertex(xt_path_vertex(path, 0), xt_path_vertex(path, 2)) ||
		 xt_same_vertex(xt_path_vertex(path, 1), xt_path_vertex(path, 3))))
		return true;
	for (uint32_t i = 0; i < path->nedges && wanted > 0; i++)
		wanted -= !xt_same_vertex(xt_path_vertex(path, i), xt_path_vertex(path, i + 1));
	return wanted > 0;
}

/* Add a path to a survey.  shell carries the bounds of a shell on to its holes. */
XT_INLINE bool
survey_path(XtSurvey *survey, XtPath path, XtFigureKind kind, XtBounds *shell)
{
	XtBounds bounds;

	if (!xt_outline_kernels->measure(&path, &bounds))
		return false;
	if (path.number == path.shell)
		*shell = bounds;
	if (!xt_bounds_cover(*shell, bounds) || has_collapsed(&path, kind))
		survey->regular = false;
	survey->bounds = xt_bounds_unite(survey->bounds, bounds);
	survey->npaths++;
	survey->nvertices += path.nedges + 1;
	return true;
}

/* The same for the commonest figure, at half the cost. */
XT_INLINE bool
survey_sole_ring(const XtFigure *figure, XtSurvey *survey)
{
	XtPath ring = xt_sole_ring(figure);

	survey->npaths = 1;
	survey->nvertices = ring.nedges + 1;
	survey->regular = !has_collapsed(&ring, XT_FIGURE_POLYGONS);
	return xt_outline_kernels->measure(&ring, &survey->bounds);
}

XT_INLINE bool
survey_parts(const XtFigure *figure, XtSurvey *survey)
{
	XtPathReader reader = xt_paths_begin(figure);
	XtBounds shell = XT_NO_BOUNDS;

	while (xt_paths_next(&reader))
		if (!survey_path(survey, reader.path, figure->kind, &shell))
			return false;
	return reader.finished;
}

/* Survey the point, line or polygon that comes next in a collection. */
static bool
survey_member(XtPathReader *reader, uint32_t type, XtSurvey *survey)
{
	XtBounds shell = XT_NO_BOUNDS;

	/* The reader refuses a member of any other type. */
	reader->kind = type == XT_GS_POLYGON ? XT_FIGURE_POLYGONS
				   : type == XT_GS_LINE  ? XT_FIGURE_LINES
										 : XT_FIGURE_POINTS;
	reader->parts_left = 1;
	do
	{
		if (!xt_paths_next(reader) ||
			!survey_path(survey, reader->path, reader->kind, &shell))
			return false;
	} while (reader->paths_left > 0);
	return true;
}

/* Members follow their collection's head, so nesting only adds to those yet to come. */
static bool
survey_collection(const XtFigure *figure, XtSurvey *survey)
{
	XtPathReader reader = xt_paths_begin(figure);

	for (uint64_t to_come = 1; to_come > 0; to_come--)
	{
		XtPart part;

		if (!xt_part_read(&part, reader.next, reader.end))
			return false;
		if (part.type <= XT_GS_COLLECTION && part.nmembers > 0)
		{
			reader.next = part.body;
			to_come += part.nmembers;
		}
		else if (!survey_member(&reader, part.type, survey))
			return false;
	}
	return reader.next == reader.end;
}

bool
xt_figure_survey(const XtFigure *figure, XtSurvey *survey)
{
	assert(xt_figure_is_known(figure) && figure->kind != XT_FIGURE_POINT);
	if (figure->outline != NULL)
	{
		*survey = figure->outline->survey;
		return true;
	}
	*survey = (XtSurvey) {.bounds = XT_NO_BOUNDS, .regular = true};
	if (!(figure->sole_edges > 0 ? survey_sole_ring(figure, survey)
		  : figure->collection   ? survey_collection(figure, survey)
								 : survey_parts(figure, survey)))
		return false;
	survey->margin = xt_margin(survey->bounds);
	return true;
}

static float
round_down(double coordinate)
{
	float nearest = (float) coordinate;

	return nearest <= coordinate ? nearest : nextafterf(nearest, -INFINITY);
}

void
xt_box_of_bounds(XtBounds bounds, float *box)
{
	box[0] = round_down(bounds.low.x);
	box[1] = -round_down(-bounds.high.x);
	box[2] = round_down(bounds.low.y);
	box[3] = -round_down(-bounds.high.y);
}
