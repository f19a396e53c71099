/*
 * dead_rows.h
 *	  The hints of a reader's leaves, and passing them on to the leaves that
 *	  replace those.
 */
#ifndef XT_DEAD_ROWS_H
#define XT_DEAD_ROWS_H

#include "index/hints.h"
#include "index/reader.h"

static inline XtHintKey
xt_leaf_hint_key(const XtReader *reader, const XtReaderTree *tree, XtNodeId leaf)
{
	if (tree->tree.view == NULL)
		return (XtHintKey) {0, tree->run, leaf};
	return (XtHintKey) {
		reader->index->registration.incarnation,
		reader->state.vacuums << 32 | xt_view_checksum(tree->tree.view, leaf), leaf};
}

/*
 * Hint some entries of a leaf.  A hint outlasts the statement, so ref and dead must
 * come from a copy of the leaf, or from bytes that were verified anew.
 */
extern void xt_leaf_hint(const XtReader *reader, const XtReaderTree *tree, XtNodeId leaf,
						 XtNodeRef ref, XtTombstones dead);

/* The heap positions of entries that were hinted dead. */
typedef struct XtDeadRows XtDeadRows;

/*
 * Gather the rows that are hinted dead in one of a reader's shared runs, or in its base
 * if run is NULL.  *rows starts as NULL, and stays so if the index has no hints.  Rows
 * that cannot be read, or pass a quarter of maintenance_work_mem, are left out.
 */
extern void xt_dead_rows_gather(XtDeadRows **rows, const XtReader *reader, XtRun *run);

/* The same for the base and all shared runs of an index.  The result may be NULL. */
extern XtDeadRows *xt_dead_rows_of_index(Relation rel, XtIndex *index);

/* Hint the entries of those rows in a shared run, or in the base.  rows may be NULL. */
extern void xt_dead_rows_hint(XtDeadRows *rows, const XtReader *reader, XtRun *run);

extern void xt_dead_rows_free(XtDeadRows *rows);

#endif
