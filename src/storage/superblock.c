/*
 * superblock.c
 *	  Reading and writing the two slots of the superblock.
 *
 * Even epochs use the slot at offset 0, odd ones that at 4096, so a commit
 * never writes the slot of its base.  A slot is:
 *
 *	    0  the file header
 *	   32  u64 epoch
 *	   40  u64 merged sequence
 *	   48  four roots: u64 id and seven u64 of the caller's
 *	  304  the log: u32 file number, committed length, CRC of the last record
 *	  316  u32 CRC-32C of bytes 32 to 315, seeded with the header's
 */
#include "storage/superblock.h"

#include <inttypes.h>
#include <string.h>

#include "storage/crc32c.h"

#define NSLOTS 2

static uint32_t
slot_crc(const XtSuperblock *slot)
{
	/* The header ends with its own CRC, which would cancel the header out of this one. */
	return xt_crc32c(slot->header.crc, &slot->commit,
					 offsetof(XtSuperblock, crc) - offsetof(XtSuperblock, commit));
}

static uint64_t
slot_offset(XtEpoch epoch)
{
	return epoch % NSLOTS * XT_SLOT_DISTANCE;
}

/* Read both slots; one that the file does not reach comes out as zeros. */
static XtStatus
read_slots(const XtStoreFiles *files, XtSuperblock *slots)
{
	XtPlatform *platform = files->platform;
	uint64_t size = 0;
	XtFile *file;
	XtStatus status = xt_file_open(files, XT_SUPERBLOCK_FILE, XT_OPEN_READ, &file);

	memset(slots, 0, NSLOTS * sizeof(*slots));
	if (status == XT_MISSING)
		return xt_fail(XT_NO_STORE, 0, "file \"%s\" does not exist",
					   xt_file_name(files, XT_SUPERBLOCK_FILE).text);
	if (status != XT_OK)
		return status;
	status = platform->size(platform, file, &size);
	for (XtEpoch i = 0; i < NSLOTS && status == XT_OK; i++)
		if (slot_offset(i) + sizeof(*slots) <= size)
			status =
				platform->read(platform, file, slot_offset(i), &slots[i], sizeof(*slots));
	platform->close(platform, file);
	return status;
}

/* XT_NO_EPOCH, with no failure recorded, if the slot is empty. */
static XtStatus
check_slot(const XtStoreFiles *files, const XtSuperblock *slots, XtEpoch position)
{
	static const XtSuperblock empty;
	const XtSuperblock *slot = &slots[position];
	XtEpoch epoch = slot->commit.epoch;

	if (memcmp(slot, &empty, sizeof(empty)) == 0)
		return XT_NO_EPOCH;
	XT_TRY(xt_file_check_header(files, XT_SUPERBLOCK_FILE, &slot->header));
	if (slot->crc != slot_crc(slot) || epoch % NSLOTS != position ||
		epoch == XT_EPOCH_NONE || epoch >= XT_EPOCH_NEWEST - 1 || slot->log.number == 0)
		return xt_file_damaged(files, XT_SUPERBLOCK_FILE, "has a damaged slot");
	return XT_OK;
}

XtStatus
xt_superblock_read(const XtStoreFiles *files, XtEpoch epoch, XtSuperblock *superblock)
{
	XtSuperblock slots[NSLOTS];
	const XtSuperblock *found = NULL;
	XtEpoch damaged = NSLOTS;

	XT_TRY(read_slots(files, slots));
	for (XtEpoch i = 0; i < NSLOTS; i++)
	{
		XtStatus status = check_slot(files, slots, i);

		if (status == XT_NEWER_FORMAT)
			return status;
		if (status == XT_CORRUPT && (epoch == XT_EPOCH_NEWEST || epoch % NSLOTS == i))
			damaged = i;
		if (status != XT_OK ||
			(epoch != XT_EPOCH_NEWEST && slots[i].commit.epoch != epoch))
			continue;
		if (found == NULL || slots[i].commit.epoch > found->commit.epoch)
			found = &slots[i];
	}
	if (found != NULL)
	{
		*superblock = *found;
		return XT_OK;
	}
	if (damaged < NSLOTS)
		return check_slot(files, slots, damaged);
	if (epoch == XT_EPOCH_NEWEST)
		return xt_fail(XT_NO_EPOCH, 0, "file \"%s\" holds no epoch",
					   xt_file_name(files, XT_SUPERBLOCK_FILE).text);
	return xt_fail(XT_NO_EPOCH, 0, "file \"%s\" does not hold epoch %" PRIu64,
				   xt_file_name(files, XT_SUPERBLOCK_FILE).text, epoch);
}

static XtStatus
write_slot(XtOutput *output, XtEpoch epoch, const XtSuperblock *slot)
{
	XT_TRY(xt_output_write(output, XT_METADATA_STREAM, XT_SUPERBLOCK_FILE,
						   slot_offset(epoch), slot, sizeof(XtSuperblock)));
	return xt_output_sync(output);
}

XtStatus
xt_superblock_write(XtOutput *output, XtSuperblock *superblock)
{
	superblock->header = xt_file_header(&output->files, XT_SUPERBLOCK_FILE);
	superblock->crc = slot_crc(superblock);
	return write_slot(output, superblock->commit.epoch, superblock);
}

XtStatus
xt_superblock_revoke_after(XtOutput *output, XtEpoch epoch)
{
	XtSuperblock slots[NSLOTS];
	XtStatus status = read_slots(&output->files, slots);

	if (status != XT_OK)
		return status == XT_NO_STORE && epoch == XT_EPOCH_NONE ? XT_OK : status;
	for (XtEpoch i = 0; i < NSLOTS; i++)
		if (check_slot(&output->files, slots, i) == XT_OK &&
			slots[i].commit.epoch > epoch)
			XT_TRY(write_slot(output, i, NULL));
	return XT_OK;
}
