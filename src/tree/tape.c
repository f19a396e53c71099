/*
 * tape.c
 *	  A sink that records leaves and joins in a file, for another process to replay.
 *
 * The file is a series of blocks, each its size and then events.  An event is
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
write_block(XtTape *tape)
{
	uint64_t size = tape->block.size;

	if (size == 0)
		return XT_OK;
	tape->block.size = 0;
	XT_TRY(xt_scratch_write(tape->block.platform, &tape->scratch, &size, sizeof(size)));
	return xt_scratch_write(tape->block.platform, &tape->scratch, tape->block.data, size);
}

static XtStatus
record_leaf(XtLeafSink *sink, const XtNode *leaf)
{
	static const uint8_t padding[8];
	XtTape *tape = (XtTape *) sink;

	XT_TRY(xt_buffer_append(&tape->block, &(Event){leaf->size, 0}, sizeof(Event)));
	XT_TRY(xt_buffer_append(&tape->block, leaf, leaf->size));
	XT_TRY(xt_buffer_append(&tape->block, padding, padded(leaf->size) - leaf->size));
	return tape->block.size >= XT_CHUNK_SIZE ? write_block(tape) : XT_OK;
}

static XtStatus
record_join(XtLeafSink *sink, int axis)
{
	return xt_buffer_append(&((XtTape *) sink)->block, &(Event){0, axis}, sizeof(Event));
}

void
xt_tape_init(XtTape *tape, XtPlatform *platform, XtFile *file)
{
	*tape = (XtTape){{record_leaf, record_join}, {file, 0}, xt_buffer(platform)};
}

XtStatus
xt_tape_finish(XtTape *tape, uint64_t *size)
{
	XtStatus status = write_block(tape);

	*size = tape->scratch.size;
	xt_scratch_close(tape->block.platform, &tape->scratch);
	xt_buffer_free(&tape->block);
	return status;
}

static XtStatus
replay_block(XtFile *file, uint64_t *offset, XtBuffer *block, XtLeafSink *sink)
{
	XtPlatform *platform = block->platform;
	uint64_t size;

	XT_TRY(platform->check_cancel(platform));
	XT_TRY(platform->read(platform, file, *offset, &size, sizeof(size)));
	XT_TRY(xt_buffer_reserve(block, size));
	XT_TRY(platform->read(platform, file, *offset + sizeof(size), block->data, size));
	*offset += sizeof(size) + size;
	for (size_t at = 0; at < size;)
	{
		const Event *event = (const Event *) (block->data + at);

		XT_TRY(event->leaf_size > 0 ? sink->leaf(sink, (const XtNode *) (event + 1))
									: sink->join(sink, event->axis));
		at += sizeof(Event) + padded(event->leaf_size);
	}
	return XT_OK;
}

XtStatus
xt_tape_replay(XtPlatform *platform, XtFile *file, uint64_t size, XtLeafSink *sink)
{
	XtBuffer block = xt_buffer(platform);
	XtStatus status = XT_OK;

	for (uint64_t offset = 0; offset < size && status == XT_OK;)
		status = replay_block(file, &offset, &block, sink);
	xt_buffer_free(&block);
	platform->close(platform, file);
	return status;
}
