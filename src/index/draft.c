/*
 * draft.c
 *	  Entries as the journal holds them, and a whole small journal in memory.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/draft.h"

/* All pages of a draft are pinned at once, and may take this share of the buffers. */
#define BUFFER_SHARE 8

StaticAssertDecl(sizeof(uint16) + XT_MAX_ENTRY_SIZE <= XT_JOURNAL_PAGE_ROOM,
				 "any entry fits a page");
StaticAssertDecl(XT_MAX_ENTRY_SIZE < 1 << XT_ROOT_SHIFT,
				 "any payload's size fits its field");

void
xt_entry_write(const XtLayout *layout, const XtEntry *entry, char *place)
{
	uint16 head = entry->root << XT_ROOT_SHIFT | entry->payload.size;
	Size words = xt_entry_words_size(layout, entry->root);

	memcpy(place, &head, sizeof(head));
	memcpy(place + sizeof(head), entry->words, words);
	memcpy(place + sizeof(head) + words, entry->payload.data, entry->payload.size);
}

BlockNumber
xt_draft_page_limit(void)
{
	return Min(XT_DRAFT_PAGES, NBuffers / BUFFER_SHARE);
}

XtDraft *
xt_draft_create(void)
{
	return memset(palloc(sizeof(XtDraft)), 0, offsetof(XtDraft, pages));
}

/* A place on one page for some entries of this size in all; NULL if there is none. */
static char *
take_room(XtDraft *draft, uint16 count, Size size)
{
	BlockNumber page = draft->npages;

	Assert(size <= XT_JOURNAL_PAGE_ROOM);
	if (page > 0 && draft->sizes[page - 1] + size <= XT_JOURNAL_PAGE_ROOM)
		page--;
	draft->overflowed |= page == xt_draft_page_limit();
	if (draft->overflowed)
		return NULL;
	draft->npages = page + 1;
	draft->counts[page] += count;
	draft->sizes[page] += size;
	return draft->pages[page] + draft->sizes[page] - size;
}

void
xt_draft_add(XtDraft *draft, const XtLayout *layout, const XtEntry *entry)
{
	char *place = take_room(draft, 1, xt_entry_size(layout, entry));

	if (place != NULL)
		xt_entry_write(layout, entry, place);
}

void
xt_draft_add_all(XtDraft *draft, const XtDraft *other)
{
	draft->overflowed |= other->overflowed;
	for (BlockNumber i = 0; i < other->npages; i++)
	{
		char *place = take_room(draft, other->counts[i], other->sizes[i]);

		if (place != NULL)
			memcpy(place, other->pages[i], other->sizes[i]);
	}
}
