/*
 * tape.c
 *	  A sink that records leaves and joins in a file, for another process to replay.
 *
 * The file is a series of chunks, each its size and then events.  An event is
 * followed by its leaf, if it has one, padded to 8 bytes.
 */
#include "tree/tape.h"

typedef struct Event
{
	uint32_t leaf_size; /* 0 for a join */
	int32_t axis;
} Event;

static size_t
padded(size_t size)
{
	return (size + 7) & ~(size_t) 7;
}

static XtStatus
write_chunk(XtTape *tape)
{
	uint64_t size = tape->chunk.size;

	if (size == 0)
		return XT_OK;
	tape->chunk.size = 0;
	XT_TRY(xt_scratch_write(tape->platform, &tape->scratch, &size, sizeof(size)));
	return xt_scratch_write(tape->platform, &tape->scratch, tape->chunk.data, size);
}

static XtStatus
record_leaf(XtLeafSink *sink, const XtNode *leaf)
{
	static const uint8_t padding[8];
	XtTape *tape = (XtTape *) sink;

	XT_TRY(xt_bytes_append(tape->platform, &tape->chunk, &(Event){leaf->size, 0},
						   sizeof(Event)));
	XT_TRY(xt_bytes_append(tape->platform, &tape->chunk, leaf, leaf->size));
	XT_TRY(xt_bytes_append(tape->platform, &tape->chunk, padding,
						   padded(leaf->size) - leaf->size));
	return tape->chunk.size >= XT_CHUNK_SIZE ? write_chunk(tape) : XT_OK;
}

static XtStatus
record_join(XtLeafSink *sink, int axis)
{
	XtTape *tape = (XtTape *) sink;

	return xt_bytes_append(tape->platform, &tape->chunk, &(Event){0, axis},
						   sizeof(Event));
}

void
xt_tape_init(XtTape *tape, XtPlatform *platform, XtFile *file)
{
	*tape = (XtTape){
		.sink = {record_leaf, record_join}, .platform = platform, .scratch = {file, 0}};
}

XtStatus
xt_tape_finish(XtTape *tape, uint64_t *size)
{
	XtStatus status = write_chunk(tape);

	*size = tape->scratch.size;
	xt_scratch_close(tape->platform, &tape->scratch);
	xt_bytes_free(tape->platform, &tape->chunk);
	return status;
}

static XtStatus
replay_chunk(XtPlatform *platform, XtFile *file, uint64_t *offset, XtBytes *chunk,
			 XtLeafSink *sink)
{
	uint64_t size;

	XT_TRY(platform->check_cancel(platform));
	XT_TRY(platform->read(platform, file, *offset, &size, sizeof(size)));
	XT_TRY(xt_bytes_reserve(platform, chunk, size));
	XT_TRY(platform->read(platform, file, *offset + sizeof(size), chunk->data, size));
	*offset += sizeof(size) + size;
	for (size_t at = 0; at < size;)
	{
		const Event *event = xt_bytes_at(chunk, at);

		XT_TRY(event->leaf_size > 0 ? sink->leaf(sink, (const XtNode *) (event + 1))
									: sink->join(sink, event->axis));
		at += sizeof(Event) + padded(event->leaf_size);
	}
	return XT_OK;
}

XtStatus
xt_tape_replay(XtPlatform *platform, XtFile *file, uint64_t size, XtLeafSink *sink)
{
	XtBytes chunk = {0};
	XtStatus status = XT_OK;

	for (uint64_t offset = 0; offset < size && status == XT_OK;)
		status = replay_chunk(platform, file, &offset, &chunk, sink);
	xt_bytes_free(platform, &chunk);
	platform->close(platform, file);
	return status;
}
