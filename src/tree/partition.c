/*
 * partition.c
 *	  Cutting records in two along an axis, in place.
 */
#include "tree/partition.h"

#include <assert.h>

#include "tree/node.h"

/* Sample sizes: the error of a median falls with the root of the size. */
#define SMALL_SAMPLE 12
#define LARGE_SAMPLE 47
#define LARGE_SAMPLE_FROM 1024

/* Below this, a pivot is the median of three. */
#define SAMPLED_PIVOT_FROM 200

static size_t
sample_size(XtRecords records)
{
	assert(records.count > 0);

	/* Among many axes the widest is harder to tell. */
	if (records.count >= LARGE_SAMPLE_FROM || records.shape->naxes > 4)
		return XT_MIN(records.count, LARGE_SAMPLE);
	return XT_MIN(records.count, SMALL_SAMPLE);
}

/* The variance of an axis over every step-th record, infinities apart. */
static double
variance(const XtScale *scale, XtRecords records, int axis, size_t samples, size_t step)
{
	const uint64_t *record = xt_record_at(records, step / 2);
	double first = 0;
	double sum = 0;
	double squares = 0;
	int count = 0;

	for (size_t i = 0; i < samples; i++)
	{
		double value = xt_scale_value(
			scale, axis,
			xt_record_low(records, record + i * step * records.stride, axis));

		if (fabs(value) >= XT_FAR)
			continue;
		if (count++ == 0)
			first = value;
		sum += value - first;
		squares += (value - first) * (value - first);
	}
	if (count == 0)
		return 0;
	return (squares - sum * sum / count) / count * scale->factor[axis] *
		   scale->factor[axis];
}

int
xt_choose_axis(const XtScale *scale, XtRecords records)
{
	size_t samples = sample_size(records);
	size_t step = records.count / samples;
	double widest = -1;
	int chosen = 0;

	for (int axis = 0; axis < records.shape->naxes; axis++)
	{
		double spread = variance(scale, records, axis, samples, step);

		if (spread > widest)
		{
			widest = spread;
			chosen = axis;
		}
	}
	return chosen;
}

XT_INLINE void
swap_words(uint64_t *a, uint64_t *b, int stride)
{
	for (int i = 0; i < stride; i++)
	{
		uint64_t word = a[i];

		a[i] = b[i];
		b[i] = word;
	}
}

void
xt_swap_records(XtRecords records, size_t a, size_t b)
{
	swap_words(xt_record_at(records, a), xt_record_at(records, b), records.stride);
}

/* Lomuto's partition.  It has no branch, so its speed is the same for any input. */
XT_INLINE size_t
gather_narrow(uint64_t *words, size_t count, int stride, int key, uint64_t pivot)
{
	uint64_t *boundary = words;
	size_t below = 0;

	for (uint64_t *record = words; count > 0; count--, record += stride)
	{
		size_t is_below = record[key] < pivot;
		uint64_t held[4];
		uint64_t displaced[4];

		memcpy(held, record, stride * sizeof(uint64_t));
		memcpy(displaced, boundary, stride * sizeof(uint64_t));
		memcpy(record, displaced, stride * sizeof(uint64_t));
		memcpy(boundary, held, stride * sizeof(uint64_t));
		boundary += is_below * stride;
		below += is_below;
	}
	return below;
}

/* Hoare's partition, which moves fewer records. */
static size_t
gather_wide(XtRecords records, int key, uint64_t pivot)
{
	size_t left = 0;
	size_t right = records.count;

	for (;;)
	{
		while (left < right && xt_record_at(records, left)[key] < pivot)
			left++;
		while (left < right && xt_record_at(records, right - 1)[key] >= pivot)
			right--;
		if (left == right)
			return left;
		xt_swap_records(records, left++, --right);
	}
}

/* Put first the records whose word at key is below the pivot, and count them. */
static size_t
gather_below(XtRecords records, int key, uint64_t pivot)
{
	if (records.stride == 3)
		return gather_narrow(records.words, records.count, 3, key, pivot);
	if (records.stride == 4)
		return gather_narrow(records.words, records.count, 4, key, pivot);
	return gather_wide(records, key, pivot);
}

/* Put first the records equal to the pivot, and count them.  None may be below it. */
static size_t
gather_equal(XtRecords records, int key, uint64_t pivot)
{
	return pivot == UINT64_MAX ? records.count : gather_below(records, key, pivot + 1);
}

/* Estimate, from a sample, the key that has rank records below it. */
static uint64_t
estimate_key(XtRecords records, int key, size_t rank)
{
	size_t samples = records.count >= 8 * LARGE_SAMPLE_FROM ? LARGE_SAMPLE : SMALL_SAMPLE;
	size_t step = records.count / samples;
	size_t wanted = rank * samples / records.count;
	uint64_t sample[LARGE_SAMPLE];
	uint64_t estimate = 0;

	for (size_t i = 0; i < samples; i++)
		sample[i] = xt_record_at(records, i * step + step / 2)[key];

	/* Take the greatest sample with at most wanted below it, without a branch. */
	for (size_t i = 0; i < samples; i++)
	{
		size_t below = 0;

		for (size_t j = 0; j < samples; j++)
			below += sample[j] < sample[i];
		estimate = XT_MAX(estimate, below <= wanted ? sample[i] : 0);
	}
	return estimate;
}

static uint64_t
median_of_three(XtRecords records, int key)
{
	uint64_t a = xt_record_at(records, records.count / 4)[key];
	uint64_t b = xt_record_at(records, records.count / 2)[key];
	uint64_t c = xt_record_at(records, records.count * 3 / 4)[key];
	uint64_t low = XT_MIN(a, b);
	uint64_t high = XT_MAX(a, b);

	high = XT_MIN(high, c);
	return XT_MAX(low, high);
}

void
xt_cut_at(XtRecords records, int axis, size_t count)
{
	int key = xt_records_key(records, axis);

	assert(count <= records.count && key < records.stride);
	while (count > 0 && count < records.count)
	{
		uint64_t pivot = records.count >= SAMPLED_PIVOT_FROM
							 ? estimate_key(records, key, count)
							 : median_of_three(records, key);
		size_t below = gather_below(records, key, pivot);

		if (below == 0)
		{
			below = gather_equal(records, key, pivot);
			if (below >= count)
				return;
		}
		if (below > count)
			records.count = below;
		else
		{
			records = xt_records_slice(records, below, records.count - below);
			count -= below;
		}
	}
}

size_t
xt_cut_roughly(XtRecords records, int axis)
{
	int key = xt_records_key(records, axis);
	size_t half = records.count / 2;
	size_t below = gather_below(records, key, estimate_key(records, key, half));

	if (below >= records.count / 4 && below <= records.count - records.count / 4)
		return below;
	xt_cut_at(records, axis, half);
	return half;
}

size_t
xt_cut_before(XtRecords records, int axis, uint64_t key, uint64_t ref)
{
	int word = xt_records_key(records, axis);
	size_t below = gather_below(records, word, key);
	XtRecords rest = xt_records_slice(records, below, records.count - below);

	/* Ties are rare, so here a branch is cheaper than moving every record. */
	for (size_t i = 0, tied = 0; i < rest.count; i++)
	{
		const uint64_t *record = xt_record_at(rest, i);

		if (record[word] == key && record[xt_records_ref(rest)] < ref)
		{
			xt_swap_records(rest, i, tied++);
			below++;
		}
	}
	return below;
}

size_t
xt_even_cut(size_t count, size_t part_size)
{
	size_t parts = (count + part_size - 1) / part_size;
	size_t share = (count * (parts / 2) + parts - 1) / parts;

	return (share + XT_GROUP_SIZE - 1) / XT_GROUP_SIZE * XT_GROUP_SIZE;
}

void
xt_arrange_groups(const XtScale *scale, XtRecords records)
{
	while (records.count > XT_GROUP_SIZE)
	{
		size_t cut = xt_even_cut(records.count, XT_GROUP_SIZE);

		xt_cut_at(records, xt_choose_axis(scale, records), cut);
		xt_arrange_groups(scale, xt_records_slice(records, 0, cut));
		records = xt_records_slice(records, cut, records.count - cut);
	}
}
