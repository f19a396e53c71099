/*
 * superblock.c
 *	  Reading and writing the two halves of the superblock.
 *
 * Even epochs use the half at offset 0, odd ones that at 4096, so a commit
 * never writes the half of its base.  A half is:
 *
 *	    0  the file header
 *	   32  u64 epoch
 *	   40  u64 merged sequence
 *	   48  four roots: u64 id and seven u64 of the caller's
 *	  304  the log: u32 file number, committed length, CRC of the last record
 *	  316  u32 CRC-32C of bytes 32 to 315, seeded with the header's
 */
#include "storage/superblock.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "storage/crc32c.h"

#define HALVES 2

static uint32_t
half_crc(const XtSuperblock *half)
{
	/*
	 * Seed with the header's CRC.  Covering the header's bytes instead would not
	 * work: bytes followed by their own CRC always give the same result.
	 */
	return xt_crc32c(half->header.crc, &half->commit,
					 offsetof(XtSuperblock, crc) - offsetof(XtSuperblock, commit));
}

static uint64_t
half_offset(XtEpoch epoch)
{
	return epoch % HALVES * XT_HALF_DISTANCE;
}

/* Read both halves; one that the file does not reach comes out as zeros. */
static XtStatus
read_halves(const XtStoreFiles *files, XtSuperblock *halves)
{
	XtPlatform *platform = files->platform;
	uint64_t size = 0;
	XtFile *file;
	XtStatus status = xt_file_open(files, XT_SUPERBLOCK_FILE, XT_OPEN_READ, &file);

	memset(halves, 0, HALVES * sizeof(*halves));
	if (status == XT_MISSING)
		return xt_fail(XT_NO_STORE, 0, "file \"%s\" does not exist",
					   xt_file_name(files, XT_SUPERBLOCK_FILE).text);
	if (status != XT_OK)
		return status;
	status = platform->size(platform, file, &size);
	for (XtEpoch i = 0; i < HALVES && status == XT_OK; i++)
		if (half_offset(i) + sizeof(*halves) <= size)
			status = platform->read(platform, file, half_offset(i), &halves[i],
									sizeof(*halves));
	platform->close(platform, file);
	return status;
}

/* XT_NO_EPOCH, with no failure recorded, if the half is empty. */
static XtStatus
check_half(const XtStoreFiles *files, const XtSuperblock *halves, XtEpoch position)
{
	static const XtSuperblock empty;
	const XtSuperblock *half = &halves[position];
	XtEpoch epoch = half->commit.epoch;

	if (memcmp(half, &empty, sizeof(empty)) == 0)
		return XT_NO_EPOCH;
	XT_TRY(xt_file_check_header(files, XT_SUPERBLOCK_FILE, &half->header));
	if (half->crc != half_crc(half) || epoch % HALVES != position ||
		epoch == XT_EPOCH_NONE || epoch >= XT_EPOCH_NEWEST - 1 || half->log.number == 0)
		return xt_file_damaged(files, XT_SUPERBLOCK_FILE, "has a damaged half");
	return XT_OK;
}

XtStatus
xt_superblock_read(const XtStoreFiles *files, XtEpoch epoch, XtSuperblock *superblock)
{
	XtSuperblock halves[HALVES];
	const XtSuperblock *found = NULL;
	XtEpoch damaged = HALVES;

	XT_TRY(read_halves(files, halves));
	for (XtEpoch i = 0; i < HALVES; i++)
	{
		XtStatus status = check_half(files, halves, i);

		if (status == XT_NEWER_FORMAT)
			return status;
		if (status == XT_CORRUPT && (epoch == XT_EPOCH_NEWEST || epoch % HALVES == i))
			damaged = i;
		if (status != XT_OK ||
			(epoch != XT_EPOCH_NEWEST && halves[i].commit.epoch != epoch))
			continue;
		if (found == NULL || halves[i].commit.epoch > found->commit.epoch)
			found = &halves[i];
	}
	if (found != NULL)
	{
		*superblock = *found;
		return XT_OK;
	}
	if (damaged < HALVES)
		return check_half(files, halves, damaged);
	if (epoch == XT_EPOCH_NEWEST)
		return xt_fail(XT_NO_EPOCH, 0, "file \"%s\" holds no epoch",
					   xt_file_name(files, XT_SUPERBLOCK_FILE).text);
	return xt_fail(XT_NO_EPOCH, 0, "file \"%s\" does not hold epoch %" PRIu64,
				   xt_file_name(files, XT_SUPERBLOCK_FILE).text, epoch);
}

static XtStatus
write_half(XtOutput *output, XtEpoch epoch, const XtSuperblock *half)
{
	XT_TRY(xt_output_write(output, XT_METADATA_STREAM, XT_SUPERBLOCK_FILE,
						   half_offset(epoch), half, sizeof(XtSuperblock)));
	return xt_output_sync(output);
}

XtStatus
xt_superblock_write(XtOutput *output, XtSuperblock *superblock)
{
	assert(superblock->commit.epoch != XT_EPOCH_NONE && superblock->log.number != 0);
	superblock->header = xt_file_header(&output->files, XT_SUPERBLOCK_FILE);
	superblock->crc = half_crc(superblock);
	return write_half(output, superblock->commit.epoch, superblock);
}

XtStatus
xt_superblock_revoke_after(XtOutput *output, XtEpoch epoch)
{
	XtSuperblock halves[HALVES];
	XtStatus status = read_halves(&output->files, halves);

	if (status != XT_OK)
		return status == XT_NO_STORE && epoch == XT_EPOCH_NONE ? XT_OK : status;
	for (XtEpoch i = 0; i < HALVES; i++)
		if (check_half(&output->files, halves, i) == XT_OK &&
			halves[i].commit.epoch > epoch)
			XT_TRY(write_half(output, i, NULL));
	return XT_OK;
}
