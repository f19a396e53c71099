/*
 * rewrite.h
 *	  Copy-on-write descent: the directory's part in every change to a tree.
 */
#ifndef XT_REWRITE_H
#define XT_REWRITE_H

#include "tree/writer.h"

typedef struct XtRewrite XtRewrite;

struct XtRewrite
{
	XtWriter *writer;

	/*
	 * Called for each node visited, with the entries routed to it.  To change the
	 * node, retire it by xt_writer_take(), add child records for its replacements to
	 * out, and set *changed.  To go below the node, call xt_rewrite_directory().
	 */
	XtStatus (*visit)(XtRewrite *self, XtNodeId id, int level, XtRecords entries,
					  XtBatch *out, bool *changed);

	/* Visit only the children that entries are routed to. */
	bool routes;
};

/*
 * Visit a directory node's children.  If any changes, retire the node, add child
 * records for its replacements to out, and set *changed, which comes in false.
 */
extern XtStatus xt_rewrite_directory(XtRewrite *rewrite, XtNodeId id, int level,
									 XtRecords entries, XtBatch *out, bool *changed);

/* Visit the root of a tree that is not empty, and set the new root. */
extern XtStatus xt_rewrite_tree(XtRewrite *rewrite, XtRecords entries);

/* Fit the writer's scale to the old version, and to some entries that will join it. */
extern XtStatus xt_rewrite_fit_scale(XtWriter *writer, XtRecords entries);

#endif
