/*
 * spool.c
 *	  Any number of entries on their way into a bulk load, in bounded memory.
 *
 * What does not fit is spilled.  A sample then gives the top cuts, the entries
 * are dealt out to regions that do fit, and each region is packed in turn.  The
 * tree is as good as one made in memory.
 */
#include "tree/spool.h"

#include <assert.h>

/* Enough samples that a region is rarely a third larger than planned. */
#define SAMPLES_PER_REGION 128
#define SCALE_SAMPLES 128

/*
 * How often entries are dealt out again when a region still does not fit in memory.
 * Only entries that are equal, references included, stay together that long.
 */
#define MAX_DEALS 6

/* Room beyond the limit, for the chunk or the leaf whose entries pass it. */
#define HEADROOM (3 * XT_CHUNK_SIZE)

void
xt_spool_init(XtSpool *spool, XtPlatform *platform, const XtShape *shape, size_t memory,
			  uint64_t expected)
{
	/*
	 * Payloads double their array as they grow, and during the copy take three times
	 * their size.  The records may hold a whole limit too, so the limit is a
	 * quarter.
	 */
	size_t usable = shape->has_payload ? memory / 4 : memory - memory / 8;

	*spool = (XtSpool) {.batch = xt_batch_of_entries(platform, shape),
						.limit = XT_MAX(usable, 2 * XT_CHUNK_SIZE),
						.expected = expected};
}

void
xt_spool_free(XtSpool *spool)
{
	xt_scratch_close(spool->batch.platform, &spool->scratch);
	xt_batch_free(&spool->batch);
}

static XtStatus
spill(XtSpool *spool)
{
	XT_TRY(xt_chain_write(&spool->scratch, &spool->spilled, &spool->batch,
						  xt_batch_records(&spool->batch)));
	xt_batch_clear(&spool->batch);
	return XT_OK;
}

/*
 * Grow the records' array to hold needed bytes.  Each step copies the array, so
 * steps are long.  The last goes straight to the limit, so that the old and the new
 * array together take at most an eighth more than the limit.
 */
static XtStatus
grow(XtSpool *spool, size_t needed)
{
	XtBytes *records = &spool->batch.records;
	size_t capacity = spool->expected * spool->batch.stride * sizeof(uint64_t);

	if (needed <= records->capacity)
		return XT_OK;
	capacity = XT_MAX(capacity, XT_MAX(needed, 8 * records->capacity));
	if (capacity > spool->limit / 8)
		capacity = XT_MAX(spool->limit + HEADROOM, needed);
	return xt_bytes_set_capacity(spool->batch.platform, records, capacity);
}

XtStatus
xt_spool_make_room(XtSpool *spool)
{
	if (xt_batch_bytes(&spool->batch) >= spool->limit)
		XT_TRY(spill(spool));
	return grow(spool, spool->batch.records.size +
						   XT_LEAF_CAPACITY * sizeof(uint64_t) * spool->batch.stride);
}

/* Copy every step-th entry, the first of them after *skip. */
static XtStatus
sample_batch(const XtBatch *batch, uint64_t step, uint64_t *skip, XtBatch *sample)
{
	const XtPayload none = {0};

	for (; *skip < batch->count; *skip += step)
		XT_TRY(xt_batch_add(sample, xt_batch_at(batch, *skip), &none));
	*skip -= batch->count;
	return XT_OK;
}

static XtStatus
sample_chain(XtFile *file, XtChain chain, uint64_t step, XtBatch *sample)
{
	XtBatch chunk = xt_batch_of_entries(sample->platform, sample->shape);
	XtStatus status = XT_OK;
	uint64_t skip = step / 2;

	while (status == XT_OK && chain.count > 0)
	{
		xt_batch_clear(&chunk);
		status = xt_chain_read(file, &chain, &chunk, 1);
		if (status == XT_OK)
			status = sample_batch(&chunk, step, &skip, sample);
	}
	xt_batch_free(&chunk);
	return status;
}

XtStatus
xt_spool_sample(XtSpool *spool, size_t count, XtBatch *sample)
{
	uint64_t step = xt_spool_count(spool) / count + 1;
	uint64_t skip = step / 2;

	XT_TRY(sample_batch(&spool->batch, step, &skip, sample));
	return sample_chain(spool->scratch.file, spool->spilled, step, sample);
}

XtStatus
xt_spool_fit_scale(XtSpool *spool, XtWriter *writer)
{
	XtBatch sample = xt_batch_of_entries(writer->platform, spool->batch.shape);
	XtStatus status = XT_OK;

	if (!xt_shape_has_one_scale(spool->batch.shape))
		status = xt_spool_sample(spool, SCALE_SAMPLES, &sample);
	xt_scale_fit(&writer->scale, xt_batch_records(&sample));
	xt_batch_free(&sample);
	return status;
}

/* Write the batch's entries to their regions' chains; those of region keep stay. */
static XtStatus
deal_batch(XtBatch *batch, const XtRegions *regions, int keep, XtScratch *scratch,
		   XtChain *chains)
{
	XtRecords entries = xt_batch_records(batch);
	XtRecords kept = {0};
	size_t ends[XT_MAX_REGIONS];

	if (batch->count == 0)
		return XT_OK;
	xt_regions_deal(regions, entries, ends);
	for (int i = 0; i < regions->count; i++)
	{
		size_t first = i > 0 ? ends[i - 1] : 0;
		XtRecords region = xt_records_slice(entries, first, ends[i] - first);

		if (i == keep)
			kept = region;
		else
			XT_TRY(xt_chain_write(scratch, &chains[i], batch, region));
	}
	if (kept.count == 0)
		xt_batch_clear(batch);
	else
	{
		memmove(entries.words, kept.words, kept.count * kept.stride * sizeof(uint64_t));
		xt_batch_set_count(batch, kept.count);
	}
	return XT_OK;
}

/* Deal out what is in the batch and in a chain, and keep nothing in memory. */
static XtStatus
deal_all(XtSpool *spool, XtFile *file, XtChain chain, const XtRegions *regions,
		 XtScratch *scratch, XtChain *chains)
{
	do
	{
		XT_TRY(xt_chain_read(file, &chain, &spool->batch, spool->limit));
		XT_TRY(deal_batch(&spool->batch, regions, -1, scratch, chains));
	} while (chain.count > 0);
	return XT_OK;
}

XtStatus
xt_spool_export(XtSpool *spool, const XtRegions *regions, int keep, XtScratch *scratch,
				XtChain *chains)
{
	assert(keep < regions->count);
	memset(chains, 0, regions->count * sizeof(XtChain));
	if (spool->spilled.count == 0)
		return deal_batch(&spool->batch, regions, keep, scratch, chains);
	XT_TRY(
		deal_all(spool, spool->scratch.file, spool->spilled, regions, scratch, chains));
	xt_scratch_close(spool->batch.platform, &spool->scratch);
	spool->spilled = (XtChain) {0};
	return XT_OK;
}

XtStatus
xt_spool_import(XtSpool *spool, XtFile *file, XtChain chain)
{
	while (chain.count > 0)
	{
		XT_TRY(xt_spool_make_room(spool));
		XT_TRY(grow(spool, spool->batch.records.size + 2 * XT_CHUNK_SIZE));
		XT_TRY(xt_chain_read(file, &chain, &spool->batch,
							 xt_batch_bytes(&spool->batch) + 1));
	}
	return XT_OK;
}

/* One deal of entries that do not fit in memory. */
typedef struct Deal
{
	XtSpool *spool;
	XtWriter *writer;
	int depth;
	XtRegions regions;
	XtScratch scratch;
	XtChain chains[XT_MAX_REGIONS];
} Deal;

static XtStatus pack_chain(XtSpool *spool, XtWriter *writer, XtFile *file, XtChain chain,
						   int depth, XtLeafSink *sink);

static XtStatus
load_region(void *context, int region, XtLeafSink *sink, bool *sent)
{
	Deal *deal = context;

	*sent = deal->chains[region].count > 0;
	if (!*sent)
		return XT_OK;
	return pack_chain(deal->spool, deal->writer, deal->scratch.file, deal->chains[region],
					  deal->depth + 1, sink);
}

static XtStatus
choose_regions(Deal *deal, XtFile *file, XtChain chain)
{
	XtSpool *spool = deal->spool;
	XtBatch sample = xt_batch_of_entries(deal->writer->platform, spool->batch.shape);
	size_t affordable = spool->limit / 16 / (sample.stride * sizeof(uint64_t));
	uint64_t count = chain.bytes / (spool->limit - spool->limit / 3) + 1;
	XtStatus status;

	count = XT_MIN(count, XT_MIN(XT_MAX_REGIONS, affordable / SAMPLES_PER_REGION + 2));
	status = sample_chain(file, chain, chain.count / (count * SAMPLES_PER_REGION) + 1,
						  &sample);
	if (status == XT_OK)
		xt_regions_choose(&deal->regions, (int) count, &deal->writer->scale,
						  xt_batch_records(&sample));
	xt_batch_free(&sample);
	return status;
}

static XtStatus
pack_by_regions(XtSpool *spool, XtWriter *writer, XtFile *file, XtChain chain, int depth,
				XtLeafSink *sink)
{
	Deal deal = {.spool = spool, .writer = writer, .depth = depth};
	XtStatus status = choose_regions(&deal, file, chain);
	bool sent;

	if (status == XT_OK)
		status = deal_all(spool, file, chain, &deal.regions, &deal.scratch, deal.chains);
	if (status == XT_OK && depth == 0)
		xt_scratch_close(writer->platform, &spool->scratch);
	if (status == XT_OK)
		status = xt_regions_load(&deal.regions, load_region, &deal, sink, &sent);
	xt_scratch_close(writer->platform, &deal.scratch);
	return status;
}

/* Send a sink one part made of a chain and the batch's entries, and empty the batch. */
static XtStatus
pack_chain(XtSpool *spool, XtWriter *writer, XtFile *file, XtChain chain, int depth,
		   XtLeafSink *sink)
{
	bool first = true;

	if (chain.bytes > spool->limit && depth < MAX_DEALS)
		return pack_by_regions(spool, writer, file, chain, depth, sink);
	do
	{
		XT_TRY(xt_chain_read(file, &chain, &spool->batch, spool->limit));
		XT_TRY(xt_pack(writer, &spool->batch, xt_writer_leaf_size(writer), sink));
		xt_batch_clear(&spool->batch);
		if (!first)
			XT_TRY(sink->join(sink, XT_NO_AXIS));
		first = false;
	} while (chain.count > 0);
	return XT_OK;
}

XtStatus
xt_spool_pack(XtSpool *spool, XtWriter *writer, XtLeafSink *sink)
{
	XtChain chain;

	if (xt_spool_count(spool) == 0)
		return XT_OK;
	if (spool->spilled.count > 0)
		XT_TRY(spill(spool));
	chain = spool->spilled;
	spool->spilled = (XtChain) {0};
	return pack_chain(spool, writer, spool->scratch.file, chain, 0, sink);
}

XtStatus
xt_spool_load(XtSpool *spool, XtWriter *writer)
{
	XtAssembler assembler;
	XtStatus status;

	XT_TRY(xt_spool_fit_scale(spool, writer));
	xt_assembler_init(&assembler, writer, XT_MAX_HEIGHT);
	status = xt_spool_pack(spool, writer, &assembler.sink);
	if (status == XT_OK)
		status = xt_assembler_make_root(&assembler);
	xt_assembler_free(&assembler);
	return status;
}
