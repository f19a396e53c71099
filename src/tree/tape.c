/*
 * tape.c
 *	  A sink that records leaves and joins in a file, for another process to replay.
 *
 * The file is a series of chunks, each its head and then events.  An event is
 * followed by its leaf, if it has one, padded to 8 bytes.
 */
#include "storage/crc32c.h"
#include "tree/tape.h"

typedef struct ChunkHead
{
	uint32_t size; /* of the events */
	uint32_t crc;  /* of the events */
} ChunkHead;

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
	ChunkHead head = {tape->chunk.size, xt_crc32c(0, tape->chunk.data, tape->chunk.size)};

	if (head.size == 0)
		return XT_OK;
	tape->chunk.size = 0;
	XT_TRY(xt_scratch_write(tape->platform, &tape->scratch, &head, sizeof(head)));
	return xt_scratch_write(tape->platform, &tape->scratch, tape->chunk.data, head.size);
}

static XtStatus
record_leaf(XtLeafSink *sink, const XtNode *leaf)
{
	static const uint8_t padding[8];
	XtTape *tape = (XtTape *) sink;

	XT_TRY(xt_bytes_append(tape->platform, &tape->chunk, &(Event) {leaf->size, 0},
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

	return xt_bytes_append(tape->platform, &tape->chunk, &(Event) {0, axis},
						   sizeof(Event));
}

void
xt_tape_init(XtTape *tape, XtPlatform *platform, XtFile *file)
{
	*tape = (XtTape) {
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
replay_chunk(XtPlatform *platform, XtFile *file, uint64_t *offset, uint64_t end,
			 XtBytes *chunk, XtLeafSink *sink)
{
	ChunkHead head;

	XT_TRY(platform->check_cancel(platform));
	XT_TRY(platform->read(platform, file, *offset, &head, sizeof(head)));
	*offset += sizeof(head);
	if (head.size == 0 || *offset + head.size > end)
		return xt_scratch_damaged();
	XT_TRY(xt_bytes_reserve(platform, chunk, head.size));
	XT_TRY(platform->read(platform, file, *offset, chunk->data, head.size));
	if (xt_crc32c(0, chunk->data, head.size) != head.crc)
		return xt_scratch_damaged();
	*offset += head.size;
	for (size_t at = 0; at < head.size;)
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
		status = replay_chunk(platform, file, &offset, size, &chunk, sink);
	xt_bytes_free(platform, &chunk);
	platform->close(platform, file);
	return status;
}
