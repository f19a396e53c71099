/*
 * manifest.c
 *	  Encoding, decoding and checking the manifest.
 *
 * The manifest is part of each commit's log record, which saves a file and a sync:
 *
 *	   0  u64 reclaimed epoch
 *	   8  u32 next file number
 *	  12  u32 lost tag
 *	  16  u32 number of segments
 *	  20  u32 number of dropped files
 *	  24  checkpoint: u32 file number, CRC, sections, tombstones, retired
 *	  44  fallback checkpoint: the same
 *	  64  fallback log: u32 file number, length, CRC
 *	  76  u32 zero
 *	  80  segments: u32 file number, u8 kind, u8 size class, u8 draining, u8 zero,
 *		  u32 length, objects, live bytes, retired bytes
 *	  ..  dropped files: u32 number, u32 type
 */
#include "storage/manifest.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* The current and the fallback checkpoint and log. */
#define TABLE_FILES 4

static bool
segment_is_possible(const XtSegment *segment)
{
	static const XtSegment vacant;

	if (segment->number == 0)
		return memcmp(segment, &vacant, sizeof(vacant)) == 0;
	return segment->kind < XT_OBJECT_KINDS && segment->size_class < XT_SIZE_CLASSES &&
		   segment->length <= XT_MAX_SEGMENT_BYTES &&
		   segment->length % xt_slot_size(segment) == 0 &&
		   (uint64_t) segment->live_bytes + segment->retired_bytes < segment->length;
}

static bool
fields_are_possible(const XtManifest *manifest, XtEpoch epoch)
{
	const XtManifestHead *head = &manifest->head;
	const XtFileId *dropped = manifest->dropped.data;

	for (uint32_t i = 0; i < head->nsegments; i++)
		if (!segment_is_possible(xt_manifest_segment(manifest, i)))
			return false;
	for (uint32_t i = 0; i < head->ndropped; i++)
		if (dropped[i].type == XT_FILE_SUPERBLOCK || dropped[i].type >= XT_FILE_TYPES)
			return false;
	return head->reclaimed < epoch && head->lost_tag <= XT_MAX_TAG &&
		   head->nsegments <= XT_MAX_SEGMENTS;
}

static int
compare_numbers(const void *a, const void *b)
{
	uint32_t left = *(const uint32_t *) a;
	uint32_t right = *(const uint32_t *) b;

	return (left > right) - (left < right);
}

/*
 * Refuse a file number that is listed twice or not yet given out.  Either could make
 * a later transaction remove a file that is in use.
 */
static XtStatus
check_numbers(const XtStoreFiles *files, const XtLogExtent *log,
			  const XtManifest *manifest)
{
	const XtManifestHead *head = &manifest->head;
	const XtFileId *dropped = manifest->dropped.data;
	size_t total = (size_t) TABLE_FILES + head->nsegments + head->ndropped;
	uint32_t *numbers = xt_store_alloc(files->platform, total * sizeof(uint32_t));
	size_t count = 0;
	bool sound;

	if (numbers == NULL)
		return XT_NO_MEMORY;
	numbers[count++] = log->number;
	numbers[count++] = head->checkpoint.number;
	numbers[count++] = head->fallback_log.number;
	numbers[count++] = head->fallback.number;
	for (uint32_t i = 0; i < head->nsegments; i++)
		numbers[count++] = xt_manifest_segment(manifest, i)->number;
	for (uint32_t i = 0; i < head->ndropped; i++)
		numbers[count++] = dropped[i].number;

	qsort(numbers, count, sizeof(uint32_t), compare_numbers);
	sound = numbers[count - 1] < head->next_number;
	for (size_t i = 1; i < count; i++)
		sound &= numbers[i] == 0 || numbers[i] != numbers[i - 1];
	xt_store_free(files->platform, numbers);
	return sound ? XT_OK
				 : xt_file_damaged(files, xt_log_file(log), "lists impossible files");
}

XtStatus
xt_manifest_decode(const XtStoreFiles *files, const XtLogExtent *log,
				   const XtLogRecord *record, XtManifest *manifest)
{
	XtManifestHead *head = &manifest->head;
	uint64_t segments_size;
	uint64_t dropped_size;

	assert(manifest->segments.size == 0 && manifest->dropped.size == 0);
	if (record->header.manifest_size >= sizeof(*head))
		memcpy(head, record->manifest, sizeof(*head));
	segments_size = (uint64_t) head->nsegments * sizeof(XtSegment);
	dropped_size = (uint64_t) head->ndropped * sizeof(XtFileId);
	if (record->header.manifest_size != sizeof(*head) + segments_size + dropped_size)
		return xt_file_damaged(files, xt_log_file(log),
							   "has a manifest of the wrong size");

	XT_TRY(xt_bytes_append(files->platform, &manifest->segments,
						   record->manifest + sizeof(*head), segments_size));
	XT_TRY(xt_bytes_append(files->platform, &manifest->dropped,
						   record->manifest + sizeof(*head) + segments_size,
						   dropped_size));
	if (!fields_are_possible(manifest, record->header.epoch))
		return xt_file_damaged(files, xt_log_file(log), "has an impossible manifest");
	return check_numbers(files, log, manifest);
}

XtStatus
xt_manifest_encode(XtPlatform *platform, const XtManifest *manifest, XtBytes *bytes)
{
	assert(manifest->segments.size == manifest->head.nsegments * sizeof(XtSegment));
	assert(manifest->dropped.size == manifest->head.ndropped * sizeof(XtFileId));
	XT_TRY(xt_bytes_append(platform, bytes, &manifest->head, sizeof(manifest->head)));
	XT_TRY(xt_bytes_append(platform, bytes, manifest->segments.data,
						   manifest->segments.size));
	return xt_bytes_append(platform, bytes, manifest->dropped.data,
						   manifest->dropped.size);
}

XtStatus
xt_manifest_copy(XtPlatform *platform, XtManifest *manifest, const XtManifest *source)
{
	assert(manifest->segments.size == 0 && manifest->dropped.size == 0);
	manifest->head = source->head;
	XT_TRY(xt_bytes_append(platform, &manifest->segments, source->segments.data,
						   source->segments.size));
	return xt_bytes_append(platform, &manifest->dropped, source->dropped.data,
						   source->dropped.size);
}

void
xt_manifest_free(XtPlatform *platform, XtManifest *manifest)
{
	xt_bytes_free(platform, &manifest->segments);
	xt_bytes_free(platform, &manifest->dropped);
}

XtStatus
xt_manifest_check_place(const XtManifest *manifest, uint32_t segment, uint32_t offset,
						uint32_t size)
{
	if (segment < manifest->head.nsegments && size > 0 && size <= XT_MAX_OBJECT_SIZE)
	{
		const XtSegment *found = xt_manifest_segment(manifest, segment);

		if (offset > 0 && (offset & (xt_slot_size(found) - 1)) == 0 &&
			(uint64_t) offset + size <= found->length)
			return XT_OK;
	}
	return xt_fail(XT_CORRUPT, 0,
				   "the object table has %" PRIu32 " bytes at offset %" PRIu32
				   " of segment %" PRIu32 ", which has no such place",
				   size, offset, segment);
}

XtStatus
xt_manifest_take_number(XtManifest *manifest, uint32_t *number)
{
	if (manifest->head.next_number == UINT32_MAX)
		return xt_fail(XT_LIMIT, 0, "the store has used all its file numbers");
	*number = manifest->head.next_number++;
	return XT_OK;
}

XtStatus
xt_manifest_drop(XtPlatform *platform, XtManifest *manifest, XtFileId id)
{
	if (id.number == 0)
		return XT_OK;
	XT_TRY(xt_bytes_append(platform, &manifest->dropped, &id, sizeof(id)));
	manifest->head.ndropped++;
	return XT_OK;
}
