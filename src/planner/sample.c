/*
 * sample.c
 *	  Boxes from a few rows of a table, and how much of an index they meet.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "common/pg_prng.h"
#include "storage/bufmgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "index/reader.h"
#include "index/workspace.h"
#include "planner/sample.h"
#include "tree/search.h"

/* A guessed position may hold no live row. */
#define MOST_TRIES (2 * XT_SAMPLE_ROWS)

/* Nothing is known of what an odd value meets, so its row does not count. */
static void
add_row(XtSample *sample, XtColumn *boxes, XtJoinKey key)
{
	XtKeyState state = xt_join_box(boxes, &key, sample->boxes[sample->nboxes]);

	sample->rows += state != XT_KEY_ODD;
	sample->nboxes += state == XT_KEY_BOXED;
}

static void
sample_heap(XtSample *sample, Relation rel, AttrNumber column, XtColumn *boxes,
			double distance)
{
	BlockNumber pages = RelationGetNumberOfBlocks(rel);
	double density = rel->rd_rel->reltuples / Max(rel->rd_rel->relpages, 1);
	uint64 offsets = (uint64) Min(Max(density, 1), MaxOffsetNumber);
	TupleTableSlot *slot = table_slot_create(rel, NULL);
	pg_prng_state random;

	pg_prng_seed(&random, 0);
	for (int i = 0; pages > 0 && i < MOST_TRIES && sample->rows < XT_SAMPLE_ROWS; i++)
	{
		XtJoinKey key = {.distance = distance};
		BlockNumber block = pg_prng_uint64_range(&random, 0, pages - 1);
		OffsetNumber offset = pg_prng_uint64_range(&random, 1, offsets);
		ItemPointerData position;

		/* Before PostgreSQL 16 this is a macro, which evaluates the block twice. */
		ItemPointerSet(&position, block, offset);

		/* With this snapshot, a SERIALIZABLE transaction takes no predicate lock. */
		if (!table_tuple_fetch_row_version(rel, &position, SnapshotSelf, slot))
			continue;
		key.value = slot_getattr(slot, column, &key.isnull);
		add_row(sample, boxes, key);
	}
	ExecDropSingleTupleTableSlot(slot);
}

void
xt_sample_table(XtSample *sample, Oid table, const Var *column, bool geography,
				double distance)
{
	Relation rel = table_open(table, NoLock);
	XtColumn boxes;

	xt_join_column_init(&boxes, getBaseType(column->vartype), geography);
	*sample = (XtSample) {.naxes = boxes.naxes};

	/* A row that the query leaves out must raise no error. */
	((XtPostgisColumn *) boxes.state)->never_ask = true;

	/* The active snapshot keeps the toasted values of live rows from being removed. */
	if (rel->rd_tableam == GetHeapamTableAmRoutine() && ActiveSnapshotSet())
		sample_heap(sample, rel, column->varattno, &boxes, distance);
	table_close(rel, NoLock);
}

/* Damage gives no guess.  It is for a scan to report. */
static double
guess_share(const XtSample *sample, const XtTree *tree, int first_axis)
{
	XtRange ranges[XT_MAX_AXES];
	XtWorkspace workspace;
	pg_prng_state random;
	XtSearch search;
	double sum = 0;

	pg_prng_seed(&random, 0);
	xt_search_init(&search, xt_workspace_init(&workspace, CurrentMemoryContext));
	for (int axis = 0; axis < tree->shape->naxes; axis++)
		ranges[axis] = XT_RANGE_ALL;
	for (int i = 0; i < sample->nboxes; i++)
	{
		double matches;

		for (int axis = 0; axis < sample->naxes; axis++)
			ranges[first_axis + axis] = xt_overlapping(sample->boxes[i][axis]);
		if (xt_search_start(&search, tree, ranges) != XT_OK ||
			xt_search_guess(&search, pg_prng_uint64(&random), &matches) != XT_OK)
			return -1;
		sum += matches;
	}
	return Min(sum / sample->rows / (double) tree->root.entries, 1);
}

double
xt_sample_share(const XtSample *sample, const IndexOptInfo *info, int column)
{
	Relation rel = index_open(info->indexoid, NoLock);
	XtIndex *index = sample->rows > 0 ? xt_index_find(rel) : NULL;
	XtReader *reader =
		index != NULL ? xt_reader_try_open(rel, index, XT_SCOPE_BASE) : NULL;
	double share = -1;

	if (reader != NULL)
	{
		const XtTree *tree = &reader->base[XT_ROOT_BOXED];
		const XtKey *key = &index->layout.keys[column];

		if (tree->root.entries > 0 && key->column.naxes >= sample->naxes)
			share = guess_share(sample, tree, key->first_axis);
		xt_reader_close(reader);
	}
	index_close(rel, NoLock);
	return share;
}
