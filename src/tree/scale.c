/*
 * scale.c
 *	  Positions that can be compared across axes, for deciding where to cut.
 */
#include "tree/scale.h"

#include <stdlib.h>

#define SAMPLE_SIZE 128

/* Far more than the spread of any scaled unit, which is about 1. */
#define CATEGORY_FACTOR 1000.0

static int
compare_words(const void *a, const void *b)
{
	uint64_t x = *(const uint64_t *) a;
	uint64_t y = *(const uint64_t *) b;

	return (x > y) - (x < y);
}

/* Set an axis's origin and return its spread, ignoring outliers and infinities. */
static double
fit_axis(XtScale *scale, XtRecords entries, int axis)
{
	uint64_t sample[SAMPLE_SIZE];
	size_t wanted = XT_MIN(entries.count, SAMPLE_SIZE);
	size_t count = 0;
	double spread;

	for (size_t i = 0; i < wanted; i++)
	{
		const uint64_t *entry = xt_record_at(entries, i * entries.count / wanted);

		sample[count] = xt_record_low(entries, entry, axis);
		count += fabs(xt_scale_value(scale, axis, sample[count])) < XT_FAR;
	}
	if (count == 0)
		return 0;
	qsort(sample, count, sizeof(uint64_t), compare_words);
	scale->origin[axis] = sample[count / 2];
	spread = xt_scale_value(scale, axis, sample[count - 1 - count / 16]) -
			 xt_scale_value(scale, axis, sample[count / 16]);
	if (spread > 0)
		return spread;
	return xt_scale_value(scale, axis, sample[count - 1]) -
		   xt_scale_value(scale, axis, sample[0]);
}

void
xt_scale_fit(XtScale *scale, XtRecords entries)
{
	const XtShape *shape = entries.shape;
	bool alike = xt_shape_has_one_scale(shape);

	scale->shape = shape;
	for (int first = 0, end = 0; first < shape->naxes; first = end)
	{
		bool category = shape->unit[first] == XT_UNIT_CATEGORY;
		double spread = 0;
		double factor;

		for (; end < shape->naxes && shape->unit[end] == shape->unit[first]; end++)
		{
			double own;

			scale->origin[end] = xt_integer_coordinate(0);
			own = alike || category ? 0 : fit_axis(scale, entries, end);
			spread = XT_MAX(spread, own);
		}
		factor = spread > 1 / XT_FAR ? 1 / spread : 1;
		for (int axis = first; axis < end; axis++)
			scale->factor[axis] = category ? CATEGORY_FACTOR : factor;
	}
}

void
xt_box_of_records(XtRecords records, uint64_t *box)
{
	for (int axis = 0; axis < records.shape->naxes; axis++, box += 2)
	{
		uint64_t low = UINT64_MAX;
		uint64_t high = 0;

		for (size_t i = 0; i < records.count; i++)
		{
			const uint64_t *record = xt_record_at(records, i);

			low = XT_MIN(low, xt_record_low(records, record, axis));
			high = XT_MAX(high, xt_record_high(records, record, axis));
		}
		box[0] = low;
		box[1] = high;
	}
}

void
xt_box_extend(uint64_t *box, const uint64_t *other, int naxes)
{
	for (int i = 0; i < 2 * naxes; i += 2)
	{
		box[i] = XT_MIN(box[i], other[i]);
		box[i + 1] = XT_MAX(box[i + 1], other[i + 1]);
	}
}

static double
extent(const XtScale *scale, int axis, uint64_t low, uint64_t high)
{
	return xt_scale_position(scale, axis, high) - xt_scale_position(scale, axis, low);
}

double
xt_box_margin(const XtScale *scale, const uint64_t *box)
{
	double margin = 0;

	for (int axis = 0; axis < scale->shape->naxes; axis++, box += 2)
	{
		double low = xt_scale_value(scale, axis, box[0]);
		double high = xt_scale_value(scale, axis, box[1]);

		/* An endless side would drown all others; it counts as one unit. */
		margin += low > -XT_FAR && high < XT_FAR ? (high - low) * scale->factor[axis] : 1;
	}
	return margin;
}

double
xt_box_overlap(const XtScale *scale, const uint64_t *a, const uint64_t *b)
{
	double share = 1;

	for (int axis = 0; axis < scale->shape->naxes; axis++, a += 2, b += 2)
	{
		double whole = extent(scale, axis, XT_MIN(a[0], b[0]), XT_MAX(a[1], b[1]));

		if (XT_MAX(a[0], b[0]) > XT_MIN(a[1], b[1]))
			return 0;
		if (whole > 0)
			share *= extent(scale, axis, XT_MAX(a[0], b[0]), XT_MIN(a[1], b[1])) / whole;
	}
	return share;
}
