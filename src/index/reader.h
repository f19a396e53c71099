/*
 * reader.h
 *	  A pinned epoch of an index, with the trees that hold its entries.
 *
 * A reader sees every entry that was in the index when it was opened, exactly
 * once, whatever is merged, vacuumed or compacted meanwhile.  It belongs to the
 * resource owner under which it was opened.
 */
#ifndef XT_READER_H
#define XT_READER_H

#include "lib/ilist.h"
#include "utils/resowner.h"

#include "index/index.h"
#include "storage/epochs.h"

typedef enum XtScope
{
	XT_SCOPE_BASE,
	XT_SCOPE_ALL /* the inbox too */
} XtScope;

typedef struct XtReaderTree
{
	XtTree tree;
	XtRoot root;
	uint64 run; /* the serial of its run; 0 in the base */
} XtReaderTree;

typedef struct XtReader
{
	XtIndex *index;
	XtState state;       /* of the metapage, when the epoch was pinned */
	uint64 vacuum_clock; /* at the same moment */
	XtView *view;        /* NULL if there is no store yet */
	XtTree base[XT_ROOTS];

	/* The trees in scope that are not empty; the base's come first. */
	int ntrees;
	XtReaderTree *trees;

	struct IndexScanDescData *index_only_scan; /* that has taken a row from it, or NULL */

	/* The rest is private to reader.c, inbox.c and dead_rows.c. */
	dlist_node link;
	ResourceOwner owner;
	XtPin pin;
	bool pinned;
	TimestampTz trusted_statement; /* when verification last began anew */
	time_t trusted_second;
	XtRegistration *extending; /* whose flag "extending" this reader has set */
	int nshared;
	XtRun *shared_runs[XT_SHARED_RUNS];
	List *private_runs;
} XtReader;

extern void xt_reader_init(void);

/* Pin the published epoch and open its trees.  Raises an error for a damaged index. */
extern XtReader *xt_reader_open(Relation rel, XtIndex *index, XtScope scope);
extern void xt_reader_close(XtReader *reader);

/*
 * Have mapped bytes verified again if the statement or the clock's second has
 * changed.  A new reader trusts nothing; a scan calls this, cheaply, as it goes.
 */
extern void xt_reader_renew(XtReader *reader);

/* Call a function for each open reader of this backend. */
extern void xt_readers_visit(void (*visit)(XtReader *reader));

/* The same, but a damaged store gives NULL, with xt_last_error() set. */
extern XtReader *xt_reader_try_open(Relation rel, XtIndex *index, XtScope scope);

#endif
