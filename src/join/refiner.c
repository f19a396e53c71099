/*
 * refiner.c
 *	  The slower steps in refining a pair: large values, boxes, and asking PostGIS.
 */
#include "postgres.h"

#include "join/clauses.h"
#include "join/refiner.h"

void
xt_refiner_evaluate_shared(XtRefiner *refiner)
{
	int radius = refiner->tester.function->radius;
	ListCell *cell;

	refiner->shares_null = refiner->awaits_radius = false;
	foreach(cell, refiner->shared)
	{
		NullableDatum *argument = &refiner->arguments[foreach_current_index(cell)];

		/* Each is a constant or a parameter, whose value outlasts the context. */
		if (lfirst(cell) != NULL)
			argument->value = ExecEvalExprSwitchContext(lfirst(cell), refiner->context,
														&argument->isnull);
		refiner->shares_null |= argument->isnull;
	}
	if (radius != 0 && refiner->radius_side == NULL && !refiner->shares_null)
		refiner->shared_radius = DatumGetFloat8(refiner->arguments[radius].value);
}

void
xt_refiner_await_shared(XtRefiner *refiner)
{
	const ExprState *state = list_nth(refiner->shared, refiner->tester.function->radius);
	const Param *radius =
		state != NULL ? (const Param *) xt_bare_expression((Node *) state->expr) : NULL;

	refiner->shares_null = false;
	refiner->awaits_radius =
		radius != NULL && IsA(radius, Param) && radius->paramkind == PARAM_EXEC &&
		refiner->context->ecxt_param_exec_vals[radius->paramid].execPlan != NULL;
	if (!refiner->awaits_radius)
		xt_refiner_evaluate_shared(refiner);
}

/*
 * A large value is read in place at first, and read again as an outline if tests go on.
 */
void
xt_refiner_read_large(XtSide *side)
{
	XtCurrent *current = &side->current;
	bool often = ++current->tests > XT_MANY_TESTS;
	MemoryContext caller;

	if (current->tests > 1 && !often)
		return;
	caller = xt_side_enter(side);
	current->operand =
		xt_operands_read_large(&side->operands, current->key.value, often, &current->read)
			? &current->read
			: NULL;
	current->has_operand = often;
	MemoryContextSwitchTo(caller);
}

bool
xt_refiner_compare_boxes(XtRefiner *refiner, XtEvidence *evidence)
{
	const XtJoinBox *boxes[2];

	for (int i = 0; i < 2; i++)
		boxes[i] =
			xt_side_box(refiner->sides[i], &refiner->boxer,
						refiner->sides[i] == refiner->outer ? refiner->shared_radius : 0);
	*evidence = boxes[0]->state == XT_KEY_BOXED && boxes[1]->state == XT_KEY_BOXED
					? XT_BOXES_PASS
					: XT_BOXES_UNSURE;
	return xt_boxes_allow(&refiner->boxer, boxes[0], boxes[1]);
}

bool
xt_refiner_ask(XtRefiner *refiner)
{
	MemoryContext caller;
	NullableDatum answer;

	InstrCountFiltered2(refiner->counted, 1);
	if (!xt_refiner_passes(refiner, refiner->boxes))
		return false;
	xt_refiner_set_arguments(refiner);
	caller = MemoryContextSwitchTo(refiner->context->ecxt_per_tuple_memory);
	answer = xt_tester_ask(&refiner->tester, refiner->arguments);
	MemoryContextSwitchTo(caller);
	ResetExprContext(refiner->context);
	return !answer.isnull && DatumGetBool(answer.value);
}
