/*
 * writer.c
 *	  Adding nodes to the next version of a tree, and retiring those of the last.
 */
#include "tree/writer.h"

#include <assert.h>

#include "tree/partition.h"
#include "tree/split.h"

void
xt_writer_init(XtWriter *writer, XtPlatform *platform, const XtTree *old, XtTxn *txn,
			   XtBytes *image, XtTuning tuning)
{
	assert(txn == NULL || image == NULL);
	assert(tuning.fillfactor <= 100);
	writer->platform = platform;
	writer->old = *old;
	writer->copies = (XtCopies) {.platform = platform};
	writer->old.copies = &writer->copies;
	writer->txn = txn;
	writer->image = image;
	writer->place = NULL;
	writer->tuning = tuning;
	writer->root = old->root;
	writer->node = (XtBytes) {0};
	xt_scale_fit(&writer->scale, (XtRecords) {.shape = old->shape});
}

void
xt_writer_free(XtWriter *writer)
{
	xt_bytes_free(writer->platform, &writer->node);
	xt_copies_free(&writer->copies);
}

size_t
xt_writer_leaf_size(const XtWriter *writer)
{
	int groups =
		(writer->tuning.fillfactor * (XT_LEAF_CAPACITY / XT_GROUP_SIZE) + 50) / 100;

	return (size_t) XT_MAX(groups, 1) * XT_GROUP_SIZE;
}

/* Put each long payload in a value object, and leave its id in its place. */
static XtStatus
move_payloads_out(XtWriter *writer, XtBatch *batch, XtRecords entries)
{
	for (size_t i = 0; i < entries.count; i++)
	{
		uint64_t *entry = xt_record_at(entries, i);
		XtPayload payload = xt_batch_payload(batch, entry);
		XtNodeId id;
		size_t offset;

		if (payload.size <= XT_INLINE_PAYLOAD_SIZE)
			continue;
		XT_TRY(xt_txn_put(writer->txn, XT_OBJECT_VALUE, payload.data, payload.size, &id));
		offset = payload.data - (const uint8_t *) batch->payloads.data;
		memcpy(xt_bytes_at(&batch->payloads, offset), &id, sizeof(id));
		entry[entries.shape->naxes + 1] =
			xt_payload_word(offset, &(XtPayload) {.size = sizeof(id), .external = true});
	}
	return XT_OK;
}

XtStatus
xt_writer_encode_leaf(XtWriter *writer, XtBatch *batch, XtRecords entries)
{
	xt_arrange_groups(&writer->scale, entries);
	if (writer->txn != NULL && entries.shape->has_payload)
		XT_TRY(move_payloads_out(writer, batch, entries));
	return xt_node_encode(writer->platform, batch, entries, 0, 0, &writer->node);
}

static XtStatus
put_node(XtWriter *writer, const XtNode *node, uint64_t *child)
{
	XtNodeId id;

	assert(writer->txn != NULL || writer->image != NULL || writer->place != NULL);
	if (writer->txn != NULL)
		XT_TRY(xt_txn_put(writer->txn,
						  node->level == 0 ? XT_OBJECT_LEAF : XT_OBJECT_DIRECTORY, node,
						  node->size, &id));
	else if (writer->place != NULL)
		id = writer->place(writer->place_context, node) + 1;
	else
	{
		static const uint8_t padding[XT_IMAGE_ALIGNMENT];
		XtBytes *image = writer->image;

		XT_TRY(xt_bytes_append(writer->platform, image, padding,
							   -image->size % XT_IMAGE_ALIGNMENT));
		id = image->size + 1;
		XT_TRY(xt_bytes_append(writer->platform, image, node, node->size));
	}
	xt_tree_count_node(&writer->root, (XtNodeRef) {node, NULL}, 1);
	xt_node_as_child(node, id, child);
	return XT_OK;
}

XtStatus
xt_writer_put(XtWriter *writer, const XtNode *node, XtBatch *children)
{
	XT_TRY(xt_batch_reserve(children, 1));
	XT_TRY(put_node(writer, node, xt_batch_at(children, children->count)));
	xt_batch_set_count(children, children->count + 1);
	return XT_OK;
}

XtStatus
xt_writer_put_directory(XtWriter *writer, XtRecords children, int level, bool grown,
						uint64_t *child)
{
	int flags = grown && children.count > XT_DIRECTORY_CAPACITY ? XT_NODE_GROWN : 0;

	if (level >= XT_MAX_HEIGHT)
		return xt_fail(XT_LIMIT, 0, "the tree would be higher than %d", XT_MAX_HEIGHT);
	xt_arrange_groups(&writer->scale, children);
	XT_TRY(xt_node_encode(writer->platform, NULL, children, level, flags, &writer->node));
	return put_node(writer, (const XtNode *) writer->node.data, child);
}

XtStatus
xt_writer_drop_payload(XtWriter *writer, const XtNode *leaf, int position)
{
	uint64_t room;
	XtPayload payload = xt_node_payload(leaf, position, &room);

	return payload.external ? xt_txn_retire(writer->txn, xt_payload_id(&payload)) : XT_OK;
}

XtStatus
xt_writer_take(XtWriter *writer, XtNodeId id, int level, XtBatch *batch)
{
	XtNodeRef ref;

	assert(writer->txn != NULL);
	XT_TRY(xt_tree_read(&writer->old, id, level, &ref));
	if (batch != NULL)
		XT_TRY(xt_node_decode(ref.node, ref.tombstones, batch));
	xt_tree_count_node(&writer->root, ref, -1);
	if (level == 0 && ref.tombstones != NULL && (ref.node->flags & XT_NODE_RAGGED))
		for (int i = 0; i < ref.node->count; i++)
			if (xt_is_dead(ref.tombstones, i))
				XT_TRY(xt_writer_drop_payload(writer, ref.node, i));
	return xt_txn_retire(writer->txn, id);
}

XtStatus
xt_writer_set_root(XtWriter *writer, XtBatch *children, int level)
{
	XtBatch parents;
	XtStatus status;

	if (children->count <= 1)
	{
		bool empty = children->count == 0;

		writer->root.id =
			empty ? XT_NO_NODE : xt_child_id(children->shape, xt_batch_at(children, 0));
		writer->root.height = empty ? 0 : level + 1;
		return XT_OK;
	}
	parents = xt_batch_of_children(writer->platform, children->shape);
	status = xt_split_directory(writer, xt_batch_records(children), level + 1,
								XT_DIRECTORY_CAPACITY, false, &parents);
	if (status == XT_OK)
		status = xt_writer_set_root(writer, &parents, level + 1);
	xt_batch_free(&parents);
	return status;
}

void
xt_add_history(XtRecords children, uint64_t history)
{
	assert(children.children);
	for (size_t i = 0; i < children.count; i++)
		xt_record_at(children, i)[xt_records_ref(children) + 1] |= history;
}
