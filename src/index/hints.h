/*
 * hints.h
 *	  What scans learn about dead rows without touching the tree.
 *
 * A hint says that a heap position holds nothing that any snapshot can see.
 * That stays true until VACUUM has removed its entry, so hints are keyed by
 * the count of vacuums, and survive merges.  A rollback of SET TABLESPACE
 * removes entries too, with the file that had them, so that is in the key.
 * Hints lie in a small shared table, are never logged, and may be overwritten
 * at any time.
 */
#ifndef XT_HINTS_H
#define XT_HINTS_H

#include "storage/store.h"

typedef struct XtHintKey
{
	uint64 incarnation; /* of the index's registration in the registry */
	uint32 vacuums;     /* as the metapage said when the epoch was pinned */
	Oid file;           /* the index's relfilenode */
} XtHintKey;

extern Size xt_hints_shmem_size(void);
extern void xt_hints_shmem_init(void);

extern void xt_hint_add(const XtHintKey *key, uint64 ref);
extern bool xt_hint_says_dead(const XtHintKey *key, uint64 ref);

/*
 * A counter that moves whenever VACUUM, or its replay, removes entries from a
 * store; and sometimes when it does from another.  Both calls are barriers.
 */
extern uint64 xt_vacuum_clock(XtStoreId store);
extern void xt_vacuum_clock_advance(XtStoreId store);

#endif
