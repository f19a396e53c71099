/*
 * pack.h
 *	  Bulk load: cutting entries into leaves, and assembling leaves into a tree.
 *
 * The cuts form a binary tree, which is sent to a sink in postfix order: each
 * leaf as it is made, and a join when both sides of a cut are done.  A part is
 * one leaf, or two parts that were joined.  Since only leaves and joins pass
 * between them, cutting and assembling can be done by different processes.
 */
#ifndef XT_PACK_H
#define XT_PACK_H

#include "tree/partition.h"
#include "tree/writer.h"

typedef struct XtLeafSink XtLeafSink;

struct XtLeafSink
{
	XtStatus (*leaf)(XtLeafSink *self, const XtNode *leaf);

	/* Join the last two parts into one.  They were cut along this axis, or XT_NO_AXIS. */
	XtStatus (*join)(XtLeafSink *self, int axis);
};

/*
 * Cut a batch that is not empty into leaves of at most leaf_size entries, and send
 * them to a sink as one part.  The batch's contents are undefined afterwards.
 */
extern XtStatus xt_pack(XtWriter *writer, XtBatch *batch, size_t leaf_size,
						XtLeafSink *sink);

/* The sink that adds the leaves to a tree, and directory nodes over them. */
typedef struct XtAssembler
{
	XtLeafSink sink;
	XtWriter *writer;
	int top_level;    /* no node is made above this */
	XtBatch children; /* the nodes that have no parent yet */
	XtBytes parts;    /* the stack of parts, each a stretch of children */
} XtAssembler;

/* Start an assembler.  For a whole tree, top_level is XT_MAX_HEIGHT. */
extern void xt_assembler_init(XtAssembler *assembler, XtWriter *writer, int top_level);
extern void xt_assembler_free(XtAssembler *assembler);

/*
 * Add to a batch the nodes at top_level that cover all leaves sent so far, and start
 * anew.  Those leaves, if any, must have been joined into one part.
 */
extern XtStatus xt_assembler_collect(XtAssembler *assembler, XtBatch *children);

/* Make the leaves sent so far, if any, the writer's tree.  They must be one part. */
extern XtStatus xt_assembler_make_root(XtAssembler *assembler);

#endif
