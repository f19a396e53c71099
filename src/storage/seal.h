/*
 * seal.h
 *	  Private checksums of a mapping, block by block, by which any part of it can
 *	  be verified again.
 *
 * The kernel may drop a mapped page at any time and read it anew, so bytes that
 * were good once need not stay so.  A seal is for a file that has no checksums
 * of small parts on disk.  It is made from bytes that are known to be good.
 */
#ifndef XT_SEAL_H
#define XT_SEAL_H

#include "storage/platform.h"

/* A probe verifies a block or two, and the seal takes a 128th of the file's size. */
#define XT_SEAL_BLOCK 1024

typedef struct XtSealBlock
{
	uint32_t crc;
	uint32_t round; /* in which the block was last verified */
} XtSealBlock;

/* All zeros is no seal. */
typedef struct XtSeal
{
	const XtMapping *mapping;
	XtSealBlock *blocks;
	uint32_t round; /* a block is verified once in each */
	bool broken;    /* some block has been found changed */
} XtSeal;

/* Seal a mapping, whose bytes should be the same as those at good. */
extern XtStatus xt_seal_make(XtPlatform *platform, const XtMapping *mapping,
							 const uint8_t *good, XtSeal *seal);
extern void xt_seal_free(XtPlatform *platform, XtSeal *seal);

/* Begin a new round: what was verified so far is trusted no longer. */
static inline void
xt_seal_expire(XtSeal *seal)
{
	seal->round++;
}

/* Whether nothing has been found wrong with the mapping so far. */
static inline bool
xt_seal_is_whole(const XtSeal *seal)
{
	return !seal->broken && !seal->mapping->unreadable;
}

/* Whether some bytes of the mapping are good, trusting what this round has verified. */
extern bool xt_seal_verify(XtSeal *seal, const void *bytes, size_t size);

/* Copy some bytes of the mapping; false unless the copy itself is good. */
extern bool xt_seal_copy(XtSeal *seal, const void *bytes, size_t size, void *copy);

#endif
