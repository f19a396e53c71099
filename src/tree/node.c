/*
 * node.c
 *	  Checking a node's layout, and unpacking it.
 */
#include "tree/node.h"

#include <assert.h>

int
xt_count_dead(const XtTombstones *tombstones)
{
	int dead = 0;

	for (int i = 0; tombstones != NULL && i < XT_TOMBSTONE_BITS / 32; i++)
		dead += __builtin_popcount(tombstones->words[i]);
	return dead;
}

static bool
axis_is_sound(const XtNode *node, const XtNodeAxis *axis)
{
	int columns = axis->mode == XT_MODE_FULL ? 2 : 1;

	if (axis->kind > XT_AXIS_DOUBLE || axis->mode > XT_MODE_FULL ||
		axis->base > axis->top)
		return false;
	if (axis->kind == XT_AXIS_SPAN && axis->top > UINT32_MAX)
		return false;
	if (axis->shift > (axis->kind == XT_AXIS_SPAN ? 32 : 64) - XT_CODE_BITS ||
		axis->high_bits > axis->shift + 1 ||
		(axis->top - axis->base) >> axis->shift > UINT16_MAX)
		return false;
	return axis->mode == XT_MODE_CONSTANT ||
		   (axis->column + columns <= node->ncolumns &&
			axis->bit + axis->shift + axis->high_bits <= node->remainder_size * 8);
}

static bool
payloads_are_sound(const XtNode *node)
{
	size_t room = node->size - node->payload_offset;
	const uint32_t *ends =
		(const uint32_t *) ((const uint8_t *) node + node->payload_offset);
	uint32_t start = 0;

	if (node->payload_spare_bits > 0 &&
		(node->payload_size > sizeof(uint64_t) ||
		 node->payload_spare_bits >= node->payload_size * 8))
		return false;
	if (!(node->flags & XT_NODE_RAGGED))
		return node->payload_size <= XT_MAX_PAYLOAD_SIZE &&
			   xt_node_payload_bytes(node) <= room;
	if (room < node->count * sizeof(uint32_t))
		return false;
	for (int i = 0; i < node->count; i++)
	{
		uint32_t end = ends[i] & ~XT_PAYLOAD_EXTERNAL;

		if (end < start || end - start > XT_MAX_PAYLOAD_SIZE)
			return false;
		if ((ends[i] & XT_PAYLOAD_EXTERNAL) && end - start != sizeof(XtNodeId))
			return false;
		start = end;
	}
	return start <= room - node->count * sizeof(uint32_t);
}

static bool
node_is_sound(const XtObject *object)
{
	const XtNode *node = (const XtNode *) object->data;
	bool leaf = object->kind == XT_OBJECT_LEAF;

	if (object->size < sizeof(XtNode) || node->size != object->size)
		return false;
	if (leaf != (node->level == 0) || node->level >= XT_MAX_HEIGHT || node->count == 0 ||
		node->count > (leaf ? XT_LEAF_CAPACITY : XT_SUPERNODE_CAPACITY) ||
		node->naxes == 0 || node->naxes > XT_MAX_AXES)
		return false;
	if (node->payload_offset != xt_node_remainders_end(node) ||
		node->payload_offset > node->size)
		return false;
	if (node->ref_high_bits > (leaf ? 32 : 64 - XT_REF_LOW_BITS) ||
		node->ref_low_bits > XT_REF_LOW_BITS || node->last_bits > XT_HISTORY_BITS ||
		node->ref_bit + node->ref_high_bits + node->ref_low_bits + node->last_bits >
			node->remainder_size * 8)
		return false;
	for (int i = 0; i < node->naxes; i++)
		if (!axis_is_sound(node, &node->axes[i]))
			return false;
	return payloads_are_sound(node);
}

XtStatus
xt_node_check(const XtObject *object)
{
	if (object->kind == XT_OBJECT_VALUE ? object->size <= XT_MAX_PAYLOAD_SIZE
										: node_is_sound(object))
		return XT_OK;
	return xt_fail(XT_CORRUPT, 0, "an object of %zu bytes has an impossible layout",
				   object->size);
}

static void
decode_child(const XtNode *node, XtItem item, uint64_t *child)
{
	for (int i = 0; i < node->naxes; i++, child += 2)
		xt_item_sides(&node->axes[i], item, &child[0], &child[1]);
	child[0] = xt_item_ref(node, item);
	child[1] = xt_item_last_field(node, item);
}

/* One field of all entries after the other, so that its description stays in registers.
 */
void
xt_node_read_entries(const XtNode *restrict node, const uint8_t *positions, int count,
					 uint64_t *restrict words, XtPayload *restrict payloads)
{
	size_t stride = (size_t) node->naxes + 1;
	XtItem items[XT_GROUP_SIZE];

	assert(count <= XT_GROUP_SIZE);
	for (int i = 0; i < count; i++)
		items[i] = xt_node_item(node, positions[i]);
	for (int axis = 0; axis < node->naxes; axis++)
	{
		XtNodeAxis description = node->axes[axis];

		for (int i = 0; i < count; i++)
		{
			uint64_t low;
			uint64_t high;

			xt_item_sides(&description, items[i], &low, &high);
			words[i * stride + axis] = xt_sides_word(description.kind, low, high);
		}
	}
	for (int i = 0; i < count; i++)
		payloads[i] =
			xt_node_payload(node, positions[i], &words[i * stride + node->naxes]);
}

XtStatus
xt_node_decode(const XtNode *node, const XtTombstones *tombstones, XtBatch *batch)
{
	const uint8_t *group = NULL;

	assert(batch->children == (node->level > 0) && batch->shape->naxes == node->naxes);
	XT_TRY(xt_batch_reserve(batch, node->count));
	for (int i = 0; i < node->count; i++)
	{
		uint64_t *record = xt_batch_at(batch, batch->count);
		XtItem item;

		if (i % XT_GROUP_SIZE == 0)
			group = xt_node_group(node, i / XT_GROUP_SIZE);
		item = xt_group_item(node, group, i % XT_GROUP_SIZE);
		if (batch->children)
			decode_child(node, item, record);
		else if (xt_is_dead(tombstones, i))
			continue;
		else
			xt_item_entry(node, item, record);
		if (!batch->children && batch->shape->has_payload)
		{
			uint64_t room;
			XtPayload payload = xt_node_payload(node, i, &room);

			record[node->naxes + 1] = xt_payload_word(batch->payloads.size, &payload);
			XT_TRY(xt_bytes_append(batch->platform, &batch->payloads, payload.data,
								   payload.size));
		}
		xt_batch_set_count(batch, batch->count + 1);
	}
	return XT_OK;
}

void
xt_node_as_child(const XtNode *node, XtNodeId id, uint64_t *child)
{
	for (int i = 0; i < node->naxes; i++, child += 2)
	{
		child[0] = node->axes[i].base;
		child[1] = node->axes[i].top;
	}
	child[0] = id;
	child[1] = 0;
}
