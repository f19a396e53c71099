/*
 * vacuum.c
 *	  Removing dead entries from a tree.
 */
#include "tree/rewrite.h"
#include "tree/update.h"

typedef struct Vacuum
{
	XtRewrite rewrite;
	XtDeadTest is_dead;
	void *context;
	XtBatch survivors;
} Vacuum;

/* Replace a leaf with one of the entries that are not dead, if there are any. */
static XtStatus
rewrite_leaf(Vacuum *vacuum, XtNodeId id, XtNodeRef ref, const XtTombstones *dead,
			 XtBatch *out)
{
	XtWriter *writer = vacuum->rewrite.writer;
	XtBatch *survivors = &vacuum->survivors;

	xt_batch_clear(survivors);
	XT_TRY(xt_node_decode(ref.node, dead, survivors));
	for (int i = 0; i < ref.node->count; i++)
		if (xt_is_dead(dead, i) && !xt_is_dead(ref.tombstones, i))
			XT_TRY(xt_writer_drop_payload(writer, ref.node, i));
	XT_TRY(xt_writer_take(writer, id, 0, NULL));
	if (survivors->count == 0)
		return XT_OK;
	XT_TRY(xt_writer_encode_leaf(writer, survivors, xt_batch_records(survivors)));
	return xt_writer_put(writer, (const XtNode *) writer->node.data, out);
}

static XtStatus
visit(XtRewrite *rewrite, XtNodeId id, int level, XtRecords entries, XtBatch *out,
	  bool *changed)
{
	Vacuum *vacuum = (Vacuum *) rewrite;
	XtWriter *writer = rewrite->writer;
	XtTombstones dead = {0};
	int newly_dead = 0;
	XtNodeRef ref;

	if (level > 0)
		return xt_rewrite_directory(rewrite, id, level, entries, out, changed);
	XT_TRY(xt_tree_read(&writer->old, id, 0, &ref));
	if (ref.tombstones != NULL)
		dead = *ref.tombstones;
	for (int i = 0; i < ref.node->count; i++)
	{
		if (xt_is_dead(&dead, i) ||
			!vacuum->is_dead(vacuum->context,
							 xt_item_ref(ref.node, xt_node_item(ref.node, i))))
			continue;
		dead.words[i / 32] |= 1U << (i % 32);
		newly_dead++;
	}
	if (newly_dead == 0)
		return XT_OK;
	*changed = 2 * xt_count_dead(&dead) >= ref.node->count;
	if (*changed)
		return rewrite_leaf(vacuum, id, ref, &dead, out);
	writer->root.entries -= newly_dead;
	writer->root.dead += newly_dead;
	return xt_txn_set_tombstones(writer->txn, id, &dead);
}

XtStatus
xt_tree_vacuum(XtWriter *writer, XtDeadTest is_dead, void *context)
{
	Vacuum vacuum = {.rewrite = {writer, visit, false},
					 .is_dead = is_dead,
					 .context = context,
					 .survivors =
						 xt_batch_of_entries(writer->platform, writer->old.shape)};
	XtRecords none = xt_batch_records(&vacuum.survivors);
	XtStatus status;

	if (writer->old.root.id == XT_NO_NODE)
		return XT_OK;
	XT_TRY(xt_rewrite_fit_scale(writer, none));
	status = xt_rewrite_tree(&vacuum.rewrite, none);
	xt_batch_free(&vacuum.survivors);
	return status;
}
