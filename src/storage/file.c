/*
 * file.c
 *	  Names, headers and careful opening of a store's files.
 *
 * Every file starts with:
 *
 *	   0  magic, 8 characters
 *	   8  u32 format version
 *	  12  u32 file number
 *	  16  u64 store id
 *	  24  u32 zero
 *	  28  u32 CRC-32C of bytes 0 to 27
 */
#include "storage/file.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "storage/bytes.h"
#include "storage/crc32c.h"

static const struct
{
	const char *suffix;
	const char *magic;
} file_types[XT_FILE_TYPES] = {
	[XT_FILE_SUPERBLOCK] = {"super", "XTREESUP"},
	[XT_FILE_NODES] = {"xi", "XTREENOD"},
	[XT_FILE_VALUES] = {"xd", "XTREEVAL"},
	[XT_FILE_CHECKPOINT] = {"ckpt", "XTREECKP"},
	[XT_FILE_LOG] = {"log", "XTREELOG"},
};

XtFileName
xt_file_name(const XtStoreFiles *files, XtFileId id)
{
	const char *suffix = file_types[id.type].suffix;
	XtFileName name;

	if (id.type == XT_FILE_SUPERBLOCK)
		(void) snprintf(name.text, sizeof(name.text), "%0*" PRIx64 ".%s",
						XT_STORE_ID_DIGITS, files->id, suffix);
	else
		(void) snprintf(name.text, sizeof(name.text), "%0*" PRIx64 ".%" PRIu32 ".%s",
						XT_STORE_ID_DIGITS, files->id, id.number, suffix);
	return name;
}

XtStatus
xt_file_damaged(const XtStoreFiles *files, XtFileId id, const char *complaint)
{
	return xt_fail(XT_CORRUPT, 0, "file \"%s\" %s", xt_file_name(files, id).text,
				   complaint);
}

static uint32_t
header_crc(const XtFileHeader *header)
{
	return xt_crc32c(0, header, offsetof(XtFileHeader, crc));
}

XtFileHeader
xt_file_header(const XtStoreFiles *files, XtFileId id)
{
	XtFileHeader header = {
		.version = XT_FORMAT_VERSION, .number = id.number, .store = files->id};

	assert(id.type < XT_FILE_TYPES);
	memcpy(header.magic, file_types[id.type].magic, sizeof(header.magic));
	header.crc = header_crc(&header);
	return header;
}

XtStatus
xt_file_check_header(const XtStoreFiles *files, XtFileId id, const XtFileHeader *header)
{
	XtFileHeader expected = xt_file_header(files, id);

	/* The checksum comes first, so that a flipped bit is not taken for a new version. */
	if (header->crc != header_crc(header))
		return xt_file_damaged(files, id, "has a damaged header");
	if (header->version > XT_FORMAT_VERSION)
		return xt_fail(XT_NEWER_FORMAT, 0,
					   "file \"%s\" has format version %" PRIu32
					   ", but this xtree reads only up to version %d",
					   xt_file_name(files, id).text, header->version, XT_FORMAT_VERSION);
	if (header->store != files->id)
		return xt_file_damaged(files, id, "belongs to another store");
	if (memcmp(header, &expected, sizeof(expected)) != 0)
		return xt_file_damaged(files, id, "has the header of another file");
	return XT_OK;
}

XtStatus
xt_file_open(const XtStoreFiles *files, XtFileId id, XtOpenMode mode, XtFile **file)
{
	return files->platform->open(files->platform, xt_file_name(files, id).text, mode,
								 file);
}

static XtStatus
check_open_file(const XtStoreFiles *files, XtFileId id, uint64_t min_size, XtFile *file)
{
	XtPlatform *platform = files->platform;
	XtFileHeader header;
	uint64_t size;

	XT_TRY(platform->size(platform, file, &size));
	if (size < sizeof(header))
		return xt_file_damaged(files, id, "is too short to have a header");
	XT_TRY(platform->read(platform, file, 0, &header, sizeof(header)));
	XT_TRY(xt_file_check_header(files, id, &header));
	if (size < min_size)
		return xt_fail(XT_CORRUPT, 0,
					   "file \"%s\" has %" PRIu64 " bytes, but should have %" PRIu64,
					   xt_file_name(files, id).text, size, min_size);
	return XT_OK;
}

XtStatus
xt_file_open_checked(const XtStoreFiles *files, XtFileId id, uint64_t min_size,
					 XtFile **file)
{
	XtFile *opened;
	XtStatus status;

	XT_TRY(xt_file_open(files, id, XT_OPEN_READ, &opened));
	status = check_open_file(files, id, min_size, opened);
	if (status == XT_OK)
		*file = opened;
	else
		files->platform->close(files->platform, opened);
	return status;
}

XtStatus
xt_file_probe(const XtStoreFiles *files, XtFileId id, int64_t *size)
{
	XtFile *file;
	uint64_t found = 0;
	XtStatus status = xt_file_open(files, id, XT_OPEN_READ, &file);

	*size = -1;
	if (status != XT_OK)
		return status == XT_MISSING ? XT_OK : status;
	status = files->platform->size(files->platform, file, &found);
	files->platform->close(files->platform, file);
	*size = (int64_t) found;
	return status;
}

XtStatus
xt_shared_file_create(const XtStoreFiles *files, XtFileId id, XtFile *file, size_t window,
					  XtSharedFile **shared)
{
	XtPlatform *platform = files->platform;
	XtSharedFile *result = xt_store_alloc(platform, sizeof(*result));
	XtStatus status = result != NULL ? XT_OK : XT_NO_MEMORY;

	if (status == XT_OK)
		*result = (XtSharedFile) {.files = *files, .id = id, .refs = 1};
	if (status == XT_OK && window > 0)
		status = platform->map(platform, file, window, &result->mapping);
	if (status == XT_OK && window == 0)
		result->file = file;
	else
		platform->close(platform, file);
	if (status == XT_OK)
		*shared = result;
	else
		xt_store_free(platform, result);
	return status;
}

XtStatus
xt_shared_file_damaged(const XtSharedFile *shared)
{
	return xt_file_damaged(
		&shared->files, shared->id,
		shared->mapping.unreadable
			? "has a page that cannot be read: the disk has failed, or the file was shortened"
			: "has changed since its checksum was verified");
}

XtSharedFile *
xt_shared_file_retain(XtSharedFile *shared)
{
	assert(shared == NULL || shared->refs > 0);
	if (shared != NULL)
		shared->refs++;
	return shared;
}

void
xt_shared_file_release(XtSharedFile *shared)
{
	XtPlatform *platform;

	assert(shared == NULL || shared->refs > 0);
	if (shared == NULL || --shared->refs > 0)
		return;
	platform = shared->files.platform;
	xt_seal_free(platform, &shared->seal);
	if (shared->mapping.data != NULL)
		platform->unmap(platform, &shared->mapping);
	else
		platform->close(platform, shared->file);
	xt_store_free(platform, shared);
}
