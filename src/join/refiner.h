/*
 * refiner.h
 *	  The refiner: whether the current rows of a join's two sides match.
 *
 * A pair meets the join's conditions in the order of any other plan, since one may guard
 * the next against an error.  An argument is worked out only once for each row, and no
 * earlier than a pair of that row has passed the conditions before the call.
 */
#ifndef XT_JOIN_REFINER_H
#define XT_JOIN_REFINER_H

#include "join/side.h"

/* What the source of a pair has established. */
typedef enum XtEvidence
{
	XT_ANY_PAIR,    /* nothing */
	XT_BOXES_PASS,  /* the boxes pass the call's rule */
	XT_BOXES_UNSURE /* the pair is a candidate because a box is odd */
} XtEvidence;

/* A value that has had so many tests is worth an outline. */
#define XT_MANY_TESTS 3

typedef struct XtRefiner
{
	XtSide *sides[2]; /* by their argument */
	XtSide *outer;    /* one of those */
	XtTester tester;
	XtBoxer boxer;
	bool decides; /* xtree's tests are enabled */

	/* Those that all pairs share are set for each scan, and the others for each pair. */
	NullableDatum arguments[XT_MOST_ARGUMENTS];
	List *shared;         /* an ExprState, or NULL, for each argument */
	bool shares_null;     /* one of them is NULL, so nothing matches */
	bool awaits_radius;   /* it is a subquery, which no pair has needed yet */
	double shared_radius; /* or 0 */
	XtSide *radius_side;  /* that gives the radius otherwise, or NULL */

	ExprContext *context; /* reset for each pair */
	ExprState *earlier;   /* the conditions on both sides before the call, or NULL */
	ExprState *boxes;     /* an && of the call's arguments just before it, or NULL */
	ExprState *later;     /* those after the call, or NULL */

	/* The counts go where the server adds up those of parallel workers. */
	PlanState *counted;
} XtRefiner;

extern void xt_refiner_evaluate_shared(XtRefiner *refiner);

/*
 * The same, but a radius that a subquery has yet to give is left until a pair needs it.
 */
extern void xt_refiner_await_shared(XtRefiner *refiner);

/*
 * Call this once a pair has passed the earlier conditions.  False if nothing can match.
 */
static inline bool
xt_refiner_has_shared(XtRefiner *refiner)
{
	if (unlikely(refiner->awaits_radius))
		xt_refiner_evaluate_shared(refiner);
	return !refiner->shares_null;
}

/* Have a side's current row ready for a test. */
extern void xt_refiner_read_large(XtSide *side);

/* Whether PostGIS says that the call is true. */
extern bool xt_refiner_ask(XtRefiner *refiner);

static inline bool
xt_refiner_passes(XtRefiner *refiner, ExprState *conditions)
{
	return conditions == NULL || ExecQualAndReset(conditions, refiner->context);
}

static inline const XtOperand *
xt_refiner_operand(XtSide *side)
{
	XtCurrent *current = &side->current;

	if (current->has_operand)
		return current->operand;
	if (likely(xt_operand_read_small(&current->read, side->operands.surface,
									 current->key.value)))
	{
		current->operand = &current->read;
		current->has_operand = true;
	}
	else
		xt_refiner_read_large(side);
	return current->operand;
}

static inline void
xt_refiner_set_arguments(XtRefiner *refiner)
{
	for (int i = 0; i < 2; i++)
		refiner->arguments[i].value = refiner->sides[i]->current.key.value;
	if (refiner->radius_side != NULL)
		refiner->arguments[refiner->tester.function->radius].value =
			Float8GetDatum(refiner->radius_side->current.key.distance);
}

static inline XtVerdict
xt_refiner_decide(XtRefiner *refiner, XtEvidence evidence)
{
	const XtOperand *first;
	const XtOperand *second;

	if (refiner->boxer.is_operator)
		return evidence == XT_BOXES_PASS ? XT_YES : XT_UNSURE;
	if (!refiner->decides || (first = xt_refiner_operand(refiner->sides[0])) == NULL ||
		(second = xt_refiner_operand(refiner->sides[1])) == NULL)
		return XT_UNSURE;
	xt_refiner_set_arguments(refiner);
	return xt_tester_decide(&refiner->tester, first, second, refiner->arguments);
}

/* For a pair that no search has found: compare the boxes.  False if they rule it out. */
extern bool xt_refiner_compare_boxes(XtRefiner *refiner, XtEvidence *evidence);

/*
 * Take a pair through the conditions up to xtree's test.  Unless the verdict is no, the
 * caller goes on with xt_refiner_finish(), now or later.
 */
static pg_attribute_always_inline XtVerdict
xt_refiner_begin(XtRefiner *refiner, XtEvidence evidence)
{
	if (!xt_refiner_passes(refiner, refiner->earlier))
	{
		if (evidence != XT_ANY_PAIR)
		{
			InstrCountTuples2(refiner->counted, 1);
			InstrCountFiltered1(refiner->counted, 1);
		}
		return XT_NO;
	}
	if (!xt_refiner_has_shared(refiner) || xt_side_key(refiner->sides[0])->isnull ||
		xt_side_key(refiner->sides[1])->isnull ||
		(evidence == XT_ANY_PAIR && !xt_refiner_compare_boxes(refiner, &evidence)))
		return XT_NO;
	InstrCountTuples2(refiner->counted, 1);
	return xt_refiner_decide(refiner, evidence);
}

/* Whether the next function may take the place of xt_refiner_begin(). */
static inline bool
xt_refiner_needs_only_operands(const XtRefiner *refiner)
{
	return refiner->decides && !refiner->boxer.is_operator && refiner->earlier == NULL &&
		   refiner->radius_side == NULL;
}

/* Test a side's current row, which has been searched for, against a candidate's operand.
 */
static inline XtVerdict
xt_refiner_begin_with(XtRefiner *refiner, XtSide *side, const XtOperand *candidate)
{
	const XtOperand *own = xt_refiner_operand(side);

	InstrCountTuples2(refiner->counted, 1);
	if (own == NULL)
		return XT_UNSURE;
	return xt_tester_decide(&refiner->tester, side->argument == 0 ? own : candidate,
							side->argument == 0 ? candidate : own, refiner->arguments);
}

static inline bool
xt_refiner_finish(XtRefiner *refiner, XtVerdict verdict)
{
	Assert(verdict != XT_NO);
	return (likely(verdict == XT_YES) || xt_refiner_ask(refiner)) &&
		   xt_refiner_passes(refiner, refiner->later);
}

#endif
