/*
 * span.c
 *	  Orderings that measure from one box to another.
 */
#include "postgres.h"

#include "keys/span.h"

void
xt_order_unbounded(XtOrdering *ordering)
{
	XtTarget *target = &ordering->target;

	target->metric = XT_METRIC_NONE;
	target->first_axis = 0;
	target->naxes = 0;
	target->factor = 1.0;
	target->slack = 0.0;
	target->least = 0.0;
	target->most = INFINITY;
	ordering->of_empty = xt_distance_at_least(0.0);
	ordering->constant = false;
	ordering->window_axis = XT_NO_WINDOW;
	ordering->flags = 0;
}

void
xt_order_from(XtOrdering *ordering, XtMetric metric, const uint64 *words, int naxes)
{
	XtTarget *target = &ordering->target;

	target->metric = metric;
	target->naxes = naxes;
	target->factor = XT_BOUND_FACTOR;
	for (int axis = 0; axis < naxes; axis++)
	{
		target->low[axis] = xt_span_low(words[axis]);
		target->high[axis] = xt_span_high(words[axis]);
	}
}

XtDistance
xt_span_distance(XtColumn *column, const XtOrdering *ordering, const uint64 *words,
				 const XtPacked *packed)
{
	const XtTarget *target = &ordering->target;
	double bound = 0.0;

	for (int axis = 0; axis < target->naxes; axis++)
	{
		double gap = xt_span_gap(words[axis], target->low[axis], target->high[axis]);

		if (target->metric == XT_METRIC_EUCLID)
			bound += gap * gap;
		else if (target->metric == XT_METRIC_TAXICAB)
			bound += gap;
		else
			bound = Max(bound, gap);
	}
	if (target->metric == XT_METRIC_EUCLID)
		bound = sqrt(bound);
	bound = Max(bound * target->factor - target->slack, target->least);
	return xt_distance_at_least(Min(bound, target->most));
}
