/*
 * registry.h
 *	  What backends share about an index: its inbox and its counters.
 */
#ifndef XT_REGISTRY_H
#define XT_REGISTRY_H

#include "storage/store.h"

/* Drop what is kept for a store that is gone; for all of a database's if store is 0. */
extern void xt_registry_forget(Oid database, XtStoreId store);

#endif
