/*
 * temporary.h
 *	  Removing the stores of this backend's temporary indexes.
 */
#ifndef XT_TEMPORARY_H
#define XT_TEMPORARY_H

#include "access/xact.h"

#include "storage/store.h"

extern void xt_temporary_index_created(Oid index_oid);

/* A store is about to get its first file. */
extern void xt_temporary_claim(XtStoreId id);

/* This temporary index has been built with a store id; with 0, it is being dropped. */
extern void xt_temporary_index_changed(Oid index_oid, XtStoreId store);

extern void xt_temporary_transaction_event(XactEvent event);

#endif
