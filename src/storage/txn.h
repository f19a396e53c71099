/*
 * txn.h
 *	  The insides of a transaction, for the files that carry it out.
 */
#ifndef XT_TXN_H
#define XT_TXN_H

#include "storage/allocator.h"
#include "storage/view.h"

/* All that it owns hangs from here at any time, since a longjmp may end it. */
struct XtTxn
{
	XtStore *store;
	XtView *base; /* an empty one, of epoch 0, if this creates the store */

	/* The new epoch. */
	XtSuperblock superblock;
	XtManifest manifest;
	XtObjectTable table;
	XtBytes deltas; /* encoded; given up once past XT_MAX_LOG_BYTES */

	XtAllocator allocator;
	XtOutput output;
	XtEpoch reclaimed; /* the latest retirement that it frees */
	bool checkpoint_requested;
	bool writing;   /* it may have changed a file */
	bool unusable;  /* a step failed or was left halfway, or it has committed */
	bool committed; /* the new epoch is durable */

	/* Compaction. */
	XtBytes chosen; /* of bool, by segment position */
	XtSegmentReader source;
	uint64_t bytes_moved;
	uint64_t max_bytes_moved;
};

/*
 * Bracket each step that changes the transaction.  A step that does not get to
 * its end, by error or longjmp, leaves nothing to be done but abort.
 */
extern XtStatus xt_txn_enter(XtTxn *txn);
extern XtStatus xt_txn_leave(XtTxn *txn);

/* Change the new epoch's table, and log the change. */
extern XtStatus xt_txn_apply(XtTxn *txn, const XtDelta *delta);

/* Find room for an object of locator->size bytes, write it, and note the place in the
 * locator. */
extern XtStatus xt_txn_write_object(XtTxn *txn, XtObjectKind kind, const void *data,
									bool use_holes, XtLocator *locator);

#endif
