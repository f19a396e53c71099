/*
 * writer.c
 *	  Gathers a transaction's writes into large ones, and syncs what they touched.
 */
#include "storage/writer.h"

#include <string.h>

/* The most in one batch.  The server makes a WAL record of each write. */
#define STREAM_BYTES ((size_t) 1 << 20)
#define STREAM_WRITES 128

struct XtStream
{
	size_t used; /* bytes of data */
	int nwrites;
	XtWrite writes[STREAM_WRITES];
	uint8_t data[STREAM_BYTES];
};

typedef struct OpenFile
{
	XtFile *file;
	uint32_t number;
	bool dirty; /* written since the last sync */
} OpenFile;

static size_t
count_open_files(const XtWriter *writer)
{
	return writer->open_files.size / sizeof(OpenFile);
}

XtStatus
xt_writer_remove_number(XtWriter *writer, uint32_t number)
{
	XtPlatform *platform = writer->files.platform;

	for (uint32_t type = XT_FILE_NODES; type < XT_FILE_TYPES; type++)
	{
		XtFileId id = {number, type};
		int64_t size;

		XT_TRY(xt_file_probe(&writer->files, id, &size));
		if (size < 0)
			continue;
		writer->directory_changed = true;
		XT_TRY(platform->remove(platform, xt_file_name(&writer->files, id).text));
	}
	return XT_OK;
}

static XtStatus
find_open_file(XtWriter *writer, XtFileId id, OpenFile **found)
{
	XtPlatform *platform = writer->files.platform;
	OpenFile *open_files = writer->open_files.data;
	OpenFile opened = {.number = id.number};
	bool is_new = id.number >= writer->first_new_number;

	for (size_t i = count_open_files(writer); i-- > 0;)
	{
		*found = &open_files[i];
		if (open_files[i].number == id.number)
			return XT_OK;
	}

	/* A transaction that was never published may have used the same number. */
	if (is_new && id.type != XT_FILE_SUPERBLOCK)
		XT_TRY(xt_writer_remove_number(writer, id.number));
	writer->directory_changed |= is_new;
	XT_TRY(xt_file_open(&writer->files, id, is_new ? XT_OPEN_CREATE : XT_OPEN_WRITE,
						&opened.file));
	*found = xt_bytes_extend(platform, &writer->open_files, sizeof(opened));
	if (*found == NULL)
	{
		platform->close(platform, opened.file);
		return XT_NO_MEMORY;
	}
	**found = opened;
	return XT_OK;
}

XtStatus
xt_writer_open(XtWriter *writer, XtFileId id)
{
	OpenFile *found;

	return find_open_file(writer, id, &found);
}

static XtStatus
flush_stream(XtWriter *writer, XtStream *stream)
{
	XtPlatform *platform = writer->files.platform;

	if (stream == NULL || stream->nwrites == 0)
		return XT_OK;
	XT_TRY(platform->write(platform, stream->writes, stream->nwrites, NULL, 0));
	writer->bytes_written += stream->used;
	stream->used = 0;
	stream->nwrites = 0;
	return XT_OK;
}

static XtStatus
make_stream(XtWriter *writer, int number)
{
	XtBytes memory = {0};
	XtStream *stream;

	/* Not zeroed, so that a small commit touches few of its pages. */
	stream = xt_bytes_extend(writer->files.platform, &memory, sizeof(*stream));
	if (stream == NULL)
		return XT_NO_MEMORY;
	stream->used = 0;
	stream->nwrites = 0;
	writer->streams[number] = stream;
	return XT_OK;
}

/* Queue bytes for which the stream has room. */
static void
queue(XtStream *stream, XtFile *file, uint64_t offset, const void *data, size_t size)
{
	XtWrite *last = stream->nwrites > 0 ? &stream->writes[stream->nwrites - 1] : NULL;
	uint8_t *copy = stream->data + stream->used;

	if (data != NULL)
		memcpy(copy, data, size);
	else
		memset(copy, 0, size);
	stream->used += size;

	if (last != NULL && last->file == file && last->offset + last->size == offset)
		last->size += size;
	else
		stream->writes[stream->nwrites++] = (XtWrite){file, offset, copy, size};
}

XtStatus
xt_writer_write(XtWriter *writer, int stream, XtFileId id, uint64_t offset,
				const void *data, size_t size)
{
	OpenFile *target;
	XtStream *batch;

	XT_TRY(find_open_file(writer, id, &target));
	if (writer->streams[stream] == NULL)
		XT_TRY(make_stream(writer, stream));
	batch = writer->streams[stream];
	target->dirty = true;

	for (size_t done = 0, part; done < size; done += part)
	{
		if (batch->used == STREAM_BYTES || batch->nwrites == STREAM_WRITES)
			XT_TRY(flush_stream(writer, batch));
		part = STREAM_BYTES - batch->used;
		if (part > size - done)
			part = size - done;
		queue(batch, target->file, offset + done,
			  data != NULL ? (const uint8_t *) data + done : NULL, part);
	}
	return XT_OK;
}

XtStatus
xt_writer_start_file(XtWriter *writer, int stream, XtFileId id, size_t size)
{
	XtFileHeader header = xt_file_header(&writer->files, id);

	XT_TRY(xt_writer_write(writer, stream, id, 0, &header, sizeof(header)));
	return xt_writer_write(writer, stream, id, sizeof(header), NULL,
						   size - sizeof(header));
}

XtStatus
xt_writer_flush(XtWriter *writer)
{
	for (int i = 0; i < XT_WRITER_STREAMS; i++)
		XT_TRY(flush_stream(writer, writer->streams[i]));
	return XT_OK;
}

XtStatus
xt_writer_sync(XtWriter *writer)
{
	XtPlatform *platform = writer->files.platform;
	OpenFile *open_files = writer->open_files.data;
	XtStatus status = XT_OK;
	XtFile **dirty;
	int ndirty = 0;

	XT_TRY(xt_writer_flush(writer));
	dirty = xt_store_alloc(platform, count_open_files(writer) * sizeof(XtFile *));
	if (dirty == NULL)
		return XT_NO_MEMORY;
	for (size_t i = 0; i < count_open_files(writer); i++)
	{
		if (open_files[i].dirty)
			dirty[ndirty++] = open_files[i].file;
		open_files[i].dirty = false;
	}
	if (ndirty > 0)
		status = platform->write(platform, NULL, 0, dirty, ndirty);
	xt_store_free(platform, dirty);
	return status;
}

XtStatus
xt_writer_sync_directory(XtWriter *writer)
{
	if (writer->directory_changed)
		XT_TRY(writer->files.platform->sync_directory(writer->files.platform));
	writer->directory_changed = false;
	return XT_OK;
}

void
xt_writer_close(XtWriter *writer)
{
	XtPlatform *platform = writer->files.platform;
	OpenFile *open_files = writer->open_files.data;

	for (size_t i = 0; i < count_open_files(writer); i++)
		platform->close(platform, open_files[i].file);
	xt_bytes_free(platform, &writer->open_files);
	for (int i = 0; i < XT_WRITER_STREAMS; i++)
	{
		xt_store_free(platform, writer->streams[i]);
		writer->streams[i] = NULL;
	}
}
