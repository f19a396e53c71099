/*
 * build.c
 *	  CREATE INDEX: spool the table's entries, bulk load them, and commit.
 *	  A few entries go into the journal instead.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "miscadmin.h"
#include "optimizer/plancat.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "access/build.h"
#include "access/callbacks.h"
#include "access/table_scan.h"
#include "cluster/sweep.h"
#include "cluster/temporary.h"
#include "errors.h"
#include "index/small.h"

/* The planner's guess at the rows is often a little short. */
#define EXPECTATION_MARGIN 1.25

/* The first commit. */
typedef struct Load
{
	XtBuild *build;
	XtParallelBuild *parallel; /* or NULL */
	int64 done;                /* entries in the trees loaded so far */
} Load;

/* Passes leaves on, and reports how many entries they have had. */
typedef struct Progress
{
	XtLeafSink sink;
	XtLeafSink *next;
	int64 done;
} Progress;

char *
xt_build_phase_name(int64 phase)
{
	switch (phase)
	{
		case PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE:
			return "initializing";
		case XT_PHASE_SCAN:
			return "scanning table";
		case XT_PHASE_PACK:
			return "packing nodes";
		case XT_PHASE_COMMIT:
			return "committing store";
		default:
			return NULL;
	}
}

XtBuild *
xt_build_begin(Relation heap, Relation rel, IndexInfo *info, int shares)
{
	XtBuild *build = palloc(sizeof(XtBuild));
	BlockNumber pages;
	double rows;
	double visible;

	*build = (XtBuild) {
		.heap = heap, .rel = rel, .info = info, .layout = &xt_index_get(rel)->layout};
	xt_index_get(rel)->building = true;
	build->row_context =
		AllocSetContextCreate(CurrentMemoryContext, "xtree row", ALLOCSET_DEFAULT_SIZES);
	build->draft = xt_draft_create();
	build->draft->overflowed = !xt_may_stay_small(rel, xt_index_get(rel));
	estimate_rel_size(heap, NULL, &pages, &rows, &visible);
	xt_spools_init(build->spools,
				   xt_workspace_init(&build->workspace, CurrentMemoryContext),
				   build->layout, (Size) maintenance_work_mem * 1024 / shares,
				   rows * EXPECTATION_MARGIN / shares);
	return build;
}

/* NOLINTBEGIN(readability-non-const-parameter): the server fixes the signatures */
static void
spool_row(Relation rel, ItemPointer tid, Datum *values, bool *isnull, bool alive,
		  void *context)
{
	XtBuild *build = context;
	MemoryContext caller = MemoryContextSwitchTo(build->row_context);
	XtEntry entry;

	xt_entry_form(rel, build->layout, tid, values, isnull, &entry, &build->room);
	MemoryContextSwitchTo(caller);
	xt_check_status(xt_spool_add(&build->spools[entry.root], entry.words, &entry.payload),
					rel);
	if (!build->draft->overflowed)
		xt_draft_add(build->draft, build->layout, &entry);
	build->entries++;
	if (!build->row_context->isReset)
		MemoryContextReset(build->row_context);
}

typedef struct Survey
{
	XtColumnFormat *formats;
	MemoryContext row_context;
	bool any_row;
} Survey;

static void
survey_row(Relation rel, ItemPointer tid, Datum *values, bool *isnull, bool alive,
		   void *context)
{
	Survey *survey = context;
	MemoryContext caller = MemoryContextSwitchTo(survey->row_context);

	survey->any_row = true;
	xt_formats_widen(rel, survey->formats, values, isnull);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(survey->row_context);
}
/* NOLINTEND(readability-non-const-parameter) */

void
xt_build_scan(XtBuild *build, ParallelTableScanDesc parallel)
{
	build->heap_rows =
		xt_scan_table(build->heap, build->rel, build->info, parallel, spool_row, build);
}

/* Columns whose axes vary take a pass of their own, to find how many they need. */
static void
create_metapage(Relation heap, Relation rel, IndexInfo *info, IndexBuildResult *result)
{
	XtColumnFormat formats[XT_MAX_COLUMNS];

	if (!xt_formats_for_build(rel, formats))
	{
		Survey survey = {formats,
						 AllocSetContextCreate(CurrentMemoryContext, "xtree row",
											   ALLOCSET_DEFAULT_SIZES),
						 false};

		result->heap_tuples = xt_scan_table(heap, rel, info, NULL, survey_row, &survey);
		if (survey.any_row)
			xt_formats_settle(rel, formats);
	}
	xt_metapage_create(rel, MAIN_FORKNUM, formats);
}

static XtStatus
count_leaf(XtLeafSink *sink, const XtNode *leaf)
{
	Progress *progress = (Progress *) sink;

	progress->done += leaf->count;
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, progress->done);
	return progress->next->leaf(progress->next, leaf);
}

static XtStatus
pass_join(XtLeafSink *sink, int axis)
{
	XtLeafSink *next = ((Progress *) sink)->next;

	return next->join(next, axis);
}

static XtStatus
load_tree(XtWriter *writer, XtRoot root, void *argument)
{
	Load *load = argument;
	XtSpool *spool = &load->build->spools[root];
	XtAssembler assembler;
	Progress progress = {
		.sink = {count_leaf, pass_join}, .next = &assembler.sink, .done = load->done};

	xt_assembler_init(&assembler, writer, XT_MAX_HEIGHT);
	if (load->parallel != NULL && root == XT_ROOT_BOXED)
		XT_TRY(xt_parallel_build_pack(load->parallel, writer, &progress.sink));
	else
	{
		XT_TRY(xt_spool_fit_scale(spool, writer));
		XT_TRY(xt_spool_pack(spool, writer, &progress.sink));
	}
	load->done = progress.done;
	return xt_assembler_make_root(&assembler);
}

static XtStatus
load_store(XtPublisher *publisher, void *load)
{
	XT_TRY(xt_publisher_begin(publisher, false));
	XT_TRY(xt_publisher_change_trees(publisher, load_tree, load));
	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, XT_PHASE_COMMIT);
	return XT_OK;
}

static void
write_entries(Relation rel, Load *load)
{
	XtIndex *index = xt_index_get(rel);

	if (load->build->draft->overflowed)
		xt_check_status(xt_publish(rel, index, XT_WORK_LOAD, load_store, load), rel);
	else if (!xt_journal_rewrite(rel, index, load->build->draft, 0))
		elog(ERROR, "index \"%s\" was written to during its build",
			 RelationGetRelationName(rel));
}

/* No one else can reach the index yet, so there is no need of the publisher's lock. */
static void
fill_index(Relation heap, Relation rel, IndexInfo *info, IndexBuildResult *result)
{
	int workers = xt_parallel_build_workers(heap, rel);
	Load load = {0};

	if (workers > 0)
		load.parallel = xt_parallel_build_launch(heap, rel, info, &workers);
	load.build = xt_build_begin(heap, rel, info, workers + 1);
	if (load.parallel != NULL)
		xt_parallel_build_scan(load.parallel, load.build);
	else
		xt_build_scan(load.build, NULL);
	result->heap_tuples = load.build->heap_rows;
	result->index_tuples = (double) load.build->entries;

	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, XT_PHASE_PACK);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_TOTAL,
								 (int64) load.build->entries);
	if (load.build->entries > 0)
		write_entries(rel, &load);
	for (int root = 0; root < XT_ROOTS; root++)
		xt_spool_free(&load.build->spools[root]);
	if (load.parallel != NULL)
		xt_parallel_build_end(load.parallel);
}

IndexBuildResult *
xt_build(Relation heap, Relation rel, IndexInfo *info)
{
	IndexBuildResult *result = palloc0(sizeof(IndexBuildResult));
	MemoryContext context;
	MemoryContext caller;

	xt_require_preload();
	if (RelationGetNumberOfBlocks(rel) != 0)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(rel));
	context = AllocSetContextCreate(CurrentMemoryContext, "xtree build",
									ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(context);
	xt_index_forget(rel);
	xt_sweep_if_unattended();
	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, XT_PHASE_SCAN);
	create_metapage(heap, rel, info, result);
	if (RelationUsesLocalBuffers(rel))
		xt_temporary_index_changed(RelationGetRelid(rel), xt_index_get(rel)->id);
	else
		xt_sweep_after_transaction();
	if (xt_index_get(rel)->layout.settled)
		fill_index(heap, rel, info, result);
	xt_index_get(rel)->building = false;
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return result;
}

void
xt_build_empty(Relation rel)
{
	XtColumnFormat formats[XT_MAX_COLUMNS];

	(void) xt_formats_for_build(rel, formats);
	xt_metapage_create(rel, INIT_FORKNUM, formats);
}
