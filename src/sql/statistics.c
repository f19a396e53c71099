/*
 * statistics.c
 *	  The functions behind xtree_stat_indexes and xtree_stat_segments, and
 *	  xtree_simd().  Anyone may call them, so none shows a key.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/rel.h"

#include "cluster/pins.h"
#include "errors.h"
#include "index/reader.h"
#include "index/workspace.h"
#include "sql/argument.h"
#include "sql/inspect.h"
#include "sql/overlap.h"
#include "tree/kernels.h"

PG_FUNCTION_INFO_V1(xtree_stat_get_index);
PG_FUNCTION_INFO_V1(xtree_stat_get_overlap);
PG_FUNCTION_INFO_V1(xtree_stat_get_segments);
PG_FUNCTION_INFO_V1(xtree_simd);

/* The results of xtree_stat_get_index(), in order. */
typedef enum Column
{
	STORE_ID,
	BASE_ENTRIES,
	INBOX_ENTRIES,
	TOMBSTONES,
	HEIGHT,
	NODES,
	SUPERNODES,
	LIVE_BYTES,
	DEAD_BYTES,
	JOURNAL_BYTES,
	EPOCH,
	OLDEST_PIN_EPOCH,
	OLDEST_PIN_PID,
	OLDEST_PIN_LAG,
	NODE_VISITS,
	MERGES,
	NODES_TIME,
	LOG_TIME,
	SUPERBLOCK_TIME,
	BYTES_MOVED,
	LAST_ERROR,
	COLUMNS
} Column;

/* A column is NULL until it is set, so a damaged index shows what could be read. */
typedef struct Row
{
	Datum values[COLUMNS];
	bool nulls[COLUMNS];
} Row;

static void
set(Row *row, Column column, Datum value)
{
	row->values[column] = value;
	row->nulls[column] = false;
}

static void
set_count(Row *row, Column column, uint64 count)
{
	set(row, column, Int64GetDatum((int64) count));
}

static void
set_milliseconds(Row *row, Column column, uint64 nanoseconds)
{
	set(row, column, Float8GetDatum((double) nanoseconds / 1e6));
}

static void
describe_counters(Row *row, XtStoreId store)
{
	XtCounters counters;

	xt_registry_counters(store, &counters);
	set_count(row, NODE_VISITS, counters.node_visits);
	set_count(row, MERGES, counters.merges);
	set_milliseconds(row, NODES_TIME, counters.commits.nodes_ns);
	set_milliseconds(row, LOG_TIME, counters.commits.log_ns);
	set_milliseconds(row, SUPERBLOCK_TIME, counters.commits.superblock_ns);
	set_count(row, BYTES_MOVED, counters.commits.bytes_moved);
	if (counters.last_error[0] != '\0')
		set(row, LAST_ERROR, CStringGetTextDatum(counters.last_error));
}

static void
describe_base(Row *row, const XtReader *reader)
{
	XtTreeRoot sum = {0};
	XtStoreStats store = {0};

	for (int root = 0; root < XT_ROOTS; root++)
	{
		const XtTreeRoot *tree = &reader->base[root].root;

		sum.entries += tree->entries;
		sum.dead += tree->dead;
		sum.height = Max(sum.height, tree->height);
		sum.leaves += tree->leaves;
		sum.directories += tree->directories;
		sum.supernodes += tree->supernodes;
	}
	if (reader->view != NULL)
		xt_view_stats(reader->view, &store);
	set_count(row, BASE_ENTRIES, sum.entries);
	set_count(row, INBOX_ENTRIES, xt_unmerged(&reader->state));
	set_count(row, TOMBSTONES, sum.dead);
	set(row, HEIGHT, Int32GetDatum((int32) sum.height));
	set_count(row, NODES, sum.leaves + sum.directories);
	set_count(row, SUPERNODES, sum.supernodes);
	set_count(row, LIVE_BYTES, store.live_bytes);
	set_count(row, DEAD_BYTES, store.segment_bytes - store.live_bytes);
	set_count(row, EPOCH, reader->state.epoch);
}

static void
describe_oldest_pin(Row *row, XtStoreId store, XtEpoch epoch)
{
	int pid;
	XtEpoch oldest = xt_pins_oldest(store, &pid);

	if (oldest > epoch)
		return;
	set_count(row, OLDEST_PIN_EPOCH, oldest);
	set(row, OLDEST_PIN_PID, Int32GetDatum(pid));
	set_count(row, OLDEST_PIN_LAG, epoch - oldest);
}

static void
describe_index(Relation rel, void *context)
{
	Row *row = context;
	XtIndex *index = xt_index_get(rel);
	XtReader *reader;
	XtEpoch epoch;

	set(row, STORE_ID,
		CStringGetTextDatum(
			psprintf("%0*llx", XT_STORE_ID_DIGITS, (unsigned long long) index->id)));
	set_count(row, JOURNAL_BYTES, (uint64) RelationGetNumberOfBlocks(rel) * BLCKSZ);
	describe_counters(row, index->id);

	reader = xt_reader_open(rel, index, XT_SCOPE_BASE);
	describe_base(row, reader);
	epoch = reader->state.epoch;
	xt_reader_close(reader);

	/* After closing the reader, so as not to report its pin. */
	describe_oldest_pin(row, index->id, epoch);
}

Datum
xtree_stat_get_index(PG_FUNCTION_ARGS)
{
	TupleDesc description;
	const char *error;
	Row row = {0};

	if (get_call_result_type(fcinfo, NULL, &description) != TYPEFUNC_COMPOSITE ||
		description->natts != COLUMNS)
		elog(ERROR, "xtree_stat_get_index() is not declared as this library defines it");
	memset(row.nulls, true, sizeof(row.nulls));
	error = xt_inspect(PG_GETARG_OID(0), describe_index, &row);
	if (error != NULL)
		set(&row, LAST_ERROR, CStringGetTextDatum(error));
	PG_RETURN_DATUM(HeapTupleGetDatum(
		heap_form_tuple(BlessTupleDesc(description), row.values, row.nulls)));
}

static void
measure_overlap(Relation rel, void *context)
{
	NullableDatum *result = context;
	XtReader *reader = xt_reader_open(rel, xt_index_get(rel), xt_scope_to_show(rel));
	const XtTree *tree = &reader->base[XT_ROOT_BOXED];
	XtWorkspace workspace;
	double overlap;

	/* Without a store, the inbox's first run is its longest. */
	if (reader->ntrees > 0 && reader->trees[0].root == XT_ROOT_BOXED)
		tree = &reader->trees[0].tree;
	xt_check_status(
		xt_measure_overlap(tree, xt_workspace_init(&workspace, CurrentMemoryContext),
						   &overlap),
		rel);
	xt_reader_close(reader);
	*result = (NullableDatum) {.value = Float8GetDatum(overlap)};
}

Datum
xtree_stat_get_overlap(PG_FUNCTION_ARGS)
{
	NullableDatum result = {.isnull = true};

	(void) xt_inspect(PG_GETARG_OID(0), measure_overlap, &result);
	fcinfo->isnull = result.isnull;
	return result.value;
}

static void
collect_segments(Relation rel, void *context)
{
	List **segments = context;
	XtReader *reader = xt_reader_open(rel, xt_index_get(rel), XT_SCOPE_BASE);
	XtStoreStats store = {0};

	if (reader->view != NULL)
		xt_view_stats(reader->view, &store);
	for (int i = 0; i < store.nsegments; i++)
	{
		*segments = lappend(*segments, palloc(sizeof(XtSegmentStats)));
		xt_view_segment_stats(reader->view, i, llast(*segments));
	}
	xt_reader_close(reader);
}

static void
return_segment(ReturnSetInfo *result, const XtSegmentStats *segment)
{
	static const char *const kinds[XT_OBJECT_KINDS] = {[XT_OBJECT_LEAF] = "leaf",
													   [XT_OBJECT_DIRECTORY] =
														   "directory",
													   [XT_OBJECT_VALUE] = "value"};
	Datum values[] = {Int64GetDatum(segment->file_number),
					  CStringGetTextDatum(kinds[segment->kind]),
					  Int32GetDatum((int32) segment->slot_size),
					  Int64GetDatum((int64) segment->objects),
					  Int64GetDatum((int64) segment->live_bytes),
					  Int64GetDatum((int64) (segment->file_bytes - segment->live_bytes)),
					  Int64GetDatum((int64) segment->file_bytes)};
	bool nulls[lengthof(values)] = {0};

	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

Datum
xtree_stat_get_segments(PG_FUNCTION_ARGS)
{
	List *segments = NIL;
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	if (xt_inspect(PG_GETARG_OID(0), collect_segments, &segments) != NULL)
		return (Datum) 0;
	foreach(cell, segments)
		return_segment((ReturnSetInfo *) fcinfo->resultinfo, lfirst(cell));
	return (Datum) 0;
}

Datum
xtree_simd(PG_FUNCTION_ARGS)
{
	xt_require_preload();
	PG_RETURN_TEXT_P(cstring_to_text(xt_kernels->name));
}
