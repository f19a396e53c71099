/*
 * page_wal.c
 *	  The WAL records that change the metapage and the journal's pages.
 *
 * APPEND is the record of every insert, and is kept small: block 0 is the
 * metapage, and block 1 the journal's last page with the entry as its data.
 *
 * All others have the whole XtMetapage as the data of block 0.  NEW_PAGE and
 * REWIND may have a page of the journal as block 1, with all its contents, and
 * NEW_PAGE the page that leads to it as block 2.  PUBLISH has one byte of main
 * data, which is 1 if the commit has removed entries.
 */
#include "postgres.h"

#include "access/bufmask.h"
#include "access/xloginsert.h"
#include "access/xlogutils.h"
#include "utils/rel.h"

#include "cluster/wal.h"
#include "index/hints.h"
#include "index/journal.h"
#include "index/page_wal.h"
#include "index/registry.h"

enum
{
	METAPAGE,
	PAGE,
	PREVIOUS
};

static void
register_contents(uint8 block, Buffer buffer)
{
	Page page = BufferGetPage(buffer);

	XLogRegisterBuffer(block, buffer,
					   REGBUF_WILL_INIT | REGBUF_STANDARD | REGBUF_KEEP_DATA);
	XLogRegisterBufData(
		block, PageGetContents(page),
		(int) (page + ((PageHeader) page)->pd_lower - PageGetContents(page)));
}

XLogRecPtr
xt_page_log(Relation index, uint8 kind, const XtPageChange *change)
{
	const Buffer buffers[] = {change->metapage, change->page, change->previous};
	char vacuumed = change->vacuumed ? 1 : 0;
	XLogRecPtr lsn;

	if (!RelationNeedsWAL(index))
		return InvalidXLogRecPtr;
	XLogBeginInsert();
	if (kind == XT_WAL_APPEND)
	{
		Page page = BufferGetPage(change->page);

		XLogRegisterBuffer(METAPAGE, change->metapage, REGBUF_STANDARD);
		XLogRegisterBuffer(PAGE, change->page, REGBUF_STANDARD | REGBUF_KEEP_DATA);
		XLogRegisterBufData(PAGE, page + ((PageHeader) page)->pd_lower - change->appended,
							change->appended);
	}
	else
	{
		register_contents(METAPAGE, change->metapage);
		if (BufferIsValid(change->page))
			register_contents(PAGE, change->page);
		if (BufferIsValid(change->previous))
			XLogRegisterBuffer(PREVIOUS, change->previous, REGBUF_STANDARD);
		if (kind == XT_WAL_PUBLISH)
			XLogRegisterData(&vacuumed, sizeof(vacuumed));
	}
	lsn = XLogInsert(XT_RMGR_ID, kind);
	for (size_t i = 0; i < lengthof(buffers); i++)
		if (BufferIsValid(buffers[i]))
			PageSetLSN(BufferGetPage(buffers[i]), lsn);
	return lsn;
}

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

/* The metapage stays locked throughout, as it was, since readers rely on that. */
static void
redo_append(XLogReaderState *record)
{
	Buffer metapage;
	Buffer buffer;
	Size size;
	const char *entry = XLogRecGetBlockData(record, PAGE, &size);

	if (XLogReadBufferForRedo(record, METAPAGE, &metapage) == BLK_NEEDS_REDO)
	{
		xt_position_advance(&xt_metapage(metapage)->state.end, size);
		finish_page(record, metapage);
	}
	if (XLogReadBufferForRedo(record, PAGE, &buffer) == BLK_NEEDS_REDO)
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
redo_page(XLogReaderState *record)
{
	RelFileNode node;
	BlockNumber block;
	SMgrRelation file;

	XLogRecGetBlockTag(record, PAGE, &node, NULL, &block);
	file = smgropen(node, InvalidBackendId);
	if (smgrnblocks(file, MAIN_FORKNUM) == block)
		xt_journal_extend(file, block);
	UnlockReleaseBuffer(restore_contents(record, PAGE));
}

static void
redo_link(XLogReaderState *record)
{
	Buffer buffer;

	if (XLogReadBufferForRedo(record, PREVIOUS, &buffer) == BLK_NEEDS_REDO)
	{
		XLogRecGetBlockTag(record, PAGE, NULL, NULL,
						   &xt_journal_head(BufferGetPage(buffer))->next);
		finish_page(record, buffer);
	}
	if (BufferIsValid(buffer))
		UnlockReleaseBuffer(buffer);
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
	RelFileNode file;
	XtMetapage meta;
	Buffer metapage;

	if (kind == XT_WAL_APPEND)
	{
		redo_append(record);
		return;
	}
	metapage = restore_contents(record, METAPAGE);
	meta = *xt_metapage(metapage);
	if (XLogRecHasBlockRef(record, PAGE))
		redo_page(record);
	if (XLogRecHasBlockRef(record, PREVIOUS))
		redo_link(record);
	if (kind == XT_WAL_METAPAGE)
		FlushOneBuffer(metapage); /* see identity.h */
	if (kind == XT_WAL_PUBLISH && *XLogRecGetData(record))
		xt_vacuum_clock_advance(meta.store);
	UnlockReleaseBuffer(metapage);
	if (kind == XT_WAL_PUBLISH)
	{
		XLogRecGetBlockTag(record, METAPAGE, &file, NULL, NULL);
		xt_registry_merged(file.dbNode, meta.store, &meta.state);
	}
}

void
xt_page_describe(StringInfo out, XLogReaderState *record)
{
	XtMetapage meta;
	Size size;

	if (kind_of(record) == XT_WAL_APPEND)
	{
		(void) XLogRecGetBlockData(record, PAGE, &size);
		appendStringInfo(out, "entry of %zu bytes", size);
		return;
	}
	memcpy(&meta, XLogRecGetBlockData(record, METAPAGE, &size), sizeof(meta));
	appendStringInfo(out,
					 "store %016" INT64_MODIFIER "x; epoch " UINT64_FORMAT
					 "; merged " UINT64_FORMAT " of " UINT64_FORMAT "; %u blocks",
					 meta.store, meta.state.epoch, meta.state.merged.sequence,
					 meta.state.end.sequence, meta.state.nblocks);
}

void
xt_page_mask(char *page, BlockNumber block)
{
	mask_page_lsn_and_checksum(page);
	mask_unused_space(page);
}
