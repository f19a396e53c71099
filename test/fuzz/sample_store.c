/*
 * sample_store.c
 *	  Builds a store around a fuzzer's input, and does all that can be done with it.
 *
 * Any call may fail.  None may crash, leak, or touch a mapping beyond its file;
 * and an epoch that passes the check must give one that passes it too.
 */
#include "sample_store.h"

#include <string.h>

#include "storage/crc32c.h"
#include "support/model.h"

#define COUNTS_OFFSET offsetof(XtCheckpoint, nsections)
#define COUNTS_SIZE (sizeof(XtCheckpoint) - COUNTS_OFFSET)

static Disk *sample;
static Parts sample_parts;
static Part last_deltas;
static XtSuperblock sample_superblock;
static XtManifestHead sample_head;
static Model model;
static const XtStoreFiles names = {NULL, MODEL_STORE_ID};

static void
add(Part *part, const void *data, size_t size)
{
	if (size > MAX_PART - part->size)
		size = MAX_PART - part->size;
	memcpy(part->data + part->size, data, size);
	part->size += size;
}

/* Commit until there is some of everything: fallback, tombstones, retired space, log. */
static XtView *
grow_sample(XtStore *store)
{
	for (uint64_t seed = 1;; seed++)
	{
		XtEpoch horizon = model.commit.epoch > 2 ? model.commit.epoch - 2 : 0;
		const XtManifestHead *head;
		XtStoreStats stats;
		XtView *view;

		require(model_commit(&model, store, &sample->platform, horizon,
							 seed % 2 ? WORK_PLAIN : WORK_COMPACTION, seed) == XT_OK);
		require(xt_store_view(store, model.commit.epoch, &view) == XT_OK);
		head = &view->manifest.head;
		xt_view_stats(view, &stats);
		if (head->fallback.number != 0 && head->checkpoint.ntombstones > 0 &&
			head->checkpoint.nretired > 0 && view->superblock.log.length > 1200 &&
			stats.segment_bytes < XT_MAX_SMALL_OBJECT)
			return view;
		xt_view_release(view);
	}
}

static void
take_apart(const XtView *view)
{
	const XtCheckpoint *checkpoint = &view->manifest.head.checkpoint;
	XtBytes records = {0};
	XtLogRecord last;

	sample_superblock = view->superblock;
	sample_head = view->manifest.head;
	add(&sample_parts.superblock, &view->superblock.commit, sizeof(XtCommit));
	add(&sample_parts.superblock, &(XtLogExtent) {0}, sizeof(XtLogExtent));

	require(xt_log_read(&view->store->files, NULL, &view->superblock.log, &records,
						&last) == XT_OK);
	add(&sample_parts.records, records.data,
		(size_t) (last.manifest - (uint8_t *) records.data) - sizeof(XtLogHeader));
	add(&sample_parts.manifest, last.manifest, last.header.manifest_size);
	add(&last_deltas, last.deltas, last.header.deltas_size);
	xt_bytes_free(&sample->platform, &records);

	add(&sample_parts.checkpoint, (const uint8_t *) checkpoint + COUNTS_OFFSET,
		COUNTS_SIZE);
	add(&sample_parts.checkpoint,
		view->table.checkpoint->mapping.data + XT_CHECKPOINT_HEADER_SIZE,
		xt_checkpoint_size(checkpoint) - XT_CHECKPOINT_HEADER_SIZE);
}

static Part
start_file(XtFileId id)
{
	XtFileHeader header = xt_file_header(&names, id);
	Part file = {0};

	add(&file, &header, sizeof(header));
	return file;
}

/* Write the checkpoint, and make the manifest agree with it. */
static void
put_checkpoint(Disk *disk, Parts *parts)
{
	XtCheckpoint checkpoint = sample_head.checkpoint;
	XtFileId id = xt_checkpoint_file(&checkpoint);
	Part file = start_file(id);
	size_t covered;

	if (parts->checkpoint.size < COUNTS_SIZE)
		return;
	memcpy((uint8_t *) &checkpoint + COUNTS_OFFSET, parts->checkpoint.data, COUNTS_SIZE);
	file.size = XT_CHECKPOINT_HEADER_SIZE;
	add(&file, parts->checkpoint.data + COUNTS_SIZE,
		parts->checkpoint.size - COUNTS_SIZE);
	covered = xt_checkpoint_size(&checkpoint) < file.size
				  ? xt_checkpoint_size(&checkpoint)
				  : file.size;
	checkpoint.crc =
		xt_crc32c(xt_file_header(&names, id).crc, file.data + sizeof(XtFileHeader),
				  covered - sizeof(XtFileHeader));
	disk_put_file(disk, xt_file_name(&names, id).text, file.data, file.size);
	if (fuzzed_part(parts) == &parts->checkpoint)
		memcpy(parts->manifest.data + offsetof(XtManifestHead, checkpoint), &checkpoint,
			   sizeof(checkpoint));
}

static XtLogExtent
put_log(Disk *disk, const Parts *parts)
{
	XtLogExtent log = sample_superblock.log;
	Part file = start_file(xt_log_file(&log));
	XtLogHeader header = {.manifest_size = (uint32_t) parts->manifest.size,
						  .deltas_size = (uint32_t) last_deltas.size,
						  .epoch = model.commit.epoch};

	add(&file, parts->records.data, parts->records.size);
	add(&file, &header, sizeof(header));
	add(&file, parts->manifest.data, parts->manifest.size);
	add(&file, last_deltas.data, last_deltas.size);

	log.length = (uint32_t) file.size;
	log.crc = xt_file_header(&names, xt_log_file(&log)).crc;
	for (size_t at = sizeof(XtFileHeader), size; at + sizeof(header) <= file.size;
		 at += size)
	{
		memcpy(&header, file.data + at, sizeof(header));
		size = sizeof(header) + header.manifest_size + header.deltas_size;
		if (size > file.size - at)
			break;
		log.crc =
			xt_crc32c(log.crc, file.data + at + sizeof(log.crc), size - sizeof(log.crc));
		memcpy(file.data + at, &log.crc, sizeof(log.crc));
	}
	disk_put_file(disk, xt_file_name(&names, xt_log_file(&log)).text, file.data,
				  file.size);
	return log;
}

static void
put_superblock(Disk *disk, const Parts *parts, XtLogExtent log)
{
	XtSuperblock half = sample_superblock;
	size_t size = sizeof(XtCommit) + sizeof(XtLogExtent);
	size_t file_size;
	uint8_t *file =
		disk_file(disk, xt_file_name(&names, XT_SUPERBLOCK_FILE).text, &file_size);

	memcpy((uint8_t *) &half + offsetof(XtSuperblock, commit), parts->superblock.data,
		   size);
	half.log.number += log.number;
	half.log.length += log.length;
	half.log.crc += log.crc;
	half.crc = xt_crc32c(half.header.crc, &half.commit, size);
	memcpy(file + model.commit.epoch % 2 * XT_HALF_DISTANCE, &half, sizeof(half));
}

/* Read some bytes, so that the sanitizer checks their addresses. */
static void
touch(const void *data, size_t size)
{
	for (size_t i = 0; i < size; i++)
		(void) ((const volatile uint8_t *) data)[i];
}

/* Read every object twice, unverified and verified; returns whether the check passes. */
static bool
read_all(XtView *view)
{
	XtSegmentStats segment;
	XtStoreStats stats;
	uint64_t bytes;

	for (int i = 0; i < 2 * model.nobjects; i++)
	{
		XtNodeId id = model.objects[i / 2].id;
		XtObject object;

		xt_view_prefetch(view, id);
		if (xt_view_read(view, id, &object) != XT_OK)
			continue;
		touch(object.data + object.size - 1, 1);
		if (object.tombstones != NULL)
			touch(object.tombstones, sizeof(XtTombstones));
	}
	xt_view_stats(view, &stats);
	xt_view_segment_stats(view, stats.nsegments - 1, &segment);
	(void) xt_view_prewarm(view, &bytes);
	return xt_view_check(view) == XT_OK;
}

/* Returns whether the store passes the check. */
static bool
exercise(Disk *disk, XtStore *store, Work work)
{
	Model next = model;
	XtView *view;
	bool sound;

	if (xt_store_view(store, XT_EPOCH_NEWEST, &view) != XT_OK)
		return false;
	sound = read_all(view);
	next.commit = *xt_view_commit(view);
	xt_view_release(view);

	if (model_commit(&next, store, &disk->platform, next.commit.epoch, work, 1) == XT_OK)
	{
		bool opens = xt_store_view(store, next.commit.epoch, &view) == XT_OK;

		require((opens && read_all(view)) || !sound ||
				xt_last_error()->status == XT_NO_MEMORY);
		if (opens)
			xt_view_release(view);
	}
	return sound;
}

static bool
run(Parts *parts, Work work)
{
	Disk *disk = disk_copy(sample);
	XtStore *store;
	bool sound;

	/* A high handle is legal, but its table would only slow the search down. */
	disk->max_allocation = (size_t) 256 << 10;
	put_checkpoint(disk, parts);
	put_superblock(disk, parts, put_log(disk, parts));
	require(model_open(&disk->platform, NULL, &store) == XT_OK);
	sound = exercise(disk, store, work);
	xt_store_close(store);
	disk_destroy(disk);
	return sound;
}

static void
make_sample(void)
{
	XtStore *store;
	XtView *view;

	if (sample != NULL)
		return;
	sample = disk_create(MODEL_FILE_CAPACITY, 1);
	require(model_open(&sample->platform, NULL, &store) == XT_OK);
	view = grow_sample(store);
	take_apart(view);
	xt_view_release(view);
	xt_store_close(store);

	/* The unchanged sample must pass, or the fuzzer would only be testing checksums. */
	require(run(&sample_parts, WORK_COMPACTION));
}

size_t
LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
	const Part *valid = fuzzed_part(&sample_parts);

	make_sample();
	if ((size <= 1 || seed % RESTART_RATE == 0) && valid->size <= max_size)
	{
		memcpy(data, valid->data, valid->size);
		size = valid->size;
	}

	/* Mostly in place, since any shift of the bytes is rejected at once. */
	if (size <= 1 || seed / RESTART_RATE % 8 == 0)
		return LLVMFuzzerMutate(data, size, max_size);
	(void) LLVMFuzzerMutate(data, size, size);
	return size;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static Parts parts;

	make_sample();
	parts = sample_parts;
	fuzzed_part(&parts)->size = 0;
	add(fuzzed_part(&parts), data, size);
	(void) run(&parts, (Work) (xt_crc32c(0, data, size) % WORK_KINDS));
	return 0;
}
