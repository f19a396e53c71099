/*
 * batch.h
 *	  Entries, and the children of directory nodes, unpacked in memory.
 */
#ifndef XT_BATCH_H
#define XT_BATCH_H

#include <assert.h>

#include "storage/bytes.h"
#include "tree/shape.h"

/* No payload is longer than this. */
#define XT_MAX_PAYLOAD_SIZE 0x7FFF

typedef struct XtPayload
{
	const uint8_t *data;
	uint32_t size;
	bool external; /* data is the XtNodeId of a value object with the real bytes */
} XtPayload;

/*
 * A stretch of records that can be reordered in place: entries, or children.
 * A child is two words for each axis, its low and its high side; then its
 * XtNodeId; then its split history, a bit for each axis modulo XT_HISTORY_BITS.
 */
typedef struct XtRecords
{
	const XtShape *shape;
	uint64_t *words;
	size_t count;
	int stride; /* words in one record */
	bool children;
} XtRecords;

#define XT_HISTORY_BITS 32
#define XT_MAX_CHILD_WORDS (2 * XT_MAX_AXES + 2)

/* A growing array of records, all entries or all children, with their payloads. */
typedef struct XtBatch
{
	XtPlatform *platform;
	const XtShape *shape;
	XtBytes records;
	XtBytes payloads; /* an entry's payload word points in here */
	size_t count;
	int stride;
	bool children;
} XtBatch;

/* Empty batches.  They take no memory until filled; the shape must outlive them. */
extern XtBatch xt_batch_of_entries(XtPlatform *platform, const XtShape *shape);
extern XtBatch xt_batch_of_children(XtPlatform *platform, const XtShape *shape);
extern void xt_batch_free(XtBatch *batch);

/* The record at a position, which may be in reserved room. */
static inline uint64_t *
xt_batch_at(const XtBatch *batch, size_t position)
{
	assert(position * batch->stride * sizeof(uint64_t) <= batch->records.capacity);
	return (uint64_t *) batch->records.data + position * batch->stride;
}

static inline XtRecords
xt_batch_records(const XtBatch *batch)
{
	return (XtRecords) {batch->shape, (uint64_t *) batch->records.data, batch->count,
						batch->stride, batch->children};
}

static inline uint64_t *
xt_record_at(XtRecords records, size_t position)
{
	assert(position < records.count);
	return records.words + position * records.stride;
}

static inline XtRecords
xt_records_slice(XtRecords records, size_t first, size_t count)
{
	assert(first <= records.count && count <= records.count - first);
	records.words += first * records.stride;
	records.count = count;
	return records;
}

/* The word by which records sort along an axis. */
static inline int
xt_records_key(XtRecords records, int axis)
{
	return records.children ? 2 * axis : axis;
}

/* The word with an entry's reference, or a child's id. */
static inline int
xt_records_ref(XtRecords records)
{
	return xt_records_key(records, records.shape->naxes);
}

static inline uint64_t
xt_record_low(XtRecords records, const uint64_t *record, int axis)
{
	return records.children ? record[2 * axis]
							: xt_word_low(records.shape->kind[axis], record[axis]);
}

static inline uint64_t
xt_record_high(XtRecords records, const uint64_t *record, int axis)
{
	return records.children ? record[2 * axis + 1]
							: xt_word_high(records.shape->kind[axis], record[axis]);
}

/* Set the number of records.  Room for them must have been reserved. */
static inline void
xt_batch_set_count(XtBatch *batch, size_t count)
{
	batch->count = count;
	batch->records.size = count * batch->stride * sizeof(uint64_t);
	assert(batch->records.size <= batch->records.capacity);
}

/* Make room for more records.  The records may move. */
static inline XtStatus
xt_batch_reserve(XtBatch *batch, size_t more)
{
	return xt_bytes_reserve(batch->platform, &batch->records,
							more * batch->stride * sizeof(uint64_t));
}

static inline void
xt_batch_clear(XtBatch *batch)
{
	xt_batch_set_count(batch, 0);
	batch->payloads.size = 0;
}

static inline size_t
xt_batch_bytes(const XtBatch *batch)
{
	return batch->records.size + batch->payloads.size;
}

/* A payload word: offset in the batch's payloads, the external bit, size. */
static inline uint64_t
xt_payload_word(size_t offset, const XtPayload *payload)
{
	assert(payload->size <= XT_MAX_PAYLOAD_SIZE);
	return (uint64_t) offset << 16 | (uint64_t) payload->external << 15 | payload->size;
}

/* The payload of one of a batch's entries; empty if the shape has none. */
static inline XtPayload
xt_batch_payload(const XtBatch *batch, const uint64_t *entry)
{
	uint64_t word = batch->shape->has_payload ? entry[batch->shape->naxes + 1] : 0;
	uint32_t size = word & XT_MAX_PAYLOAD_SIZE;

	return (XtPayload) {size ? xt_bytes_at(&batch->payloads, word >> 16) : NULL, size,
						(word >> 15) & 1};
}

/* Add an entry from its axes and reference.  payload is unused if the shape has none. */
static inline XtStatus
xt_batch_add(XtBatch *batch, const uint64_t *words, const XtPayload *payload)
{
	int naxes = batch->shape->naxes;
	uint64_t *entry;

	assert(!batch->children);
	XT_TRY(xt_batch_reserve(batch, 1));
	entry = xt_batch_at(batch, batch->count);
	for (int i = 0; i <= naxes; i++)
		entry[i] = words[i];
	if (batch->shape->has_payload)
	{
		entry[naxes + 1] = xt_payload_word(batch->payloads.size, payload);
		XT_TRY(xt_bytes_append(batch->platform, &batch->payloads, payload->data,
							   payload->size));
	}
	xt_batch_set_count(batch, batch->count + 1);
	return XT_OK;
}

/*
 * Add copies of records of another batch, from, with their payloads.  from may be
 * NULL if the records are children or have no payloads.
 */
extern XtStatus xt_batch_add_records(XtBatch *batch, const XtBatch *from,
									 XtRecords records);

#endif
