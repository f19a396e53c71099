/*
 * pins.c
 *	  The cluster's table of epoch pins, with a row for each backend, and the
 *	  horizon that standbys report.
 */
#include "postgres.h"

#include "access/transam.h"
#include "miscadmin.h"
#include "replication/slot.h"
#include "replication/walsender.h"
#include "replication/walsender_private.h"
#include "storage/proc.h"
#include "storage/procarray.h"
#include "storage/shmem.h"

#include "cluster/pins.h"
#include "compat.h"

static XtEpochs *epochs;

/*
 * A database shares store ids with its template, so both go into the key.
 * Store ids are random, and keys that collide only hold space for longer.
 */
static uint64
key_of(Oid database, XtStoreId store)
{
	uint64 key = store ^ database;

	return key != 0 ? key : 1;
}

Size
xt_pins_shmem_size(void)
{
	return xt_epochs_size(MaxBackends);
}

void
xt_pins_shmem_init(void)
{
	bool found;
	void *memory = ShmemInitStruct("xtree pins", xt_pins_shmem_size(), &found);

	epochs = found ? memory : xt_epochs_init(memory, MaxBackends);
}

void
xt_pins_acquire(XtStoreId store, XtEpochSource source, void *context, XtPin *pin)
{
	Assert(MyProcNumber < MaxBackends);
	xt_epoch_pin(epochs, MyProcNumber, key_of(MyDatabaseId, store), source, context, pin);
}

void
xt_pins_release(XtPin *pin)
{
	xt_epoch_unpin(epochs, pin);
}

XtEpoch
xt_pins_oldest(XtStoreId store, int *pid)
{
	int process;
	XtEpoch oldest = xt_epoch_oldest(epochs, key_of(MyDatabaseId, store), &process);

	if (pid != NULL)
		*pid = process < 0 ? 0 : GetPGProcByNumber(process)->pid;
	return oldest;
}

bool
xt_pins_held_before(int process, Oid database, XtStoreId store, XtEpoch epoch)
{
	return xt_epoch_oldest_of(epochs, process, key_of(database, store)) < epoch;
}

static TransactionId
oldest_slot_xmin(void)
{
	TransactionId oldest = InvalidTransactionId;

	LWLockAcquire(ReplicationSlotControlLock, LW_SHARED);
	for (int i = 0; i < max_replication_slots; i++)
	{
		ReplicationSlot *slot = &ReplicationSlotCtl->replication_slots[i];
		TransactionId xmin;

		if (!slot->in_use || !SlotIsPhysical(slot))
			continue;
		SpinLockAcquire(&slot->mutex);
		xmin = xt_slot_is_invalidated(slot) ? InvalidTransactionId : slot->effective_xmin;
		SpinLockRelease(&slot->mutex);
		oldest = TransactionIdOlder(oldest, xmin);
	}
	LWLockRelease(ReplicationSlotControlLock);
	return oldest;
}

/* A walsender without a slot shows the feedback as its own xmin. */
static TransactionId
oldest_walsender_xmin(void)
{
	TransactionId oldest = InvalidTransactionId;

	for (int i = 0; i < max_wal_senders; i++)
	{
		WalSnd *sender = &WalSndCtl->walsnds[i];
		const volatile PGPROC *process;
		pid_t pid;

		SpinLockAcquire(&sender->mutex);
		pid = sender->pid;
		SpinLockRelease(&sender->mutex);
		process = BackendPidGetProc(pid);

		/* A walsender in a database is logical, and its xmin is a local snapshot's. */
		if (process != NULL && !OidIsValid(process->databaseId))
			oldest = TransactionIdOlder(oldest, process->xmin);
	}
	return oldest;
}

TransactionId
xt_pins_feedback_xmin(void)
{
	return TransactionIdOlder(oldest_slot_xmin(), oldest_walsender_xmin());
}
