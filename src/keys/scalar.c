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
	xt_narrow_axis(condition, 0, least, most);
}

void
xt_narrow_pair(XtCondition *condition, StrategyNumber strategy, const uint64 *words)
{
	if (strategy == BTLessStrategyNumber)
		strategy = BTLessEqualStrategyNumber;
	else if (strategy == BTGreaterStrategyNumber)
		strategy = BTGreaterEqualStrategyNumber;
	xt_narrow_scalar(condition, strategy, words[0], words[0]);
	if (strategy == BTEqualStrategyNumber)
		xt_narrow_axis(condition, 1, words[1], words[1]);
	else
		condition->recheck = true;
}
