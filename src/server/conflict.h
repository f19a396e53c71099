/*
 * conflict.h
 *	  Conflicts between replay and the pins of a standby's queries.
 */
#ifndef XT_CONFLICT_H
#define XT_CONFLICT_H

#include "storage/store.h"

/* Return once no process pins an epoch before this one, cancelling those that must go. */
extern void xt_resolve_pin_conflicts(Oid database, XtStoreId store, XtEpoch epoch);

#endif
