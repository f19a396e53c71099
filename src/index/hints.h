/*
 * hints.h
 *	  What scans learn about dead rows without changing the tree.
 *
 * A hint says that no snapshot can see the row of one entry.  It names the entry
 * by its leaf and its place there.  A leaf never changes, so a hint cannot come to
 * mean another entry; dead_rows.c makes new ones when the leaf is replaced.  Hints lie
 * in a shared table of xtree.hint_memory, are never logged, and may be lost at any time.
 */
#ifndef XT_HINTS_H
#define XT_HINTS_H

#include "storage/store.h"

/*
 * A leaf.  The store gives a node's id out again in time, so the key also has a
 * checksum of the leaf and its tombstones.  Equal live entries mean the same rows
 * unless VACUUM has come between.
 */
typedef struct XtHintKey
{
	uint64 owner; /* the incarnation of the index's registration; 0 for a run */
	uint64 issue; /* the count of vacuums over the checksum; or the run's serial */
	XtNodeId leaf;
} XtHintKey;

extern Size xt_hints_shmem_size(void);
extern void xt_hints_shmem_init(void);

/* A number for a new run, which no other has had since the server started. */
extern uint64 xt_hints_next_serial(void);

/* Add a bit for each of some entries of a leaf. */
extern void xt_hints_add(const XtHintKey *key, const XtTombstones *dead);

/* Get a bit for each entry of a leaf that is hinted dead; false if there is none. */
extern bool xt_hints_find(const XtHintKey *key, XtTombstones *dead);

/*
 * A counter that moves whenever VACUUM, or its replay, removes entries from a
 * store; and sometimes when it does from another.  Both calls are barriers.
 */
extern uint64 xt_vacuum_clock(XtStoreId store);
extern void xt_vacuum_clock_advance(XtStoreId store);

#endif
