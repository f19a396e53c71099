/*
 * pair.h
 *	  Two figures under test, and the shortcut for one that lies clear of the other's
 *	  edges.
 */
#ifndef XT_PAIR_H
#define XT_PAIR_H

#include "outline/layout.h"

typedef struct XtOperand
{
	const XtFigure *figure;
	XtSurvey survey;

	/* What validity.c has found out so far; zero if nothing. */
	uint8_t validity;
	int8_t direction; /* of the ring with this number */
	uint32_t ring;
} XtOperand;

typedef struct XtPair
{
	XtOperand a;
	XtOperand b;
	double margin; /* for both */
	XtEffort effort;
} XtPair;

/* A place in the paths of an operand of any form.  A point is a path without edges. */
typedef struct XtPathCursor
{
	const XtOperand *operand;
	XtPathReader reader; /* its path is the current one */
} XtPathCursor;

/* Survey a figure that is known.  False if that fails, or the figure is not regular. */
XT_INLINE bool
xt_operand_begin(XtOperand *operand, const XtFigure *figure)
{
	XtBounds spot = {{figure->x, figure->y}, {figure->x, figure->y}};

	operand->figure = figure;
	operand->validity = 0;
	operand->direction = 0;
	operand->ring = 0;
	if (figure->kind != XT_FIGURE_POINT)
		return xt_figure_survey(figure, &operand->survey) && operand->survey.regular;
	operand->survey = (XtSurvey) {spot, xt_margin(spot), 1, 1, true};
	return true;
}

XT_INLINE bool
xt_pair_begin(XtPair *pair, const XtFigure *a, const XtFigure *b)
{
	if (!xt_operand_begin(&pair->a, a) || !xt_operand_begin(&pair->b, b))
		return false;
	pair->margin = XT_MAX(pair->a.survey.margin, pair->b.survey.margin);
	pair->effort = XT_EFFORT_LIMIT;
	return true;
}

XT_INLINE XtPathCursor
xt_cursor_begin(const XtOperand *operand)
{
	XtPathCursor cursor = {operand, {.path = {.number = UINT32_MAX}}};

	if (operand->figure->outline == NULL && operand->figure->kind != XT_FIGURE_POINT)
		cursor.reader = xt_paths_begin(operand->figure);
	return cursor;
}

XT_INLINE bool
xt_cursor_next(XtPathCursor *cursor)
{
	const XtOperand *operand = cursor->operand;
	const XtFigure *figure = operand->figure;
	XtPath *path = &cursor->reader.path;
	uint32_t number = path->number + 1;

	if (number == operand->survey.npaths)
		return false;
	if (figure->outline != NULL)
		*path = xt_outline_path(figure->outline, number);
	else if (figure->sole_edges > 0)
		*path = xt_sole_ring(figure);
	else if (figure->kind == XT_FIGURE_POINT)
		*path = (XtPath) {.vertices = (const char *) &operand->survey.bounds.low};
	else
		return xt_paths_next(&cursor->reader);
	return true;
}

/*
 * Yes if the bounds of an operand lie inside the polygons, and no if they lie outside.
 * Either way they are clear of all edges.
 */
extern XtVerdict xt_pair_holds_bounds(XtPair *pair, const XtOperand *polygons,
									  const XtOperand *inner);

#endif
