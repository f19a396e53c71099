/*
 * sweep.h
 *	  Removing the stores that no index names.
 */
#ifndef XT_SWEEP_H
#define XT_SWEEP_H

#include "storage/store.h"

/*
 * Call before a store's first file is made.  It keeps the sweep away until
 * the top transaction ends, prepared or not, and has one run after that.
 */
extern void xt_sweep_claim(XtStoreId store, bool temporary);

/* A lasting index is dropped, or built anew: sweep when the transaction ends. */
extern void xt_sweep_after_transaction(void);

/* Do a sweep that is due, if no worker can be had.  Never call it in a lazy VACUUM. */
extern void xt_sweep_if_unattended(void);

/* Sweep the current database, in a transaction; ask for another if work is left. */
extern void xt_sweep(void);

/* The transaction has ended and holds no locks: ask for the sweep that it needs. */
extern void xt_sweep_at_transaction_end(void);

/* The same for a prepared transaction, of which nothing is known. */
extern void xt_sweep_after_prepared(void);

#endif
