/*
 * pile.h
 *	  Bytes that are appended and then read at random: in memory, or in a mapped file.
 */
#ifndef XT_JOIN_PILE_H
#define XT_JOIN_PILE_H

#include "storage/fd.h"

#include "compat.h"
#include "storage/seal.h"
#include "storage/status.h"

/* The memory that all the piles of a join share. */
typedef struct XtBudget
{
	Size limit;
	Size used;
	uint64 spilled; /* bytes that went to temporary files */
} XtBudget;

typedef struct XtPile
{
	XtBudget *budget;
	MemoryContext context;
	char *buffer; /* holds the bytes from flushed on */
	Size capacity;
	Size filled;

	uint64 flushed; /* bytes in the file; whole blocks of the seal */
	File file;      /* these three are valid if flushed is not 0 */
	XtMapping mapping;
	XtSeal seal;
	MemoryContextCallback at_end;
} XtPile;

/* The pile must not move, and must last as long as the current memory context. */
extern void xt_pile_init(XtPile *pile, XtBudget *budget);

/* Give back the memory and the file.  The pile can be filled again. */
extern void xt_pile_clear(XtPile *pile);

extern void xt_pile_make_room(XtPile *pile, Size size);

/* Write what is left in memory, if there is a file.  All the bytes are then adjacent. */
extern const uint8 *xt_pile_close(XtPile *pile);

/* Copy bytes of the file, or raise an error if they have changed. */
extern void xt_pile_copy_out(XtPile *pile, uint64 offset, Size size, void *copy);

/* Raise the error of a tree or a pile of a join. */
pg_noreturn extern void xt_join_fail(void);

static inline void
xt_join_check(XtStatus status)
{
	if (unlikely(status != XT_OK))
		xt_join_fail();
}

static inline uint64
xt_pile_size(const XtPile *pile)
{
	return pile->flushed + pile->filled;
}

/*
 * Add room for some bytes, which the caller fills at once.  Pointers into the pile are
 * void afterwards.  Zeros may have been put before the bytes, up to a block of the seal.
 */
static inline void *
xt_pile_append(XtPile *pile, Size size, uint64 *offset)
{
	Assert(size % sizeof(uint64) == 0);
	if (unlikely(size > pile->capacity - pile->filled))
		xt_pile_make_room(pile, size);
	*offset = xt_pile_size(pile);
	pile->filled += size;
	return pile->buffer + pile->filled - size;
}

#endif
