/*
 * publish.h
 *	  Changing the base: the publisher's lock, and the order of a commit.
 */
#ifndef XT_PUBLISH_H
#define XT_PUBLISH_H

#include "cluster/files.h"
#include "index/reader.h"
#include "index/workspace.h"
#include "tree/writer.h"

/* One commit in the making. */
typedef struct XtPublisher
{
	Relation rel;
	XtReader *reader; /* of the base that it builds on */
	XtWorkspace workspace;
	Size memory; /* bytes that the change may use in the workspace */
	XtTxn *txn;  /* once begun */
	bool fresh_segments;
	XtDemand demand; /* the room that it has last asked for; see estimate.h */
	bool refused;    /* and has not got */

	/* What the change makes of the index; they start as in the base. */
	XtTreeRoot roots[XT_ROOTS];
	XtPosition merged;
	bool changed;  /* there is something to commit */
	bool vacuumed; /* entries were removed */
} XtPublisher;

typedef XtStatus (*XtChange)(XtPublisher *publisher, void *argument);

/*
 * Whether this transaction may commit to the index's store.  It may not after
 * ALTER INDEX SET TABLESPACE: a rollback would bring back the old metapage, and
 * the store must still have that page's epoch.
 */
extern bool xt_may_publish(Relation rel, const XtIndex *index);

/* Whether the relation's present file was made in this transaction. */
extern bool xt_storage_is_new(Relation rel);

/* Become the one process that may commit.  False if another is, and wait is false. */
extern bool xt_publisher_lock(XtIndex *index, bool wait);
extern void xt_publisher_unlock(XtIndex *index);

/*
 * Run a change under the lock, and commit and publish it if it has changed anything.
 * The outcome goes into the setback of this kind of work.  Callers whom nobody has
 * asked consult that first.  Autovacuum cannot leave its work out, so for it this
 * fails again, without trying, while the setback holds.
 */
extern XtStatus xt_publish(Relation rel, XtIndex *index, XtWork work, XtChange change,
						   void *argument);

extern XtFilesMode xt_publisher_files_mode(const XtPublisher *publisher);

/* No epoch before this one is pinned, here or on a standby with feedback. */
extern XtEpoch xt_publisher_horizon(const XtPublisher *publisher);

/*
 * For the change to call before it writes.  fresh_segments is for one that
 * rewrites most of the base.  If space is reclaimed, that counts as a change.
 */
extern XtStatus xt_publisher_begin(XtPublisher *publisher, bool fresh_segments);

extern XtTuning xt_tuning(Relation rel);

/* Makes the next version of one of the base's trees. */
typedef XtStatus (*XtTreeChange)(XtWriter *writer, XtRoot root, void *argument);

/* Once begun: give each tree in turn to a change, and take over what it makes. */
extern XtStatus xt_publisher_change_trees(XtPublisher *publisher, XtTreeChange change,
										  void *argument);

#endif
