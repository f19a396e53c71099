/*
 * subject.c
 *	  A tree under test, beside the entries that it should hold.
 */
#include "support/destructors.h"
#include "support/subject.h"

#define FILE_CAPACITY ((size_t) 12 << 20)
#define STORE_ID 7

Subject *
subject_create(Home home, Entries *entries)
{
	Subject *subject = calloc(1, sizeof(Subject));
	XtStoreOptions options = {.check_object = xt_node_check};

	subject->entries = entries;
	subject->tree.shape = &entries->shape;
	subject->tuning = (XtTuning) {.fillfactor = 100, .max_overlap = 0.2};
	subject->work = disk_create(FILE_CAPACITY, 1);
	subject->disk = disk_create(FILE_CAPACITY, 1);
	subject->platform = &subject->work->platform;
	if (home == HOME_CACHED)
		assert_ok(xt_cache_create(&subject->disk->platform, 1, &subject->cache));
	options.cache = subject->cache;
	if (home != HOME_IMAGE)
		assert_ok(
			xt_store_open(&subject->disk->platform, STORE_ID, &options, &subject->store));
	return subject;
}

void
subject_destroy(Subject *subject)
{
	if (subject->tree.view != NULL)
		xt_view_release(subject->tree.view);
	if (subject->store != NULL)
		xt_store_close(subject->store);
	if (subject->cache != NULL)
		cache_destroy(subject->cache);
	xt_bytes_free(subject->platform, &subject->image);
	disk_destroy(subject->work);
	disk_destroy(subject->disk);
	entries_destroy(subject->entries);
	free(subject);
}

XtWriter *
subject_begin(Subject *subject)
{
	XtTxnOptions options = {.platform = &subject->disk->platform,
							.base = subject->epoch,
							.horizon = subject->epoch};
	XtTxn *txn = NULL;

	if (subject->store != NULL)
		assert_ok(xt_txn_begin(subject->store, &options, &txn));
	xt_writer_init(&subject->writer, subject->platform, &subject->tree, txn,
				   txn == NULL ? &subject->image : NULL, subject->tuning);
	return &subject->writer;
}

void
subject_commit(Subject *subject)
{
	XtTxn *txn = subject->writer.txn;
	XtTxnStats stats;

	xt_writer_free(&subject->writer);
	subject->tree.root = subject->writer.root;
	subject->tree.image = subject->image.data;
	if (txn == NULL)
		return;
	memcpy(xt_txn_pending_commit(txn)->roots, &subject->tree.root, sizeof(XtStoreRoot));
	assert_ok(xt_txn_commit(txn, &stats));
	if (subject->tree.view != NULL)
		xt_view_release(subject->tree.view);
	assert_ok(xt_txn_finish(txn));
	assert_ok(xt_store_view(subject->store, ++subject->epoch, &subject->tree.view));
}

void
subject_abort(Subject *subject)
{
	xt_writer_free(&subject->writer);
	if (subject->writer.txn != NULL)
		xt_txn_abort(subject->writer.txn);
	else
		xt_bytes_free(subject->platform, &subject->image);
}

XtStatus
subject_spool(const Subject *subject, size_t first, XtSpool *spool)
{
	for (size_t i = first; i < subject->entries->count; i++)
	{
		XtPayload payload = entries_payload(subject->entries, i);

		XT_TRY(xt_spool_add(spool, entries_at(subject->entries, i), &payload));
	}
	return XT_OK;
}

void
subject_rebuild(Subject *subject, size_t count, size_t memory)
{
	size_t first = subject->entries->count;
	XtSpool spool;

	entries_make(subject->entries, count, NULL);
	xt_spool_init(&spool, subject->platform, subject->tree.shape, memory, 0);
	assert_ok(subject_spool(subject, first, &spool));
	assert_ok(xt_tree_rebuild(subject_begin(subject), &spool));
	xt_spool_free(&spool);
	subject_commit(subject);
}

void
subject_merge(Subject *subject, size_t count)
{
	XtBatch batch = xt_batch_of_entries(subject->platform, subject->tree.shape);

	entries_make(subject->entries, count, &batch);
	assert_ok(xt_tree_merge(subject_begin(subject), &batch));
	xt_batch_free(&batch);
	subject_commit(subject);
}

void
subject_repack(Subject *subject, size_t memory)
{
	assert_ok(xt_tree_repack(subject_begin(subject), memory));
	subject_commit(subject);
}

void
subject_kill(Subject *subject, int percent)
{
	Entries *entries = subject->entries;

	for (size_t i = 0; i < entries->count; i++)
	{
		if (entries->dead[i] || (int) random_below(&entries->random, 100) >= percent)
			continue;
		entries->dead[i] = true;
		entries->live--;
	}
}

bool
subject_is_dead(void *context, uint64_t ref)
{
	const Entries *entries = ((Subject *) context)->entries;

	return entries->dead[entries_find(entries, ref)];
}

void
subject_vacuum(Subject *subject)
{
	assert_ok(xt_tree_vacuum(subject_begin(subject), subject_is_dead, subject));
	subject_commit(subject);
}
