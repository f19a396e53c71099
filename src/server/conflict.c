/*
 * conflict.c
 *	  Waits for, and then cancels, the queries on a standby whose pins stand in
 *	  the way of replay.
 *
 * The server's own loop is static, and waits for whole transactions; a pin
 * often goes sooner.  A new pin cannot conflict, for it is on the epoch that
 * replay has last published.  So one pass over the processes is enough.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "access/xlogrecovery.h"
#include "miscadmin.h"
#include "postmaster/startup.h"
#include "storage/proc.h"
#include "storage/procarray.h"
#include "storage/standby.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "cluster/pins.h"
#include "compat.h"
#include "server/conflict.h"

/* The pause between looks at a pin doubles from the first to the second. */
#define FIRST_PAUSE_US 5000L
#define LONGEST_PAUSE_US 100000L

/* To the user it is what it is with any index: old versions were needed. */
#define REASON PROCSIG_RECOVERY_CONFLICT_SNAPSHOT

static bool
delay_is_used_up(TimestampTz now)
{
	TimestampTz received;
	bool streamed;
	int delay;

	GetXLogReceiptTime(&received, &streamed);
	delay = streamed ? max_standby_streaming_delay : max_standby_archive_delay;
	return delay >= 0 && TimestampDifferenceExceeds(received, now, delay);
}

/*
 * Whether a process, or another of its parallel query, waits for a lock.
 * Replay may hold that lock, or the lock's holder may wait for one that
 * replay holds, and the deadlock detector does not see our wait.  The server
 * treats the holders of buffer pins in the same way.  Unlocked reads will do,
 * since a deadlock stands still.
 */
static bool
waits_for_lock(const volatile PGPROC *holder)
{
	const PGPROC *leader = holder->lockGroupLeader;

	if (leader == NULL)
		return holder->waitLock != NULL;
	for (int i = 0; i < MaxBackends; i++)
	{
		const volatile PGPROC *member = GetPGProcByNumber(i);

		if (member->lockGroupLeader == leader && member->waitLock != NULL)
			return true;
	}
	return false;
}

static void
wait_for_process(int process, Oid database, XtStoreId store, XtEpoch epoch)
{
	const volatile PGPROC *holder = GetPGProcByNumber(process);
	TimestampTz start = GetCurrentTimestamp();
	long pause = FIRST_PAUSE_US;
	bool logged = false;

	for (;;)
	{
		VirtualTransactionId holders[2] = {0}; /* ends with an invalid one */
		TimestampTz now = GetCurrentTimestamp();
		bool long_wait = TimestampDifferenceExceeds(start, now, DeadlockTimeout);

		/* In this order, so that the process's next transaction is not cancelled. */
		GET_VXID_FROM_PGPROC(holders[0], *holder);
		pg_read_barrier();
		if (!xt_pins_held_before(process, database, store, epoch))
			break;

		if (long_wait && log_recovery_conflict_waits && !logged)
		{
			LogRecoveryConflict(REASON, start, now, holders, true);
			logged = true;
		}
		if (delay_is_used_up(now) || (long_wait && waits_for_lock(holder)))
			CancelVirtualTransaction(holders[0], REASON);

		pgstat_report_wait_start(WAIT_EVENT_RECOVERY_CONFLICT_SNAPSHOT);
		pg_usleep(pause);
		pgstat_report_wait_end();
		pause = Min(2 * pause, LONGEST_PAUSE_US);
		ProcessStartupProcInterrupts();
	}
	if (logged)
		LogRecoveryConflict(REASON, start, GetCurrentTimestamp(), NULL, false);
}

void
xt_resolve_pin_conflicts(Oid database, XtStoreId store, XtEpoch epoch)
{
	/* Pairs with the barrier between a reader's pin and its second look at the epoch. */
	pg_memory_barrier();
	for (int process = 0; process < MaxBackends; process++)
	{
		if (xt_pins_held_before(process, database, store, epoch))
			wait_for_process(process, database, store, epoch);
	}
}
