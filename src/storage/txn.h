/*
 * txn.h
 *	  The insides of a transaction, for the files that carry it out.
 */
#ifndef XT_TXN_H
#define XT_TXN_H

#include "storage/allocator.h"
#include "storage/view.h"

/* All that a transaction owns is reachable from here, so an abort can free it. */
struct XtTxn
{
	XtStore *store;
	XtView *base; /* an empty view, of epoch 0, when creating the store */

	/* The new epoch. */
	XtSuperblock superblock;
	XtManifest manifest;
	XtObjectTable table;
	XtBytes deltas; /* encoded; no more are added once past XT_MAX_LOG_BYTES */

	XtAllocator allocator;
	XtOutput output;
	XtEpoch reclaimed; /* the latest epoch whose retired places were freed */
	bool checkpoint_requested;
	bool writing;   /* a file may have been changed */
	bool unusable;  /* a step is under way or failed, or the commit has begun */
	bool committed; /* the new epoch is durable */

	/* Compaction. */
	XtBytes chosen; /* of bool, by segment position */
	XtSegmentReader source;
	uint64_t bytes_moved;
	uint64_t max_bytes_moved;
};

/*
 * Call these before and after each step that changes the transaction.  If a step
 * ends early, by error or longjmp, every later xt_txn_enter() fails, and the caller
 * can only abort.
 */
extern XtStatus xt_txn_enter(XtTxn *txn);
extern XtStatus xt_txn_leave(XtTxn *txn);

/* Change the new epoch's table, and log the change. */
extern XtStatus xt_txn_apply(XtTxn *txn, const XtDelta *delta);

/* Take a place for locator->size bytes, note it in *locator, and queue the write. */
extern XtStatus xt_txn_write_object(XtTxn *txn, XtObjectKind kind, const void *data,
									bool use_holes, XtLocator *locator);

#endif
