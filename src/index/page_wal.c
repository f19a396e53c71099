/*
 * page_wal.c
 *	  The WAL records that change the metapage and the journal's pages.
 *
 * APPEND is the record of every insert, and is kept small: block 0 is the
 * metapage, and block 1 the journal's last page with the entry as its data.
 *
 * All others have the whole XtMetapage as the data of block 0.  NEW_PAGE and
 * REWIND may have a page of the journal as block 1, with all its contents, and
 * NEW_PAGE the page that leads to it as block 2.  REWRITE has each page of the
 * journal, with all its contents, from block 1 on.  PUBLISH and REWRITE have one
 * byte of main data, which is 1 if entries were removed.
 */
#include "postgres.h"

#include "access/xloginsert.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "cluster/wal.h"
#include "index/page_wal.h"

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
xt_page_log(Relation rel, uint8 kind, const XtPageChange *change)
{
	const Buffer buffers[] = {change->metapage, change->page, change->previous};
	char vacuumed = change->vacuumed ? 1 : 0;
	XLogRecPtr lsn;

	if (!RelationNeedsWAL(rel))
		return InvalidXLogRecPtr;
	XLogBeginInsert();
	if (kind == XT_WAL_APPEND)
	{
		Page page = BufferGetPage(change->page);

		XLogRegisterBuffer(XT_WAL_BLOCK_METAPAGE, change->metapage, REGBUF_STANDARD);
		XLogRegisterBuffer(XT_WAL_BLOCK_PAGE, change->page,
						   REGBUF_STANDARD | REGBUF_KEEP_DATA);
		XLogRegisterBufData(XT_WAL_BLOCK_PAGE,
							page + ((PageHeader) page)->pd_lower - change->appended,
							change->appended);
	}
	else
	{
		register_contents(XT_WAL_BLOCK_METAPAGE, change->metapage);
		if (BufferIsValid(change->page))
			register_contents(XT_WAL_BLOCK_PAGE, change->page);
		if (BufferIsValid(change->previous))
			XLogRegisterBuffer(XT_WAL_BLOCK_PREVIOUS, change->previous, REGBUF_STANDARD);
		for (int i = 0; i < change->nring; i++)
			register_contents(XT_WAL_BLOCK_PAGE + i, change->ring[i]);
		if (kind == XT_WAL_PUBLISH || kind == XT_WAL_REWRITE)
			XLogRegisterData(&vacuumed, sizeof(vacuumed));
	}
	lsn = XLogInsert(XT_RMGR_ID, kind);
	for (size_t i = 0; i < lengthof(buffers); i++)
		if (BufferIsValid(buffers[i]))
			PageSetLSN(BufferGetPage(buffers[i]), lsn);
	for (int i = 0; i < change->nring; i++)
		PageSetLSN(BufferGetPage(change->ring[i]), lsn);
	return lsn;
}
