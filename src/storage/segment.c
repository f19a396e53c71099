/*
 * segment.c
 *	  Opening segments, and verifying the objects in them.
 *
 * A segment is an array of equal slots.  The first holds the file header and
 * zeros.  An object starts at a slot and is padded with zeros to the end of its
 * last one.  Its size and checksum are in the object table, so a free slot may
 * hold anything.
 */
#include "storage/segment.h"

#include <assert.h>
#include <inttypes.h>

#include "storage/crc32c.h"

/*
 * A segment's mapping, its window, is larger than the file, so that growth seldom
 * needs a new one.  It is not always 1 GB, because mappings that lie far apart each
 * cost page tables.
 */
#define MIN_WINDOW ((size_t) 1 << 20)
#define WINDOW_HEADROOM 4

/* How much of a directory segment to read ahead.  Upper levels are written last. */
#define READ_AHEAD_BYTES ((uint32_t) 16 << 20)

/* Reading one in this many objects, one by one, takes as long as reading them all. */
#define BROAD_SHARE 128

uint32_t
xt_object_crc(XtStoreId store, const void *data, size_t size)
{
	return xt_crc32c(xt_crc32c(0, &store, sizeof(store)), data, size);
}

XtStatus
xt_segment_verify(const XtStoreFiles *files, const XtSegment *segment,
				  const XtLocator *locator, const void *data)
{
	if (xt_object_crc(files->id, data, locator->size) == locator->crc)
		return XT_OK;
	return xt_fail(XT_CORRUPT, 0,
				   "file \"%s\" has a wrong checksum in the object at offset %" PRIu32,
				   xt_file_name(files, xt_segment_file(segment)).text, locator->offset);
}

static size_t
window_size(uint32_t length)
{
	size_t window = MIN_WINDOW;

	while (window < XT_MAX_SEGMENT_BYTES && window / WINDOW_HEADROOM < length)
		window *= 2;
	return window;
}

XtStatus
xt_segment_open(const XtStoreFiles *files, const XtSegment *segment, bool map,
				uint32_t known_length, XtOpenSegment *open)
{
	XtPlatform *platform = files->platform;
	uint32_t length = segment->length;
	XtSharedFile *shared;
	XtFile *file;

	assert(segment->number != 0);
	open->kind = (XtObjectKind) segment->kind;
	if (open->shared != NULL && length <= known_length)
		return XT_OK;

	XT_TRY(xt_file_open_checked(files, xt_segment_file(segment), length, &file));
	if (open->shared != NULL && (!map || length <= open->shared->mapping.size))
	{
		platform->close(platform, file);
		return XT_OK;
	}
	if (open->shared == NULL && segment->kind == XT_OBJECT_DIRECTORY &&
		segment->objects > 0)
	{
		uint32_t size = length < READ_AHEAD_BYTES ? length : READ_AHEAD_BYTES;

		platform->read_ahead(platform, file, length - size, size);
	}
	XT_TRY(xt_shared_file_create(files, xt_segment_file(segment), file,
								 map ? window_size(length) : 0, &shared));
	xt_shared_file_release(open->shared);
	open->shared = shared;
	open->data = shared->mapping.data;
	return XT_OK;
}

/*
 * By default the kernel reads megabytes around a page fault, which is slow for a few
 * probes of a cold index.  So turn that off at the first read, and on again once
 * this process has read many of the segment's objects.
 */
void
xt_segment_will_read(const XtStoreFiles *files, const XtSegment *segment,
					 const XtOpenSegment *open, const XtLocator *locator)
{
	void (*advise)(const uint8_t *, size_t, XtAdvice) = files->platform->advise;
	XtSharedFile *shared = open->shared;

	assert(open->data != NULL);
	if (advise == NULL || shared->read_broadly)
		return;
	if (++shared->first_reads > segment->objects / BROAD_SHARE)
	{
		shared->read_broadly = true;
		if (shared->first_reads > 1)
			advise(shared->mapping.data, shared->mapping.size, XT_ADVISE_BROAD);
		return;
	}
	if (shared->first_reads == 1)
		advise(shared->mapping.data, shared->mapping.size, XT_ADVISE_SCATTERED);
	advise(open->data + locator->offset, locator->size, XT_ADVISE_SOON);
}

static void
close_file(const XtStoreFiles *files, XtSegmentReader *reader)
{
	if (reader->file != NULL)
		files->platform->close(files->platform, reader->file);
	reader->file = NULL;
}

XtStatus
xt_segment_read(const XtStoreFiles *files, XtSegmentReader *reader,
				const XtSegment *segment, const XtLocator *locator)
{
	XtPlatform *platform = files->platform;
	void *data;

	if (reader->file == NULL || reader->number != segment->number)
	{
		close_file(files, reader);
		XT_TRY(xt_file_open_checked(files, xt_segment_file(segment), 0, &reader->file));
		reader->number = segment->number;
	}
	reader->object.size = 0;
	data = xt_bytes_extend(platform, &reader->object,
						   xt_place_bytes(segment, locator->size));
	if (data == NULL)
		return XT_NO_MEMORY;
	XT_TRY(platform->read(platform, reader->file, locator->offset, data,
						  reader->object.size));
	return xt_segment_verify(files, segment, locator, data);
}

void
xt_segment_reader_end(const XtStoreFiles *files, XtSegmentReader *reader)
{
	close_file(files, reader);
	xt_bytes_free(files->platform, &reader->object);
}
