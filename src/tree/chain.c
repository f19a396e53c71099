/*
 * chain.c
 *	  Entries in a scratch file, as a chain of chunks from the last written back.
 *
 * A chunk is its head, its entries, and their payloads in the same order.
 */
#include "storage/crc32c.h"
#include "tree/chain.h"

typedef struct ChunkHead
{
	uint64_t previous;
	uint32_t count;
	uint32_t payload_bytes;
	uint32_t body_crc; /* of the entries and their payloads */
	uint32_t head_crc; /* of the fields above */
} ChunkHead;

static uint32_t
head_crc(const ChunkHead *head)
{
	return xt_crc32c(0, head, offsetof(ChunkHead, head_crc));
}

XtStatus
xt_scratch_damaged(void)
{
	return xt_fail(XT_IO, 0, "a temporary file does not hold what was written");
}

XtStatus
xt_scratch_write(XtPlatform *platform, XtScratch *scratch, const void *data, size_t size)
{
	XtWrite write = {.offset = scratch->size, .data = data, .size = size};

	if (size == 0)
		return XT_OK;
	if (scratch->file == NULL)
		XT_TRY(platform->open(platform, NULL, XT_OPEN_SCRATCH, &scratch->file));
	write.file = scratch->file;
	scratch->size += size;
	return platform->write(platform, &write, 1, NULL, 0);
}

void
xt_scratch_close(XtPlatform *platform, XtScratch *scratch)
{
	if (scratch->file != NULL)
		platform->close(platform, scratch->file);
	*scratch = (XtScratch) {0};
}

/* Write the first entries as one chunk, and leave in *entries those that remain. */
static XtStatus
write_chunk(XtScratch *scratch, XtChain *chain, const XtBatch *batch, XtRecords *entries,
			XtBytes *payloads)
{
	XtPlatform *platform = batch->platform;
	size_t entry_size = entries->stride * sizeof(uint64_t);
	ChunkHead head = {.previous = chain->last};

	payloads->size = 0;
	if (!entries->shape->has_payload)
		head.count = XT_MIN(entries->count, XT_CHUNK_SIZE / entry_size);
	while (entries->shape->has_payload && head.count < entries->count &&
		   head.count * entry_size + payloads->size < XT_CHUNK_SIZE)
	{
		XtPayload payload = xt_batch_payload(batch, xt_record_at(*entries, head.count++));

		XT_TRY(xt_bytes_append(platform, payloads, payload.data, payload.size));
	}
	head.payload_bytes = payloads->size;
	head.body_crc = xt_crc32c(xt_crc32c(0, entries->words, head.count * entry_size),
							  payloads->data, payloads->size);
	head.head_crc = head_crc(&head);
	chain->last = scratch->size;
	chain->count += head.count;
	chain->bytes += head.count * entry_size + payloads->size;
	XT_TRY(xt_scratch_write(platform, scratch, &head, sizeof(head)));
	XT_TRY(xt_scratch_write(platform, scratch, entries->words, head.count * entry_size));
	XT_TRY(xt_scratch_write(platform, scratch, payloads->data, payloads->size));
	*entries = xt_records_slice(*entries, head.count, entries->count - head.count);
	return platform->check_cancel(platform);
}

XtStatus
xt_chain_write(XtScratch *scratch, XtChain *chain, const XtBatch *batch,
			   XtRecords entries)
{
	XtBytes payloads = {0};
	XtStatus status = XT_OK;

	while (status == XT_OK && entries.count > 0)
		status = write_chunk(scratch, chain, batch, &entries, &payloads);
	xt_bytes_free(batch->platform, &payloads);
	return status;
}

/* Read a chunk's entries and payloads into a batch's spare room, and verify them. */
static XtStatus
read_body(XtFile *file, uint64_t offset, const ChunkHead *head, XtBatch *batch)
{
	XtPlatform *platform = batch->platform;
	XtBytes *payloads = &batch->payloads;
	size_t size = (size_t) head->count * batch->stride * sizeof(uint64_t);
	uint32_t crc;

	XT_TRY(xt_batch_reserve(batch, head->count));
	XT_TRY(
		platform->read(platform, file, offset, xt_batch_at(batch, batch->count), size));
	crc = xt_crc32c(0, xt_batch_at(batch, batch->count), size);
	if (head->payload_bytes > 0)
	{
		XT_TRY(xt_bytes_reserve(platform, payloads, head->payload_bytes));
		XT_TRY(platform->read(platform, file, offset + size, xt_bytes_end(payloads),
							  head->payload_bytes));
		crc = xt_crc32c(crc, xt_bytes_end(payloads), head->payload_bytes);
	}
	return crc == head->body_crc ? XT_OK : xt_scratch_damaged();
}

/* Add to a batch what read_body() has read, pointing each entry at its payload. */
static void
take_body(const ChunkHead *head, XtBatch *batch)
{
	XtBytes *payloads = &batch->payloads;
	size_t end = batch->count + head->count;

	for (size_t i = batch->count; i < end && batch->shape->has_payload; i++)
	{
		uint64_t *word = xt_batch_at(batch, i) + batch->shape->naxes + 1;

		*word = (uint64_t) payloads->size << 16 | (uint16_t) *word;
		payloads->size += *word & XT_MAX_PAYLOAD_SIZE;
	}
	xt_batch_set_count(batch, end);
}

XtStatus
xt_chain_read(XtFile *file, XtChain *chain, XtBatch *batch, size_t limit)
{
	XtPlatform *platform = batch->platform;

	while (chain->count > 0 && xt_batch_bytes(batch) < limit)
	{
		ChunkHead head;

		XT_TRY(platform->check_cancel(platform));
		XT_TRY(platform->read(platform, file, chain->last, &head, sizeof(head)));
		if (head.head_crc != head_crc(&head) || head.count == 0 ||
			head.count > chain->count)
			return xt_scratch_damaged();
		XT_TRY(read_body(file, chain->last + sizeof(head), &head, batch));
		take_body(&head, batch);
		chain->last = head.previous;
		chain->count -= head.count;
		chain->bytes -=
			sizeof(uint64_t) * batch->stride * head.count + head.payload_bytes;
	}
	return XT_OK;
}
