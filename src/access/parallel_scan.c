/*
 * parallel_scan.c
 *	  Sharing one scan among processes.
 *
 * The first process to start decides the epoch, and alone searches the inbox
 * and the entries without a box.  All walk the directory of the base in the
 * same order, and take its leaves in turn from a counter.  One that comes too
 * late to pin that epoch takes no part; the others do its share.  Nor does one
 * whose keys came out differently, since it would count other leaves.  Each process
 * computes the keys anew, and a function may not be as STABLE as it claims.
 */
#include "postgres.h"

#include "port/atomics.h"
#include "storage/spin.h"

#include "access/callbacks.h"
#include "access/scan.h"
#include "compat.h"

typedef struct Shared
{
	slock_t mutex;
	bool started;
	XtEpoch epoch;                   /* XT_EPOCH_NONE if there is nothing to share */
	XtRange ranges[XT_MAX_KEY_AXES]; /* of the boxed root; fixed once started */
	pg_atomic_uint64 leaves_claimed;
} Shared;

static Shared *
shared_state(IndexScanDesc desc)
{
	return (Shared *) ((char *) desc->parallel_scan + desc->parallel_scan->ps_offset_am);
}

Size
xt_estimate_parallel_scan(XT_ESTIMATE_PARALLEL_SCAN_PARAMETERS)
{
	return sizeof(Shared);
}

void
xt_init_parallel_scan(void *target)
{
	Shared *shared = target;

	SpinLockInit(&shared->mutex);
	shared->started = false;
	pg_atomic_init_u64(&shared->leaves_claimed, 0);
}

/* No worker runs at this point. */
void
xt_parallel_rescan(IndexScanDesc desc)
{
	xt_init_parallel_scan(shared_state(desc));
}

void
xt_parallel_scan_join(XtScan *scan)
{
	Shared *shared = shared_state(scan->desc);
	const XtReader *reader = scan->reader;
	const XtRange *ranges = scan->conditions.ranges[XT_ROOT_BOXED];
	Size size = scan->index->layout.naxes * sizeof(XtRange);
	bool shares = scan->desc->numberOfOrderBys == 0 && reader->ntrees > 0 &&
				  xt_tree_is_shared(&reader->trees[0]) &&
				  scan->conditions.possible[XT_ROOT_BOXED];
	bool first;
	bool helps;

	SpinLockAcquire(&shared->mutex);
	first = !shared->started;
	if (first)
		shared->epoch = shares ? reader->state.epoch : XT_EPOCH_NONE;
	if (first && shares)
		memcpy(shared->ranges, ranges, size);
	shared->started = true;
	SpinLockRelease(&shared->mutex);

	helps = shares && shared->epoch == reader->state.epoch &&
			memcmp(shared->ranges, ranges, size) == 0;
	if (!first)
		scan->end_tree = helps ? 1 : 0;
	scan->leaves_met = scan->leaf_claimed = 0;
}

/* Leaves are counted from 1.  A process claims a new leaf once past its last claim. */
bool
xt_parallel_scan_claim(void *context)
{
	XtScan *scan = context;

	if (++scan->leaves_met > scan->leaf_claimed)
		scan->leaf_claimed =
			pg_atomic_add_fetch_u64(&shared_state(scan->desc)->leaves_claimed, 1);
	return scan->leaves_met == scan->leaf_claimed;
}
