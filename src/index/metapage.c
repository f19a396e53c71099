/*
 * metapage.c
 *	  Creating, reading and changing block 0 of an index.
 */
#include "postgres.h"

#include "access/xloginsert.h"
#include "miscadmin.h"
#include "storage/smgr.h"
#include "utils/rel.h"

#include "cluster/pins.h"
#include "cluster/wal.h"
#include "compat.h"
#include "errors.h"
#include "index/hints.h"
#include "index/metapage.h"
#include "index/page_wal.h"

/*
 * A crash gives back the ids of transactions that had logged nothing, so a stamp can be
 * ahead of the next id.  One that is further ahead than this is not worth chasing.
 */
#define MAX_XIDS_AHEAD 1024

StaticAssertDecl(sizeof(XtMetapage) == 664, "the format is fixed");
StaticAssertDecl(INDEX_MAX_KEYS <= XT_MAX_COLUMNS,
				 "the metapage has room for every column");

static XtStoreId
mint_store_id(void)
{
	XtStoreId id = 0;

	while (id == 0)
		if (!pg_strong_random(&id, sizeof(id)))
			ereport(ERROR, errcode(ERRCODE_INTERNAL_ERROR),
					errmsg("could not generate a random store id"));
	return id;
}

static void
set_identity(XtMetapage *meta, XtStoreId store, Relation rel)
{
	meta->identity.store = store;
	meta->identity.crc = xt_identity_crc(&meta->identity);
	meta->identity.first_file = rel->rd_locator.relNumber;
}

void
xt_metapage_format(Page page, const XtMetapage *contents)
{
	PageInit(page, BLCKSZ, 0);
	memcpy(PageGetContents(page), contents, sizeof(XtMetapage));
	((PageHeader) page)->pd_lower = PageGetContents(page) + sizeof(XtMetapage) - page;
}

/* Log a metapage whose identity or columns have changed, in a critical section. */
static void
log_metapage(Relation rel, Buffer buffer)
{
	MarkBufferDirty(buffer);
	xt_page_log(rel, XT_WAL_METAPAGE, &(XtPageChange) {.metapage = buffer});
}

void
xt_metapage_create(Relation rel, ForkNumber fork, const XtColumnFormat *columns)
{
	XtMetapage meta = {.identity = {XT_METAPAGE_MAGIC, XT_FORMAT_NEWEST},
					   .state.nblocks = 1};
	PGIOAlignedBlock page;
	Buffer buffer;

	set_identity(&meta, fork == MAIN_FORKNUM ? mint_store_id() : 0, rel);
	memcpy(meta.columns, columns, sizeof(meta.columns));
	xt_metapage_format(page.data, &meta);
	if (fork == INIT_FORKNUM)
		log_newpage(&rel->rd_locator, fork, XT_METAPAGE_BLOCK, page.data, true);

	/* Straight into the file, where the sweep reads it; see identity.h. */
	PageSetChecksumInplace(page.data, XT_METAPAGE_BLOCK);
	smgrextend(RelationGetSmgr(rel), fork, XT_METAPAGE_BLOCK, page.data, false);
	if (fork == INIT_FORKNUM)
	{
		smgrimmedsync(RelationGetSmgr(rel), fork);
		return;
	}
	buffer = xt_metapage_lock(rel, BUFFER_LOCK_EXCLUSIVE, NULL);
	START_CRIT_SECTION();
	log_metapage(rel, buffer);
	END_CRIT_SECTION();
	UnlockReleaseBuffer(buffer);
}

static XtStatus
check_metapage(const XtMetapage *meta)
{
	const XtState *state = &meta->state;

	if (meta->identity.magic != XT_METAPAGE_MAGIC)
		return xt_fail(XT_CORRUPT, 0, "block 0 is not a metapage");
	if (meta->identity.version < XT_FORMAT_OLDEST ||
		meta->identity.version > XT_FORMAT_NEWEST)
		return xt_fail(meta->identity.crc == xt_identity_crc(&meta->identity)
						   ? XT_NEWER_FORMAT
						   : XT_CORRUPT,
					   0, "the metapage has format version %u, and this is version %d",
					   meta->identity.version, XT_FORMAT_NEWEST);
	if (state->merged.sequence > state->end.sequence ||
		state->end.block >= state->nblocks || state->merged.block >= state->nblocks)
		return xt_fail(XT_CORRUPT, 0, "the metapage misplaces the journal");
	return XT_OK;
}

Buffer
xt_metapage_lock(Relation rel, int mode, Buffer *recent)
{
	Buffer buffer = recent != NULL ? *recent : InvalidBuffer;

	if (buffer <= InvalidBuffer ||
		!ReadRecentBuffer(rel->rd_locator, MAIN_FORKNUM, XT_METAPAGE_BLOCK, buffer))
		buffer = ReadBuffer(rel, XT_METAPAGE_BLOCK);
	if (recent != NULL)
		*recent = buffer;
	LockBuffer(buffer, mode);
	xt_check_status(check_metapage(xt_metapage(buffer)), rel);
	return buffer;
}

void
xt_metapage_read(Relation rel, XtMetapage *copy)
{
	Buffer buffer;

	if (RelationGetNumberOfBlocks(rel) == 0)
		xt_check_status(xt_fail(XT_CORRUPT, 0, "the index has no metapage"), rel);
	buffer = xt_metapage_lock(rel, BUFFER_LOCK_SHARE, NULL);
	*copy = *xt_metapage(buffer);
	UnlockReleaseBuffer(buffer);
	if (copy->identity.crc != xt_identity_crc(&copy->identity))
		xt_check_status(xt_fail(XT_CORRUPT, 0, "the metapage has a wrong checksum"), rel);
	if (copy->identity.store != 0)
		return;

	Assert(!RelationNeedsWAL(rel));
	copy->identity.store = mint_store_id();
	buffer = xt_metapage_lock(rel, BUFFER_LOCK_EXCLUSIVE, NULL);
	if (xt_metapage(buffer)->identity.store == 0)
	{
		set_identity(xt_metapage(buffer), copy->identity.store, rel);
		MarkBufferDirty(buffer);
		FlushOneBuffer(buffer);
	}
	*copy = *xt_metapage(buffer);
	UnlockReleaseBuffer(buffer);
}

void
xt_metapage_settle(Relation rel, const XtColumnFormat *columns)
{
	Buffer buffer = xt_metapage_lock(rel, BUFFER_LOCK_EXCLUSIVE, NULL);
	XtMetapage *meta = xt_metapage(buffer);

	START_CRIT_SECTION();
	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(rel); i++)
		if (meta->columns[i].naxes == 0)
			meta->columns[i].naxes = columns[i].naxes;
	log_metapage(rel, buffer);
	END_CRIT_SECTION();
	UnlockReleaseBuffer(buffer);
}

/* The oldest xmin that standbys report, as a full xid; without one, the greatest. */
static uint64
feedback_xmin(Relation rel)
{
	TransactionId xmin =
		RelationNeedsWAL(rel) ? xt_pins_feedback_xmin() : InvalidTransactionId;
	FullTransactionId next = ReadNextFullTransactionId();

	if (!TransactionIdIsNormal(xmin))
		return PG_UINT64_MAX;
	return U64FromFullTransactionId(next) -
		   (int32) (XidFromFullTransactionId(next) - xmin);
}

XtEpoch
xt_metapage_feedback_horizon(Relation rel)
{
	uint64 xmin = feedback_xmin(rel);
	XtEpoch horizon = XT_EPOCH_NEWEST;
	XtMetapage meta;

	xt_metapage_read(rel, &meta);
	for (int i = XT_HOLDS - 1; i >= 0; i--)
		if (meta.holds[i].epoch != XT_EPOCH_NONE &&
			xmin <= U64FromFullTransactionId(meta.holds[i].xid))
			horizon = meta.holds[i].epoch - 1;
	return horizon;
}

bool
xt_metapage_awaits_xid(Relation rel)
{
	uint64 next = U64FromFullTransactionId(ReadNextFullTransactionId());
	XtMetapage meta;

	if (feedback_xmin(rel) == PG_UINT64_MAX)
		return false;
	xt_metapage_read(rel, &meta);
	for (int i = 0; i < XT_HOLDS && meta.holds[i].epoch != XT_EPOCH_NONE; i++)
	{
		uint64 stamp = U64FromFullTransactionId(meta.holds[i].xid);

		if (stamp >= next && stamp - next < MAX_XIDS_AHEAD)
			return true;
	}
	return false;
}

/*
 * A hold stands for its own commit and all up to the next hold.  When they run
 * out, the oldest goes if no standby needs it; else the newest is extended.
 */
static void
add_hold(XtHold *holds, XtHold hold, uint64 xmin)
{
	int used = 0;

	while (used < XT_HOLDS && holds[used].epoch != XT_EPOCH_NONE)
		used++;
	if (used == XT_HOLDS && U64FromFullTransactionId(holds[0].xid) < xmin)
		memmove(holds, holds + 1, --used * sizeof(XtHold));
	if (used < XT_HOLDS)
		holds[used] = hold;
	else
		holds[used - 1].xid = hold.xid;
}

void
xt_metapage_publish(Relation rel, XtEpoch epoch, const XtPosition *merged,
					const XtSummary *base, bool vacuumed)
{
	uint64 xmin = feedback_xmin(rel);
	Buffer buffer = xt_metapage_lock(rel, BUFFER_LOCK_EXCLUSIVE, NULL);
	XtMetapage *meta = xt_metapage(buffer);
	XtHold hold = {epoch, ReadNextFullTransactionId()};
	XLogRecPtr lsn;

	START_CRIT_SECTION();
	meta->state.epoch = epoch;
	meta->state.base = *base;
	if (merged->sequence > meta->state.merged.sequence)
		meta->state.merged = *merged;
	if (vacuumed)
	{
		meta->state.vacuums++;
		xt_vacuum_clock_advance(meta->identity.store);
	}
	add_hold(meta->holds, hold, xmin);
	MarkBufferDirty(buffer);
	lsn = xt_page_log(rel, XT_WAL_PUBLISH,
					  &(XtPageChange) {.metapage = buffer, .vacuumed = vacuumed});
	END_CRIT_SECTION();
	UnlockReleaseBuffer(buffer);

	/* The next commit overwrites the superblock half of the epoch before this. */
	if (!XLogRecPtrIsInvalid(lsn))
		XLogFlush(lsn);
}
