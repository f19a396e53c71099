/*
 * output.c
 *	  Gathers a transaction's writes into large ones, and syncs what they touched.
 */
#include "storage/output.h"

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
count_open_files(const XtOutput *output)
{
	return output->open_files.size / sizeof(OpenFile);
}

/* Call before making or removing a numbered file. */
static XtStatus
note_directory_change(XtOutput *output)
{
	if (output->directory_changes >= XT_MAX_DIRECTORY_CHANGES)
		XT_TRY(xt_output_sync_directory(output));
	output->directory_changes++;
	return XT_OK;
}

XtStatus
xt_output_remove_number(XtOutput *output, uint32_t number)
{
	XtPlatform *platform = output->files.platform;

	for (uint32_t type = XT_FILE_NODES; type < XT_FILE_TYPES; type++)
	{
		XtFileId id = {number, type};
		int64_t size;

		XT_TRY(xt_file_probe(&output->files, id, &size));
		if (size < 0)
			continue;
		XT_TRY(note_directory_change(output));
		XT_TRY(platform->remove(platform, xt_file_name(&output->files, id).text));
	}
	return XT_OK;
}

static XtStatus
find_open_file(XtOutput *output, XtFileId id, OpenFile **found)
{
	XtPlatform *platform = output->files.platform;
	OpenFile *open_files = output->open_files.data;
	OpenFile opened = {.number = id.number};
	bool is_new = id.number >= output->first_new_number;

	for (size_t i = count_open_files(output); i-- > 0;)
	{
		*found = &open_files[i];
		if (open_files[i].number == id.number)
			return XT_OK;
	}

	/* A transaction that was never published may have used the same number. */
	if (is_new && id.type != XT_FILE_SUPERBLOCK)
	{
		XT_TRY(xt_output_remove_number(output, id.number));
		XT_TRY(note_directory_change(output));
	}
	else if (is_new)
		output->directory_changes++;
	XT_TRY(xt_file_open(&output->files, id, is_new ? XT_OPEN_CREATE : XT_OPEN_WRITE,
						&opened.file));
	*found = xt_bytes_extend(platform, &output->open_files, sizeof(opened));
	if (*found == NULL)
	{
		platform->close(platform, opened.file);
		return XT_NO_MEMORY;
	}
	**found = opened;
	return XT_OK;
}

XtStatus
xt_output_open(XtOutput *output, XtFileId id)
{
	OpenFile *found;

	return find_open_file(output, id, &found);
}

static XtStatus
flush_stream(XtOutput *output, XtStream *stream)
{
	XtPlatform *platform = output->files.platform;

	if (stream == NULL || stream->nwrites == 0)
		return XT_OK;
	XT_TRY(platform->write(platform, stream->writes, stream->nwrites, NULL, 0));
	output->bytes_written += stream->used;
	stream->used = 0;
	stream->nwrites = 0;
	return XT_OK;
}

static XtStatus
make_stream(XtOutput *output, int number)
{
	XtBytes memory = {0};
	XtStream *stream;

	/* Not zeroed, so that a small commit touches few of its pages. */
	stream = xt_bytes_extend(output->files.platform, &memory, sizeof(*stream));
	if (stream == NULL)
		return XT_NO_MEMORY;
	stream->used = 0;
	stream->nwrites = 0;
	output->streams[number] = stream;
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
xt_output_write(XtOutput *output, int stream, XtFileId id, uint64_t offset,
				const void *data, size_t size)
{
	OpenFile *target;
	XtStream *batch;

	XT_TRY(find_open_file(output, id, &target));
	if (output->streams[stream] == NULL)
		XT_TRY(make_stream(output, stream));
	batch = output->streams[stream];
	target->dirty = true;

	for (size_t done = 0, part; done < size; done += part)
	{
		if (batch->used == STREAM_BYTES || batch->nwrites == STREAM_WRITES)
			XT_TRY(flush_stream(output, batch));
		part = STREAM_BYTES - batch->used;
		if (part > size - done)
			part = size - done;
		queue(batch, target->file, offset + done,
			  data != NULL ? (const uint8_t *) data + done : NULL, part);
	}
	return XT_OK;
}

XtStatus
xt_output_start_file(XtOutput *output, int stream, XtFileId id, size_t size)
{
	XtFileHeader header = xt_file_header(&output->files, id);

	XT_TRY(xt_output_write(output, stream, id, 0, &header, sizeof(header)));
	return xt_output_write(output, stream, id, sizeof(header), NULL,
						   size - sizeof(header));
}

XtStatus
xt_output_flush(XtOutput *output)
{
	for (int i = 0; i < XT_OUTPUT_STREAMS; i++)
		XT_TRY(flush_stream(output, output->streams[i]));
	return XT_OK;
}

XtStatus
xt_output_sync(XtOutput *output)
{
	XtPlatform *platform = output->files.platform;
	OpenFile *open_files = output->open_files.data;
	XtStatus status = XT_OK;
	XtFile **dirty;
	int ndirty = 0;

	XT_TRY(xt_output_flush(output));
	dirty = xt_store_alloc(platform, count_open_files(output) * sizeof(XtFile *));
	if (dirty == NULL)
		return XT_NO_MEMORY;
	for (size_t i = 0; i < count_open_files(output); i++)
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
xt_output_sync_directory(XtOutput *output)
{
	if (output->directory_changes > 0)
		XT_TRY(output->files.platform->sync_directory(output->files.platform));
	output->directory_changes = 0;
	return XT_OK;
}

void
xt_output_close(XtOutput *output)
{
	XtPlatform *platform = output->files.platform;
	OpenFile *open_files = output->open_files.data;

	for (size_t i = 0; i < count_open_files(output); i++)
		platform->close(platform, open_files[i].file);
	xt_bytes_free(platform, &output->open_files);
	for (int i = 0; i < XT_OUTPUT_STREAMS; i++)
	{
		xt_store_free(platform, output->streams[i]);
		output->streams[i] = NULL;
	}
}
