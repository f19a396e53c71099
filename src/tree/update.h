/*
 * update.h
 *	  The ways in which a writer changes a tree in the store.  Each starts from
 *	  the writer's old version, so a writer does only one of them.
 */
#ifndef XT_UPDATE_H
#define XT_UPDATE_H

#include "tree/spool.h"

/*
 * Add a batch of entries to the tree, copying the nodes that they reach.  The
 * batch's contents are undefined afterwards.
 */
extern XtStatus xt_tree_merge(XtWriter *writer, XtBatch *batch);

/* Bulk load the tree's live entries together with those of a spool. */
extern XtStatus xt_tree_rebuild(XtWriter *writer, XtSpool *spool);

/* Bulk load what is under each grown supernode.  Some may stay supernodes, unmarked. */
extern XtStatus xt_tree_repack(XtWriter *writer, size_t memory);

typedef bool (*XtDeadTest)(void *context, uint64_t ref);

/*
 * Ask about every live entry, and remove the dead: by tombstones, or by a new
 * leaf once half of it is dead.  Empty nodes are unlinked.
 */
extern XtStatus xt_tree_vacuum(XtWriter *writer, XtDeadTest is_dead, void *context);

#endif
