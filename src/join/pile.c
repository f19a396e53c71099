/*
 * pile.c
 *	  Holds a join's bytes in memory while the budget lasts, and then in a temporary file.
 *
 * The file is written once and mapped, so it can be read in any order.  The kernel may
 * drop a mapped page and read it anew, and so the file has a seal.
 */
#include "postgres.h"

#include "commands/tablespace.h"
#include "utils/memutils.h"
#include "utils/wait_event.h"

#include "join/pile.h"
#include "storage/crc32c.h"

#define FIRST_CAPACITY ((Size) 2 * XT_SEAL_BLOCK)

/* A pile may always have this much, and one that has a file writes so much at once. */
#define WRITE_SIZE ((Size) 32 << 10)

void
xt_join_fail(void)
{
	XtError error = *xt_last_error();

	if (error.status == XT_NO_MEMORY)
		ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY),
				errmsg("out of memory in a spatial join"),
				errdetail_internal("Cause: %s.", error.message),
				errhint("Lower work_mem, or give the server more memory."));
	errno = error.os_error != 0 ? error.os_error : EIO;
	ereport(ERROR, errcode_for_file_access(),
			errmsg("could not use a temporary file of a spatial join: %m"),
			errdetail_internal("Cause: %s.", error.message),
			errhint("Check the disk that holds temporary files, or raise work_mem."));
}

static void
unmap(void *argument)
{
	XtPile *pile = argument;

	if (pile->mapping.data != NULL)
		xt_mapping_close(&pile->mapping);
	pile->mapping = (XtMapping) {0};
}

void
xt_pile_init(XtPile *pile, XtBudget *budget)
{
	*pile = (XtPile) {.budget = budget,
					  .context = CurrentMemoryContext,
					  .file = -1,
					  .at_end = {.func = unmap, .arg = pile}};
	MemoryContextRegisterResetCallback(pile->context, &pile->at_end);
}

static void
set_capacity(XtPile *pile, Size capacity)
{
	Assert(capacity >= pile->filled && capacity % XT_SEAL_BLOCK == 0);
	pile->buffer = pile->buffer != NULL ? repalloc_huge(pile->buffer, capacity)
										: MemoryContextAllocHuge(pile->context, capacity);
	pile->budget->used += capacity - pile->capacity;
	pile->capacity = capacity;
}

void
xt_pile_clear(XtPile *pile)
{
	unmap(pile);
	if (pile->file >= 0)
		FileClose(pile->file);
	if (pile->seal.blocks != NULL)
		pfree(pile->seal.blocks);
	pile->seal = (XtSeal) {0};
	pile->file = -1;
	pile->flushed = pile->filled = 0;
	if (pile->capacity > FIRST_CAPACITY)
		set_capacity(pile, FIRST_CAPACITY);
}

static void
write_out(XtPile *pile, Size size)
{
	if (pile->file < 0)
	{
		PrepareTempTablespaces();
		pile->file = OpenTemporaryFile(false);
	}
	for (Size done = 0; done < size;)
	{
		int written = (int) FileWrite(
			pile->file, pile->buffer + done, (int) Min(size - done, 1 << 20),
			(off_t) (pile->flushed + done), WAIT_EVENT_BUFFILE_WRITE);

		if (written <= 0)
			xt_join_check(xt_fail(XT_IO, errno != 0 ? errno : ENOSPC,
								  "could not write \"%s\"", FilePathName(pile->file)));
		done += written;
	}
}

/* Map twice as much as the file holds.  The write just made has left the file open. */
static void
map_further(XtPile *pile, uint64 end)
{
	Size seal_size = 2 * end / XT_SEAL_BLOCK * sizeof(XtSealBlock);

	pile->seal.blocks = pile->seal.blocks != NULL
							? repalloc_huge(pile->seal.blocks, seal_size)
							: MemoryContextAllocHuge(pile->context, seal_size);
	pile->seal.mapping = &pile->mapping;

	/* What is read through the new mapping is verified anew. */
	xt_seal_expire(&pile->seal);
	unmap(pile);
	if (!xt_mapping_open(&pile->mapping, FileGetRawDesc(pile->file), 2 * end))
		xt_join_check(
			xt_fail(XT_IO, errno, "could not map \"%s\"", FilePathName(pile->file)));
}

static void
flush(XtPile *pile)
{
	Size size = TYPEALIGN(XT_SEAL_BLOCK, pile->filled);

	if (size == 0)
		return;
	memset(pile->buffer + pile->filled, 0, size - pile->filled);
	write_out(pile, size);
	if (pile->flushed + size > pile->mapping.size)
		map_further(pile, pile->flushed + size);
	for (Size start = 0; start < size; start += XT_SEAL_BLOCK)
		pile->seal.blocks[(pile->flushed + start) / XT_SEAL_BLOCK] =
			(XtSealBlock) {.crc = xt_crc32c(0, pile->buffer + start, XT_SEAL_BLOCK)};
	pile->flushed += size;
	pile->filled = 0;
	pile->budget->spilled += size;
}

void
xt_pile_make_room(XtPile *pile, Size size)
{
	const XtBudget *budget = pile->budget;
	Size spare = budget->limit > budget->used ? budget->limit - budget->used : 0;
	Size most = Max(pile->capacity + TYPEALIGN_DOWN(XT_SEAL_BLOCK, spare), WRITE_SIZE);
	Size needed = TYPEALIGN(XT_SEAL_BLOCK, pile->filled + size);
	Size grown = TYPEALIGN(XT_SEAL_BLOCK, pile->capacity + pile->capacity / 2);

	if (pile->flushed == 0 && needed <= most)
	{
		set_capacity(pile, Min(Max(Max(needed, grown), FIRST_CAPACITY), most));
		return;
	}
	flush(pile);
	needed = Max(TYPEALIGN(XT_SEAL_BLOCK, size), WRITE_SIZE);
	if (needed != pile->capacity)
		set_capacity(pile, needed);
}

const uint8 *
xt_pile_close(XtPile *pile)
{
	if (pile->flushed == 0)
		return (const uint8 *) pile->buffer;
	flush(pile);
	return pile->mapping.data;
}

void
xt_pile_copy_out(XtPile *pile, uint64 offset, Size size, void *copy)
{
	const uint8 *bytes = pile->mapping.data + offset;

	Assert(offset + size <= pile->flushed);
	memcpy(copy, bytes, size);
	if (!xt_seal_verify(&pile->seal, bytes, size))
		xt_join_check(xt_fail(XT_CORRUPT, 0, "\"%s\" no longer holds what was written",
							  FilePathName(pile->file)));
}
