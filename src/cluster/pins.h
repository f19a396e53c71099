/*
 * pins.h
 *	  The cluster's table of epoch pins, and what standbys need held.
 */
#ifndef XT_PINS_H
#define XT_PINS_H

#include "storage/epochs.h"

extern Size xt_pins_shmem_size(void);
extern void xt_pins_shmem_init(void);

/* Pin an epoch of a store in the current database.  The caller sees to its release. */
extern void xt_pins_acquire(XtStoreId store, XtEpochSource source, void *context,
							XtPin *pin);
extern void xt_pins_release(XtPin *pin);

/* The oldest pinned epoch or XT_EPOCH_NEWEST; *pid, unless NULL, its holder or 0. */
extern XtEpoch xt_pins_oldest(XtStoreId store, int *pid);

/* Whether the process with this ProcNumber pins an epoch before this one. */
extern bool xt_pins_held_before(int process, Oid database, XtStoreId store,
								XtEpoch epoch);

/* The oldest xmin that hot_standby_feedback reports, or InvalidTransactionId. */
extern TransactionId xt_pins_feedback_xmin(void);

#endif
