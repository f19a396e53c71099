/*
 * globe.c
 *	  Turning a predicate on two geographies into a question about a point.
 */
#include "outline/globe.h"

#include <float.h>

#include "outline/globe_figure.h"
#include "outline/globe_question.h"

static XtVerdict
decide_points(XtPredicate predicate, const XtGlobePoint *a, const XtGlobePoint *b)
{
	/* ST_Covers compares the coordinates themselves, and Z and M too. */
	if (predicate == XT_INTERSECTS && a->vector[0] == b->vector[0] &&
		a->vector[1] == b->vector[1] && a->vector[2] == b->vector[2])
		return XT_YES;
	return xt_decide_on_globe(a, b, 0, false);
}

/*
 * To PostGIS a point covers no line or polygon, not even one that has collapsed.  But it
 * first works out a missing box, and then fails on an edge of 180 degrees.
 */
static XtVerdict
decide_point_covers(const XtGlobeFigure *shape)
{
	XtGlobeSurvey survey;

	return shape->outline != NULL || shape->boxed || xt_globe_survey(shape, &survey)
			   ? XT_NO
			   : XT_UNSURE;
}

static XtVerdict
decide_shape(XtPredicate predicate, const XtGlobeFigure *shape, const XtGlobePoint *point,
			 double metres, bool spheroid)
{
	XtGlobeQuestion question = {
		.point = point,
		.metres = predicate == XT_DWITHIN ? metres : 0,
		.spheroid = spheroid,
		.covers = (predicate == XT_COVERS || predicate == XT_COVERED_BY) &&
				  shape->kind == XT_FIGURE_POLYGONS};

	if (!(question.metres >= 0 && question.metres <= DBL_MAX))
		return XT_UNSURE;
	return shape->outline != NULL ? xt_globe_search(shape->outline, &question)
								  : xt_globe_scan(shape, &question);
}

XtVerdict
xt_globe_decide(XtPredicate predicate, const XtGlobeFigure *a, const XtGlobeFigure *b,
				double metres, bool spheroid)
{
	bool point_first = a->kind == XT_FIGURE_POINT;
	const XtGlobeFigure *point = point_first ? a : b;
	const XtGlobeFigure *other = point_first ? b : a;

	if (predicate == XT_DWITHIN && point_first && b->kind == XT_FIGURE_POINT)
		return xt_decide_on_globe(&a->point, &b->point, metres, spheroid);
	if (point->kind != XT_FIGURE_POINT || other->kind == XT_FIGURE_OTHER ||
		(predicate != XT_INTERSECTS && predicate != XT_DWITHIN &&
		 predicate != XT_COVERS && predicate != XT_COVERED_BY))
		return XT_UNSURE;
	if (other->kind == XT_FIGURE_POINT)
		return decide_points(predicate, &a->point, &b->point);
	if (predicate == (point_first ? XT_COVERS : XT_COVERED_BY))
		return decide_point_covers(other);
	return decide_shape(predicate, other, &point->point, metres, spheroid);
}
