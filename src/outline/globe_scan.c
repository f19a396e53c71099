/*
 * globe_scan.c
 *	  Testing a point against lines or polygons that are read in place.
 *
 * Turning degrees into vectors is most of the work, so the stabs and the search for a
 * near edge share one pass over the vertices.
 */
#include "outline/globe_circles.h"
#include "outline/globe_near.h"
#include "outline/globe_question.h"
#include "outline/globe_stab.h"

/* A larger figure would take more than some tens of milliseconds. */
#define MAX_SCANNED_SIZE (1 << 24)

/* Circles cost as much as PostGIS does, so a larger suspect figure needs an outline. */
#define MAX_SUSPECT_VERTICES 64

typedef struct Scan
{
	const XtGlobeFigure *figure;
	const XtGlobeQuestion *question;
	XtVector point;
	bool polar;
	XtNear near;  /* unused for ST_Covers */
	XtStab whole; /* of all the rings of a multipolygon, if stabs_whole */
	bool stabs_whole;
} Scan;

/* Show a path's edges to the search, the stab of the whole, and its own stab if any. */
static void
scan_path(Scan *scan, const XtPath *path, XtStab *stab)
{
	bool hole = path->number != path->shell;
	XtArcs arcs;

	for (uint32_t first = 0; first < path->nedges; first += arcs.nedges)
	{
		/* Without a radius, nothing can make up for a stab that is in doubt. */
		if (scan->near.found ||
			(stab != NULL && stab->doubt && scan->question->metres == 0))
			return;
		xt_arcs_read(&arcs, path, first);
		if (!scan->question->covers)
			xt_near_edges(&scan->near, arcs.vertices, arcs.nedges);
		if (stab != NULL && !stab->doubt)
			xt_stab_edges(stab, arcs.vertices, arcs.nedges, hole);
		if (scan->stabs_whole && !scan->whole.doubt)
			xt_stab_edges(&scan->whole, arcs.vertices, arcs.nedges, hole);
	}
}

static XtVerdict
scan_lines(Scan *scan)
{
	XtPathReader reader = xt_globe_paths_begin(scan->figure);

	while (!scan->near.found && xt_paths_next(&reader))
		scan_path(scan, &reader.path, NULL);
	return xt_near_verdict(&scan->near);
}

/* Test the polygon whose shell the reader has just read, and step to its last ring. */
static XtVerdict
scan_polygon(Scan *scan, XtPathReader *reader)
{
	bool covers = scan->question->covers;
	XtBracket bracket;
	XtOutside outside;
	XtStab stab;

	xt_bracket_of_polygon(&bracket, scan->figure, reader);
	if (covers && !xt_globe_box_holds(&bracket.outer, scan->point, XT_VECTOR_ERROR))
	{
		while (xt_globe_next_hole(reader))
			continue;
		return XT_NO;
	}
	outside = xt_outside_of_polygon(&bracket);
	xt_stab_begin(&stab, scan->point, &outside, scan->polar);
	do
		scan_path(scan, &reader->path, &stab);
	while (xt_globe_next_hole(reader));
	return scan->near.found ? XT_YES
							: xt_stab_verdict(&stab, scan->point, &bracket, covers);
}

static void
begin_whole_stab(Scan *scan)
{
	XtBracket bracket;
	XtOutside outside;

	xt_bracket_of_figure(&bracket, scan->figure);
	scan->stabs_whole = xt_globe_box_holds(&bracket.outer, scan->point, XT_VECTOR_ERROR);
	if (!scan->stabs_whole)
		return;
	(void) xt_outside_of_box(&bracket, &outside);
	xt_stab_begin(&scan->whole, scan->point, &outside, scan->polar);
}

static XtVerdict
scan_polygons(Scan *scan)
{
	XtPathReader reader = xt_globe_paths_begin(scan->figure);
	XtVerdict verdict = XT_NO;

	if (scan->figure->multiple && !scan->question->covers)
		begin_whole_stab(scan);
	while (verdict != XT_YES && xt_paths_next(&reader))
		verdict = xt_globe_either(verdict, scan_polygon(scan, &reader));
	if (verdict == XT_YES || scan->question->covers)
		return verdict;
	if (scan->stabs_whole && !xt_stab_is_even(&scan->whole))
		verdict = XT_UNSURE;
	return xt_globe_either(verdict, xt_near_verdict(&scan->near));
}

static bool
has_sound_circles(const XtGlobeFigure *figure, const XtGlobeSurvey *survey)
{
	XtCircle scratch[MAX_SUSPECT_VERTICES / 2];

	return survey->nvertices <= MAX_SUSPECT_VERTICES &&
		   !xt_circle_of_figure(figure, scratch).faulty;
}

XtVerdict
xt_globe_scan(const XtGlobeFigure *figure, const XtGlobeQuestion *question)
{
	XtGlobeSurvey survey;
	Scan scan;

	if (figure->size > MAX_SCANNED_SIZE || !xt_globe_survey(figure, &survey) ||
		(survey.suspect && !question->covers && !has_sound_circles(figure, &survey)))
		return XT_UNSURE;
	scan.figure = figure;
	scan.question = question;
	scan.point = xt_vector_of_point(question->point);
	scan.polar = survey.polar;
	scan.stabs_whole = false;
	xt_near_begin(&scan.near, question->point, question->metres, question->spheroid);
	return figure->kind == XT_FIGURE_LINES ? scan_lines(&scan) : scan_polygons(&scan);
}
