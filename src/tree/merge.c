/*
 * merge.c
 *	  Pushing a batch of entries down a tree.
 */
#include "tree/rewrite.h"
#include "tree/update.h"

typedef struct Merge
{
	XtRewrite rewrite;
	const XtBatch *batch;
	XtBatch leaf;          /* the entries of the leaf at hand, old and new */
	XtAssembler assembler; /* collects the leaves made of those entries */
} Merge;

static XtStatus
visit(XtRewrite *rewrite, XtNodeId id, int level, XtRecords entries, XtBatch *out,
	  bool *changed)
{
	Merge *merge = (Merge *) rewrite;
	XtWriter *writer = rewrite->writer;
	size_t leaf_size = XT_LEAF_CAPACITY;

	if (level > 0)
		return xt_rewrite_directory(rewrite, id, level, entries, out, changed);
	*changed = true;
	xt_batch_clear(&merge->leaf);
	XT_TRY(xt_writer_take(writer, id, 0, &merge->leaf));
	XT_TRY(xt_batch_add_records(&merge->leaf, merge->batch, entries));
	if (merge->leaf.count > XT_LEAF_CAPACITY)
		leaf_size = xt_writer_leaf_size(writer);
	XT_TRY(xt_pack(writer, &merge->leaf, leaf_size, &merge->assembler.sink));
	return xt_assembler_collect(&merge->assembler, out);
}

XtStatus
xt_tree_merge(XtWriter *writer, XtBatch *batch)
{
	Merge merge = {.rewrite = {writer, visit, true},
				   .batch = batch,
				   .leaf = xt_batch_of_entries(writer->platform, batch->shape)};
	bool empty = writer->old.root.id == XT_NO_NODE;
	XtStatus status;

	if (batch->count == 0)
		return XT_OK;
	XT_TRY(xt_rewrite_fit_scale(writer, xt_batch_records(batch)));
	xt_assembler_init(&merge.assembler, writer, empty ? XT_MAX_HEIGHT : 0);
	if (empty)
	{
		status =
			xt_pack(writer, batch, xt_writer_leaf_size(writer), &merge.assembler.sink);
		if (status == XT_OK)
			status = xt_assembler_make_root(&merge.assembler);
	}
	else
		status = xt_rewrite_tree(&merge.rewrite, xt_batch_records(batch));
	xt_assembler_free(&merge.assembler);
	xt_batch_free(&merge.leaf);
	return status;
}
