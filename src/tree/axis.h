/*
 * axis.h
 *	  Coordinates as the tree sees them: unsigned integers that sort as the
 *	  values do.  This is all that a key type needs to know of the tree.
 *
 * An entry has one 64-bit word for each axis.  On a span axis the word holds
 * two float32 coordinates, the sides of a box.  On the other axes it holds one
 * exact coordinate, which is both sides.
 */
#ifndef XT_AXIS_H
#define XT_AXIS_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* Axes that the key columns of one index may have together. */
#define XT_MAX_KEY_AXES 128

/* The key axes, and for each of 32 columns one that says whether it has a box. */
#define XT_MAX_AXES (XT_MAX_KEY_AXES + 32)

typedef enum XtAxisKind
{
	XT_AXIS_SPAN,    /* two finite float32, low side first, low <= high */
	XT_AXIS_INTEGER, /* an int64 */
	XT_AXIS_DOUBLE   /* any float64 */
} XtAxisKind;

/* So many coordinates at each end of an integer axis are taken as infinitely far. */
#define XT_INFINITE_COORDINATES 16

/* The coordinate of a float32 that is not NaN.  Both zeros have the same. */
static inline uint32_t
xt_float_coordinate(float value)
{
	uint32_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return (bits & 0x80000000U) ? 0U - bits : bits | 0x80000000U;
}

static inline float
xt_coordinate_float(uint32_t coordinate)
{
	uint32_t bits =
		(coordinate & 0x80000000U) ? coordinate & 0x7FFFFFFFU : 0U - coordinate;
	float value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

static inline uint64_t
xt_span_word(float low, float high)
{
	return (uint64_t) xt_float_coordinate(low) << 32 | xt_float_coordinate(high);
}

static inline float
xt_span_low(uint64_t word)
{
	return xt_coordinate_float((uint32_t) (word >> 32));
}

static inline float
xt_span_high(uint64_t word)
{
	return xt_coordinate_float((uint32_t) word);
}

static inline uint64_t
xt_integer_coordinate(int64_t value)
{
	return (uint64_t) value ^ (UINT64_C(1) << 63);
}

static inline int64_t
xt_coordinate_integer(uint64_t coordinate)
{
	return (int64_t) (coordinate ^ (UINT64_C(1) << 63));
}

/* Rotates the order of the bit patterns so that minus infinity comes first. */
#define XT_DOUBLE_ROTATION UINT64_C(0x000FFFFFFFFFFFFF)

/*
 * The coordinate of a float64, one to one: minus zero lies just below zero,
 * and every NaN above infinity.
 */
static inline uint64_t
xt_double_coordinate(double value)
{
	uint64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return ((bits >> 63) ? ~bits : bits | UINT64_C(1) << 63) - XT_DOUBLE_ROTATION;
}

static inline double
xt_coordinate_double(uint64_t coordinate)
{
	uint64_t bits = coordinate + XT_DOUBLE_ROTATION;
	double value;

	bits = (bits >> 63) ? bits & ~(UINT64_C(1) << 63) : ~bits;
	memcpy(&value, &bits, sizeof(value));
	return value;
}

/*
 * What a search asks of one axis: inclusive limits on the coordinate of each
 * side.  Overlap, containment, equality and the positional operators are all
 * of this form, and so is any conjunction of them.
 */
typedef struct XtRange
{
	uint64_t low_min;
	uint64_t low_max;
	uint64_t high_min;
	uint64_t high_max;
} XtRange;

#define XT_RANGE_ALL ((XtRange) {0, UINT64_MAX, 0, UINT64_MAX})

/* How the distance from a target to a box follows from their span axes. */
typedef enum XtMetric
{
	XT_METRIC_NONE,      /* no bound but XtTarget.least */
	XT_METRIC_EUCLID,    /* root of the sum of the squared gaps */
	XT_METRIC_TAXICAB,   /* sum of the gaps */
	XT_METRIC_CHEBYSHEV, /* greatest gap */
	XT_METRIC_RISING,    /* the one axis's low side; -FLT_MAX may mean less */
	XT_METRIC_FALLING    /* minus that high side; FLT_MAX may mean more */
} XtMetric;

/*
 * What a nearest-neighbour search measures from.  The tree promises to visit
 * entries in the order of
 *
 *		min(max(metric * factor - slack, least), most)
 *
 * or of a little less, to allow for its own rounding.  The key type must see
 * to it that this never exceeds the true distance of an entry inside the box.
 */
typedef struct XtTarget
{
	XtMetric metric;
	int first_axis;
	int naxes;
	double factor; /* positive */
	double slack;
	double least;
	double most;
	float low[XT_MAX_KEY_AXES]; /* finite; from first_axis on */
	float high[XT_MAX_KEY_AXES];
} XtTarget;

#endif
