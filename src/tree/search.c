/*
 * search.c
 *	  Finding the entries that satisfy a range on each axis, a leaf at a time.
 */
#include "tree/search.h"

#include <assert.h>

#include "tree/filter.h"

/* Look for a cancel request once in this many nodes. */
#define CANCEL_INTERVAL 64

/* Up to this many hits, an insertion sort beats the radix sort. */
#define FEW_HITS 12

#define HIT_BLOCK_SHIFT (8 + XT_REF_LOW_BITS)

_Static_assert(XT_LEAF_CAPACITY <= 256, "a hit has 8 bits for its position");

typedef struct Pending
{
	XtNodeId id;
	int level;
} Pending;

void
xt_search_init(XtSearch *search, XtPlatform *platform)
{
	search->platform = platform;
	search->stack = (XtBytes) {0};
	search->visits = 0;
	search->claim = NULL;
	search->mask.find = NULL;
	search->nhits = 0;
}

static inline void
push(XtSearch *search, XtNodeId id, int level)
{
	assert(search->stack.size + sizeof(Pending) <= search->stack.capacity);
	*(Pending *) xt_bytes_end(&search->stack) = (Pending) {id, level};
	search->stack.size += sizeof(Pending);
}

XtStatus
xt_search_start(XtSearch *search, const XtTree *tree, const XtRange *ranges)
{
	search->tree = tree;
	search->ranges = ranges;
	search->nhits = 0;
	search->stack.size = 0;
	if (tree->root.id == XT_NO_NODE || xt_ranges_are_void(ranges, tree->shape->naxes))
		return XT_OK;
	XT_TRY(xt_bytes_reserve(search->platform, &search->stack, sizeof(Pending)));
	push(search, tree->root.id, xt_tree_root_level(tree));
	return XT_OK;
}

static inline XtStatus
visit_directory(XtSearch *search, const XtNode *node, const XtFilter *filter)
{
	bool coarse = xt_filter_is_coarse(filter, node);

	XT_TRY(xt_bytes_reserve(search->platform, &search->stack,
							node->count * sizeof(Pending)));
	for (int first = 0; first < xt_node_groups(node); first += XT_GROUP_SIZE)
	{
		uint32_t groups = xt_filter_groups(filter, node, first);

		while (groups != 0)
		{
			int group = first + xt_take_lane(&groups);
			const uint8_t *codes = xt_node_group(node, group);
			uint32_t lanes;

			xt_prefetch_group(codes, xt_node_group_bytes(node));
			lanes = xt_filter_entries(filter, node, NULL, group, codes);
			while (lanes != 0)
			{
				XtItem item = xt_group_item(node, codes, xt_take_lane(&lanes));
				XtNodeId child = xt_item_ref(node, item);

				if (coarse &&
					!xt_filter_confirms_child(filter, node, search->ranges, item))
					continue;
				xt_tree_prefetch(search->tree, child);
				push(search, child, node->level - 1);
			}
		}
	}
	return XT_OK;
}

static inline void
visit_leaf(XtSearch *search, XtNodeRef ref, const XtFilter *filter)
{
	const XtNode *node = ref.node;
	const uint8_t *first_group = xt_node_group(node, 0);
	size_t group_bytes = xt_node_group_bytes(node);
	uint32_t groups = xt_filter_groups(filter, node, 0);
	int nhits = 0;

	ref.tombstones = xt_mask_apply(&search->mask, ref.tombstones);
	for (uint32_t ahead = groups; ahead != 0;)
		xt_prefetch_group(first_group + xt_take_lane(&ahead) * group_bytes, group_bytes);
	while (groups != 0)
	{
		int group = xt_take_lane(&groups);
		const uint8_t *codes = first_group + group * group_bytes;
		uint32_t lanes = xt_filter_entries(filter, node, ref.tombstones, group, codes);

		while (lanes != 0)
		{
			int lane = xt_take_lane(&lanes);
			XtItem item = xt_group_item(node, codes, lane);

			search->hits[nhits] =
				xt_hit(xt_item_ref(node, item), group * XT_GROUP_SIZE + lane);
			nhits += xt_filter_confirms(filter, node, search->ranges, item);
		}
	}
	assert(nhits <= node->count);
	search->nhits = nhits;
}

XT_INLINE XtStatus
advance(XtSearch *search, int naxes)
{
	search->nhits = 0;
	while (search->nhits == 0 && search->stack.size > 0)
	{
		XtFilter filter;
		XtNodeRef ref;
		Pending next;

		search->stack.size -= sizeof(Pending);
		next = *(Pending *) xt_bytes_end(&search->stack);
		if (next.level == 0 && search->claim != NULL && !search->claim(search->context))
			continue;
		if (next.level == 0 && xt_mask_look_up(&search->mask, search->tree, next.id) == 0)
			continue;
		if (++search->visits % CANCEL_INTERVAL == 0)
			XT_TRY(search->platform->check_cancel(search->platform));
		XT_TRY(xt_tree_read(search->tree, next.id, next.level, &ref));
		if (!xt_filter_prepare(&filter, ref.node, search->ranges, naxes))
			continue;
		if (next.level > 0)
			XT_TRY(visit_directory(search, ref.node, &filter));
		else
		{
			search->leaf = next.id;
			visit_leaf(search, ref, &filter);
		}
	}
	return XT_OK;
}

XtStatus
xt_search_next(XtSearch *search)
{
	int naxes = search->tree->shape->naxes;

	XT_TRY(naxes == 2 ? advance(search, 2) : advance(search, naxes));
	return xt_tree_readable(search->tree);
}

/* A box that holds a group of a leaf; or the whole leaf, if the group is negative. */
static void
find_box(const XtNode *node, int first_axis, int group, float *box)
{
	size_t stride = xt_node_box_stride(node) / sizeof(uint16_t);

	for (int i = first_axis; i < first_axis + 2; i++)
	{
		const XtNodeAxis *axis = &node->axes[i];
		uint64_t low = axis->base;
		uint64_t high = axis->top;

		if (group >= 0 && axis->mode != XT_MODE_CONSTANT)
		{
			const uint16_t *codes =
				(const uint16_t *) xt_node_boxes(node, 0) + 2 * stride * i + group;

			low += (uint64_t) codes[0] << axis->shift;
			high =
				XT_MIN(high, axis->base + ((codes[stride] + UINT64_C(1)) << axis->shift));
		}
		*box++ = xt_coordinate_float((uint32_t) low);
		*box++ = xt_coordinate_float((uint32_t) high);
	}
}

XtStatus
xt_search_sift(XtSearch *search, int first_axis, XtSieve sieve, void *context)
{
	XtWanted wanted;
	XtNodeRef ref;
	float box[4];
	int group = -1;
	int nhits = 0;

	XT_TRY(xt_tree_read(search->tree, search->leaf, 0, &ref));
	find_box(ref.node, first_axis, group, box);
	wanted = sieve(context, box);
	if (wanted != XT_WANT_SOME)
		nhits = wanted == XT_WANT_ALL ? search->nhits : 0;
	else
		for (int i = 0; i < search->nhits; i++)
		{
			if (xt_hit_position(search->hits[i]) / XT_GROUP_SIZE != group)
			{
				group = xt_hit_position(search->hits[i]) / XT_GROUP_SIZE;
				find_box(ref.node, first_axis, group, box);
				wanted = sieve(context, box);
			}
			search->hits[nhits] = search->hits[i];
			nhits += wanted != XT_WANT_NONE;
		}
	search->nhits = nhits;
	return xt_tree_readable(search->tree);
}

static void
sort_few(uint64_t *hits, int nhits)
{
	for (int i = 1; i < nhits; i++)
	{
		uint64_t hit = hits[i];
		int j = i;

		for (; j > 0 && hits[j - 1] > hit; j--)
			hits[j] = hits[j - 1];
		hits[j] = hit;
	}
}

/* One pass of a radix sort, by six bits of the block's distance from the least. */
static void
sort_by_digit(uint64_t *hits, int nhits, uint64_t least, int shift)
{
	uint64_t sorted[XT_LEAF_CAPACITY];
	uint16_t starts[64 + 1] = {0};

	for (int i = 0; i < nhits; i++)
		starts[(((hits[i] - least) >> shift) & 63) + 1]++;
	for (int digit = 1; digit < 64; digit++)
		starts[digit] += starts[digit - 1];
	for (int i = 0; i < nhits; i++)
		sorted[starts[((hits[i] - least) >> shift) & 63]++] = hits[i];
	memcpy(hits, sorted, nhits * sizeof(uint64_t));
}

void
xt_search_sort_hits(XtSearch *search)
{
	uint64_t least = UINT64_MAX;
	uint64_t most = 0;

	if (search->nhits <= FEW_HITS)
	{
		sort_few(search->hits, search->nhits);
		return;
	}
	for (int i = 0; i < search->nhits; i++)
	{
		least = XT_MIN(least, search->hits[i]);
		most = XT_MAX(most, search->hits[i]);
	}
	least = least >> HIT_BLOCK_SHIFT << HIT_BLOCK_SHIFT;
	for (int shift = HIT_BLOCK_SHIFT; shift < 64 && (most - least) >> shift != 0;
		 shift += 6)
		sort_by_digit(search->hits, search->nhits, least, shift);
}
