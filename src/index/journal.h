/*
 * journal.h
 *	  The entries that are not yet merged, in a ring of ordinary pages.
 *
 * A page has the standard header, XtJournalHead, and then entries up to
 * pd_lower, not aligned.  An entry is a uint16 with its XtRoot in the top two
 * bits and its payload's size below; its axes and its reference, a uint64
 * each; and its payload.
 */
#ifndef XT_JOURNAL_H
#define XT_JOURNAL_H

#include "storage/smgr.h"

#include "index/draft.h"
#include "index/index.h"

typedef struct XtJournalHead
{
	uint64 first_sequence; /* of its first entry */
	BlockNumber next;      /* in the ring */
	uint32 magic;
} XtJournalHead;

static inline XtJournalHead *
xt_journal_head(Page page)
{
	return (XtJournalHead *) PageGetContents(page);
}

/* Step over an entry of this size. */
static inline void
xt_position_advance(XtPosition *position, Size size)
{
	position->sequence++;
	position->bytes += size;
	position->offset += size;
}

/* Add an entry, and copy the metapage's new state.  True if the entry began a page. */
extern bool xt_journal_append(Relation rel, XtIndex *index, const XtEntry *entry,
							  XtState *state);

/* Add a page of zeros at block, which is the end of the file. */
extern void xt_journal_extend(SMgrRelation file, BlockNumber block);

typedef struct XtJournalCursor
{
	Relation rel;
	XtIndex *index;
	XtPosition position; /* after the last entry read */
	uint64 until;        /* the sequence at which it ends */
	bool overtaken;      /* reading ended early: a merge passed the position */
	uint16 page_end;     /* of the copy */
	PGAlignedBlock page; /* a copy of the page at position */
} XtJournalCursor;

extern void xt_journal_open(XtJournalCursor *cursor, Relation rel, XtIndex *index,
							const XtPosition *from, uint64 until);

/* False at the end.  The entry's payload is valid until the next call. */
extern bool xt_journal_next(XtJournalCursor *cursor, XtEntry *entry);

/*
 * Give back the pages of a journal whose unmerged entries lie on one page or
 * none; false if they do not.  The caller is the publisher.
 */
extern bool xt_journal_rewind(Relation rel, XtIndex *index);

/*
 * Make a draft's entries all that the journal holds, in one WAL record.  False,
 * having done nothing, if the journal no longer ends at this sequence.  If it had
 * entries, that counts as a vacuum.  The index has no store, and the caller is the
 * publisher or is building it.
 */
extern bool xt_journal_rewrite(Relation rel, XtIndex *index, const XtDraft *draft,
							   uint64 end);

/* Raise an error unless the ring passes through every page once. */
extern void xt_journal_check_ring(Relation rel, XtIndex *index);

#endif
