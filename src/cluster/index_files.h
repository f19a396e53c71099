/*
 * index_files.h
 *	  Finding the xtree indexes of a database without connecting to it.
 */
#ifndef XT_INDEX_FILES_H
#define XT_INDEX_FILES_H

#include "nodes/pg_list.h"

#include "compat.h"

typedef struct XtIndexFile
{
	RelFileLocator locator;
	bool unlogged;
} XtIndexFile;

/*
 * An XtIndexFile for each relation file that starts with a metapage and has at least
 * so many blocks.  Files that cannot be read are passed over.
 */
extern List *xt_list_index_files(Oid database, BlockNumber least_blocks);

#endif
