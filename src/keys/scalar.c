/*
 * scalar.c
 *	  Comparisons as limits on an axis that holds one exact coordinate.
 */
#include "postgres.h"

#include "keys/scalar.h"

void
xt_narrow_scalar(XtCondition *condition, StrategyNumber strategy, uint64 first,
				 uint64 last)
{
	XtRange *range = condition->ranges;
	uint64 least = 0;
	uint64 most = UINT64_MAX;

	switch (strategy)
	{
		case BTLessStrategyNumber:
			condition->boxed &= first > 0;
			most = first - 1;
			break;
		case BTLessEqualStrategyNumber:
			most = last;
			break;
		case BTEqualStrategyNumber:
			least = first;
			most = last;
			break;
		case BTGreaterEqualStrategyNumber:
			least = first;
			break;
		case BTGreaterStrategyNumber:
			condition->boxed &= last < UINT64_MAX;
			least = last + 1;
			break;
		case XT_NOT_EQUAL_STRATEGY:
			condition->recheck = true;
			break;
		default:
			elog(ERROR, "unrecognized strategy number: %d", strategy);
	}
	range->low_min = range->high_min = Max(range->low_min, least);
	range->low_max = range->high_max = Min(range->low_max, most);
	condition->boxed &= range->low_min <= range->low_max;
	condition->empty = false;
}
