/*
 * spool.h
 *	  Any number of entries on their way into a bulk load, in bounded memory.
 */
#ifndef XT_SPOOL_H
#define XT_SPOOL_H

#include "tree/chain.h"
#include "tree/regions.h"

typedef struct XtSpool
{
	XtBatch batch;     /* the entries in memory */
	size_t limit;      /* the batch is spilled at this many bytes */
	uint64_t expected; /* entries; the first allocation has room for them */
	XtScratch scratch;
	XtChain spilled;
} XtSpool;

/*
 * Start an empty spool.  It takes at most about memory bytes, or a megabyte if that
 * is more.  expected is a guess at the number of entries, or 0.
 */
extern void xt_spool_init(XtSpool *spool, XtPlatform *platform, const XtShape *shape,
						  size_t memory, uint64_t expected);
extern void xt_spool_free(XtSpool *spool);

static inline uint64_t
xt_spool_count(const XtSpool *spool)
{
	return spool->batch.count + spool->spilled.count;
}

/* Make room in the batch for a chunk or a leaf more, by growing or spilling it. */
extern XtStatus xt_spool_make_room(XtSpool *spool);

/* Add an entry as xt_batch_add() does, spilling if need be. */
static inline XtStatus
xt_spool_add(XtSpool *spool, const uint64_t *words, const XtPayload *payload)
{
	XtBatch *batch = &spool->batch;

	if (batch->records.size + XT_MAX_ENTRY_WORDS * sizeof(uint64_t) >
			batch->records.capacity ||
		xt_batch_bytes(batch) >= spool->limit)
		XT_TRY(xt_spool_make_room(spool));
	return xt_batch_add(batch, words, payload);
}

/* Add about this many evenly spaced entries to a batch, without their payloads. */
extern XtStatus xt_spool_sample(XtSpool *spool, size_t count, XtBatch *sample);

/*
 * Move the entries to a scratch file, in a new chain for each region.  If nothing
 * was spilled, those of region keep stay in the spool, and their chain is empty.
 */
extern XtStatus xt_spool_export(XtSpool *spool, const XtRegions *regions, int keep,
								XtScratch *scratch, XtChain *chains);

/* Add the entries of a chain. */
extern XtStatus xt_spool_import(XtSpool *spool, XtFile *file, XtChain chain);

/* Send a sink all entries as one part, or nothing if there are none; empty the spool. */
extern XtStatus xt_spool_pack(XtSpool *spool, XtWriter *writer, XtLeafSink *sink);

/* Fit the writer's scale to the entries. */
extern XtStatus xt_spool_fit_scale(XtSpool *spool, XtWriter *writer);

/* Make the writer's tree of the spool's entries alone. */
extern XtStatus xt_spool_load(XtSpool *spool, XtWriter *writer);

#endif
