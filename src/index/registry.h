/*
 * registry.h
 *	  What backends share about an index: its inbox and its counters.
 *
 * None of it is needed for a right answer.  The table has a fixed size, and an index
 * that has long gone unused gives its registration up to a new one.
 */
#ifndef XT_REGISTRY_H
#define XT_REGISTRY_H

#include "datatype/timestamp.h"
#include "storage/spin.h"

#include "compat.h"
#include "index/run.h"
#include "index/setback.h"

#define XT_REGISTRY_TRANCHE "xtree_registry"

/* Since the server started, or the registration was made. */
typedef struct XtCounters
{
	uint64 node_visits;
	uint64 merges;
	XtTxnStats commits;   /* summed */
	char last_error[160]; /* of a commit; it names files, never keys */
} XtCounters;

typedef struct XtRegistration
{
	slock_t mutex;      /* guards all but the fields that are marked as hints */
	uint64 incarnation; /* never repeats; 0 while the registration is free */
	Oid index_oid;      /* a hint, for the request to merge it */

	/* The inbox: runs that follow each other from a merged position on. */
	RelFileLocator file; /* of the journal; SET TABLESPACE makes a second one */
	uint64 merged;       /* no inbox that starts before this is taken */
	bool extending;      /* a reader is adding runs; a hint */
	int nruns;
	XtRun *runs[XT_SHARED_RUNS];

	uint64 journal_bytes; /* unmerged, as last reported */
	XtCounters counters;

	/* Hints. */
	TimestampTz last_used;
	TimestampTz waiting_since; /* of the oldest unmerged entry, or 0 */
	TimestampTz last_append;   /* that began a journal page or an inbox */
	TimestampTz rest_until;    /* no background compaction before this */
	TimestampTz last_commit;   /* or 0 */
	XtSetback setbacks[XT_WORK_KINDS];
	int false_pauses; /* merges in a row during which inserts resumed */
	bool pressed;     /* to be merged, since its journal was the largest */
	bool vacuuming;   /* VACUUM holds the publisher's lock */
	bool has_hints;   /* see hints.h */
} XtRegistration;

/* A backend's reference to a registration, which may since have gone to another index. */
typedef struct XtRegistrationRef
{
	XtRegistration *registration;
	uint64 incarnation;
} XtRegistrationRef;

extern Size xt_registry_shmem_size(void);
extern void xt_registry_shmem_init(void);

/* Make a reference, all zero at first, good for an index of the current database. */
extern XtRegistration *xt_registry_find(XtRegistrationRef *ref, XtStoreId store,
										Oid index_oid);

/* Drop what is kept for a store that is gone; for all of a database's if store is 0. */
extern void xt_registry_forget(Oid database, XtStoreId store);

/* After a commit, a rewrite or their replay: drop the inbox if it is overtaken. */
extern void xt_registry_merged(Oid database, XtStoreId store, const XtState *state);

/* Hold the runs of the shared inbox if it starts at this sequence, and count them. */
extern int xt_registry_hold_runs(const XtRegistrationRef *ref, RelFileLocator file,
								 uint64 merged, XtRun **runs);

/* Make these runs the shared inbox, unless a merge has overtaken them. */
extern void xt_registry_offer_runs(const XtRegistrationRef *ref, RelFileLocator file,
								   XtRun *const *runs, int count);

/* Make room in the arena: drop the inboxes that no one has used of late. */
extern void xt_registry_drop_idle_inboxes(void);

/*
 * Report a journal's size.  If all together pass xtree.inbox_memory, the
 * largest is marked as pressed, and a worker is asked to merge it.
 */
extern void xt_registry_report_journal(const XtRegistrationRef *ref, uint64 bytes);

/* Add to the counters; last_error is replaced unless it is empty. */
extern void xt_registry_count(const XtRegistrationRef *ref, const XtCounters *more);
extern void xt_registry_count_visits(const XtRegistrationRef *ref, uint64 visits);

/* The counters of a store of the current database; zero if it has no registration. */
extern void xt_registry_counters(XtStoreId store, XtCounters *counters);

#endif
