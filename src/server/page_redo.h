/*
 * page_redo.h
 *	  Replay of the records that change the metapage and the journal's pages.
 */
#ifndef XT_PAGE_REDO_H
#define XT_PAGE_REDO_H

#include "access/xlogreader.h"
#include "lib/stringinfo.h"

extern void xt_page_redo(XLogReaderState *record);
extern void xt_page_describe(StringInfo out, XLogReaderState *record);
extern void xt_page_mask(char *page, BlockNumber block);

#endif
