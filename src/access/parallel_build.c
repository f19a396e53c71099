/*
 * parallel_build.c
 *	  Building an index with several processes.
 *
 * All scan the table and spool what they get.  From a common sample they cut
 * space into one region for each, and hand each other their entries through
 * temporary files.  Each packs its region into leaves.  The leader, which alone
 * writes the store, takes the workers' leaves from their files.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/parallel.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "executor/instrument.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "storage/barrier.h"
#include "storage/sharedfileset.h"
#include "tcop/tcopprot.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "access/build.h"
#include "errors.h"
#include "tree/tape.h"

/* The leader alone writes the store, so more processes than this gain nothing. */
#define MAX_MEMBERS 32

/* Shares of a sample of this size are even to a few percent. */
#define SAMPLES 2048
#define SAMPLE_ROOM (SAMPLES + 2 * MAX_MEMBERS)

#define KEY_SHARED UINT64CONST(0xD900000000000001)
#define KEY_SCAN UINT64CONST(0xD900000000000002)
#define KEY_QUERY UINT64CONST(0xD900000000000003)
#define KEY_DRAFTS UINT64CONST(0xD900000000000004)

/* What one process tells the others.  The leader is member 0. */
typedef struct Member
{
	double heap_rows;
	uint64 entries;
	uint64 boxed;
	bool broken_hot_chain;
	XtChain regions[MAX_MEMBERS]; /* its boxed entries for each member */
	XtChain irregular[XT_ROOTS];  /* its others, for the leader */
	uint64 tape_size;
	BufferUsage buffer_usage;
	WalUsage wal_usage;
} Member;

typedef struct Shared
{
	Oid heap_oid;
	Oid index_oid;
	bool concurrent;
	int shares; /* of the memory */
	Barrier barrier;
	SharedFileSet files;
	pg_atomic_uint32 nmembers; /* final after the first wait */
	pg_atomic_uint32 nsamples;
	Member members[MAX_MEMBERS];
	uint64 samples[FLEXIBLE_ARRAY_MEMBER];
} Shared;

struct XtParallelBuild
{
	ParallelContext *context; /* in the leader */
	Snapshot snapshot;        /* likewise */
	Shared *shared;
	ParallelTableScanDesc scan;
	XtDraft *drafts; /* shared; one for each worker */
	int number;
	XtBuild *build;
	XtScale scale;
	XtRegions regions;
	XtWriter *writer; /* while the leader packs */
};

extern PGDLLEXPORT void xt_parallel_build_main(dsm_segment *segment, shm_toc *toc);

int
xt_parallel_build_workers(Relation heap, Relation rel)
{
	TupleDesc included = xt_index_get(rel)->layout.included;
	int workers;

	/* A long value needs an object of its own, which only the leader could give it. */
	for (int i = 0; included != NULL && i < included->natts; i++)
		if (TupleDescAttr(included, i)->attlen < 0)
			return 0;

	/* ON COMMIT DELETE ROWS and the like rebuild with no snapshot, on an empty table. */
	if (RelationGetNumberOfBlocks(heap) == 0 || IsInParallelMode() ||
		!ActiveSnapshotSet())
		return 0;
	workers = plan_create_index_workers(RelationGetRelid(heap), RelationGetRelid(rel));
	return Min(workers, MAX_MEMBERS - 1);
}

static XtFile *
shared_file(XtParallelBuild *parallel, const char *kind, int member)
{
	FileSet *files = &parallel->shared->files.fs;
	char *name = psprintf("%s%d", kind, member);
	File file = member == parallel->number ? FileSetCreate(files, name)
										   : FileSetOpen(files, name, O_RDONLY);

	if (file < 0)
		ereport(ERROR, errcode_for_file_access(),
				errmsg("could not open temporary file \"%s\": %m", name));
	return xt_workspace_adopt(&parallel->build->workspace, file);
}

static void
wait_for_all(XtParallelBuild *parallel)
{
	BarrierArriveAndWait(&parallel->shared->barrier,
						 WAIT_EVENT_PARALLEL_CREATE_INDEX_SCAN);
}

static int
count_members(XtParallelBuild *parallel)
{
	return (int) pg_atomic_read_u32(&parallel->shared->nmembers);
}

/* Everyone computes the same regions from the same sample. */
static XtStatus
agree_on_regions(XtParallelBuild *parallel)
{
	Shared *shared = parallel->shared;
	XtSpool *spool = &parallel->build->spools[XT_ROOT_BOXED];
	XtBatch sample =
		xt_batch_of_entries(&parallel->build->workspace.platform, spool->batch.shape);
	uint64 total = 1;
	size_t first;

	for (int i = 0; i < count_members(parallel); i++)
		total += shared->members[i].boxed;
	XT_TRY(xt_spool_sample(spool, SAMPLES * xt_spool_count(spool) / total + 1, &sample));
	first = pg_atomic_fetch_add_u32(&shared->nsamples, (int32) sample.count);
	Assert(first + sample.count <= SAMPLE_ROOM);
	if (sample.count > 0)
		memcpy(shared->samples + first * sample.stride, sample.records.data,
			   sample.records.size);
	wait_for_all(parallel);

	xt_batch_clear(&sample);
	XT_TRY(xt_bytes_append(sample.platform, &sample.records, shared->samples,
						   sizeof(uint64) * sample.stride *
							   pg_atomic_read_u32(&shared->nsamples)));
	xt_batch_set_count(&sample, pg_atomic_read_u32(&shared->nsamples));
	xt_scale_fit(&parallel->scale, xt_batch_records(&sample));
	xt_regions_choose(&parallel->regions, count_members(parallel), &parallel->scale,
					  xt_batch_records(&sample));
	xt_batch_free(&sample);
	return XT_OK;
}

static XtStatus
take_entries(XtParallelBuild *parallel, int from)
{
	const Member *member = &parallel->shared->members[from];
	XtSpool *spools = parallel->build->spools;
	XtScratch scratch = {.file = shared_file(parallel, "entries", from)};

	XT_TRY(xt_spool_import(&spools[XT_ROOT_BOXED], scratch.file,
						   member->regions[parallel->number]));
	for (int root = XT_ROOT_BOXLESS; root < XT_ROOTS && parallel->number == 0; root++)
		XT_TRY(xt_spool_import(&spools[root], scratch.file, member->irregular[root]));
	xt_scratch_close(&parallel->build->workspace.platform, &scratch);
	return XT_OK;
}

static XtStatus
exchange_entries(XtParallelBuild *parallel)
{
	Member *own = &parallel->shared->members[parallel->number];
	XtSpool *spools = parallel->build->spools;
	XtScratch scratch = {.file = shared_file(parallel, "entries", parallel->number)};

	XT_TRY(xt_spool_export(&spools[XT_ROOT_BOXED], &parallel->regions, parallel->number,
						   &scratch, own->regions));
	for (int root = XT_ROOT_BOXLESS; root < XT_ROOTS && parallel->number > 0; root++)
		XT_TRY(xt_spool_export(&spools[root], &(XtRegions) {.count = 1}, -1, &scratch,
							   &own->irregular[root]));
	wait_for_all(parallel);

	/* A spool that had spilled has exported this process's own region too. */
	XT_TRY(xt_spool_import(&spools[XT_ROOT_BOXED], scratch.file,
						   own->regions[parallel->number]));
	xt_scratch_close(&parallel->build->workspace.platform, &scratch);
	for (int i = 0; i < count_members(parallel); i++)
		if (i != parallel->number)
			XT_TRY(take_entries(parallel, i));
	return XT_OK;
}

static void
scan_and_exchange(XtParallelBuild *parallel, XtBuild *build)
{
	Member *own = &parallel->shared->members[parallel->number];

	parallel->build = build;
	xt_build_scan(build, parallel->scan);
	own->heap_rows = build->heap_rows;
	own->entries = build->entries;
	own->boxed = xt_spool_count(&build->spools[XT_ROOT_BOXED]);
	own->broken_hot_chain = build->info->ii_BrokenHotChain;
	if (parallel->number > 0)
		xt_draft_add_all(&parallel->drafts[parallel->number - 1], build->draft);
	wait_for_all(parallel);
	xt_check_status(agree_on_regions(parallel), build->rel);
	xt_check_status(exchange_entries(parallel), build->rel);
}

static XtStatus
pack_to_tape(XtParallelBuild *parallel)
{
	XtBuild *build = parallel->build;
	XtSpool *spool = &build->spools[XT_ROOT_BOXED];
	XtWriter writer;
	XtTape tape;

	xt_writer_init(&writer, &build->workspace.platform,
				   &(XtTree) {.shape = spool->batch.shape}, NULL, NULL,
				   xt_tuning(build->rel));
	writer.scale = parallel->scale;
	xt_tape_init(&tape, writer.platform,
				 shared_file(parallel, "leaves", parallel->number));
	XT_TRY(xt_spool_pack(spool, &writer, &tape.sink));
	return xt_tape_finish(&tape, &parallel->shared->members[parallel->number].tape_size);
}

static void
work(XtParallelBuild *parallel)
{
	Shared *shared = parallel->shared;
	Member *own = &shared->members[parallel->number];
	LOCKMODE heap_mode = shared->concurrent ? ShareUpdateExclusiveLock : ShareLock;
	LOCKMODE index_mode = shared->concurrent ? RowExclusiveLock : AccessExclusiveLock;
	Relation heap = table_open(shared->heap_oid, heap_mode);
	Relation rel = index_open(shared->index_oid, index_mode);
	IndexInfo *info = BuildIndexInfo(rel);
	XtBuild *build = xt_build_begin(heap, rel, info, shared->shares);

	info->ii_Concurrent = shared->concurrent;
	InstrStartParallelQuery();
	scan_and_exchange(parallel, build);
	xt_check_status(pack_to_tape(parallel), rel);
	for (int root = 0; root < XT_ROOTS; root++)
		xt_spool_free(&build->spools[root]);
	InstrEndParallelQuery(&own->buffer_usage, &own->wal_usage);
	index_close(rel, index_mode);
	table_close(heap, heap_mode);
}

void
xt_parallel_build_main(dsm_segment *segment, shm_toc *toc)
{
	XtParallelBuild parallel = {.shared = shm_toc_lookup(toc, KEY_SHARED, false),
								.scan = shm_toc_lookup(toc, KEY_SCAN, false),
								.drafts = shm_toc_lookup(toc, KEY_DRAFTS, false)};

	debug_query_string = shm_toc_lookup(toc, KEY_QUERY, false);
	pgstat_report_activity(STATE_RUNNING, debug_query_string);

	/* A worker that starts after the table has been scanned is not needed. */
	if (BarrierAttach(&parallel.shared->barrier) > 0)
	{
		BarrierDetach(&parallel.shared->barrier);
		return;
	}
	parallel.number = (int) pg_atomic_fetch_add_u32(&parallel.shared->nmembers, 1);
	SharedFileSetAttach(&parallel.shared->files, segment);
	work(&parallel);
}

static void *
add_chunk(ParallelContext *context, uint64 key, Size size)
{
	void *chunk = shm_toc_allocate(context->toc, size);

	shm_toc_insert(context->toc, key, chunk);
	return memset(chunk, 0, size);
}

static bool
set_up_shared_memory(XtParallelBuild *parallel, Relation heap, Relation rel)
{
	ParallelContext *context = parallel->context;
	const char *query = debug_query_string != NULL ? debug_query_string : "";
	Size stride = xt_entry_words(&xt_index_get(rel)->layout.boxed_shape);
	Size shared_size = sizeof(Shared) + SAMPLE_ROOM * stride * sizeof(uint64);
	Size scan_size = table_parallelscan_estimate(heap, parallel->snapshot);
	Size drafts_size = context->nworkers * sizeof(XtDraft);
	Shared *shared;

	shm_toc_estimate_chunk(&context->estimator, shared_size);
	shm_toc_estimate_chunk(&context->estimator, scan_size);
	shm_toc_estimate_chunk(&context->estimator, strlen(query) + 1);
	shm_toc_estimate_chunk(&context->estimator, drafts_size);
	shm_toc_estimate_keys(&context->estimator, 4);
	InitializeParallelDSM(context);
	if (context->seg == NULL)
		return false;
	strlcpy(add_chunk(context, KEY_QUERY, strlen(query) + 1), query, strlen(query) + 1);
	parallel->scan = add_chunk(context, KEY_SCAN, scan_size);
	table_parallelscan_initialize(heap, parallel->scan, parallel->snapshot);
	parallel->drafts = add_chunk(context, KEY_DRAFTS, drafts_size);
	parallel->shared = shared = add_chunk(context, KEY_SHARED, shared_size);
	shared->heap_oid = RelationGetRelid(heap);
	shared->index_oid = RelationGetRelid(rel);
	shared->concurrent = IsMVCCSnapshot(parallel->snapshot);
	shared->shares = context->nworkers + 1;
	SharedFileSetInit(&shared->files, context->seg);
	pg_atomic_init_u32(&shared->nmembers, 1);
	pg_atomic_init_u32(&shared->nsamples, 0);
	BarrierInit(&shared->barrier, 0);
	BarrierAttach(&shared->barrier);
	return true;
}

XtParallelBuild *
xt_parallel_build_launch(Relation heap, Relation rel, IndexInfo *info, int *workers)
{
	XtParallelBuild *parallel = palloc0(sizeof(XtParallelBuild));

	parallel->snapshot =
		info->ii_Concurrent ? RegisterSnapshot(GetTransactionSnapshot()) : SnapshotAny;
	EnterParallelMode();
	parallel->context =
		CreateParallelContext("xtree", "xt_parallel_build_main", *workers);
	if (set_up_shared_memory(parallel, heap, rel))
		LaunchParallelWorkers(parallel->context);
	ereport(DEBUG1,
			errmsg_internal("xtree index \"%s\" is built with %d parallel workers",
							RelationGetRelationName(rel),
							parallel->context->nworkers_launched));
	if (parallel->context->nworkers_launched > 0)
		return parallel;
	xt_parallel_build_end(parallel);
	*workers = 0;
	return NULL;
}

void
xt_parallel_build_scan(XtParallelBuild *parallel, XtBuild *build)
{
	scan_and_exchange(parallel, build);
	for (int i = 1; i < count_members(parallel); i++)
	{
		const Member *member = &parallel->shared->members[i];

		build->heap_rows += member->heap_rows;
		build->entries += member->entries;
		xt_draft_add_all(build->draft, &parallel->drafts[i - 1]);
		build->info->ii_BrokenHotChain |= member->broken_hot_chain;
	}
}

static XtStatus
load_region(void *context, int region, XtLeafSink *sink, bool *told)
{
	XtParallelBuild *parallel = context;
	XtSpool *spool = &parallel->build->spools[XT_ROOT_BOXED];
	uint64 size;

	if (region == 0)
	{
		*told = xt_spool_count(spool) > 0;
		XT_TRY(xt_spool_pack(spool, parallel->writer, sink));
		xt_spool_free(spool);
		return XT_OK;
	}
	WaitForParallelWorkersToFinish(parallel->context);
	size = parallel->shared->members[region].tape_size;
	*told = size > 0;
	return xt_tape_replay(&parallel->build->workspace.platform,
						  shared_file(parallel, "leaves", region), size, sink);
}

XtStatus
xt_parallel_build_pack(XtParallelBuild *parallel, XtWriter *writer, XtLeafSink *sink)
{
	bool told;

	writer->scale = parallel->scale;
	parallel->writer = writer;
	return xt_regions_load(&parallel->regions, load_region, parallel, sink, &told);
}

void
xt_parallel_build_end(XtParallelBuild *parallel)
{
	WaitForParallelWorkersToFinish(parallel->context);
	for (int i = 1; parallel->shared != NULL && i < count_members(parallel); i++)
		InstrAccumParallelQuery(&parallel->shared->members[i].buffer_usage,
								&parallel->shared->members[i].wal_usage);
	DestroyParallelContext(parallel->context);
	ExitParallelMode();
	if (IsMVCCSnapshot(parallel->snapshot))
		UnregisterSnapshot(parallel->snapshot);
}
