/*
 * checkpoint.c
 *	  Writing and mapping checkpoints of the object table.
 *
 * The file header is padded to 64 bytes.  Four arrays follow; their lengths and
 * the checksum are in the manifest:
 *
 *	  sections			64 locators each; a locator is u32 offset, u32 size,
 *						u32 CRC, u16 segment, u8 tag, u8 tombstones
 *	  tombstones		32 bytes each, in the order of their locators
 *	  retired			u64 epoch, u32 offset, u32 size, u32 segment, u32 handle
 *	  section numbers	u32 each, ascending: a section's first handle divided by 64
 *
 * Sections without an object are left out, so the file shrinks with the store
 * although the objects that remain keep their handles.
 */
#include "storage/checkpoint.h"

#include <assert.h>

#include "storage/crc32c.h"

#define SECTION_BYTES (XT_SECTION_HANDLES * sizeof(XtLocator))

/* A checkpoint being written. */
typedef struct Draft
{
	XtOutput *output;
	XtCheckpoint *checkpoint;
	uint64_t offset;
} Draft;

uint64_t
xt_checkpoint_size(const XtCheckpoint *checkpoint)
{
	if (checkpoint->number == 0)
		return 0;
	return XT_CHECKPOINT_HEADER_SIZE +
		   (uint64_t) checkpoint->nsections * (SECTION_BYTES + sizeof(uint32_t)) +
		   (uint64_t) checkpoint->ntombstones * sizeof(XtTombstones) +
		   (uint64_t) checkpoint->nretired * sizeof(XtRetired);
}

/* Count a section's tombstone sets; -1 unless its locators number them 1, 2, 3... */
static int
count_tombstones(const XtLocator *locators)
{
	int count = 0;

	for (int i = 0; i < XT_SECTION_HANDLES; i++)
		if (locators[i].tombstones != 0 && locators[i].tombstones != ++count)
			return -1;
	return count;
}

/* Point the table at the arrays in its mapped checkpoint. */
static XtStatus
link_sections(const XtStoreFiles *files, const XtCheckpoint *checkpoint,
			  XtObjectTable *table)
{
	const XtLocator *locators =
		(const void *) (table->checkpoint->mapping.data + XT_CHECKPOINT_HEADER_SIZE);
	const XtTombstones *tombstones =
		(const void *) (locators + (size_t) checkpoint->nsections * XT_SECTION_HANDLES);
	const XtRetired *retired = (const void *) (tombstones + checkpoint->ntombstones);
	const uint32_t *numbers = (const void *) (retired + checkpoint->nretired);
	uint32_t last = checkpoint->nsections > 0 ? numbers[checkpoint->nsections - 1] : 0;
	uint32_t used = 0;

	table->checkpoint_retired = retired;
	table->ncheckpoint_retired = checkpoint->nretired;
	if (last >= XT_MAX_HANDLES / XT_SECTION_HANDLES)
		return xt_file_damaged(files, xt_checkpoint_file(checkpoint),
							   "has too many sections");
	XT_TRY(xt_table_cover(table, last * XT_SECTION_HANDLES));

	for (uint32_t i = 0; i < checkpoint->nsections; i++, locators += XT_SECTION_HANDLES)
	{
		int count = count_tombstones(locators);

		if (numbers[i] > last || (i > 0 && numbers[i] <= numbers[i - 1]) || count < 0 ||
			(uint32_t) count > checkpoint->ntombstones - used)
			return xt_file_damaged(files, xt_checkpoint_file(checkpoint),
								   "has an impossible section");
		*xt_table_section(table, numbers[i] * XT_SECTION_HANDLES) =
			(XtTableSection) {.locators = locators, .tombstones = tombstones + used};
		used += (uint32_t) count;
	}
	return XT_OK;
}

XtStatus
xt_checkpoint_load(const XtStoreFiles *files, const XtCheckpoint *checkpoint,
				   XtObjectTable *table)
{
	XtFileId id = xt_checkpoint_file(checkpoint);
	uint64_t size = xt_checkpoint_size(checkpoint);
	XtSharedFile *shared;
	XtFile *file;

	assert(table->checkpoint == NULL && xt_table_handles(table) == 0);
	if (checkpoint->number == 0)
		return XT_OK;
	XT_TRY(xt_file_open_checked(files, id, size, &file));
	files->platform->read_ahead(files->platform, file, 0, size);
	XT_TRY(xt_shared_file_create(files, id, file, size, &table->checkpoint));
	shared = table->checkpoint;

	/* The file's checksum comes after the seal, so that it vouches for the seal. */
	XT_TRY(xt_seal_make(files->platform, &shared->mapping, shared->mapping.data,
						&shared->seal));
	if (xt_crc32c(xt_file_header(files, id).crc,
				  shared->mapping.data + sizeof(XtFileHeader),
				  size - sizeof(XtFileHeader)) != checkpoint->crc)
		return shared->mapping.unreadable
				   ? xt_shared_file_damaged(shared)
				   : xt_file_damaged(files, id, "has a wrong checksum");
	XT_TRY(link_sections(files, checkpoint, table));

	/* The links are kept, so the bytes that they came from must still be good. */
	return xt_seal_verify(&shared->seal, shared->mapping.data, size)
			   ? XT_OK
			   : xt_shared_file_damaged(shared);
}

static XtStatus
emit(Draft *draft, const void *data, size_t size)
{
	XT_TRY(xt_output_write(draft->output, XT_METADATA_STREAM,
						   xt_checkpoint_file(draft->checkpoint), draft->offset, data,
						   size));
	draft->checkpoint->crc = xt_crc32c(draft->checkpoint->crc, data, size);
	draft->offset += size;
	return XT_OK;
}

static bool
section_has_objects(const XtObjectTable *table, uint32_t first)
{
	for (uint32_t i = 0; i < XT_SECTION_HANDLES; i++)
		if (xt_table_locator(table, first + i, NULL)->size != 0)
			return true;
	return false;
}

static XtStatus
write_sections(Draft *draft, const XtObjectTable *table, uint32_t *lost_tag)
{
	XtPlatform *platform = draft->output->files.platform;

	for (uint32_t first = 0; first < xt_table_handles(table); first += XT_SECTION_HANDLES)
	{
		XtLocator locators[XT_SECTION_HANDLES];
		bool kept = section_has_objects(table, first);
		uint8_t count = 0;

		XT_TRY(platform->check_cancel(platform));
		for (uint32_t i = 0; i < XT_SECTION_HANDLES; i++)
		{
			const XtTombstones *tombstones;

			locators[i] = *xt_table_locator(table, first + i, &tombstones);
			locators[i].tombstones =
				locators[i].size != 0 && tombstones != NULL ? ++count : 0;
			if (!kept && locators[i].tag > *lost_tag)
				*lost_tag = locators[i].tag;
		}
		if (!kept)
			continue;
		XT_TRY(emit(draft, locators, sizeof(locators)));
		draft->checkpoint->nsections++;
	}
	return XT_OK;
}

static XtStatus
write_tombstones(Draft *draft, const XtObjectTable *table)
{
	for (uint32_t handle = 0; handle < xt_table_handles(table); handle++)
	{
		const XtTombstones *tombstones;

		if (xt_table_locator(table, handle, &tombstones)->size == 0 || tombstones == NULL)
			continue;
		XT_TRY(emit(draft, tombstones, sizeof(*tombstones)));
		draft->checkpoint->ntombstones++;
	}
	return XT_OK;
}

static XtStatus
write_retired(Draft *draft, const XtObjectTable *table, XtEpoch reclaimed)
{
	for (size_t i = 0; i < xt_table_retired_count(table); i++)
	{
		const XtRetired *retired = xt_table_retired(table, i);

		if (retired->epoch <= reclaimed)
			continue;
		XT_TRY(emit(draft, retired, sizeof(*retired)));
		draft->checkpoint->nretired++;
	}
	return XT_OK;
}

static XtStatus
write_section_numbers(Draft *draft, const XtObjectTable *table)
{
	for (uint32_t section = 0; section < xt_table_handles(table) / XT_SECTION_HANDLES;
		 section++)
		if (section_has_objects(table, section * XT_SECTION_HANDLES))
			XT_TRY(emit(draft, &section, sizeof(section)));
	return XT_OK;
}

XtStatus
xt_checkpoint_write(XtOutput *output, const XtObjectTable *table, XtEpoch reclaimed,
					uint32_t number, XtCheckpoint *checkpoint, uint32_t *lost_tag)
{
	static const uint8_t padding[XT_CHECKPOINT_HEADER_SIZE - sizeof(XtFileHeader)];
	XtFileId id = {number, XT_FILE_CHECKPOINT};
	Draft draft = {output, checkpoint, sizeof(XtFileHeader)};

	*checkpoint =
		(XtCheckpoint) {.number = number, .crc = xt_file_header(&output->files, id).crc};
	XT_TRY(xt_output_start_file(output, XT_METADATA_STREAM, id, sizeof(XtFileHeader)));
	XT_TRY(emit(&draft, padding, sizeof(padding)));
	XT_TRY(write_sections(&draft, table, lost_tag));
	XT_TRY(write_tombstones(&draft, table));
	XT_TRY(write_retired(&draft, table, reclaimed));
	XT_TRY(write_section_numbers(&draft, table));
	assert(draft.offset == xt_checkpoint_size(checkpoint));
	return XT_OK;
}
