/*
 * sweep.h
 *	  Removing the stores that no index names.
 */
#ifndef XT_SWEEP_H
#define XT_SWEEP_H

#include "storage/store.h"

extern void xt_sweep_init(void);

/*
 * Call before a store's first file is made.  It keeps the sweep away until
 * the top transaction ends, prepared or not, and has one run after that.
 */
extern void xt_sweep_claim(XtStoreId store, bool temporary);

/* An index is being built, perhaps in place of one: sweep when the transaction ends. */
extern void xt_sweep_after_transaction(bool temporary);

/* Sweep the current database here, if one is due and no worker can be had. */
extern void xt_sweep_if_unattended(void);

#endif
