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
	 * Deal with a node.  To change it, take it, add whatever replaces it to
	 * out, and set *changed.  To go below it, call xt_rewrite_directory().
	 * entries are those that were routed to it.
	 */
	XtStatus (*visit)(XtRewrite *self, XtNodeId id, int level, XtRecords entries,
					  XtBatch *out, bool *changed);

	/* Visit only the children that entries are routed to. */
	bool routes;
};

/* Visit a directory node's children and, if any changes, replace it likewise. */
extern XtStatus xt_rewrite_directory(XtRewrite *rewrite, XtNodeId id, int level,
									 XtRecords entries, XtBatch *out, bool *changed);

/* Visit the root of a tree that is not empty, and set the new root. */
extern XtStatus xt_rewrite_tree(XtRewrite *rewrite, XtRecords entries);

/* Fit the writer's scale to the old version, and to some entries that will join it. */
extern XtStatus xt_rewrite_fit_scale(XtWriter *writer, XtRecords entries);

#endif
