/*
 * commit.c
 *	  Makes a transaction's epoch durable.
 *
 * The order is objects, sync; log and any checkpoint, sync; superblock, sync.
 * Only the last write names the others, and none overwrites a byte that the base
 * epoch needs.  So a crash at any point leaves the base whole, and the new epoch
 * either whole or absent.
 */
#include <assert.h>
#include <time.h>

#include "storage/reclaimer.h"

/* Tombstones change many locators in few bytes of log, so the overlay has a bound too. */
#define MAX_OVERLAY_COUNT 16384

typedef enum Plan
{
	APPEND,      /* add a record to the log */
	ROTATE,      /* checkpoint, and keep the old checkpoint and log as the fallback */
	START_AFRESH /* checkpoint, and keep no fallback */
} Plan;

/* Nanoseconds since *mark, which moves to now. */
static uint64_t
lap(uint64_t *mark)
{
	uint64_t previous = *mark;
	struct timespec now = {0};

	(void) clock_gettime(CLOCK_MONOTONIC, &now);
	*mark = (uint64_t) now.tv_sec * 1000000000 + (uint64_t) now.tv_nsec;
	return *mark - previous;
}

/* About what a checkpoint would take now. */
static uint64_t
table_bytes(const XtTxn *txn)
{
	XtCheckpoint estimate = {.number = 1,
							 .nsections = xt_allocator_used_sections(&txn->allocator),
							 .ntombstones = txn->allocator.space.ntombstones,
							 .nretired = txn->allocator.space.nretired};

	return xt_checkpoint_size(&estimate);
}

static Plan
choose_plan(const XtTxn *txn)
{
	const XtManifestHead *head = &txn->manifest.head;
	uint64_t table = table_bytes(txn);
	uint64_t log = txn->superblock.log.length + txn->deltas.size;
	uint64_t bulky = 2 * table + txn->store->log_min;

	/*
	 * Keep no fallback if the caller wants none, if it would be the damaged
	 * checkpoint, or if its log would be about as large as the new checkpoint.
	 */
	if (txn->checkpoint_requested || txn->base->used_fallback ||
		txn->deltas.size > XT_MAX_LOG_BYTES)
		return START_AFRESH;

	/* The table has shrunk, and its files should follow. */
	if (xt_checkpoint_size(&head->checkpoint) > bulky ||
		xt_checkpoint_size(&head->fallback) > bulky)
		return START_AFRESH;

	if (log <= XT_MAX_LOG_BYTES && (log <= table || log <= txn->store->log_min) &&
		xt_table_overlay_count(&txn->table) <= MAX_OVERLAY_COUNT)
		return APPEND;
	return txn->superblock.log.number != 0 ? ROTATE : START_AFRESH;
}

static XtStatus
drop_fallback(XtTxn *txn)
{
	XtPlatform *platform = txn->store->files.platform;
	XtManifestHead *head = &txn->manifest.head;

	XT_TRY(
		xt_manifest_drop(platform, &txn->manifest, xt_checkpoint_file(&head->fallback)));
	XT_TRY(xt_manifest_drop(platform, &txn->manifest, xt_log_file(&head->fallback_log)));
	head->fallback = (XtCheckpoint) {0};
	head->fallback_log = (XtLogExtent) {0};
	return XT_OK;
}

/* Write the new epoch's table whole.  Its log then starts empty, without deltas. */
static XtStatus
write_checkpoint(XtTxn *txn, Plan plan)
{
	static const XtBytes no_manifest;
	XtManifestHead *head = &txn->manifest.head;
	uint32_t number;

	assert(plan == START_AFRESH ||
		   (plan == ROTATE && txn->deltas.size <= XT_MAX_LOG_BYTES));
	XT_TRY(drop_fallback(txn));
	head->fallback = head->checkpoint;
	head->fallback_log = txn->superblock.log;
	if (plan == ROTATE)
		XT_TRY(xt_log_append(&txn->output, &head->fallback_log,
							 txn->superblock.commit.epoch, &no_manifest, &txn->deltas));
	else
		XT_TRY(drop_fallback(txn));
	txn->superblock.log = (XtLogExtent) {0};
	txn->deltas.size = 0;

	XT_TRY(xt_manifest_take_number(&txn->manifest, &number));
	return xt_checkpoint_write(&txn->output, &txn->table, head->reclaimed, number,
							   &head->checkpoint, &head->lost_tag);
}

static XtStatus
write_log_record(XtTxn *txn)
{
	XtPlatform *platform = txn->store->files.platform;
	XtLogExtent *log = &txn->superblock.log;
	XtBytes manifest = {0};
	uint32_t number;
	XtStatus status;

	/* Beyond this size the deltas are incomplete, and a checkpoint has replaced them. */
	assert(txn->deltas.size <= XT_MAX_LOG_BYTES);
	if (log->number == 0)
	{
		XT_TRY(xt_manifest_take_number(&txn->manifest, &number));
		XT_TRY(xt_log_create(&txn->output, number, log));
	}
	status = xt_manifest_encode(platform, &txn->manifest, &manifest);
	if (status == XT_OK)
		status = xt_log_append(&txn->output, log, txn->superblock.commit.epoch, &manifest,
							   &txn->deltas);
	xt_bytes_free(platform, &manifest);
	return status;
}

static XtStatus
write_metadata(XtTxn *txn)
{
	Plan plan = choose_plan(txn);

	XT_TRY(xt_reclaim_update_manifest(txn));
	if (plan != APPEND)
		XT_TRY(write_checkpoint(txn, plan));
	XT_TRY(write_log_record(txn));
	XT_TRY(xt_output_sync(&txn->output));

	/* Make a new store's superblock file now, so that one directory sync covers it. */
	XT_TRY(xt_output_open(&txn->output, XT_SUPERBLOCK_FILE));
	return xt_output_sync_directory(&txn->output);
}

XtStatus
xt_txn_commit(XtTxn *txn, XtTxnStats *stats)
{
	XtTxnStats result = {.bytes_moved = txn->bytes_moved};
	uint64_t mark = 0;

	/*
	 * There is no xt_txn_leave(): a commit must not be tried twice, because after a
	 * failed sync the next one can succeed although the bytes are lost.
	 */
	XT_TRY(xt_txn_enter(txn));
	txn->superblock.commit.epoch = txn->base->superblock.commit.epoch + 1;

	(void) lap(&mark);
	XT_TRY(xt_output_sync(&txn->output));
	result.nodes_ns = lap(&mark);
	XT_TRY(write_metadata(txn));
	result.log_ns = lap(&mark);
	XT_TRY(xt_superblock_write(&txn->output, &txn->superblock));
	result.superblock_ns = lap(&mark);

	txn->committed = true;
	result.bytes_written = txn->output.bytes_written;
	if (stats != NULL)
		*stats = result;
	return XT_OK;
}
