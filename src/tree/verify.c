/*
 * verify.c
 *	  Checking a tree's structure against itself.
 */
#include <float.h>
#include <inttypes.h>

#include "tree/filter.h"
#include "tree/tree.h"

typedef struct Verify
{
	const XtTree *tree;
	XtTreeRoot counted;
	uint64_t objects;
} Verify;

static XtStatus
fault(XtNodeId id, const char *what)
{
	return xt_fail(XT_CORRUPT, 0, "node %" PRIu64 " %s", id, what);
}

static bool
is_finite_span(const XtNodeAxis *axis)
{
	return axis->base >= xt_float_coordinate(-FLT_MAX) &&
		   axis->top <= xt_float_coordinate(FLT_MAX);
}

/* Each entry lies in its group's box, and together they fill the node's. */
static XtStatus
verify_axis(const XtShape *shape, XtNodeId id, const XtNode *node, int axis_number)
{
	const XtNodeAxis *axis = &node->axes[axis_number];
	const uint8_t *boxes =
		xt_node_boxes(node, 0) + (size_t) 2 * axis_number * xt_node_box_stride(node);
	const uint16_t *lows = (const uint16_t *) boxes;
	const uint16_t *highs = (const uint16_t *) (boxes + xt_node_box_stride(node));
	uint64_t base = UINT64_MAX;
	uint64_t top = 0;

	if (axis->kind != shape->kind[axis_number] ||
		(axis->kind == XT_AXIS_SPAN && !is_finite_span(axis)))
		return fault(id, "has an axis of the wrong kind");
	for (int i = 0; i < node->count; i++)
	{
		uint64_t low;
		uint64_t high;

		xt_item_sides(axis, xt_node_item(node, i), &low, &high);
		if (low > high)
			return fault(id, "has an entry that ends before it starts");
		if (axis->mode != XT_MODE_CONSTANT &&
			((low - axis->base) >> axis->shift < lows[i / XT_GROUP_SIZE] ||
			 (high - axis->base) >> axis->shift > highs[i / XT_GROUP_SIZE]))
			return fault(id, "has an entry outside its group's box");
		base = XT_MIN(base, low);
		top = XT_MAX(top, high);
	}
	if (base != axis->base || top != axis->top)
		return fault(id, "has a box that is not that of its entries");
	return XT_OK;
}

static XtStatus
verify_child(const XtTree *tree, XtNodeId id, const XtNode *node, int position)
{
	XtItem item = xt_node_item(node, position);
	uint64_t recorded[XT_MAX_CHILD_WORDS];
	uint64_t actual[XT_MAX_CHILD_WORDS];
	XtNodeRef child;

	for (size_t i = 0; i < node->naxes; i++)
		xt_item_sides(&node->axes[i], item, &recorded[2 * i], &recorded[2 * i + 1]);
	XT_TRY(xt_tree_read(tree, xt_item_ref(node, item), node->level - 1, &child));
	xt_node_as_child(child.node, XT_NO_NODE, actual);
	if (memcmp(recorded, actual, sizeof(uint64_t) * 2 * tree->shape->naxes) != 0)
		return fault(id, "has a wrong box for a child");
	return XT_OK;
}

static XtStatus
verify_node(void *context, XtNodeId id, int level)
{
	Verify *verify = context;
	const XtTree *tree = verify->tree;
	XtNodeRef ref;

	XT_TRY(xt_tree_read(tree, id, level, &ref));
	xt_tree_count_node(&verify->counted, ref, 1);
	verify->objects++;
	for (int i = 0; i < ref.node->naxes; i++)
		XT_TRY(verify_axis(tree->shape, id, ref.node, i));
	for (int i = level == 0 ? ref.node->count : 0; i < XT_TOMBSTONE_BITS; i++)
		if (xt_is_dead(ref.tombstones, i))
			return fault(id, "has a tombstone without an entry");
	for (int i = 0; i < ref.node->count; i++)
	{
		uint64_t room;
		XtPayload payload = xt_node_payload(ref.node, i, &room);

		if (level > 0)
			XT_TRY(verify_child(tree, id, ref.node, i));
		else if (payload.external)
		{
			XT_TRY(xt_tree_fetch_payload(tree, &payload));
			verify->objects++;
		}
		else
			continue;
		XT_TRY(xt_tree_read(tree, id, level, &ref));
	}
	return XT_OK;
}

XtStatus
xt_tree_verify(const XtTree *tree, XtPlatform *platform, uint64_t *objects)
{
	Verify verify = {.tree = tree};

	XT_TRY(xt_tree_walk(tree, platform, 0, verify_node, &verify));
	if (tree->root.id != XT_NO_NODE)
	{
		verify.counted.id = tree->root.id;
		verify.counted.height = tree->root.height;
	}
	if (memcmp(&verify.counted, &tree->root, sizeof(XtTreeRoot)) != 0)
		return xt_fail(XT_CORRUPT, 0,
					   "a tree has %" PRIu64 " entries in %" PRIu64
					   " leaves, which is not what its root says",
					   verify.counted.entries, verify.counted.leaves);
	*objects += verify.objects;
	return XT_OK;
}
