/*
 * kernels.h
 *	  The loops over 32 codes, in a version for each instruction set.
 */
#ifndef XT_KERNELS_H
#define XT_KERNELS_H

#include "storage/simd.h"
#include "tree/shape.h"

/* The codes of one column must lie from least to least + width. */
typedef struct XtCodeTest
{
	uint32_t offset; /* of the column, in bytes */
	uint16_t least;
	uint16_t width;
} XtCodeTest;

/* One span axis's part in a distance. */
typedef struct XtTerm
{
	uint32_t low_offset; /* of the columns, in bytes */
	uint32_t high_offset;
	uint32_t base;  /* coordinate of code 0 */
	uint32_t range; /* from base to the node's high side */
	uint32_t shift;
	uint32_t margin; /* how far a high side can lie beyond its code */
	float low;       /* the target's sides */
	float high;
} XtTerm;

/*
 * A rank is the coordinate of a metric's value, with its low bits replaced by the
 * number of its lane.  That rounds the value down a little, and lets the least rank
 * tell both the least value and its lane.
 */
#define XT_RANK_LANE 31U
#define XT_RANK_NONE UINT32_MAX

typedef struct XtKernels
{
	const char *name;

	/* Those of the lanes that pass every test. */
	uint32_t (*match)(const uint8_t *codes, const XtCodeTest *tests, int ntests,
					  uint32_t lanes);

	/*
	 * Rank the lanes by the metric's value, which is start with each term added to
	 * it.  A Euclidean value stays squared.  Lanes that are not in the mask get
	 * XT_RANK_NONE.  Returns the least rank.
	 */
	uint32_t (*rank)(const uint8_t *codes, const XtTerm *terms, int nterms,
					 XtMetric metric, float start, uint32_t lanes, uint32_t *ranks);

	uint32_t (*least_rank)(const uint32_t *ranks);
} XtKernels;

/* The kernels in use; the portable ones until others are chosen. */
extern const XtKernels *xt_kernels;

/* The kernels for an instruction set, or NULL if this processor lacks it. */
extern const XtKernels *xt_kernels_find(XtSimd simd);

/*
 * A gap, or zero if it is not positive.  This is a mask, because GCC would move the
 * square of a conditional expression into a branch.  Since a product may trap, it could
 * then vectorise the ranking loop only for AVX-512.
 */
XT_INLINE float
xt_positive_part(float gap)
{
	uint32_t bits;

	memcpy(&bits, &gap, sizeof(bits));
	bits &= 0U - (uint32_t) (gap > 0);
	memcpy(&gap, &bits, sizeof(gap));
	return gap;
}

/* Add one axis to a metric's value. */
XT_INLINE float
xt_metric_add(XtMetric metric, float value, float low, float high, float target_low,
			  float target_high)
{
	float above = low - target_high;
	float below = target_low - high;
	float gap = xt_positive_part(above > below ? above : below);

	switch (metric)
	{
		case XT_METRIC_EUCLID:
			return value + gap * gap;
		case XT_METRIC_TAXICAB:
			return value + gap;
		case XT_METRIC_CHEBYSHEV:
			return gap > value ? gap : value;
		case XT_METRIC_RISING:
			return low;
		case XT_METRIC_FALLING:
			return -high;
		default:
			return value;
	}
}

#endif
