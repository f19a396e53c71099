/*
 * batch.c
 *	  Entries, and the children of directory nodes, unpacked in memory.
 */
#include "tree/batch.h"

#include <assert.h>

XtBatch
xt_batch_of_entries(XtPlatform *platform, const XtShape *shape)
{
	assert(shape->naxes <= XT_MAX_AXES);
	return (XtBatch) {
		.platform = platform, .shape = shape, .stride = xt_entry_words(shape)};
}

XtBatch
xt_batch_of_children(XtPlatform *platform, const XtShape *shape)
{
	XtBatch batch = xt_batch_of_entries(platform, shape);

	batch.stride = 2 * shape->naxes + 2;
	batch.children = true;
	return batch;
}

void
xt_batch_free(XtBatch *batch)
{
	xt_bytes_free(batch->platform, &batch->records);
	xt_bytes_free(batch->platform, &batch->payloads);
	batch->count = 0;
}

XtStatus
xt_batch_add_records(XtBatch *batch, const XtBatch *from, XtRecords records)
{
	assert(records.stride == batch->stride && records.children == batch->children);
	if (batch->children || !batch->shape->has_payload)
	{
		XT_TRY(xt_bytes_append(batch->platform, &batch->records, records.words,
							   records.count * records.stride * sizeof(uint64_t)));
		batch->count += records.count;
		return XT_OK;
	}
	for (size_t i = 0; i < records.count; i++)
	{
		const uint64_t *entry = xt_record_at(records, i);
		XtPayload payload = xt_batch_payload(from, entry);

		XT_TRY(xt_batch_add(batch, entry, &payload));
	}
	return XT_OK;
}
