/*
 * manifest.c
 *	  Encoding, decoding and judging the manifest.
 *
 * It is part of each commit's log record, which saves a file and a sync:
 *
 *	   0  u64 reclaimed epoch
 *	   8  u32 next file number
 *	  12  u32 lost tag
 *	  16  u32 number of segments
 *	  20  u32 number of dropped files
 *	  24  checkpoint: u32 file number, CRC, pages, tombstones, retired
 *	  44  fallback checkpoint: the same
 *	  64  fallback log: u32 file number, length, CRC
 *	  76  u32 zero
 *	  80  segments: u32 file number, u8 kind, u8 size class, u8 draining, u8 zero,
 *		  u32 length, objects, live bytes, retired bytes
 *	  ..  dropped files: u32 number, u32 type
 */
#include "storage/manifest.h"

#include <inttypes.h>
#include <string.h>

static bool
segment_is_possible(const XtSegment *segment, uint32_t next_number)
{
	static const XtSegment vacant;

	if (segment->number == 0)
		return memcmp(segment, &vacant, sizeof(vacant)) == 0;
	return segment->number < next_number && segment->kind < XT_OBJECT_KINDS &&
		   segment->size_class < XT_SIZE_CLASSES &&
		   segment->length <= XT_MAX_SEGMENT_BYTES &&
		   segment->length % xt_slot_size(segment) == 0 &&
		   (uint64_t) segment->live_bytes + segment->retired_bytes < segment->length;
}

static bool
manifest_is_possible(const XtManifest *manifest, const XtLogExtent *log, XtEpoch epoch)
{
	const XtManifestHead *head = &manifest->head;
	const XtFileId *dropped = manifest->dropped.data;

	for (uint32_t i = 0; i < head->nsegments; i++)
		if (!segment_is_possible(xt_manifest_segment(manifest, i), head->next_number))
			return false;
	for (uint32_t i = 0; i < head->ndropped; i++)
		if (dropped[i].type == XT_FILE_SUPERBLOCK || dropped[i].type >= XT_FILE_TYPES)
			return false;
	return head->reclaimed < epoch && head->lost_tag <= XT_MAX_TAG &&
		   head->nsegments <= XT_MAX_SEGMENTS && log->number < head->next_number &&
		   head->checkpoint.number < head->next_number;
}

XtStatus
xt_manifest_decode(const XtStoreFiles *files, const XtLogExtent *log,
				   const XtLogRecord *record, XtManifest *manifest)
{
	XtManifestHead *head = &manifest->head;
	uint64_t segments_size;
	uint64_t dropped_size;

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
	if (!manifest_is_possible(manifest, log, record->header.epoch))
		return xt_file_damaged(files, xt_log_file(log), "has an impossible manifest");
	return XT_OK;
}

XtStatus
xt_manifest_encode(XtPlatform *platform, const XtManifest *manifest, XtBytes *bytes)
{
	XT_TRY(xt_bytes_append(platform, bytes, &manifest->head, sizeof(manifest->head)));
	XT_TRY(xt_bytes_append(platform, bytes, manifest->segments.data,
						   manifest->segments.size));
	return xt_bytes_append(platform, bytes, manifest->dropped.data,
						   manifest->dropped.size);
}

XtStatus
xt_manifest_copy(XtPlatform *platform, XtManifest *manifest, const XtManifest *source)
{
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
