/*
 * ties.c
 *	  What lets a nearest-neighbour search return one of many entries at the same
 *	  distance without measuring them all.
 */
#include "tree/ties.h"

/* So many payloads of one size fill whole bytes. */
#define PERIOD 8

uint64_t
xt_ties_bound(const XtTieRules *ties, const XtNode *node, const XtItem *child)
{
	uint64_t words[XT_MAX_KEY_AXES];

	if (ties->bound == NULL)
		return 0;
	for (int i = 0; i < ties->naxes; i++)
	{
		const XtNodeAxis *axis = &node->axes[ties->first_axis + i];
		uint64_t low = axis->base;
		uint64_t high = axis->top;

		if (child != NULL)
			xt_item_sides(axis, *child, &low, &high);
		words[i] = xt_sides_word(XT_AXIS_SPAN, low, high);
	}
	return ties->bound(ties->context, words);
}

static bool
sides_are_alike(const XtNode *node, const XtNodeAxis *axis, int first, int end)
{
	uint64_t first_low;
	uint64_t first_high;

	if (axis->mode == XT_MODE_CONSTANT)
		return true;
	xt_item_sides(axis, xt_node_item(node, first), &first_low, &first_high);
	for (int position = end - 1; position > first; position--)
	{
		uint64_t low;
		uint64_t high;

		xt_item_sides(axis, xt_node_item(node, position), &low, &high);
		if (low != first_low || high != first_high)
			return false;
	}
	return true;
}

static bool
payloads_agree(const XtNode *leaf, const XtPayload *model, size_t telling, int first,
			   int end)
{
	for (int position = first; position < end; position++)
	{
		uint64_t room;
		XtPayload payload = xt_node_payload(leaf, position, &room);
		bool sizes_agree =
			telling < model->size ? payload.size > telling : payload.size == telling;

		if (payload.external || !sizes_agree ||
			memcmp(payload.data, model->data, telling) != 0)
			return false;
	}
	return true;
}

/* Whether each payload from first up to end is the same as the one a period before. */
static bool
payloads_repeat(const XtNode *leaf, int first, int end)
{
	const uint8_t *start;

	if ((leaf->flags & XT_NODE_RAGGED) || leaf->last_bits > 0)
		return false;
	start = xt_node_payload_place(leaf, first);
	return memcmp(xt_node_payload_place(leaf, first - PERIOD), start,
				  xt_node_payload_place(leaf, end) - start) == 0;
}

bool
xt_ties_alike(const XtTieRules *ties, const XtNode *node, int first, int end)
{
	int second_period = XT_MIN(first + PERIOD, end);
	int rest = end - end % PERIOD;
	XtPayload model;
	uint64_t room;
	size_t telling;

	assert(first % PERIOD == 0 && first < end);
	for (int i = 0; i < ties->naxes; i++)
		if (!sides_are_alike(node, &node->axes[ties->first_axis + i], first, end))
			return false;
	if (ties->telling_bytes == NULL || node->level > 0)
		return true;
	model = xt_node_payload(node, first, &room);
	if (model.external)
		return false;
	telling = ties->telling_bytes(ties->context, &model);
	if (rest <= second_period || !payloads_repeat(node, second_period, rest))
		rest = second_period;
	return payloads_agree(node, &model, telling, first + 1, second_period) &&
		   payloads_agree(node, &model, telling, rest, end);
}
