/*
 * guess.c
 *	  About how many entries a search would find, and a sample of them.
 *
 * A guess goes down the tree a level at a time.  Of the nodes that a search would enter
 * it keeps a few, and divides the weight of each by its chance of being kept.  That
 * chance grows with the share of the node's box that lies within the ranges.  The nodes
 * are taken at even steps through the tree's order, which spreads them over the whole
 * window.
 */
#include "tree/guess.h"

#include "tree/filter.h"

/* A node's entries may crowd into a corner of its box, or be larger than a window. */
#define LEAST_PROMISE (1.0 / 32)

/* Rounds in which to find the draws that are sure to be kept.  Few are found later. */
#define THINNING_ROUNDS 4

/* From 0 up to 1.  The high bits of this generator are good enough for sampling. */
static double
random_fraction(uint64_t *state)
{
	*state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
	return (double) (*state >> 11) / (double) (UINT64_C(1) << 53);
}

/* The weight times promise from which on a draw is kept for sure, if so many are kept. */
static double
find_threshold(const XtDraw *draws, size_t count, int most)
{
	double threshold = __builtin_inf();
	int sure_before = -1;

	for (int round = 0; round < THINNING_ROUNDS; round++)
	{
		double rest = 0;
		int sure = 0;

		for (size_t i = 0; i < count; i++)
		{
			double size = draws[i].weight * draws[i].promise;

			sure += size >= threshold;
			rest += size >= threshold ? 0 : size;
		}
		if (sure == sure_before || sure >= most)
			break;
		threshold = rest / (most - sure);
		sure_before = sure;
	}
	return threshold;
}

void
xt_draws_thin(XtBytes *bytes, int most, uint64_t *random)
{
	XtDraw *draws = bytes->data;
	size_t count = bytes->size / sizeof(XtDraw);
	double threshold;
	double due;
	int kept = 0;

	assert(most > 0);
	if (count <= (size_t) most)
		return;
	threshold = find_threshold(draws, count, most);
	due = random_fraction(random);
	for (size_t i = 0; i < count && kept < most; i++)
	{
		double chance = XT_MIN(draws[i].weight * draws[i].promise / threshold, 1);

		due += chance;
		if (due < 1)
			continue;
		due -= 1;
		draws[kept] = draws[i];
		draws[kept++].weight /= chance;
	}
	bytes->size = kept * sizeof(XtDraw);
}

/* The positions of a node's items that a search would take.  Returns their number. */
static int
find_items(XtNodeRef ref, const XtFilter *filter, const XtRange *ranges,
		   uint16_t *positions)
{
	const XtNode *node = ref.node;
	int count = 0;

	for (int first = 0; first < xt_node_groups(node); first += XT_GROUP_SIZE)
		for (uint32_t groups = xt_filter_groups(filter, node, first); groups != 0;)
		{
			int group = first + xt_take_lane(&groups);
			const uint8_t *codes = xt_node_group(node, group);
			uint32_t lanes =
				xt_filter_entries(filter, node, ref.tombstones, group, codes);

			while (lanes != 0)
			{
				int lane = xt_take_lane(&lanes);
				XtItem item = xt_group_item(node, codes, lane);

				positions[count] = (uint16_t) (group * XT_GROUP_SIZE + lane);
				count += node->level == 0
							 ? xt_filter_confirms(filter, node, ranges, item)
							 : xt_filter_confirms_child(filter, node, ranges, item);
			}
		}
	assert(count <= node->count);
	return count;
}

/* The share of a box that lies within the ranges of its axes. */
static double
share_within(const uint64_t *words, const XtRange *ranges, int naxes)
{
	double share = 1;

	for (int i = 0; i < naxes; i++)
	{
		uint64_t from =
			XT_MAX(words[i] >> 32, XT_MAX(ranges[i].low_min, ranges[i].high_min));
		uint64_t to =
			XT_MIN((uint32_t) words[i], XT_MIN(ranges[i].low_max, ranges[i].high_max));
		double length = (double) xt_span_high(words[i]) - xt_span_low(words[i]);

		if (from > to)
			return 0;
		if (length > 0)
			share *= ((double) xt_coordinate_float((uint32_t) to) -
					  xt_coordinate_float((uint32_t) from)) /
					 length;
	}
	return share;
}

/* Draw so many of a node's items at even steps, to stand for all the count of them. */
static XtStatus
draw_items(XtGuess *guess, const XtNode *node, const XtRange *ranges,
		   const uint16_t *positions, int count, int taken, double weight, XtBytes *draws)
{
	double step = (double) count / taken;
	double start = random_fraction(&guess->random);

	assert(taken > 0 && taken <= count);
	XT_TRY(xt_bytes_reserve(guess->platform, draws, taken * sizeof(XtDraw)));
	for (int i = 0; i < taken; i++)
	{
		XtItem item =
			xt_node_item(node, positions[XT_MIN((int) ((start + i) * step), count - 1)]);
		XtDraw *draw = xt_bytes_end(draws);

		*draw = (XtDraw) {xt_item_ref(node, item), weight * step, 1, {0}};
		for (int axis = 0; axis < guess->naxes; axis++)
		{
			uint64_t low;
			uint64_t high;

			xt_item_sides(&node->axes[guess->first_axis + axis], item, &low, &high);
			draw->words[axis] = xt_sides_word(XT_AXIS_SPAN, low, high);
		}
		if (node->level > 0)
		{
			double share =
				share_within(draw->words, ranges + guess->first_axis, guess->naxes);

			draw->promise = share > LEAST_PROMISE ? XT_MIN(share, 1) : LEAST_PROMISE;
		}
		draws->size += sizeof(XtDraw);
	}
	return XT_OK;
}

/* Read a node.  Its children go to below, and up to quota of its entries to the draws. */
static XtStatus
visit(const XtTree *tree, const XtRange *ranges, XtGuess *guess, const XtDraw *node,
	  int level, int quota, XtBytes *below)
{
	uint16_t positions[XT_SUPERNODE_CAPACITY];
	XtFilter filter;
	XtNodeRef ref;
	int count;
	int taken;

	XT_TRY(xt_tree_read(tree, node->ref, level, &ref));
	if (!xt_filter_prepare(&filter, ref.node, ranges, tree->shape->naxes))
		return xt_tree_readable(tree);
	count = find_items(ref, &filter, ranges, positions);

	/* The children of a node that lies wholly within the ranges all promise the same. */
	if (level > 0)
		taken = filter.naxes == 0 ? XT_MIN(count, guess->breadth) : count;
	else
	{
		guess->matches += node->weight * count;
		taken = XT_MIN(count, quota);
	}
	if (taken > 0)
		XT_TRY(draw_items(guess, ref.node, ranges, positions, count, taken, node->weight,
						  level > 0 ? below : &guess->draws));
	return xt_tree_readable(tree);
}

XtStatus
xt_tree_guess(const XtTree *tree, const XtRange *ranges, XtGuess *guess)
{
	XtDraw root = {tree->root.id, 1, 1, {0}};
	const XtDraw *nodes = &root;
	int count = 1;

	assert(guess->breadth > 0 && guess->naxes <= XT_GUESS_AXES &&
		   guess->first_axis + guess->naxes <= tree->shape->naxes);
	if (tree->root.id == XT_NO_NODE || xt_ranges_are_void(ranges, tree->shape->naxes))
		return XT_OK;
	for (int level = xt_tree_root_level(tree); level >= 0 && count > 0; level--)
	{
		XtBytes *below = &guess->levels[level % 2];
		int quota = (guess->wanted + count - 1) / count;

		below->size = 0;
		for (int i = 1; i < count; i++)
			xt_tree_prefetch(tree, nodes[i].ref);
		for (int i = 0; i < count; i++)
			XT_TRY(visit(tree, ranges, guess, &nodes[i], level, quota, below));
		xt_draws_thin(below, guess->breadth, &guess->random);
		nodes = below->data;
		count = (int) (below->size / sizeof(XtDraw));
	}
	return XT_OK;
}

void
xt_guess_free(XtGuess *guess)
{
	xt_bytes_free(guess->platform, &guess->draws);
	xt_bytes_free(guess->platform, &guess->levels[0]);
	xt_bytes_free(guess->platform, &guess->levels[1]);
}
