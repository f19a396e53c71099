/*
 * page_redo.c
 *	  Replays and describes the records that index/page_wal.c writes.
 */
#include "postgres.h"

#include "access/bufmask.h"
#include "access/xlogutils.h"

#include "cluster/wal.h"
#include "compat.h"
#include "index/hints.h"
#include "index/journal.h"
#include "index/page_wal.h"
#include "index/registry.h"
#include "server/page_redo.h"

static void
finish_page(XLogReaderState *record, Buffer buffer)
{
	PageSetLSN(BufferGetPage(buffer), record->EndRecPtr);
	MarkBufferDirty(buffer);
}

static Buffer
restore_contents(XLogReaderState *record, uint8 block)
{
	Buffer buffer = XLogInitBufferForRedo(record, block);
	Page page = BufferGetPage(buffer);
	Size size;
	const char *contents = XLogRecGetBlockData(record, block, &size);

	PageInit(page, BLCKSZ, 0);
	memcpy(PageGetContents(page), contents, size);
	((PageHeader) page)->pd_lower = PageGetContents(page) + size - page;
	finish_page(record, buffer);
	return buffer;
}

/* As on the primary, the metapage is locked throughout: readers rely on that. */
static void
redo_append(XLogReaderState *record)
{
	Buffer metapage;
	Buffer buffer;
	Size size;
	const char *entry = XLogRecGetBlockData(record, XT_WAL_BLOCK_PAGE, &size);

	if (XLogReadBufferForRedo(record, XT_WAL_BLOCK_METAPAGE, &metapage) == BLK_NEEDS_REDO)
	{
		xt_position_advance(&xt_metapage(metapage)->state.end, size);
		finish_page(record, metapage);
	}
	if (XLogReadBufferForRedo(record, XT_WAL_BLOCK_PAGE, &buffer) == BLK_NEEDS_REDO)
	{
		Page page = BufferGetPage(buffer);

		memcpy(page + ((PageHeader) page)->pd_lower, entry, size);
		((PageHeader) page)->pd_lower += size;
		finish_page(record, buffer);
	}
	if (BufferIsValid(buffer))
		UnlockReleaseBuffer(buffer);
	if (BufferIsValid(metapage))
		UnlockReleaseBuffer(metapage);
}

static void
redo_page(XLogReaderState *record, uint8 id)
{
	RelFileLocator node;
	BlockNumber block;
	SMgrRelation file;

	XLogRecGetBlockTag(record, id, &node, NULL, &block);
	file = smgropen(node, INVALID_PROC_NUMBER);
	if (smgrnblocks(file, MAIN_FORKNUM) == block)
		xt_journal_extend(file, block);
	UnlockReleaseBuffer(restore_contents(record, id));
}

static void
redo_link(XLogReaderState *record)
{
	Buffer buffer;

	if (XLogReadBufferForRedo(record, XT_WAL_BLOCK_PREVIOUS, &buffer) == BLK_NEEDS_REDO)
	{
		XLogRecGetBlockTag(record, XT_WAL_BLOCK_PAGE, NULL, NULL,
						   &xt_journal_head(BufferGetPage(buffer))->next);
		finish_page(record, buffer);
	}
	if (BufferIsValid(buffer))
		UnlockReleaseBuffer(buffer);
}

/*
 * The file must not go on naming another store; see identity.h.  A new index's has
 * zeros, and is spared the flush, which would sync the control file.
 */
static void
correct_identity_in_file(RelFileLocator file, Buffer metapage)
{
	PGIOAlignedBlock block;
	XtStoreId store;

	smgrread(smgropen(file, INVALID_PROC_NUMBER), MAIN_FORKNUM, XT_METAPAGE_BLOCK,
			 block.data);
	if (xt_identity_read(block.data, &store) &&
		store != xt_metapage(metapage)->identity.store)
		FlushOneBuffer(metapage);
}

static uint8
kind_of(XLogReaderState *record)
{
	return XLogRecGetInfo(record) & ~XLR_INFO_MASK;
}

void
xt_page_redo(XLogReaderState *record)
{
	uint8 kind = kind_of(record);
	bool moves_merged = kind == XT_WAL_PUBLISH || kind == XT_WAL_REWRITE;
	RelFileLocator file;
	XtMetapage meta;
	Buffer metapage;

	if (kind == XT_WAL_APPEND)
	{
		redo_append(record);
		return;
	}
	metapage = restore_contents(record, XT_WAL_BLOCK_METAPAGE);
	meta = *xt_metapage(metapage);
	XLogRecGetBlockTag(record, XT_WAL_BLOCK_METAPAGE, &file, NULL, NULL);
	for (int id = XT_WAL_BLOCK_PAGE; id <= XLogRecMaxBlockId(record); id++)
	{
		if (kind == XT_WAL_NEW_PAGE && id == XT_WAL_BLOCK_PREVIOUS)
			redo_link(record);
		else
			redo_page(record, id);
	}
	if (kind == XT_WAL_METAPAGE)
		correct_identity_in_file(file, metapage);
	if (moves_merged && *XLogRecGetData(record))
		xt_vacuum_clock_advance(meta.identity.store);
	UnlockReleaseBuffer(metapage);
	if (moves_merged)
		xt_registry_merged(file.dbOid, meta.identity.store, &meta.state);
}

void
xt_page_describe(StringInfo out, XLogReaderState *record)
{
	XtMetapage meta;
	Size size;

	if (kind_of(record) == XT_WAL_APPEND)
	{
		(void) XLogRecGetBlockData(record, XT_WAL_BLOCK_PAGE, &size);
		appendStringInfo(out, "entry of %zu bytes", size);
		return;
	}
	memcpy(&meta, XLogRecGetBlockData(record, XT_WAL_BLOCK_METAPAGE, &size),
		   sizeof(meta));
	appendStringInfo(out,
					 "store %016llx; epoch " UINT64_FORMAT "; merged " UINT64_FORMAT
					 " of " UINT64_FORMAT "; %u blocks",
					 (unsigned long long) meta.identity.store, meta.state.epoch,
					 meta.state.merged.sequence, meta.state.end.sequence,
					 meta.state.nblocks);
}

void
xt_page_mask(char *page, BlockNumber block)
{
	mask_page_lsn_and_checksum(page);
	mask_unused_space(page);
}
