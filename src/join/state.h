/*
 * state.h
 *	  A spatial join that is being executed, for the files that set it up, run and show
 *	  it.
 */
#ifndef XT_JOIN_STATE_H
#define XT_JOIN_STATE_H

#include "commands/explain.h"

#include "join/deferred.h"
#include "join/gist_pages.h"
#include "join/kept.h"
#include "join/way.h"

typedef enum XtJoinStep
{
	XT_STEP_BEGIN,     /* a scan */
	XT_STEP_NEXT_ROW,  /* of the driving side */
	XT_STEP_PAIRS,     /* of that row */
	XT_STEP_UNMATCHED, /* that row, an outer one, has had no match */
	XT_STEP_DEFERRED,  /* the pairs that were set aside */
	XT_STEP_LEFT_OVER, /* the kept outer rows that have had no match */
	XT_STEP_DONE
} XtJoinStep;

typedef struct XtJoinState
{
	CustomScanState base;
	JoinType type;
	bool one_match;       /* settles an outer row */
	bool keeps_unmatched; /* outer rows are in the result */
	bool ordered;
	ExprState *on_result;
	XtBudget budget;

	/* The source of rows. */
	XtSide outer;
	XtSide inner;
	XtChooser chooser;
	XtWay way;
	XtSide *driver; /* the side whose rows come one after the other */

	/* The finder of candidates: one of these, by the way. */
	PlanState *probe; /* or NULL */
	XtEvidence probe_evidence;
	double probe_start;
	XtGistPages gist_pages;
	XtCursor
		loop; /* among the inner rows; also among the outer ones that are left over */
	XtKept kept;

	XtRefiner refiner;
	XtDeferred deferred;
	bool may_defer;       /* in this way */
	bool tests_first;     /* a kept row need not be loaded before xtree's test */
	uint64 most_deferred; /* pairs, before they are taken up */

	XtJoinStep step;
	bool matched;       /* the current outer row, while the outer side drives */
	bool inner_changed; /* since the last scan */
	bool retains_outer; /* rescans have found the outer side unchanged */

	/* For EXPLAIN. */
	XtWay ways[XT_WAYS]; /* those taken, in the order of their first use */
	int nways;
	uint64 probes;
	uint64 kept_rows;
} XtJoinState;

/* setup.c */
extern void xt_join_begin(CustomScanState *node, EState *estate, int flags);

/* explain.c */
extern void xt_join_explain(CustomScanState *node, List *ancestors,
							ExplainState *explain);

#endif
