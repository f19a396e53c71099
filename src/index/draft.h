/*
 * draft.h
 *	  Entries as the journal holds them, and a whole small journal in memory.
 */
#ifndef XT_DRAFT_H
#define XT_DRAFT_H

#include "index/entry.h"

/* An entry starts with a uint16: its XtRoot from this bit up, its payload's size below.
 */
#define XT_ROOT_SHIFT 14

/* Bytes of entries on one page of the journal. */
#define XT_JOURNAL_PAGE_ROOM (BLCKSZ - MAXALIGN(SizeOfPageHeaderData) - 16)

/* A small index has no more pages: 3,756 entries with a box of two dimensions. */
#define XT_DRAFT_PAGES 12

/* It has no pointers, so a copy of its bytes is a draft too. */
typedef struct XtDraft
{
	bool overflowed; /* it was given more than it holds, and is of no use */
	BlockNumber npages;
	uint16 counts[XT_DRAFT_PAGES]; /* of each page's entries */
	uint16 sizes[XT_DRAFT_PAGES];
	char pages[XT_DRAFT_PAGES][XT_JOURNAL_PAGE_ROOM];
} XtDraft;

/* The bytes of an entry's axes and reference. */
static inline Size
xt_entry_words_size(const XtLayout *layout, XtRoot root)
{
	return (xt_layout_shape(layout, root)->naxes + 1) * sizeof(uint64);
}

static inline Size
xt_entry_size(const XtLayout *layout, const XtEntry *entry)
{
	return sizeof(uint16) + xt_entry_words_size(layout, entry->root) +
		   entry->payload.size;
}

/* Write an entry's xt_entry_size() bytes. */
extern void xt_entry_write(const XtLayout *layout, const XtEntry *entry, char *place);

/* The pages that a draft may fill: XT_DRAFT_PAGES, unless shared_buffers is tiny. */
extern BlockNumber xt_draft_page_limit(void);

/* An empty draft, in the current context. */
extern XtDraft *xt_draft_create(void);

/* Add an entry, or all those of another draft; or else set overflowed. */
extern void xt_draft_add(XtDraft *draft, const XtLayout *layout, const XtEntry *entry);
extern void xt_draft_add_all(XtDraft *draft, const XtDraft *other);

#endif
