/*
 * pack.h
 *	  Bulk load: cutting entries into leaves, and assembling leaves into a tree.
 *
 * The cuts form a binary tree, which is told in postfix: each leaf as it is
 * made, and a join when both sides of a cut are done.  So the two halves of
 * the work can run in different processes.
 */
#ifndef XT_PACK_H
#define XT_PACK_H

#include "tree/partition.h"
#include "tree/writer.h"

typedef struct XtLeafSink XtLeafSink;

struct XtLeafSink
{
	XtStatus (*leaf)(XtLeafSink *self, const XtNode *leaf);

	/* The last two parts were cut along this axis, or XT_NO_AXIS. */
	XtStatus (*join)(XtLeafSink *self, int axis);
};

/* Tell a sink one part, made of a batch that is not empty.  The batch is spoilt. */
extern XtStatus xt_pack(XtWriter *writer, XtBatch *batch, size_t leaf_size,
						XtLeafSink *sink);

/* The sink that adds the leaves to a tree, and directory nodes over them. */
typedef struct XtAssembler
{
	XtLeafSink sink;
	XtWriter *writer;
	int top_level;    /* no node is made above this */
	XtBatch children; /* the nodes that have no parent yet */
	XtBytes parts;    /* which of them belong together */
} XtAssembler;

extern void xt_assembler_init(XtAssembler *assembler, XtWriter *writer, int top_level);
extern void xt_assembler_free(XtAssembler *assembler);

/* After one whole part or none: add its top nodes to a batch, and start anew. */
extern XtStatus xt_assembler_collect(XtAssembler *assembler, XtBatch *children);

/* After one whole part or none: make it the writer's tree. */
extern XtStatus xt_assembler_make_root(XtAssembler *assembler);

#endif
