/*
 * index.h
 *	  What a backend keeps about an index from one transaction to the next.
 */
#ifndef XT_INDEX_H
#define XT_INDEX_H

#include "nodes/pg_list.h"

#include "compat.h"
#include "index/layout.h"
#include "index/registry.h"

typedef struct XtIndex
{
	XtStoreId id;
	RelFileLocator file;
	Oid oid;
	Oid first_file;           /* as in the metapage */
	SubTransactionId creator; /* if this transaction has created the index */
	uint32 format;            /* the metapage's version */
	MemoryContext context;
	XtLayout layout;
	XtStore *store;
	int read_method;         /* with which the store was opened */
	XtStore *spare_store;    /* opened with the other method, or NULL */
	TimestampTz spare_since; /* when the method last changed */
	int readers;             /* how many are open */
	XtRegistrationRef registration;
	bool suspect;  /* the relation has been invalidated since it was last used */
	bool building; /* it lacks the entries of some rows yet */

	/* Where the metapage and a page of the journal were last found. */
	Buffer recent_metapage;
	Buffer recent_page;

	/* For the planner: each column's xt_tree_survey(), and the index's size by then. */
	double straddling[XT_MAX_COLUMNS];
	double surveyed_leaves;

	List *private_runs;        /* the end of the inbox, beyond the shared runs */
	TimestampTz no_room_until; /* the arena was full; do not ask it before this */
} XtIndex;

extern void xt_index_init(void);

/*
 * The state of an open index with storage.  It is valid while it has a reader.
 * Without one it is valid until the transaction ends, or the index is dropped or
 * gets other storage.  If its layout is not settled, it may also go when another
 * index is opened after a later call has replaced it.
 */
extern XtIndex *xt_index_get(Relation rel);

/* The same, but NULL if the index's file is empty, as it is before a build. */
extern XtIndex *xt_index_find(Relation rel);

/* The index is being dropped, or built anew, perhaps in the same file. */
extern void xt_index_forget(Relation rel);

/* Called when a transaction has ended and its readers are closed. */
extern void xt_index_free_unused(void);

static inline XtRegistration *
xt_index_registration(XtIndex *index)
{
	return xt_registry_find(&index->registration, index->id, index->oid);
}

static inline XtSetback *
xt_index_setback(XtIndex *index, XtWork work)
{
	return &xt_index_registration(index)->setbacks[work];
}

/* Pin, lock and check the metapage. */
extern Buffer xt_index_lock_metapage(Relation rel, XtIndex *index, int mode);

/* The metapage's state at this moment. */
extern XtState xt_index_state(Relation rel, XtIndex *index);

/* Raise an error if old_snapshot_threshold may have cost a snapshot some entries. */
extern void xt_index_test_snapshot(Relation rel, XtIndex *index, Snapshot snapshot);

extern void xt_index_drop_private_runs(XtIndex *index);

#endif
