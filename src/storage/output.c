/*
 * output.c
 *	  Gathers a transaction's writes into large ones, and syncs what they touched.
 */
#include "storage/output.h"

#include <assert.h>
#include <string.h>

/*
 * The most that a stream gathers before it is flushed.  Written in pieces of this
 * size, a new segment can lie in huge pages of the kernel's cache, which makes
 * searching it much cheaper.
 */
#define STREAM_BYTES ((size_t) 2 << 20)
#define STREAM_WRITES 128

struct XtStream
{
	XtBytes data; /* of all the writes, end to end */
	int nwrites;
	XtWrite writes[STREAM_WRITES]; /* their data pointers are set by the flush */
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
	size_t position = 0;

	if (stream == NULL || stream->nwrites == 0)
		return XT_OK;
	for (int i = 0; i < stream->nwrites; i++)
	{
		stream->writes[i].data = (const uint8_t *) stream->data.data + position;
		position += stream->writes[i].size;
	}
	assert(position == stream->data.size);
	XT_TRY(platform->write(platform, stream->writes, stream->nwrites, NULL, 0));
	output->bytes_written += stream->data.size;
	stream->data.size = 0;
	stream->nwrites = 0;
	return XT_OK;
}

/* Queue a write for which the stream has room. */
static XtStatus
queue(XtPlatform *platform, XtStream *stream, XtWrite write)
{
	XtWrite *last = stream->nwrites > 0 ? &stream->writes[stream->nwrites - 1] : NULL;

	assert(stream->nwrites < STREAM_WRITES);
	assert(stream->data.size + write.size <= STREAM_BYTES);
	if (write.data != NULL)
		XT_TRY(xt_bytes_append(platform, &stream->data, write.data, write.size));
	else
		XT_TRY(xt_bytes_pad(platform, &stream->data, stream->data.size + write.size));

	if (last != NULL && last->file == write.file &&
		last->offset + last->size == write.offset)
		last->size += write.size;
	else
		stream->writes[stream->nwrites++] = write;
	return XT_OK;
}

XtStatus
xt_output_write(XtOutput *output, int stream, XtFileId id, uint64_t offset,
				const void *data, size_t size)
{
	XtPlatform *platform = output->files.platform;
	OpenFile *target;
	XtStream *batch;

	assert(stream >= 0 && stream < XT_OUTPUT_STREAMS);
	XT_TRY(find_open_file(output, id, &target));
	target->dirty = true;
	if (output->streams[stream] == NULL)
		output->streams[stream] = xt_store_alloc(platform, sizeof(XtStream));
	batch = output->streams[stream];
	if (batch == NULL)
		return XT_NO_MEMORY;

	for (size_t done = 0, part; done < size; done += part)
	{
		const void *source = data != NULL ? (const uint8_t *) data + done : NULL;

		if (batch->data.size == STREAM_BYTES || batch->nwrites == STREAM_WRITES)
			XT_TRY(flush_stream(output, batch));
		part = STREAM_BYTES - batch->data.size;
		if (part > size - done)
			part = size - done;
		XT_TRY(queue(platform, batch,
					 (XtWrite) {target->file, offset + done, source, part}));
	}
	return XT_OK;
}

XtStatus
xt_output_start_file(XtOutput *output, int stream, XtFileId id, size_t size)
{
	XtFileHeader header = xt_file_header(&output->files, id);

	assert(size >= sizeof(header));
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
		if (output->streams[i] != NULL)
			xt_bytes_free(platform, &output->streams[i]->data);
		xt_store_free(platform, output->streams[i]);
		output->streams[i] = NULL;
	}
}
