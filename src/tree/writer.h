/*
 * writer.h
 *	  Making the next version of a tree, in a transaction or in an image.
 *
 * Nothing is changed in place.  A writer reads the old version, adds nodes,
 * retires those that they replace, and keeps the new version's root.
 */
#ifndef XT_WRITER_H
#define XT_WRITER_H

#include "tree/scale.h"
#include "tree/tree.h"

typedef struct XtTuning
{
	int fillfactor;     /* percent of a leaf that a bulk load fills */
	double max_overlap; /* halves that overlap more are kept as a supernode */
} XtTuning;

/* Appends a node to an image that is not in memory, and gives the node's offset there. */
typedef uint64_t (*XtNodePlacer)(void *context, const XtNode *node);

typedef struct XtWriter
{
	XtPlatform *platform; /* for working memory and scratch files */
	XtTree old;
	XtCopies copies;    /* through which all of the old version is read */
	XtTxn *txn;         /* where new nodes go, or NULL */
	XtBytes *image;     /* without a txn, where they go; then none is retired */
	XtNodePlacer place; /* or this takes them, if the caller has set it */
	void *place_context;
	XtTuning tuning;
	XtScale scale;   /* fitted by each operation before it places anything */
	XtTreeRoot root; /* of the new version */
	XtBytes node;    /* the node being encoded */
} XtWriter;

/*
 * Start the next version of old, which gives the shape even if it is empty.  Give
 * txn or image, or set place; with none, the writer can encode leaves but add no node.
 */
extern void xt_writer_init(XtWriter *writer, XtPlatform *platform, const XtTree *old,
						   XtTxn *txn, XtBytes *image, XtTuning tuning);
extern void xt_writer_free(XtWriter *writer);

/* The entries that a bulk load puts in a leaf: whole groups. */
extern size_t xt_writer_leaf_size(const XtWriter *writer);

/*
 * Order some entries into groups, and encode them as a leaf in writer->node.  In a
 * transaction, long payloads go into value objects.
 */
extern XtStatus xt_writer_encode_leaf(XtWriter *writer, XtBatch *batch,
									  XtRecords entries);

/* Add an encoded node to the tree, and a child record for it to a batch. */
extern XtStatus xt_writer_put(XtWriter *writer, const XtNode *node, XtBatch *children);

/* Add a directory node over some children, and fill a child record for it. */
extern XtStatus xt_writer_put_directory(XtWriter *writer, XtRecords children, int level,
										bool grown, uint64_t *child);

/*
 * Retire a node of the old version, and add its children or live entries to a
 * batch, unless that is NULL.  The value objects of dead entries go with it.
 */
extern XtStatus xt_writer_take(XtWriter *writer, XtNodeId id, int level, XtBatch *batch);

/* Make the root from the nodes of a level, of which there may be one or none. */
extern XtStatus xt_writer_set_root(XtWriter *writer, XtBatch *children, int level);

/* Add axes to the split history of some children. */
extern void xt_add_history(XtRecords children, uint64_t history);

static inline uint64_t
xt_axis_history(int axis)
{
	return axis < 0 ? 0 : UINT64_C(1) << (axis % XT_HISTORY_BITS);
}

static inline XtNodeId
xt_child_id(const XtShape *shape, const uint64_t *child)
{
	return child[(size_t) 2 * shape->naxes];
}

static inline uint64_t
xt_child_history(const XtShape *shape, const uint64_t *child)
{
	return child[(size_t) 2 * shape->naxes + 1];
}

/* Retire the value object of a leaf's entry, if it has one. */
extern XtStatus xt_writer_drop_payload(XtWriter *writer, const XtNode *leaf,
									   int position);

#endif
