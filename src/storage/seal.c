/*
 * seal.c
 *	  Makes seals, and verifies mapped bytes against them.
 */
#include "storage/seal.h"

#include <string.h>

#include "storage/bytes.h"
#include "storage/crc32c.h"

/* The size of the block that starts at an offset; the last may be short. */
static size_t
block_size(const XtSeal *seal, size_t start)
{
	size_t left = seal->mapping->size - start;

	return left < XT_SEAL_BLOCK ? left : XT_SEAL_BLOCK;
}

XtStatus
xt_seal_make(XtPlatform *platform, const XtMapping *mapping, const uint8_t *good,
			 XtSeal *seal)
{
	size_t nblocks = (mapping->size + XT_SEAL_BLOCK - 1) / XT_SEAL_BLOCK;

	*seal = (XtSeal) {.mapping = mapping, .round = 1};
	seal->blocks = xt_store_alloc(platform, nblocks * sizeof(XtSealBlock));
	if (seal->blocks == NULL)
		return XT_NO_MEMORY;
	for (size_t start = 0; start < mapping->size; start += XT_SEAL_BLOCK)
		seal->blocks[start / XT_SEAL_BLOCK].crc =
			xt_crc32c(0, good + start, block_size(seal, start));
	return XT_OK;
}

void
xt_seal_free(XtPlatform *platform, XtSeal *seal)
{
	xt_store_free(platform, seal->blocks);
	*seal = (XtSeal) {0};
}

/* Where some bytes are in the mapping.  Only damage can point outside it. */
static size_t
offset_of(XtSeal *seal, const void *bytes, size_t size)
{
	size_t offset = (uintptr_t) bytes - (uintptr_t) seal->mapping->data;

	seal->broken |= offset > seal->mapping->size || size > seal->mapping->size - offset;
	return offset;
}

static void
verify_block(XtSeal *seal, size_t start, const uint8_t *bytes)
{
	seal->broken |= xt_crc32c(0, bytes, block_size(seal, start)) !=
					seal->blocks[start / XT_SEAL_BLOCK].crc;
}

bool
xt_seal_verify(XtSeal *seal, const void *bytes, size_t size)
{
	size_t offset = offset_of(seal, bytes, size);

	for (size_t start = offset - offset % XT_SEAL_BLOCK;
		 start < offset + size && !seal->broken; start += XT_SEAL_BLOCK)
	{
		XtSealBlock *block = &seal->blocks[start / XT_SEAL_BLOCK];

		if (block->round != seal->round)
			verify_block(seal, start, seal->mapping->data + start);
		block->round = seal->round;
	}
	return xt_seal_is_whole(seal);
}

bool
xt_seal_copy(XtSeal *seal, const void *bytes, size_t size, void *copy)
{
	size_t offset = offset_of(seal, bytes, size);

	for (size_t done = 0, part; done < size && !seal->broken; done += part)
	{
		size_t skipped = (offset + done) % XT_SEAL_BLOCK;
		size_t start = offset + done - skipped;
		uint8_t block[XT_SEAL_BLOCK];

		memcpy(block, seal->mapping->data + start, block_size(seal, start));
		verify_block(seal, start, block);
		part =
			XT_SEAL_BLOCK - skipped < size - done ? XT_SEAL_BLOCK - skipped : size - done;
		memcpy((uint8_t *) copy + done, block + skipped, part);
	}
	return xt_seal_is_whole(seal);
}
