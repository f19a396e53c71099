/*
 * boxes.h
 *	  The box within which a row of a join finds all the rows that matter to it.
 *
 * A box may drop a pair only if the call would say false of it.  So a value is odd, and a
 * candidate for every row, if its box does not bound its answers or if it makes an error.
 */
#ifndef XT_JOIN_BOXES_H
#define XT_JOIN_BOXES_H

#include "exact/tester.h"
#include "index/guess.h"

typedef struct XtJoinBox
{
	XtKeyState state; /* an empty value matches nothing, but its SRID still counts */
	int32 srid;       /* 0 for all values if SRIDs need not be told apart */
	XtBoxWords box;   /* if the state is XT_KEY_BOXED */
} XtJoinBox;

typedef struct XtBoxer
{
	XtColumn column;
	XtBoxRule rule;
	bool is_operator;  /* the call is &&, so the boxes are its very answer */
	bool checks_srids; /* a pair of two SRIDs must reach PostGIS, for its error */

	/* For measuring the spheroid of a geography that is not on WGS 84. */
	XtTester *tester;
	const NullableDatum *arguments;
	int32 measured_srid;
	double units_per_metre;
} XtBoxer;

/* arguments are the call's; only those that are the same for all pairs are read. */
extern void xt_boxer_init(XtBoxer *boxer, const XtCall *call, bool checks_srids,
						  XtTester *tester, const NullableDatum *arguments);

extern void xt_box_of_any(XtBoxer *boxer, Datum value, double radius, XtJoinBox *box);

/* The box of a value that is not NULL, widened by a radius. */
static inline void
xt_box_of(XtBoxer *boxer, Datum value, double radius, XtJoinBox *box)
{
	double reach = radius * XT_DISTANCE_MARGIN;
	double x;
	double y;

	if (boxer->column.naxes != XT_PLANE_AXES ||
		!(radius >= 0 && radius < XT_TAME_LIMIT) ||
		!xt_gserialized_bare_point(value, &x, &y))
	{
		xt_box_of_any(boxer, value, radius, box);
		return;
	}
	box->state = XT_KEY_BOXED;
	box->srid = boxer->checks_srids
					? xt_gserialized_srid(VARDATA_ANY(DatumGetPointer(value)))
					: 0;
	box->box.words[0] = xt_span_around_finite(x - reach, x + reach);
	box->box.words[1] = xt_span_around_finite(y - reach, y + reach);
}

/*
 * The strategy by which the box of one argument, 0 or 1, must compare with the other's.
 */
extern StrategyNumber xt_box_strategy(const XtBoxer *boxer, int argument);

/* Whether the boxes of the first and the second argument leave a pair to be tested. */
extern bool xt_boxes_allow(const XtBoxer *boxer, const XtJoinBox *first,
						   const XtJoinBox *second);

#endif
