/*
 * catalog.h
 *	  Finding a database's xtree indexes, and the stores that they name.
 */
#ifndef XT_CLUSTER_CATALOG_H
#define XT_CLUSTER_CATALOG_H

#include "nodes/pg_list.h"
#include "utils/relcache.h"

#include "compat.h"
#include "storage/store.h"

#define XT_AM_NAME "xtree"

typedef struct XtListedIndex
{
	Oid oid;
	RelFileLocator file;
} XtListedIndex;

/*
 * The xtree indexes with storage that are committed by now, but for temporary
 * ones, as XtListedIndex.  The caller's own changes are left out of account.
 */
extern List *xt_list_indexes(void);

/* Whether a relation is an xtree index with storage. */
extern bool xt_is_index(Relation relation);

/* The store that a locked index names, or 0; false if its metapage is not sound. */
extern bool xt_store_named_by(Relation rel, XtStoreId *store);

#endif
