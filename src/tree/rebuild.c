/*
 * rebuild.c
 *	  Bulk loading anew what a tree holds: all of it, or what is under a supernode.
 */
#include "tree/rewrite.h"
#include "tree/update.h"

typedef struct Drain
{
	XtWriter *writer;
	XtSpool *spool;
} Drain;

typedef struct Repack
{
	XtRewrite rewrite;
	size_t memory;
} Repack;

/* Retire a node, and spool its entries if it is a leaf. */
static XtStatus
drain_node(void *context, XtNodeId id, int level)
{
	Drain *drain = context;

	XT_TRY(xt_spool_make_room(drain->spool));
	return xt_writer_take(drain->writer, id, level,
						  level == 0 ? &drain->spool->batch : NULL);
}

XtStatus
xt_tree_rebuild(XtWriter *writer, XtSpool *spool)
{
	Drain drain = {writer, spool};

	XT_TRY(xt_tree_walk(&writer->old, writer->platform, 0, drain_node, &drain));
	return xt_spool_load(spool, writer);
}

static XtStatus
reload_subtree(Repack *repack, XtNodeId id, int level, XtBatch *out)
{
	XtWriter *writer = repack->rewrite.writer;
	XtAssembler assembler;
	XtSpool spool;
	Drain drain = {writer, &spool};
	XtStatus status;

	xt_spool_init(&spool, writer->platform, writer->old.shape, repack->memory, 0);
	xt_assembler_init(&assembler, writer, level);
	status = xt_tree_walk_from(&writer->old, writer->platform, id, level, 0, drain_node,
							   &drain);
	if (status == XT_OK)
		status = xt_spool_pack(&spool, writer, &assembler.sink);
	if (status == XT_OK)
		status = xt_assembler_collect(&assembler, out);
	xt_assembler_free(&assembler);
	xt_spool_free(&spool);
	return status;
}

static XtStatus
visit(XtRewrite *rewrite, XtNodeId id, int level, XtRecords entries, XtBatch *out,
	  bool *changed)
{
	XtNodeRef ref;

	XT_TRY(xt_tree_read(&rewrite->writer->old, id, level, &ref));
	*changed = ref.node->flags & XT_NODE_GROWN;
	if (*changed)
		return reload_subtree((Repack *) rewrite, id, level, out);
	return level > 1 ? xt_rewrite_directory(rewrite, id, level, entries, out, changed)
					 : XT_OK;
}

XtStatus
xt_tree_repack(XtWriter *writer, size_t memory)
{
	Repack repack = {.rewrite = {writer, visit, false}, .memory = memory};
	XtRecords none = {.shape = writer->old.shape};

	if (writer->old.root.grown == 0)
		return XT_OK;
	XT_TRY(xt_rewrite_fit_scale(writer, none));
	return xt_rewrite_tree(&repack.rewrite, none);
}
