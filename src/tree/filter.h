/*
 * filter.h
 *	  A search's ranges, turned into tests on the codes of one node.
 */
#ifndef XT_FILTER_H
#define XT_FILTER_H

#include "tree/kernels.h"
#include "tree/node.h"

/*
 * Only an axis on which the node sticks out of the ranges is tested, so a node
 * wholly inside them has no test at all.
 */
typedef struct XtFilter
{
	int nbox_tests;
	int nentry_tests;
	int naxes;
	XtCodeTest box_tests[2 * XT_MAX_AXES];
	XtCodeTest entry_tests[2 * XT_MAX_AXES];
	uint8_t axes[XT_MAX_AXES]; /* the axes that the entry tests cover */
} XtFilter;

/* Whether no box at all can satisfy the ranges.  Such ranges are not searched. */
static inline bool
xt_ranges_are_void(const XtRange *ranges, int naxes)
{
	for (int i = 0; i < naxes; i++)
	{
		const XtRange *range = &ranges[i];

		if (range->low_min > XT_MIN(range->low_max, range->high_max) ||
			range->high_min > range->high_max)
			return true;
	}
	return false;
}

/* A test that a side lies in [least, most].  That range must meet the node's box. */
XT_INLINE XtCodeTest
xt_code_test(const XtNodeAxis *axis, uint32_t offset, uint64_t least, uint64_t most)
{
	uint16_t first = (XT_MAX(least, axis->base) - axis->base) >> axis->shift;
	uint16_t last = (XT_MIN(most, axis->top) - axis->base) >> axis->shift;

	return (XtCodeTest) {offset, first, (uint16_t) (last - first)};
}

/*
 * Set up the tests for a node; false if nothing in it can match.
 *
 * A box that holds a match must itself start no later than a match can start,
 * and end no earlier than one can end.  That is all that is asked of group
 * boxes and of children.
 */
XT_INLINE bool
xt_filter_prepare(XtFilter *filter, const XtNode *node, const XtRange *ranges, int naxes)
{
	uint32_t box_stride = xt_node_box_stride(node);
	XtCodeTest *box_test = filter->box_tests;
	XtCodeTest *entry_test = filter->entry_tests;
	int tested = 0;

	for (int i = 0; i < naxes; i++)
	{
		const XtNodeAxis *axis = &node->axes[i];
		uint64_t start_by = XT_MIN(ranges[i].low_max, ranges[i].high_max);
		uint64_t end_from = XT_MAX(ranges[i].low_min, ranges[i].high_min);
		uint64_t low_min = node->level == 0 ? ranges[i].low_min : 0;
		uint64_t high_max = node->level == 0 ? ranges[i].high_max : UINT64_MAX;
		uint32_t column = axis->column * XT_COLUMN_BYTES;

		if (axis->base > start_by || axis->top < end_from)
			return false;
		if (axis->base >= end_from && axis->top <= start_by)
			continue;
		if (axis->mode == XT_MODE_CONSTANT)
		{
			if (axis->base < low_min || axis->top > high_max)
				return false;
			continue;
		}
		*box_test++ = xt_code_test(axis, 2 * i * box_stride, 0, start_by);
		*box_test++ = xt_code_test(axis, (2 * i + 1) * box_stride, end_from, UINT64_MAX);
		if (axis->mode == XT_MODE_FULL)
			*entry_test++ =
				xt_code_test(axis, column + XT_COLUMN_BYTES, end_from, high_max);
		else
		{
			uint64_t longest = (UINT64_C(1) << axis->high_bits) - 1;

			low_min = XT_MAX(low_min, end_from - XT_MIN(end_from, longest));
			if (low_min > start_by)
				return false;
		}
		*entry_test++ = xt_code_test(axis, column, low_min, start_by);
		filter->axes[tested++] = i;
	}
	filter->nbox_tests = (int) (box_test - filter->box_tests);
	filter->nentry_tests = (int) (entry_test - filter->entry_tests);
	filter->naxes = tested;
	return true;
}

/* The codes of the group boxes from first_group on, which is a multiple of 32. */
static inline const uint8_t *
xt_node_boxes(const XtNode *node, int first_group)
{
	return (const uint8_t *) node + xt_node_boxes_offset(node) +
		   first_group * sizeof(uint16_t);
}

/* Which of 32 groups can hold a match. */
static inline uint32_t
xt_filter_groups(const XtFilter *filter, const XtNode *node, int first_group)
{
	return xt_kernels->match(xt_node_boxes(node, first_group), filter->box_tests,
							 filter->nbox_tests,
							 xt_lanes(xt_node_groups(node), first_group));
}

/* Which live entries of a group can match, as far as their codes tell. */
static inline uint32_t
xt_filter_entries(const XtFilter *filter, const XtNode *node,
				  const XtTombstones *tombstones, int group, const uint8_t *codes)
{
	uint32_t lanes = xt_lanes(node->count, group * XT_GROUP_SIZE);

	if (tombstones != NULL && node->level == 0)
		lanes &= ~tombstones->words[group];
	return xt_kernels->match(codes, filter->entry_tests, filter->nentry_tests, lanes);
}

/* Test exactly a leaf's entry that has passed the tests on its codes. */
static inline bool
xt_filter_confirms(const XtFilter *filter, const XtNode *node, const XtRange *ranges,
				   XtItem item)
{
	bool matches = true;

	for (int i = 0; i < filter->naxes; i++)
	{
		uint64_t low;
		uint64_t high;

		xt_item_sides(&node->axes[filter->axes[i]], item, &low, &high);
		matches &= xt_range_accepts(&ranges[filter->axes[i]], low, high);
	}
	return matches;
}

/*
 * Whether codes may tell little about a node's children.  One infinite coordinate
 * stretches an axis so far that all the finite ones can have the same code.
 */
static inline bool
xt_filter_is_coarse(const XtFilter *filter, const XtNode *node)
{
	bool coarse = false;

	for (int i = 0; i < filter->naxes; i++)
		coarse |= node->axes[filter->axes[i]].shift > 32;
	return coarse;
}

/* Test exactly a child that has passed the tests on its codes. */
static inline bool
xt_filter_confirms_child(const XtFilter *filter, const XtNode *node,
						 const XtRange *ranges, XtItem item)
{
	for (int i = 0; i < filter->naxes; i++)
	{
		const XtRange *range = &ranges[filter->axes[i]];
		uint64_t low;
		uint64_t high;

		xt_item_sides(&node->axes[filter->axes[i]], item, &low, &high);
		if (low > XT_MIN(range->low_max, range->high_max) ||
			high < XT_MAX(range->low_min, range->high_min))
			return false;
	}
	return true;
}

/* Take the lowest lane out of a mask. */
static inline int
xt_take_lane(uint32_t *lanes)
{
	int lane = __builtin_ctz(*lanes);

	*lanes &= *lanes - 1;
	return lane;
}

/* Start loading a group, so that its codes and remainders arrive together. */
static inline void
xt_prefetch_group(const uint8_t *group, size_t bytes)
{
	for (size_t offset = 0; offset < XT_MIN(bytes + 32, 640); offset += 64)
		__builtin_prefetch(group + offset);
}

#endif
