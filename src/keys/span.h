/*
 * span.h
 *	  What the types with span axes share: rounding to float32, box operators
 *	  as limits on coordinates, and distances between boxes.
 */
#ifndef XT_SPAN_H
#define XT_SPAN_H

#include <float.h>
#include <math.h>

#include "access/stratnum.h"

#include "keys/key.h"

/* The word of an axis that a value lacks. */
#define XT_WHOLE_SPAN xt_span_word(-FLT_MAX, FLT_MAX)

/*
 * No coordinate of a tame value is as large as this.  Distances between tame
 * values fit a float32, and their squares and products a float64.
 */
#define XT_TAME_LIMIT 1e37

/* Shrinks a bound by far more than an operator can lose in relative error. */
#define XT_BOUND_FACTOR (1.0 - 1e-9)

/* Is a coordinate small enough for a tame value?  NaN is not. */
static inline bool
xt_is_tame(double value)
{
	return fabs(value) < XT_TAME_LIMIT;
}

static inline double
xt_clamp_to_float(double value)
{
	return Max(Min(value, FLT_MAX), -FLT_MAX);
}

/*
 * The narrowest span around two numbers within the range of float32.
 * Neighbouring floats have neighbouring coordinates, so one step is enough.
 */
static inline uint64
xt_span_around_finite(double low, double high)
{
	float near_low = (float) low;
	float near_high = (float) high;

	return (uint64) (xt_float_coordinate(near_low) - (near_low > low)) << 32 |
		   (xt_float_coordinate(near_high) + (near_high < high));
}

/* The narrowest span around any numbers but NaN, cut off at the range of float32. */
static inline uint64
xt_span_around(double low, double high)
{
	return xt_span_around_finite(xt_clamp_to_float(low), xt_clamp_to_float(high));
}

/* A word's span as the argument of xt_narrow_span(), with no doubt about its sides. */
static inline XtRange
xt_exact_sides(uint64 word)
{
	return (XtRange) {word >> 32, word >> 32, (uint32) word, (uint32) word};
}

/*
 * Narrow one axis by a horizontal or symmetric R-tree strategy.  Each side of
 * the argument is given as a least and a greatest coordinate.  Of those two, the
 * one that lets more values pass is used.
 */
static inline void
xt_narrow_span(XtRange *range, StrategyNumber strategy, XtRange argument)
{
	XtRange limits = XT_RANGE_ALL;

	switch (strategy)
	{
		case RTOverlapStrategyNumber:
			limits.low_max = argument.high_max;
			limits.high_min = argument.low_min;
			break;
		case RTContainsStrategyNumber:
			limits.low_max = argument.low_max;
			limits.high_min = argument.high_min;
			break;
		case RTContainedByStrategyNumber:
			limits.low_min = argument.low_min;
			limits.high_max = argument.high_max;
			break;
		case RTSameStrategyNumber:
			limits = argument;
			break;
		case RTLeftStrategyNumber:
			limits.high_max = argument.low_max - 1;
			break;
		case RTOverLeftStrategyNumber:
			limits.high_max = argument.high_max;
			break;
		case RTRightStrategyNumber:
			limits.low_min = argument.high_min + 1;
			break;
		case RTOverRightStrategyNumber:
			limits.low_min = argument.low_min;
			break;
		default:
			elog(ERROR, "unrecognized strategy number: %d", strategy);
	}
	range->low_min = Max(range->low_min, limits.low_min);
	range->low_max = Min(range->low_max, limits.low_max);
	range->high_min = Max(range->high_min, limits.high_min);
	range->high_max = Min(range->high_max, limits.high_max);
}

/* Narrow the axes x and y by any of the twelve R-tree strategies. */
static inline void
xt_narrow_plane(XtRange *ranges, StrategyNumber strategy, XtRange x, XtRange y)
{
	switch (strategy)
	{
		case RTLeftStrategyNumber:
		case RTOverLeftStrategyNumber:
		case RTRightStrategyNumber:
		case RTOverRightStrategyNumber:
			xt_narrow_span(&ranges[0], strategy, x);
			break;
		case RTBelowStrategyNumber:
			xt_narrow_span(&ranges[1], RTLeftStrategyNumber, y);
			break;
		case RTOverBelowStrategyNumber:
			xt_narrow_span(&ranges[1], RTOverLeftStrategyNumber, y);
			break;
		case RTAboveStrategyNumber:
			xt_narrow_span(&ranges[1], RTRightStrategyNumber, y);
			break;
		case RTOverAboveStrategyNumber:
			xt_narrow_span(&ranges[1], RTOverRightStrategyNumber, y);
			break;
		default:
			xt_narrow_span(&ranges[0], strategy, x);
			xt_narrow_span(&ranges[1], strategy, y);
	}
}

/* How far a word's span is from the span between low and high; zero if they meet. */
static inline double
xt_span_gap(uint64 word, double low, double high)
{
	double gap = Max(xt_span_low(word) - high, low - xt_span_high(word));

	return Max(gap, 0.0);
}

static inline XtDistance
xt_distance_at_least(double bound)
{
	return (XtDistance) {.value = bound};
}

/*
 * The length that an operator gets from a sum of squares.  On a processor with fused
 * multiply-add, the last bit depends on how the operator was compiled.  There the result
 * is only a bound, and the operator has to decide.
 */
static inline XtDistance
xt_length_from_squares(double squares)
{
#ifdef __FP_FAST_FMA
	return xt_distance_at_least(sqrt(squares) * XT_BOUND_FACTOR);
#else
	return (XtDistance) {.value = sqrt(squares), .exact = true};
#endif
}

/* Is a span a single number?  Nothing was then rounded to make it. */
static inline bool
xt_span_is_point(uint64 word)
{
	return word >> 32 == (uint32) word;
}

#define XT_NULL_DISTANCE ((XtDistance) {.isnull = true, .exact = true})

/* Start an ordering that knows only that no distance is negative. */
extern void xt_order_unbounded(XtOrdering *ordering);

/* Have an ordering measure from this box, on the first naxes axes of the column. */
extern void xt_order_from(XtOrdering *ordering, XtMetric metric, const uint64 *words,
						  int naxes);

/* A distance() callback: a lower bound, from the entry's box to the ordering's box. */
extern XtDistance xt_span_distance(XtColumn *column, const XtOrdering *ordering,
								   const uint64 *words, const XtPacked *packed);

#endif
