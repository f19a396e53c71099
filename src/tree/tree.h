/*
 * tree.h
 *	  One version of a tree, and reading its nodes.
 *
 * The nodes are in a view of the store, or in an image: one block of memory
 * that holds whole trees and can be copied anywhere.  No pointer to a node is
 * kept across the reading of another, since the store may be reading through
 * a cache.
 */
#ifndef XT_TREE_H
#define XT_TREE_H

#include <assert.h>

#include "storage/seal.h"
#include "tree/node.h"

/* The root and the counts of a tree; all zero for an empty one. */
typedef struct XtTreeRoot
{
	XtNodeId id;
	uint64_t height;
	uint64_t entries; /* live ones */
	uint64_t dead;    /* entries under a tombstone */
	uint64_t leaves;
	uint64_t directories;
	uint32_t supernodes;
	uint32_t grown;      /* supernodes marked XT_NODE_GROWN */
	uint64_t heap_pages; /* summed over the leaves */
} XtTreeRoot;

_Static_assert(sizeof(XtTreeRoot) == sizeof(XtStoreRoot), "it is committed as one");

typedef struct XtTree
{
	const XtShape *shape;
	XtView *view;         /* where the nodes are, or NULL */
	const uint8_t *image; /* without a view: a node's id is 1 + its offset here */
	XtTreeRoot root;
	XtCopies *copies; /* if set, a view's objects are read as verified copies */
	XtSeal *seal;     /* set if the image is a mapped file */
} XtTree;

/* Nodes in an image start on a cache line. */
#define XT_IMAGE_ALIGNMENT 64

/* A node with its tombstones. */
typedef struct XtNodeRef
{
	const XtNode *node;
	const XtTombstones *tombstones;
} XtNodeRef;

/* Fail with XT_CORRUPT for an object that is not of the kind or level expected. */
extern XtStatus xt_tree_misplaced(const XtTree *tree, XtNodeId id);

/* Verify a node of an image that has a seal. */
extern XtStatus xt_tree_verify_sealed(const XtTree *tree, const XtNode *node);

extern XtStatus xt_tree_find_unreadable(const XtTree *tree);

/* As xt_view_readable(): call this between using a node and acting on the result. */
static inline XtStatus
xt_tree_readable(const XtTree *tree)
{
	return xt_any_mapping_unreadable() ? xt_tree_find_unreadable(tree) : XT_OK;
}

/* Read any object of a tree that is in a view. */
static inline XtStatus
xt_tree_read_object(const XtTree *tree, XtNodeId id, XtObject *object)
{
	return tree->copies != NULL ? xt_view_read_copy(tree->view, id, tree->copies, object)
								: xt_view_read(tree->view, id, object);
}

/* Read a node, until the next read; XT_CORRUPT if it is not of this level and shape. */
static inline XtStatus
xt_tree_read(const XtTree *tree, XtNodeId id, int level, XtNodeRef *ref)
{
	XtObject object;

	if (tree->view == NULL)
	{
		*ref = (XtNodeRef) {(const XtNode *) (tree->image + id - 1), NULL};
		if (tree->seal != NULL)
			return xt_tree_verify_sealed(tree, ref->node);
		assert(tree->image != NULL && id % XT_IMAGE_ALIGNMENT == 1);
		return XT_OK;
	}
	XT_TRY(xt_tree_read_object(tree, id, &object));
	*ref = (XtNodeRef) {(const XtNode *) object.data, object.tombstones};
	if (__builtin_expect(object.kind == XT_OBJECT_VALUE || ref->node->level != level ||
							 ref->node->naxes != tree->shape->naxes,
						 0))
		return xt_tree_misplaced(tree, id);
	return XT_OK;
}

static inline void
xt_tree_prefetch(const XtTree *tree, XtNodeId id)
{
	if (tree->view != NULL)
		xt_view_prefetch(tree->view, id);
	else
		xt_prefetch_object(tree->image + id - 1);
}

static inline int
xt_tree_root_level(const XtTree *tree)
{
	return (int) (tree->root.height - 1);
}

/* Lets the caller of a search name entries to leave out, as if they had tombstones. */
typedef struct XtMask
{
	/* Set a bit for each such entry of a leaf, or return false.  May be NULL. */
	bool (*find)(void *context, const XtTree *tree, XtNodeId leaf, XtTombstones *hidden);
	void *context;
	bool found;          /* for the leaf last looked up */
	XtTombstones hidden; /* likewise */
} XtMask;

/*
 * Look a leaf up.  Returns a bit for each group that may have entries left.  With
 * none, the leaf need not be read.
 */
static inline uint32_t
xt_mask_look_up(XtMask *mask, const XtTree *tree, XtNodeId leaf)
{
	uint32_t groups = 0;

	mask->found =
		mask->find != NULL && mask->find(mask->context, tree, leaf, &mask->hidden);
	if (__builtin_expect(!mask->found, 1))
		return UINT32_MAX;
	for (int group = 0; group < XT_LEAF_CAPACITY / XT_GROUP_SIZE; group++)
		groups |= (uint32_t) (mask->hidden.words[group] != UINT32_MAX) << group;
	return groups;
}

/* The tombstones of the leaf last looked up, with its hidden entries. */
static inline const XtTombstones *
xt_mask_apply(XtMask *mask, const XtTombstones *tombstones)
{
	if (__builtin_expect(!mask->found, 1))
		return tombstones;
	for (int i = 0; tombstones != NULL && i < XT_TOMBSTONE_BITS / 32; i++)
		mask->hidden.words[i] |= tombstones->words[i];
	return &mask->hidden;
}

/* Replace an external payload with its bytes.  That read invalidates node pointers. */
extern XtStatus xt_tree_fetch_payload(const XtTree *tree, XtPayload *payload);

/*
 * The entry at a position of a leaf and, unless payload is NULL, its payload's bytes.
 * words has XT_MAX_ENTRY_WORDS, and a short payload may lie there.
 */
extern XtStatus xt_tree_read_entry(const XtTree *tree, XtNodeId leaf, int position,
								   uint64_t *words, XtPayload *payload);

/*
 * The axes and payloads of up to XT_GROUP_SIZE entries of a leaf, which is quicker than
 * one by one.  Each takes naxes + 1 of the words, of which the last is room for a short
 * payload.  Payloads may be external, and last until the next read.
 */
extern XtStatus xt_tree_read_entries(const XtTree *tree, XtNodeId leaf,
									 const uint8_t *positions, int count, uint64_t *words,
									 XtPayload *payloads);

/* Add a node's live entries or its children to a batch. */
extern XtStatus xt_tree_decode(const XtTree *tree, XtNodeId id, int level,
							   XtBatch *batch);

/* Count a node into (sign 1) or out of (sign -1) a tree's figures. */
extern void xt_tree_count_node(XtTreeRoot *root, XtNodeRef ref, int sign);

typedef XtStatus (*XtVisitor)(void *context, XtNodeId id, int level);

/* Visit a node and those below it down to level lowest, each before its children. */
extern XtStatus xt_tree_walk_from(const XtTree *tree, XtPlatform *platform, XtNodeId id,
								  int level, int lowest, XtVisitor visit, void *context);

/* Walk from the root down to level lowest; an empty tree has nothing to visit. */
extern XtStatus xt_tree_walk(const XtTree *tree, XtPlatform *platform, int lowest,
							 XtVisitor visit, void *context);

/*
 * Check every box, group box and count against what lies below it.  Adds to
 * *objects the nodes and value objects that the tree reaches.
 */
extern XtStatus xt_tree_verify(const XtTree *tree, XtPlatform *platform,
							   uint64_t *objects);

#endif
