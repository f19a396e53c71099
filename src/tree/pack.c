/*
 * pack.c
 *	  Cutting entries into leaves, from the top down.
 *
 * Each cut is along the axis on which its entries are spread widest, so the
 * leaves do not overlap, and follow the data's density in any dimension.
 */
#include "tree/pack.h"

#include <assert.h>

/*
 * A region of more leaves than this is cut roughly, which takes one pass.  A
 * smaller one is cut exactly, so that its leaves are full.
 */
#define EXACT_REGION_LEAVES 12

/* Boxes count as large only while they are fewer than one in this many. */
#define LARGE_RARITY 8

/* A box is large if it is longer than this share of its region's longest side. */
#define LARGE_SHARE 0.5

typedef struct Packer
{
	XtWriter *writer;
	XtBatch *batch;
	XtLeafSink *sink;
	size_t leaf_size;
	size_t nlarge; /* boxes set aside, at the start of the batch */
} Packer;

static XtStatus
pack_exactly(Packer *packer, XtRecords entries)
{
	size_t cut;
	int axis;

	if (entries.count <= packer->leaf_size)
	{
		XT_TRY(xt_writer_encode_leaf(packer->writer, packer->batch, entries));
		return packer->sink->leaf(packer->sink,
								  (const XtNode *) packer->writer->node.data);
	}
	cut = xt_even_cut(entries.count, packer->leaf_size);
	axis = xt_choose_axis(&packer->writer->scale, entries);
	assert(cut > 0 && cut < entries.count);
	xt_cut_at(entries, axis, cut);
	XT_TRY(pack_exactly(packer, xt_records_slice(entries, 0, cut)));
	XT_TRY(pack_exactly(packer, xt_records_slice(entries, cut, entries.count - cut)));
	return packer->sink->join(packer->sink, axis);
}

/* Whether any entry is more than a point rounded outward. */
static bool
has_boxes(XtRecords entries)
{
	uint32_t extents = 0;

	for (int axis = 0; axis < entries.shape->naxes; axis++)
	{
		if (entries.shape->kind[axis] != XT_AXIS_SPAN)
			continue;
		for (size_t i = 0; i < entries.count; i++)
		{
			uint64_t word = xt_record_at(entries, i)[axis];

			extents |= (uint32_t) word - (uint32_t) (word >> 32);
		}
	}
	return extents > 1;
}

/* The longest side of the box around the entries' low corners. */
static double
region_length(const XtScale *scale, XtRecords entries)
{
	double longest = 0;

	for (int axis = 0; axis < entries.shape->naxes; axis++)
	{
		uint64_t least = UINT64_MAX;
		uint64_t most = 0;
		double length;

		if (entries.shape->kind[axis] != XT_AXIS_SPAN)
			continue;
		for (size_t i = 0; i < entries.count; i++)
		{
			least = XT_MIN(least, xt_record_at(entries, i)[axis]);
			most = XT_MAX(most, xt_record_at(entries, i)[axis]);
		}
		length = xt_scale_position(scale, axis, most >> 32) -
				 xt_scale_position(scale, axis, least >> 32);
		if (xt_scale_value(scale, axis, least >> 32) > -XT_FAR)
			longest = XT_MAX(longest, length);
	}
	return longest;
}

/*
 * Move to the front the few boxes that are large beside their neighbours, and count
 * them.  Left among its neighbours, each would stretch a leaf over the whole region.
 * Returns 0 if large boxes are not rare.
 */
static size_t
gather_large(const XtScale *scale, XtRecords entries)
{
	size_t nlarge = 0;
	double limit;

	if (!has_boxes(entries))
		return 0;
	limit = region_length(scale, entries) * LARGE_SHARE;
	for (int axis = 0; axis < entries.shape->naxes; axis++)
	{
		double longest = limit / scale->factor[axis];

		if (entries.shape->kind[axis] != XT_AXIS_SPAN)
			continue;
		for (size_t i = nlarge; i < entries.count; i++)
		{
			uint64_t word = xt_record_at(entries, i)[axis];

			if (xt_span_high(word) - xt_span_low(word) > longest)
				xt_swap_records(entries, i, nlarge++);
		}
	}
	return nlarge * LARGE_RARITY < entries.count ? nlarge : 0;
}

static XtStatus
pack_region(Packer *packer, XtRecords entries)
{
	size_t nlarge = 0;

	if (entries.count > packer->leaf_size)
		nlarge = gather_large(&packer->writer->scale, entries);

	/* Keep the large boxes at the batch's start, over entries already packed. */
	memmove(xt_batch_at(packer->batch, packer->nlarge), entries.words,
			nlarge * entries.stride * sizeof(uint64_t));
	packer->nlarge += nlarge;
	return pack_exactly(packer,
						xt_records_slice(entries, nlarge, entries.count - nlarge));
}

static XtStatus
pack_roughly(Packer *packer, XtRecords entries)
{
	XtPlatform *platform = packer->writer->platform;
	size_t cut;
	int axis;

	XT_TRY(platform->check_cancel(platform));
	if (entries.count <= EXACT_REGION_LEAVES * packer->leaf_size)
		return pack_region(packer, entries);
	axis = xt_choose_axis(&packer->writer->scale, entries);
	cut = xt_cut_roughly(entries, axis);
	XT_TRY(pack_roughly(packer, xt_records_slice(entries, 0, cut)));
	XT_TRY(pack_roughly(packer, xt_records_slice(entries, cut, entries.count - cut)));
	return packer->sink->join(packer->sink, axis);
}

/* Move to the front the entries that have one infinity on an axis, and count them. */
static size_t
gather_infinite(const XtScale *scale, XtRecords entries, int axis, double infinity)
{
	size_t count = 0;

	if (entries.shape->kind[axis] == XT_AXIS_SPAN)
		return 0;
	for (size_t i = 0; i < entries.count; i++)
	{
		if (xt_scale_value(scale, axis, xt_record_at(entries, i)[axis]) == infinity)
			xt_swap_records(entries, i, count++);
	}
	return count;
}

/*
 * First cut off the entries at each infinite end of a scalar axis, from one end on.  No
 * median would part a few ranges without an end from the rest, and a single one makes
 * its leaf reach every later time.  Too few for a leaf of their own stay where they are.
 */
static XtStatus
pack_by_ends(Packer *packer, XtRecords entries, int end)
{
	XtPlatform *platform = packer->writer->platform;

	for (; end < 2 * entries.shape->naxes && entries.count > packer->leaf_size; end++)
	{
		size_t cut = gather_infinite(&packer->writer->scale, entries, end / 2,
									 end % 2 == 0 ? -XT_FAR : XT_FAR);
		XtRecords rest = xt_records_slice(entries, cut, entries.count - cut);

		XT_TRY(platform->check_cancel(platform));
		if (cut < XT_GROUP_SIZE || rest.count < XT_GROUP_SIZE)
			continue;
		XT_TRY(pack_by_ends(packer, xt_records_slice(entries, 0, cut), end + 1));
		XT_TRY(pack_by_ends(packer, rest, end + 1));
		return packer->sink->join(packer->sink, end / 2);
	}
	return pack_roughly(packer, entries);
}

XtStatus
xt_pack(XtWriter *writer, XtBatch *batch, size_t leaf_size, XtLeafSink *sink)
{
	Packer packer = {writer, batch, sink, leaf_size, 0};
	int tiers = 0;

	assert(batch->count > 0 && !batch->children);
	assert(leaf_size > 0 && leaf_size <= XT_LEAF_CAPACITY &&
		   leaf_size % XT_GROUP_SIZE == 0);

	/* The boxes set aside make a tier of their own, which may set more aside. */
	for (size_t count = batch->count; count > 0; count = packer.nlarge)
	{
		packer.nlarge = 0;
		XT_TRY(pack_by_ends(&packer, xt_records_slice(xt_batch_records(batch), 0, count),
							0));
		tiers++;
	}
	while (--tiers > 0)
		XT_TRY(sink->join(sink, XT_NO_AXIS));
	return XT_OK;
}
