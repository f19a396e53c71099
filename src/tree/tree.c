/*
 * tree.c
 *	  Reading and walking the nodes of a tree.
 */
#include "tree/tree.h"

#include <assert.h>
#include <inttypes.h>

static XtStatus
image_damaged(void)
{
	return xt_fail(
		XT_CORRUPT, 0,
		"a temporary file has changed or cannot be read; the next statement makes it anew");
}

XtStatus
xt_tree_find_unreadable(const XtTree *tree)
{
	if (tree->view != NULL)
		return xt_view_readable(tree->view);
	return tree->seal == NULL || xt_seal_is_whole(tree->seal) ? XT_OK : image_damaged();
}

XtStatus
xt_tree_verify_sealed(const XtTree *tree, const XtNode *node)
{
	return xt_seal_verify(tree->seal, node, sizeof(XtNode)) &&
				   xt_seal_verify(tree->seal, node, node->size)
			   ? XT_OK
			   : image_damaged();
}

XtStatus
xt_tree_misplaced(const XtTree *tree, XtNodeId id)
{
	XT_TRY(xt_tree_readable(tree));
	return xt_fail(XT_CORRUPT, 0, "object %" PRIu64 " is not what its parent says", id);
}

XtStatus
xt_tree_fetch_payload(const XtTree *tree, XtPayload *payload)
{
	XtObject object;
	XtNodeId id;

	if (!payload->external)
		return XT_OK;
	id = xt_payload_id(payload);
	XT_TRY(xt_tree_read_object(tree, id, &object));
	if (object.kind != XT_OBJECT_VALUE)
		return xt_tree_misplaced(tree, id);
	*payload = (XtPayload) {object.data, object.size, false};
	return XT_OK;
}

XtStatus
xt_tree_read_entry(const XtTree *tree, XtNodeId leaf, int position, uint64_t *words,
				   XtPayload *payload)
{
	XtNodeRef ref;

	XT_TRY(xt_tree_read(tree, leaf, 0, &ref));
	xt_item_entry(ref.node, xt_node_item(ref.node, position), words);
	if (payload != NULL)
	{
		*payload = xt_node_payload(ref.node, position, &words[ref.node->naxes + 1]);
		XT_TRY(xt_tree_fetch_payload(tree, payload));
	}
	return xt_tree_readable(tree);
}

XtStatus
xt_tree_read_entries(const XtTree *tree, XtNodeId leaf, const uint8_t *positions,
					 int count, uint64_t *words, XtPayload *payloads)
{
	XtNodeRef ref;

	XT_TRY(xt_tree_read(tree, leaf, 0, &ref));
	xt_node_read_entries(ref.node, positions, count, words, payloads);
	return xt_tree_readable(tree);
}

XtStatus
xt_tree_decode(const XtTree *tree, XtNodeId id, int level, XtBatch *batch)
{
	XtNodeRef ref;

	XT_TRY(xt_tree_read(tree, id, level, &ref));
	return xt_node_decode(ref.node, ref.tombstones, batch);
}

void
xt_tree_count_node(XtTreeRoot *root, XtNodeRef ref, int sign)
{
	const XtNode *node = ref.node;

	assert(sign == 1 || sign == -1);
	if (node->level == 0)
	{
		int dead = xt_count_dead(ref.tombstones);

		root->leaves += sign;
		root->entries += (int64_t) sign * (node->count - dead);
		root->dead += (int64_t) sign * dead;
		root->heap_pages += (int64_t) sign * node->heap_pages;
		return;
	}
	root->directories += sign;
	if (node->count > XT_DIRECTORY_CAPACITY)
		root->supernodes += sign;
	if (node->flags & XT_NODE_GROWN)
		root->grown += sign;
}

XtStatus
xt_tree_walk_from(const XtTree *tree, XtPlatform *platform, XtNodeId id, int level,
				  int lowest, XtVisitor visit, void *context)
{
	XtNodeRef ref;

	XT_TRY(platform->check_cancel(platform));
	XT_TRY(visit(context, id, level));
	XT_TRY(xt_tree_readable(tree));
	if (level <= lowest)
		return XT_OK;
	XT_TRY(xt_tree_read(tree, id, level, &ref));
	for (int i = 0; i < ref.node->count; i++)
	{
		XtNodeId child = xt_item_ref(ref.node, xt_node_item(ref.node, i));

		XT_TRY(
			xt_tree_walk_from(tree, platform, child, level - 1, lowest, visit, context));
		XT_TRY(xt_tree_read(tree, id, level, &ref));
	}
	return xt_tree_readable(tree);
}

XtStatus
xt_tree_walk(const XtTree *tree, XtPlatform *platform, int lowest, XtVisitor visit,
			 void *context)
{
	if (tree->root.id == XT_NO_NODE || xt_tree_root_level(tree) < lowest)
		return XT_OK;
	return xt_tree_walk_from(tree, platform, tree->root.id, xt_tree_root_level(tree),
							 lowest, visit, context);
}
