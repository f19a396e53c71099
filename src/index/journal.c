/*
 * journal.c
 *	  The entries that are not yet merged, in a ring of ordinary pages.
 *
 * The ring runs from the page of the metapage's merged position to that of its
 * end, and on through the pages that are free for reuse.  A page is touched
 * only while the metapage is locked.  So it cannot be reused or cut off under
 * a reader, here or on a standby, and the file grows without an extension lock.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "access/xloginsert.h"
#include "catalog/storage.h"
#include "miscadmin.h"
#include "storage/smgr.h"
#include "utils/rel.h"

#include "cluster/wal.h"
#include "compat.h"
#include "errors.h"
#include "index/hints.h"
#include "index/journal.h"
#include "index/page_wal.h"

#define JOURNAL_MAGIC 0x4C4A5458 /* "XTJL" */
#define FIRST_BLOCK 1
#define FIRST_OFFSET (MAXALIGN(SizeOfPageHeaderData) + sizeof(XtJournalHead))

StaticAssertDecl(FIRST_OFFSET + XT_JOURNAL_PAGE_ROOM == BLCKSZ, "entries fill the rest");

static void
check_journal(Relation rel, BlockNumber block, bool sound)
{
	if (unlikely(!sound))
		xt_check_status(xt_fail(XT_CORRUPT, 0,
								"block %u of the journal is not what it should be",
								block),
						rel);
}

static uint16
page_end(Buffer buffer)
{
	return ((PageHeader) BufferGetPage(buffer))->pd_lower;
}

static Buffer
lock_page(Relation rel, XtIndex *index, const XtState *state, BlockNumber block, int mode)
{
	Buffer buffer = index->recent_page;

	check_journal(rel, block, block >= FIRST_BLOCK && block < state->nblocks);
	if (buffer <= InvalidBuffer ||
		!ReadRecentBuffer(rel->rd_locator, MAIN_FORKNUM, block, buffer))
		buffer = ReadBuffer(rel, block);
	index->recent_page = buffer;
	LockBuffer(buffer, mode);
	check_journal(rel, block,
				  xt_journal_head(BufferGetPage(buffer))->magic == JOURNAL_MAGIC &&
					  page_end(buffer) >= FIRST_OFFSET && page_end(buffer) <= BLCKSZ);
	return buffer;
}

/*
 * The storage manager takes the segments before its last open one for full,
 * until an invalidation tells it of a truncation.  A rewind does not lock the
 * relation, so a statement that is running gets none in time.
 */
static BlockNumber
blocks_in_file(Relation rel, BlockNumber in_use)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(rel);

	if (blocks <= in_use || blocks < RELSEG_SIZE)
		return blocks;
	smgrrelease(RelationGetSmgr(rel));
	return RelationGetNumberOfBlocks(rel);
}

/*
 * P_NEW would refuse a block that has a buffer already, and pg_prewarm, reading
 * during a rewind, can leave one past the end of the file.
 */
void
xt_journal_extend(SMgrRelation file, BlockNumber block)
{
	smgrzeroextend(file, MAIN_FORKNUM, block, 1, false);
}

/* The file may be longer than the ring, after a crash or a rewind that was cut off. */
static Buffer
lock_unused_page(Relation rel, BlockNumber block)
{
	BlockNumber in_file = blocks_in_file(rel, block);

	check_journal(rel, block, in_file >= block);
	if (in_file == block)
		xt_journal_extend(RelationGetSmgr(rel), block);
	return ReadBufferExtended(rel, MAIN_FORKNUM, block, RBM_ZERO_AND_LOCK, NULL);
}

static void
format_page(Buffer buffer, XtJournalHead head)
{
	PageInit(BufferGetPage(buffer), BLCKSZ, 0);
	*xt_journal_head(BufferGetPage(buffer)) = head;
	((PageHeader) BufferGetPage(buffer))->pd_lower = FIRST_OFFSET;
	MarkBufferDirty(buffer);
}

/* Move the end to an empty page: the next of the ring if it is free, else a new one. */
static void
turn_page(Relation rel, XtIndex *index, Buffer metapage)
{
	XtState *state = &xt_metapage(metapage)->state;
	XtJournalHead head = {state->end.sequence, FIRST_BLOCK, JOURNAL_MAGIC};
	XtPageChange change = {.metapage = metapage};
	bool first = state->end.block == 0;

	if (!first)
	{
		change.previous =
			lock_page(rel, index, state, state->end.block, BUFFER_LOCK_EXCLUSIVE);
		head.next = xt_journal_head(BufferGetPage(change.previous))->next;
	}
	if (first || head.next == state->merged.block)
		change.page = lock_unused_page(rel, state->nblocks);
	else
	{
		UnlockReleaseBuffer(change.previous);
		change.previous = InvalidBuffer;
		change.page = lock_page(rel, index, state, head.next, BUFFER_LOCK_EXCLUSIVE);
		head.next = xt_journal_head(BufferGetPage(change.page))->next;
	}

	START_CRIT_SECTION();
	format_page(change.page, head);
	state->end.block = BufferGetBlockNumber(change.page);
	state->end.offset = FIRST_OFFSET;
	state->nblocks = Max(state->nblocks, state->end.block + 1);
	if (first)
		state->merged = state->end;
	MarkBufferDirty(metapage);
	if (BufferIsValid(change.previous))
	{
		xt_journal_head(BufferGetPage(change.previous))->next = state->end.block;
		MarkBufferDirty(change.previous);
	}
	xt_page_log(rel, XT_WAL_NEW_PAGE, &change);
	END_CRIT_SECTION();

	UnlockReleaseBuffer(change.page);
	if (BufferIsValid(change.previous))
		UnlockReleaseBuffer(change.previous);
}

bool
xt_journal_append(Relation rel, XtIndex *index, const XtEntry *entry, XtState *state)
{
	Size size = xt_entry_size(&index->layout, entry);
	Buffer metapage = xt_index_lock_metapage(rel, index, BUFFER_LOCK_EXCLUSIVE);
	XtState *current = &xt_metapage(metapage)->state;
	bool turned = current->end.block == 0 || current->end.offset + size > BLCKSZ;
	Buffer buffer;
	char *place;

	if (turned)
		turn_page(rel, index, metapage);
	buffer = lock_page(rel, index, current, current->end.block, BUFFER_LOCK_EXCLUSIVE);
	check_journal(rel, current->end.block, page_end(buffer) == current->end.offset);
	place = BufferGetPage(buffer) + current->end.offset;

	START_CRIT_SECTION();
	xt_entry_write(&index->layout, entry, place);
	((PageHeader) BufferGetPage(buffer))->pd_lower += size;
	xt_position_advance(&current->end, size);
	MarkBufferDirty(buffer);
	MarkBufferDirty(metapage);
	xt_page_log(rel, XT_WAL_APPEND,
				&(XtPageChange) {.metapage = metapage, .page = buffer, .appended = size});
	END_CRIT_SECTION();

	*state = *current;
	UnlockReleaseBuffer(buffer);
	UnlockReleaseBuffer(metapage);
	return turned;
}

void
xt_journal_open(XtJournalCursor *cursor, Relation rel, XtIndex *index,
				const XtPosition *from, uint64 until)
{
	cursor->rel = rel;
	cursor->index = index;
	cursor->position = *from;
	cursor->until = until;
	cursor->overtaken = false;
	cursor->page_end = 0;
}

/* Copy the page that has the entry after the cursor's position, from there on. */
static void
copy_page(XtJournalCursor *cursor, const XtState *state)
{
	XtPosition *position = &cursor->position;
	Relation rel = cursor->rel;
	Buffer buffer =
		lock_page(rel, cursor->index, state, position->block, BUFFER_LOCK_SHARE);

	if (position->offset == page_end(buffer))
	{
		position->block = xt_journal_head(BufferGetPage(buffer))->next;
		position->offset = FIRST_OFFSET;
		UnlockReleaseBuffer(buffer);
		buffer = lock_page(rel, cursor->index, state, position->block, BUFFER_LOCK_SHARE);
		check_journal(rel, position->block,
					  xt_journal_head(BufferGetPage(buffer))->first_sequence ==
						  position->sequence);
	}
	cursor->page_end = page_end(buffer);
	check_journal(rel, position->block,
				  position->offset >= FIRST_OFFSET &&
					  position->offset < cursor->page_end);
	memcpy(cursor->page.data + position->offset, BufferGetPage(buffer) + position->offset,
		   cursor->page_end - position->offset);
	UnlockReleaseBuffer(buffer);
}

static void
load_page(XtJournalCursor *cursor)
{
	Buffer metapage =
		xt_index_lock_metapage(cursor->rel, cursor->index, BUFFER_LOCK_SHARE);
	const XtState *state = &xt_metapage(metapage)->state;

	cursor->overtaken = state->merged.sequence > cursor->position.sequence;
	if (!cursor->overtaken)
	{
		/* After a rewind, the place is found again from the merged position. */
		if (state->merged.sequence == cursor->position.sequence ||
			state->merged.rewinds != cursor->position.rewinds)
			cursor->position = state->merged;
		copy_page(cursor, state);
	}
	UnlockReleaseBuffer(metapage);
}

static void
read_entry(XtJournalCursor *cursor, XtEntry *entry)
{
	XtPosition *position = &cursor->position;
	const char *place = cursor->page.data + position->offset;
	Size left = cursor->page_end - position->offset;
	uint16 head;
	Size words;

	check_journal(cursor->rel, position->block, left >= sizeof(head));
	memcpy(&head, place, sizeof(head));
	entry->root = head >> XT_ROOT_SHIFT;
	words = xt_entry_words_size(&cursor->index->layout, entry->root);
	entry->payload = (XtPayload) {.data = (const uint8 *) place + sizeof(head) + words,
								  .size = head & ((1 << XT_ROOT_SHIFT) - 1)};
	check_journal(cursor->rel, position->block,
				  entry->root < XT_ROOTS &&
					  sizeof(head) + words + entry->payload.size <= left);
	memcpy(entry->words, place + sizeof(head), words);
	xt_position_advance(position, sizeof(head) + words + entry->payload.size);
}

bool
xt_journal_next(XtJournalCursor *cursor, XtEntry *entry)
{
	uint64 wanted = cursor->position.sequence;

	if (wanted >= cursor->until)
		return false;
	do
	{
		if (cursor->position.offset >= cursor->page_end)
		{
			CHECK_FOR_INTERRUPTS();
			load_page(cursor);
			if (cursor->overtaken)
				return false;
		}
		read_entry(cursor, entry);
	} while (cursor->position.sequence <= wanted);
	return true;
}

/* Make the page with the unmerged entries, or none, the whole ring. */
static void
shrink_ring(Relation rel, XtIndex *index, Buffer metapage)
{
	XtState *state = &xt_metapage(metapage)->state;
	XtPageChange change = {.metapage = metapage};
	bool keep = xt_unmerged(state) > 0;
	PGAlignedBlock copy;

	if (keep)
	{
		Buffer last = lock_page(rel, index, state, state->end.block, BUFFER_LOCK_SHARE);

		memcpy(copy.data, BufferGetPage(last), BLCKSZ);
		UnlockReleaseBuffer(last);
		xt_journal_head(copy.data)->next = FIRST_BLOCK;
		change.page = lock_page(rel, index, state, FIRST_BLOCK, BUFFER_LOCK_EXCLUSIVE);
	}

	START_CRIT_SECTION();
	if (keep)
	{
		memcpy(BufferGetPage(change.page), copy.data, BLCKSZ);
		MarkBufferDirty(change.page);
	}
	state->merged.block = state->end.block = keep ? FIRST_BLOCK : 0;
	state->merged.rewinds = ++state->end.rewinds;
	state->nblocks = state->end.block + 1;
	MarkBufferDirty(metapage);
	xt_page_log(rel, XT_WAL_REWIND, &change);
	END_CRIT_SECTION();

	if (keep)
		UnlockReleaseBuffer(change.page);
}

/* Give back what the file has beyond the ring.  The metapage is locked. */
static void
cut_file(Relation rel, Buffer metapage)
{
	BlockNumber in_use = xt_metapage(metapage)->state.nblocks;

	if (blocks_in_file(rel, in_use) <= in_use)
		return;

	/* Not every minor release flushes WAL before it cuts a main fork. */
	if (RelationNeedsWAL(rel))
		XLogFlush(PageGetLSN(BufferGetPage(metapage)));
	RelationTruncate(rel, in_use);
}

bool
xt_journal_rewind(Relation rel, XtIndex *index)
{
	Buffer metapage = xt_index_lock_metapage(rel, index, BUFFER_LOCK_EXCLUSIVE);
	const XtState *state = &xt_metapage(metapage)->state;
	bool possible = xt_unmerged(state) == 0 || state->merged.block == state->end.block;

	if (possible &&
		state->nblocks > (xt_unmerged(state) > 0 ? FIRST_BLOCK + 1 : FIRST_BLOCK))
		shrink_ring(rel, index, metapage);
	cut_file(rel, metapage);
	UnlockReleaseBuffer(metapage);
	return possible;
}

/* Make the first pages the whole ring, with a draft's entries after all earlier ones. */
static void
fill_ring(XtState *state, const Buffer *pages, const XtDraft *draft)
{
	XtPosition *end = &state->end;

	end->block = draft->npages > 0 ? FIRST_BLOCK : 0;
	end->offset = FIRST_OFFSET;
	end->rewinds++;
	state->merged = *end;
	for (BlockNumber i = 0; i < draft->npages; i++)
	{
		Page page = BufferGetPage(pages[i]);

		format_page(pages[i],
					(XtJournalHead) {end->sequence, FIRST_BLOCK + (i + 1) % draft->npages,
									 JOURNAL_MAGIC});
		memcpy(page + FIRST_OFFSET, draft->pages[i], draft->sizes[i]);
		((PageHeader) page)->pd_lower += draft->sizes[i];
		end->sequence += draft->counts[i];
		end->bytes += draft->sizes[i];
		end->block = FIRST_BLOCK + i;
		end->offset = page_end(pages[i]);
	}
	state->nblocks = FIRST_BLOCK + draft->npages;
}

static void
replace_ring(Relation rel, XtIndex *index, Buffer metapage, const XtDraft *draft)
{
	XtState *state = &xt_metapage(metapage)->state;
	Buffer pages[XT_DRAFT_PAGES];
	XtPageChange change = {.metapage = metapage,
						   .ring = pages,
						   .nring = (int) draft->npages,
						   .vacuumed = xt_unmerged(state) > 0};

	/* A page in use is read first: an error must not leave it zeroed in its buffer. */
	for (BlockNumber i = 0; i < draft->npages; i++)
		pages[i] =
			FIRST_BLOCK + i < state->nblocks
				? lock_page(rel, index, state, FIRST_BLOCK + i, BUFFER_LOCK_EXCLUSIVE)
				: lock_unused_page(rel, FIRST_BLOCK + i);
	XLogEnsureRecordSpace(XT_DRAFT_PAGES, XT_DRAFT_PAGES + 2);

	START_CRIT_SECTION();
	fill_ring(state, pages, draft);
	if (change.vacuumed)
	{
		state->vacuums++;
		xt_vacuum_clock_advance(index->id);
	}
	MarkBufferDirty(metapage);
	xt_page_log(rel, XT_WAL_REWRITE, &change);
	END_CRIT_SECTION();

	for (BlockNumber i = 0; i < draft->npages; i++)
		UnlockReleaseBuffer(pages[i]);
}

bool
xt_journal_rewrite(Relation rel, XtIndex *index, const XtDraft *draft, uint64 end)
{
	Buffer metapage = xt_index_lock_metapage(rel, index, BUFFER_LOCK_EXCLUSIVE);
	XtState state = xt_metapage(metapage)->state;

	Assert(index->format >= XT_FORMAT_SMALL_INDEXES);
	Assert(state.epoch == XT_EPOCH_NONE && !draft->overflowed);
	if (state.end.sequence != end)
	{
		UnlockReleaseBuffer(metapage);
		return false;
	}
	replace_ring(rel, index, metapage, draft);

	/* A few spare pages are not worth a truncation, and will soon be filled again. */
	if (state.nblocks > FIRST_BLOCK + XT_DRAFT_PAGES)
		cut_file(rel, metapage);
	state = xt_metapage(metapage)->state;
	UnlockReleaseBuffer(metapage);
	xt_registry_merged(MyDatabaseId, index->id, &state);
	return true;
}

/*
 * Pages are only ever added to the ring, but for a rewind or a rewrite.  So a walk that
 * lets go of the metapage between steps meets at least the pages that there
 * were at its start, and no more than there are at its end.
 */
void
xt_journal_check_ring(Relation rel, XtIndex *index)
{
	XtState start = xt_index_state(rel, index);
	BlockNumber block = start.end.block;
	BlockNumber met = 0;

	while (block != 0 && (met == 0 || block != start.end.block))
	{
		Buffer metapage = xt_index_lock_metapage(rel, index, BUFFER_LOCK_SHARE);
		const XtState *state = &xt_metapage(metapage)->state;
		Buffer buffer;

		if (state->end.rewinds != start.end.rewinds)
		{
			UnlockReleaseBuffer(metapage);
			return;
		}
		check_journal(rel, block, ++met < state->nblocks);
		buffer = lock_page(rel, index, state, block, BUFFER_LOCK_SHARE);
		block = xt_journal_head(BufferGetPage(buffer))->next;
		UnlockReleaseBuffer(buffer);
		UnlockReleaseBuffer(metapage);
		CHECK_FOR_INTERRUPTS();
	}
	check_journal(rel, block, block == start.end.block && met + 1 >= start.nblocks);
}
