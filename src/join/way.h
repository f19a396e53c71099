/*
 * way.h
 *	  How a spatial join finds its pairs, and the choice of that from what it has seen.
 */
#ifndef XT_JOIN_WAY_H
#define XT_JOIN_WAY_H

#include "join/refiner.h"
#include "settings.h"

typedef enum XtWay
{
	XT_WAY_PROBE,      /* an index of the inner side, for each outer row */
	XT_WAY_LOOP,       /* all inner rows for each outer row, where there is no probe */
	XT_WAY_KEEP_OUTER, /* and stream the inner side past it */
	XT_WAY_KEEP_INNER,
	XT_WAYS
} XtWay;

/* All work is in nanoseconds, counted from rows and buffers.  No clock is read. */
typedef struct XtChooser
{
	XtRefiner *refiner;
	XtSide *outer;
	XtSide *inner;
	XtBudget *budget;
	const Plan *plan; /* has the planner's estimates */
	XtWay nested;     /* the way that it starts in: probe or loop */
	XtWayChoice forced;
	bool impatient;
	bool may_keep_outer;
	bool one_match; /* for each outer row is enough */

	/* The work done in the nested way. */
	double work;        /* ever */
	double at_row;      /* that figure when the current outer row began */
	double at_scan;     /* when this scan began */
	double at_inner;    /* when the inner side last changed */
	double at_review;   /* the way is reviewed once the work has reached this */
	double largest_row; /* the most that one outer row has taken */
	uint64 rows;        /* outer rows, ever */

	bool outer_is_sure; /* to keep the outer side pays, however large the inner one is */
} XtChooser;

extern void xt_chooser_init(XtChooser *chooser, XtRefiner *refiner, const PlanState *join,
							XtBudget *budget);
extern void xt_chooser_begin_scan(XtChooser *chooser, bool inner_has_changed);

/*
 * Choose the way for the outer rows that are left, reading the sides ahead as far as that
 * needs.  A side that is to be kept has then ended.  The current rows are lost.
 */
extern XtWay xt_chooser_review(XtChooser *chooser);

/* Call this before each outer row of the nested way.  True if a review is due. */
static inline bool
xt_chooser_is_due(XtChooser *chooser)
{
	chooser->largest_row = Max(chooser->largest_row, chooser->work - chooser->at_row);
	chooser->at_row = chooser->work;
	return chooser->work >= chooser->at_review;
}

/* What the nested way takes for a probe's row, a buffer, a GiST page, a loop's pair. */
#define XT_CANDIDATE_TIME 90
#define XT_BUFFER_TIME 200
#define XT_GIST_PAGE_TIME 3500
#define XT_PAIR_TIME 60

/* And for a byte of an inner shape that PostGIS is asked about, and may prepare anew. */
#define XT_ASKED_BYTE_TIME 8

#endif
