/*
 * split.h
 *	  Splitting a directory node that overflows, as the X-tree does.
 */
#ifndef XT_SPLIT_H
#define XT_SPLIT_H

#include "tree/writer.h"

/*
 * Write one or more directory nodes over these children, and add a child record for
 * each to parents.  Up to capacity children are never split.  If they make a
 * supernode, grown says whether to mark it XT_NODE_GROWN.
 */
extern XtStatus xt_split_directory(XtWriter *writer, XtRecords children, int level,
								   size_t capacity, bool grown, XtBatch *parents);

/* The capacity of a node of this many children: a supernode's doubles as it grows. */
extern size_t xt_directory_capacity(size_t count);

#endif
